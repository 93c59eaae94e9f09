"""Times this package and its rivals in turn, within one process."""

import gc
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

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


def cpu_seconds(race: Race, rounds: int) -> dict[str, float]:
    """Each side's least CPU time, which is the one that other load disturbed least."""
    race.prepare()
    sides = {"conventions": race.ours, **race.rivals}
    best = dict.fromkeys(sides, math.inf)
    for _ in range(rounds):
        for side, run in sides.items():
            gc.collect()
            start = time.process_time()
            work = run()
            best[side] = min(best[side], time.process_time() - start)
            for figure, (right, error) in race.expected.items():
                if not abs(work[figure] - right) <= error * right:
                    raise AssertionError(
                        f"{race.name}: {side} gave {figure} = {work[figure]}, not {right}."
                    )
    return best
