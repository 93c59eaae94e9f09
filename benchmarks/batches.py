"""What a second worker gains, and what a stored run costs beyond the simulation itself."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

from conventions import Atomic, Experiment, grid, parameter, simulate, statistic
from library import LoadBalancer


class Tiny(Atomic):
    """As short a run as still has something to store."""

    scale: float = parameter(default=1.0, constant=True)
    value: float = statistic()

    def finalize(self, elapsed: float) -> None:
        self.value = self.scale * self.rng.random()


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def second_worker(runs: int) -> None:
    trial = min(seconds(partial(simulate, LoadBalancer(), until=5000)) for _ in range(3))
    study = Experiment(LoadBalancer(), replications=runs, until=5000 * 0.1 / trial)
    start = seconds(partial(Experiment(Tiny(), replications=2).run, workers=2))
    rounds = [[seconds(partial(study.run, workers)) for workers in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*rounds, strict=True))
    print(f"A first batch, which starts two workers: {start:.2f} s")
    print(f"{runs} runs of {1000 * one / runs:.0f} ms: 1 worker {one:.2f} s, 2 workers {two:.2f} s")
    print(f"2 workers are {one / two:.2f} times as fast (target: at least 1.8)")


def stored(runs: int) -> float:
    """One worker makes them all, so that a second core hides little of the cost."""
    study = Experiment(Tiny(), grid(scale=range(10)), runs // 10)
    with tempfile.TemporaryDirectory() as folder:
        return seconds(partial(study.run, workers=1, store=folder))


def overhead(runs: int) -> None:
    def plain_loop() -> None:
        for replication in range(runs):
            simulate(Tiny(), replication=replication)

    plain, small, large = seconds(plain_loop), stored(runs), stored(10 * runs)
    print(f"{runs:,} tiny runs: {plain:.2f} s in a plain loop, {small:.2f} s stored and exported")
    print(f"Overhead: {1000 * (small - plain) / runs:.3f} ms a run (target: under 0.3)")
    print(f"{10 * runs:,} runs: {large:.1f} s, {large / small:.1f} times as long (target: 10)")


if __name__ == "__main__":
    is_tiny = "--tiny" in sys.argv
    second_worker(4 if is_tiny else 60)
    overhead(200 if is_tiny else 100_000)
