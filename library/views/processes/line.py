"""A line in order of priority and then of arrival, and its statistics."""

from collections import deque
from collections.abc import Iterator
from heapq import heapify, heappop, heappush, merge
from typing import Any, TypeAlias

from conventions import Atomic, Count, Level, Tally
from library.queueing.unserved import note_unserved

# A priority, a number that grows with each arrival, and what is waiting. Places sort as they stand.
Place: TypeAlias = list[Any]
_GONE: Any = object()


class WaitingLine:
    """Any member can leave, and no step takes longer because the line is long.

    Those that come in order go in a deque and the others in a heap. One that leaves is only marked.
    """

    __slots__ = ("_in_order", "_others", "first", "length")

    def __init__(self) -> None:
        self.first: Place | None = None
        self.length = 0
        self._in_order: deque[Place] = deque()
        self._others: list[Place] = []

    def add(self, place: Place) -> None:
        self.length += 1
        in_order, first = self._in_order, self.first
        if not in_order:
            in_order.append(place)
        elif in_order[-1][0] <= place[0]:
            in_order.append(place)
            return
        else:
            heappush(self._others, place)
        if first is None or place[0] < first[0]:
            self.first = place

    def remove(self, place: Place) -> None:
        place[2] = _GONE
        self.length -= 1
        in_order, others = self._in_order, self._others
        if not others and in_order[0] is place and len(in_order) == self.length + 1:
            # Speed trick: the usual case, in which all are in order and none is only marked.
            in_order.popleft()
            self.first = in_order[0] if in_order else None
        elif place is self.first:
            while in_order and in_order[0][2] is _GONE:
                in_order.popleft()
            while others and others[0][2] is _GONE:
                heappop(others)
            if others and not (in_order and in_order[0] < others[0]):
                self.first = others[0]
            else:
                self.first = in_order[0] if in_order else None
        elif len(in_order) + len(others) > 2 * self.length + 32:
            self._in_order = deque(each for each in in_order if each[2] is not _GONE)
            others[:] = [each for each in others if each[2] is not _GONE]
            heapify(others)

    def __iter__(self) -> Iterator[Place]:
        """The places from first to last. Do not change the line meanwhile."""
        places = merge(self._in_order, _smallest_first(self._others))
        return (place for place in places if place[2] is not _GONE)


def _smallest_first(heap: list[Place]) -> Iterator[Place]:
    """A heap's entries in order, at a cost that depends only on how many are taken."""
    reached = [(heap[0], 0)] if heap else []
    while reached:
        place, index = heappop(reached)
        yield place
        for child in range(2 * index + 1, min(2 * index + 3, len(heap))):
            heappush(reached, (heap[child], child))


class LineMeasures:
    """How long a line was, how long those who were served had waited, and how many gave up."""

    __slots__ = ("came", "gave_up", "last_came", "length", "waiting", "waits")

    def __init__(self) -> None:
        self.waiting = 0
        self.length = Level(0, max_values=0)
        self.waits = Tally()
        self.gave_up = Count()
        # How many have joined since time 0, and when the last did.
        self.came = 0
        self.last_came = 0.0

    def count_arrival(self, now: float) -> None:
        self.came += 1
        self.last_came = now
        self.waiting += 1
        self.length.set(self.waiting)

    def count_served(self, waited: float) -> None:
        self.waiting -= 1
        self.length.set(self.waiting)
        self.waits.add(waited)

    def count_gave_up(self) -> None:
        self.waiting -= 1
        self.length.set(self.waiting)
        self.gave_up.add()

    def note_unserved(
        self, model: Atomic, waited: list[float], line: str, closed: bool = False
    ) -> None:
        quiet = model.now - self.last_came
        note_unserved(model, waited, self.waits, self.came, quiet=quiet, closed=closed, line=line)

    def accumulators(self) -> dict[str, Any]:
        return {"queue_length": self.length, "wait": self.waits}

    def report(self) -> dict[str, float]:
        return line_report(self.length, self.waits)


def line_report(length: Level, waits: Tally) -> dict[str, float]:
    return {
        "mean_queue_length": length.mean,
        "max_queue_length": length.maximum,
        "mean_wait": waits.mean,
        "max_wait": waits.maximum,
        "waiting": length.value,
    }
