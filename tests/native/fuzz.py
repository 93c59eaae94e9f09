"""Compares generated programs with Python for longer than the tests do.

    python -m tests.native.fuzz --minutes 10 --seed 1000

Each seed gives one file of programs, which is kept if any of them differs or crashes. With
PYTHONMALLOC=debug, the use of freed memory is far more likely to show.
"""

import argparse
import faulthandler
import random
import shutil
import sys
import tempfile
import time
from collections import Counter, deque
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path

from conventions import Coupled, component, parameter, simulate
from tests.native import awkward, both_ways, callees, programs
from tests.native.both_ways import as_native, as_python, first_difference, observed

KINDS = ["function", "generator", "function", "generator", "model"]
PLAIN = awkward.SMALL_INTS + awkward.FLOATS
# Most calls have numbers that go together, or few would get past their first lines.
THEMES = [
    awkward.FLOATS,
    awkward.SMALL_INTS,
    PLAIN,
    PLAIN + awkward.EDGE_FLOATS,
    awkward.SMALL_INTS + awkward.EDGE_INTS,
    PLAIN + awkward.LOGGING * 6,
    PLAIN + awkward.OTHER_NUMBERS,
    awkward.NUMBERS,
]
STEPS = ["next"] * 4 + ["send"] * 8 + ["throw"] * 3 + ["close"]


class Ring(Coupled):
    make = parameter()
    left = component()
    right = component()

    def initialize(self):
        self.left, self.right = self.make(), self.make()
        self.couple(self.left.out, self.right.inbox)
        self.couple(self.right.out, self.left.inbox)


def arguments_from(texts):
    numbers = map(awkward.made, texts)
    given = [*islice(numbers, 4), callees.Box(*islice(numbers, 2)), [*islice(numbers, 3)]]
    return [*given, {1: next(numbers)}, deque(numbers)]


def run_function(steps, way, program, *arguments):
    return way(program, *arguments)


def run_generator(steps, way, program, *arguments):
    values = cycle([KeyError, callees.Oops(1), StopIteration(2), KeyError(3), GeneratorExit])
    script = [(step, next(values) if step == "throw" else arguments[0]) for step in steps]
    # Native and Python code drive each other's generators too.
    driving = way if len(steps) % 2 else as_python
    generator = way(program, *arguments)
    driving(callees.drive, generator, [("next", None), *script, *[("close", None)] * 9])


def run_model(steps, way, program, *arguments):
    is_native = way is as_native
    model = Ring(make=lambda: program(given=arguments))
    result = simulate(model, until=3, native=None if is_native else False)
    assert (result.native[program.__name__] is None) == is_native
    return dict(result.statistics), result.internal_transitions, result.external_transitions


def faults_of(program, kind, chance, calls, totals):
    run = {"function": run_function, "generator": run_generator, "model": run_model}[kind]
    native_calls = []
    for theme in islice(cycle(THEMES), calls // 4 if kind == "model" else calls):
        texts, steps = chance.choices(theme, k=12), chance.choices(STEPS, k=chance.randrange(12))
        by_python, by_native = (
            partial(observed, partial(run, steps, way), program, partial(arguments_from, texts))
            for way in (as_python, as_native)
        )
        expected = by_python()
        totals.update(calls=1, returned=any(line.startswith("returned") for line in expected))
        if found := first_difference(expected, by_native()):
            return [f"with {texts} and {steps}\n{found}"]
        native_calls.append(by_native)
    shared = [program, *vars(callees).values()]
    found = both_ways.leak(lambda: [call() for call in native_calls[: len(THEMES)]], shared)
    return [found] if found else []


def compare_programs(seed, folder, totals, size=40, calls=48):
    """Write, compile and call a file of programs. Return a text for each that is at fault."""
    kinds = {f"{kind}_{index}": kind for index, kind in zip(range(size), cycle(KINDS))}
    sources = [programs.Author(f"{seed} {name}", kinds[name]).program(name) for name in kinds]
    path = folder / f"programs_{seed}.py"
    path.write_text("\n\n".join([programs.HEADER, *sources]) + "\n")
    refused = both_ways.link(path, both_ways.CALLEES)
    faults = []
    with both_ways.undisturbed():
        names = both_ways.names_in(path)
        for name, kind in kinds.items():
            if any(refusal.partition(".")[0] == name for refusal in refused):
                totals.update(refused=1)
                continue
            totals.update(programs=1)
            found = faults_of(names[name], kind, random.Random(f"{seed} {name}"), calls, totals)
            faults += [f"{name} in {path}, {fault}" for fault in found]
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10, help="with 0, just one seed is tried")
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    options = parser.parse_args()
    faulthandler.enable()
    # Some programs ignore GeneratorExit, which Python reports when it collects them.
    sys.unraisablehook = lambda unraisable: None
    totals, end = Counter(faults=0), time.monotonic() + 60 * options.minutes
    for seed in count(options.seed):
        folder = Path(tempfile.mkdtemp(prefix="conventions-fuzz-"))
        faults = compare_programs(seed, folder, totals, calls=96)
        totals.update(faults=len(faults))
        print(*faults, f"Up to seed {seed}: {dict(totals)}", sep="\n\n", flush=True)
        if not faults:
            shutil.rmtree(folder)
        if time.monotonic() > end:
            return bool(totals["faults"])


if __name__ == "__main__":
    sys.exit(main())
