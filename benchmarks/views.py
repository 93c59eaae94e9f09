"""The process cashier against SimPy, and a glider on a large grid against a small one."""

import argparse
import math
import random
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import simpy

from benchmarks.race import ROUNDS, Race, Work, cpu_seconds
from conventions import Exponential, simulate
from library import Life, ProcessCashier

GLIDER = [(1, 0), (2, 1), (0, 2), (1, 2), (2, 2)]


def cashier_in_simpy(
    draw_gap: Callable[[], float], draw_service: Callable[[], float], until: float
) -> Work:
    random.seed(1)
    env = simpy.Environment()
    cashier = simpy.Resource(env)
    served, waited, busy = 0, 0.0, 0.0

    def customer() -> Generator[Any, Any, None]:
        nonlocal served, waited, busy
        arrived = env.now
        with cashier.request() as turn:
            yield turn
            waited += env.now - arrived
            service = draw_service()
            yield env.timeout(service)
        served += 1
        busy += service

    def arrivals() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(draw_gap())
            env.process(customer())

    env.process(arrivals())
    env.run(until)
    return {"served": served, "utilization": busy / until, "mean_queue_length": waited / until}


def glider(size: int, generations: int) -> Work:
    """A whole run, so that building the grid and reporting it count too."""
    alive = simulate(Life(width=size, height=size, alive=GLIDER), generations).statistics["alive"]
    moved = generations // 4
    right = {((x + moved) % size, (y + moved) % size) for x, y in GLIDER}
    return {"alive": len(alive), "in_place": len(right.intersection(alive))}


def races(tiny: bool) -> list[Race]:
    customers, generations = (5_000, 200) if tiny else (100_000, 4_000)
    # Four standard errors of a count, and of a sum of exponential times, at the most.
    error = 4 * math.sqrt(2 / customers)
    until = 10.0 * customers
    busy = ProcessCashier(interarrival=Exponential(mean=10), service=Exponential(mean=8))
    return [
        Race(
            "Process cashier",
            lambda: simulate(ProcessCashier(), until).statistics,
            {
                "SimPy": lambda: cashier_in_simpy(
                    partial(random.uniform, 5, 15), partial(random.uniform, 2, 8), until
                )
            },
            {"served": (customers, error), "utilization": (0.5, error)},
        ),
        Race(
            "Process cashier at load 0.8",
            lambda: simulate(busy, until).statistics,
            {
                "SimPy": lambda: cashier_in_simpy(
                    partial(random.expovariate, 1 / 10), partial(random.expovariate, 1 / 8), until
                )
            },
            {
                "served": (customers, error),
                "utilization": (0.8, error),
                # Its mean has a variance of about 1500 / customers at this load.
                "mean_queue_length": (3.2, 4 * math.sqrt(1500 / customers) / 3.2),
            },
        ),
        Race(
            "Glider on 300 x 300",
            lambda: glider(300, generations),
            {"30 x 30": lambda: glider(30, generations)},
            {"alive": (5, 0), "in_place": (5, 0)},
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    tiny = parser.parse_args().tiny
    for race in races(tiny):
        seconds = cpu_seconds(race, 1 if tiny else ROUNDS)
        ours = seconds.pop("conventions")
        for rival, theirs in seconds.items():
            print(f"{race.name}: {ours:.3f} s of CPU, {theirs / ours:.2f} times as fast as {rival}")


if __name__ == "__main__":
    main()
