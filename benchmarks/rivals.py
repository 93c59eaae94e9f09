"""Every race, on the loop that is in use, as a table of CPU times and ratios."""

import sys

from benchmarks import devstone, networks, queues
from benchmarks.race import ROUNDS, cpu_seconds
from conventions.basics.backend import loop_in_use


def main(tiny: bool) -> None:
    print(f"| Workload | {loop_in_use().capitalize()}, s | Rivals, s | Fastest rival ÷ ours |")
    print("|---|---|---|---|")
    for race in (*queues.races(tiny), *devstone.races(tiny), *networks.races(tiny)):
        seconds = cpu_seconds(race, 1 if tiny else ROUNDS)
        ours = max(seconds.pop("conventions"), 1e-9)
        rivals = ", ".join(f"{name} {time:.3f}" for name, time in seconds.items())
        ratio = min(seconds.values()) / ours
        print(f"| {race.name} | {ours:.3f} | {rivals} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main(tiny="--tiny" in sys.argv)
