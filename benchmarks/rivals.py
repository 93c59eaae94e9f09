"""Every race, as a table of CPU times and ratios.

Our side runs in three ways. "Native" is native=True, compiled before the timing. "Default" is
native=None with an empty cache, so that only the library is native. "Python" is native=False.
"""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from tempfile import TemporaryDirectory

from benchmarks import (
    call_centre,
    devstone,
    emergency_department,
    job_shop,
    networks,
    queues,
    shared_staff,
)
from benchmarks.race import ROUNDS, Race, least_of, timed
from conventions.basics.backend import loop_in_use
from conventions.native import linking

WORKLOADS = (queues, devstone, networks, call_centre, job_shop, emergency_department, shared_staff)


def all_races(tiny: bool) -> dict[str, Race]:
    return {race.name: race for module in WORKLOADS for race in module.races(tiny)}


def use_cache(folder: str) -> None:
    os.environ["CONVENTIONS_CACHE"] = folder


def time_ours(race: Race, native: bool | None) -> float:
    return timed(race, f"native={native}", partial(race.ours, native=native))


def time_native(name: str, tiny: bool) -> float:
    return time_ours(all_races(tiny)[name], native=True)


def our_sides(race: Race, tiny: bool, other_process: Executor) -> dict[str, Callable[[], float]]:
    """What a process has compiled stays native in it, so native=True has a process of its own."""
    sides = {"Python": partial(time_ours, race, False)}
    if linking.unavailable():
        return sides
    other_process.submit(time_native, race.name, tiny=True).result()  # This one compiles.
    return {
        "Native": lambda: other_process.submit(time_native, race.name, tiny).result(),
        "Default": partial(time_ours, race, None),
        **sides,
    }


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_table(races: list[Race], tiny: bool, other_process: Executor) -> None:
    print(f"The loop is {loop_in_use()}. {linking.unavailable() or ''}\n")
    for race in races:
        race.prepare()
        ours = our_sides(race, tiny, other_process)
        if race is races[0]:
            times, ratios = [f"{way}, s" for way in ours], [f"Rival ÷ {way}" for way in ours]
            print_row("Workload", *times, "Rival", "Rival, s", *ratios)
            print_row(*["---"] * (3 + 2 * len(ours)))
        rivals = {name: partial(timed, race, name, run) for name, run in race.rivals.items()}
        seconds = least_of(ours | rivals, 1 if tiny else ROUNDS)
        times = [f"{seconds[way]:.3f}" for way in ours]
        for rival in rivals:
            ratios = [f"{seconds[rival] / max(seconds[way], 1e-9):.2f}" for way in ours]
            print_row(race.name, *times, rival, f"{seconds[rival]:.3f}", *ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="", help="only races with this in their names")
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    given = parser.parse_args()
    races = all_races(given.tiny)
    chosen = [race for name, race in races.items() if given.word.lower() in name.lower()]
    if not chosen:
        parser.error(f"no race has {given.word!r} in its name. They are: {'; '.join(races)}.")
    with (
        TemporaryDirectory() as empty,
        TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, get_context("spawn"), use_cache, (cache,)) as other_process,
    ):
        use_cache(empty)
        print_table(chosen, given.tiny, other_process)


if __name__ == "__main__":
    main()
