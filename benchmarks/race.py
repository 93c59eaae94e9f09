"""Times this package and its rivals in turn."""

import gc
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

Work = Mapping[str, float]
ROUNDS = 7


@dataclass(frozen=True)
class Race:
    """One workload. Each side builds its model, runs it, and returns figures that show its work.

    ``expected`` gives each figure's right value and the relative error that chance can explain.
    ``ours`` passes any options on to ``simulate``. ``prepare`` does what is not to be timed.
    """

    name: str
    ours: Callable[..., Work]
    rivals: Mapping[str, Callable[[], Work]]
    expected: Mapping[str, tuple[float, float]]
    prepare: Callable[[], object] = lambda: None


def timed(race: Race, side: str, run: Callable[[], Work]) -> float:
    """The CPU time of one run, whose figures are then checked."""
    gc.collect()
    start = time.process_time()
    work = run()
    seconds = time.process_time() - start
    for figure, (right, error) in race.expected.items():
        if not abs(work[figure] - right) <= error * right:
            raise AssertionError(
                f"{race.name}: {side} gave {figure} = {work[figure]}, not {right}."
            )
    return seconds


def least_of(timers: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Each side's least time, which is the one that other load disturbed least. They take turns."""
    best = dict.fromkeys(timers, math.inf)
    for _ in range(rounds):
        for side, timer in timers.items():
            best[side] = min(best[side], timer())
    return best


def cpu_seconds(race: Race, rounds: int) -> dict[str, float]:
    """Each side's least CPU time, with no options for ours."""
    race.prepare()
    sides = {"conventions": race.ours, **race.rivals}
    return least_of({side: partial(timed, race, side, run) for side, run in sides.items()}, rounds)
