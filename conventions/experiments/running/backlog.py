"""The runs still to be made, handed out in chunks that each take a moment."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.run_maker import RunKey

OutcomeReceiver = Callable[[list[tuple[RunKey, Outcome]]], None]
Progress = Callable[[int, int], object]

_AIM_SECONDS = 0.15
_LARGEST_CHUNK = 5000


class Backlog:
    def __init__(self, runs: Iterable[RunKey], count: int) -> None:
        self._fresh = iter(runs)
        self._returned: deque[RunKey] = deque()
        self._count = count
        self._size = 1

    def __len__(self) -> int:
        return self._count

    def take(self, most: int) -> list[RunKey]:
        runs = [self._returned.popleft() for _ in range(min(most, len(self._returned)))]
        runs += islice(self._fresh, most - len(runs))
        self._count -= len(runs)
        return runs

    def next_run(self) -> RunKey:
        """The run that will be taken next."""
        if not self._returned:
            self._returned.append(next(self._fresh))
        return self._returned[0]

    def chunk(self, takers: int) -> list[RunKey]:
        """A chunk that leaves work for the other takers, so that all finish together."""
        return self.take(min(self._size, 1 + self._count // (2 * takers)))

    def returned(self, unfinished: Sequence[RunKey], pace: float) -> None:
        """A chunk has ended, having made ``pace`` runs a second."""
        self._returned.extendleft(reversed(unfinished))
        self._count += len(unfinished)
        self._size = max(1, min(int(pace * _AIM_SECONDS), _LARGEST_CHUNK))
