"""How many times as long a run takes in strict mode as a plain run with Python hooks."""

import argparse
import math
import time
from typing import Any

from benchmarks.long_lines import LENGTHS, workload
from benchmarks.race import ROUNDS
from conventions import Simulation
from library import LoadBalancer

LINES = ("Station", "Processes, seize")


def seconds(model: Any, start: float, length: float, strict: bool) -> float:
    """CPU time for a stretch of a run, without the building of the model or its report."""
    with Simulation(model, strict=strict, native=False) as simulation:
        simulation.run(start)
        before = time.process_time()
        simulation.run(start + length)
        return time.process_time() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    tiny = parser.parse_args().tiny
    length, rounds, lengths = (20, 1, (10, 20)) if tiny else (1_000, ROUNDS, LENGTHS)
    best = {False: math.inf, True: math.inf}
    for strict in (False, True) * rounds:
        best[strict] = min(best[strict], seconds(LoadBalancer(), 1, length, strict))
    print(f"Load balancer: strict mode takes {best[True] / best[False]:.0f} times as long")
    for name in LINES:
        short, long = (
            seconds(workload(name, waiting), 0.75, length, True) / length for waiting in lengths
        )
        print(
            f"{name}, in strict mode: {short * 1e6:,.0f} microseconds a job with "
            f"{lengths[0]:,} waiting, and {long * 1e6:,.0f} with {lengths[1]:,}"
        )


if __name__ == "__main__":
    main()
