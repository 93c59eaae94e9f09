"""How many times as long a run takes in strict mode as a plain run with Python hooks."""

import argparse
import math
import time
from typing import Any

from benchmarks.race import ROUNDS
from conventions import Simulation
from library import LoadBalancer

# A plain run goes this much further, so that other load is as likely to disturb it as a strict one.
FURTHER = 25


def seconds_per_unit_of_time(model: Any, length: float, strict: bool) -> float:
    """CPU time, without the building of the model or the report."""
    with Simulation(model, strict=strict, native=False) as simulation:
        simulation.run(0.75)
        start = time.process_time()
        simulation.run(0.75 + length)
        return (time.process_time() - start) / length


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    tiny = parser.parse_args().tiny
    length, rounds = (20, 1) if tiny else (400, 3 * ROUNDS)
    plain = strict = math.inf
    for _ in range(rounds):
        plain = min(plain, seconds_per_unit_of_time(LoadBalancer(), FURTHER * length, False))
        strict = min(strict, seconds_per_unit_of_time(LoadBalancer(), length, True))
    print(f"Load balancer: strict mode takes {strict / plain:.0f} times as long")


if __name__ == "__main__":
    main()
