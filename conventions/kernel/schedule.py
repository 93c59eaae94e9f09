"""Which component is due first: the interpreted form. schedule.pyx is the compiled form."""

from heapq import heapify, heappop, heappush, heapreplace
from math import inf


class Schedule:
    """Orders the ranks 0 to size - 1 by due time, then by rank.

    Moving an entry inside a heap is slow in Python, so outdated entries are left in place, skipped
    when they surface, and swept out before they can outnumber the live ones by much.
    """

    __slots__ = ("_due", "_heap", "_sweep_at")

    def __init__(self, size: int) -> None:
        self._due = [inf] * size
        self._heap: list[tuple[float, int]] = []
        self._sweep_at = 2 * size + 32

    def grow(self, size: int) -> None:
        """Make room for the ranks below ``size``."""
        self._due += [inf] * (size - len(self._due))
        self._sweep_at = 2 * size + 32

    def first(self) -> int:
        """The rank that is due first, or -1 if none ever is."""
        heap = self._heap
        while heap:
            due, rank = heap[0]
            if self._due[rank] == due:
                return rank
            heappop(heap)
        return -1

    def set(self, rank: int, due: float) -> None:
        self._due[rank] = due
        heap = self._heap
        if due == inf:
            return
        if heap and heap[0][1] == rank:
            heapreplace(heap, (due, rank))
        elif len(heap) < self._sweep_at:
            heappush(heap, (due, rank))
        else:
            heap[:] = [(time, other) for other, time in enumerate(self._due) if time != inf]
            heapify(heap)
