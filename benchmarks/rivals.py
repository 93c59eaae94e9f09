"""Every race, on the loop that is in use, as a table of CPU times and ratios."""

import argparse

from benchmarks import (
    call_centre,
    devstone,
    emergency_department,
    job_shop,
    networks,
    queues,
    shared_staff,
)
from benchmarks.race import ROUNDS, cpu_seconds
from conventions.basics.backend import loop_in_use

WORKLOADS = (queues, devstone, networks, call_centre, job_shop, emergency_department, shared_staff)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="", help="only races with this in their names")
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    given = parser.parse_args()
    races = [race for module in WORKLOADS for race in module.races(given.tiny)]
    chosen = [race for race in races if given.word.lower() in race.name.lower()]
    if not chosen:
        names = "; ".join(race.name for race in races)
        parser.error(f"no race has {given.word!r} in its name. The races are: {names}.")
    print(f"| Workload | {loop_in_use().capitalize()}, s | Rival | Its time, s | Rival ÷ ours |")
    print("|---|---|---|---|---|")
    for race in chosen:
        seconds = cpu_seconds(race, 1 if given.tiny else ROUNDS)
        ours = max(seconds.pop("conventions"), 1e-9)
        for rival, theirs in seconds.items():
            row = f"| {race.name} | {ours:.3f} | {rival} | {theirs:.3f} | {theirs / ours:.2f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
