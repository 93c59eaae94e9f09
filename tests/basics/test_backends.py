"""The compiled and the interpreted loop are the same simulator."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conventions.basics.backend import loop_in_use
from conventions.kernel.schedule import Schedule

ROOT = Path(__file__).parents[2]
OF_COMPILED_CODE = ["tests/basics", "tests/declaring", "tests/kernel", "tests/test_accumulators.py"]
OF_COMPILED_CODE += [
    "tests/watchers/test_snapshots.py",
    "tests/watchers/test_long_lines.py::test_the_work_for_each_event_does_not_grow_with_the_line",
]


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not os.environ.get("CI"), reason="only CI is sure to have a compiler")
def test_the_loop_was_compiled():
    code = "from conventions.basics.backend import loop_in_use; print(loop_in_use())"
    assert python("-c", code, CONVENTIONS_INTERPRETED="0") == "compiled\n"


@pytest.mark.skipif(loop_in_use() == "interpreted", reason="this run is already interpreted")
def test_the_core_tests_pass_interpreted_too():
    python(
        "-m",
        "pytest",
        "-qx",
        "-p",
        "no:cacheprovider",
        *OF_COMPILED_CODE,
        CONVENTIONS_INTERPRETED="1",
    )


def test_neither_the_loop_nor_the_hash_seed_changes_a_bit():
    code = """
import conventions, library
print(conventions.basics.backend.loop_in_use())
for model in (library.LoadBalancer(), library.QueueSystem(
    interarrival=conventions.Exponential(1), service=conventions.Gamma(2, 1), servers=3
)):
    for resolution in (None, 0.01):
        result = conventions.simulate(model, until=500, warmup=5, seed=1, resolution=resolution)
        print(result, result.components)
"""
    usual = python("-c", code, PYTHONHASHSEED="1").splitlines()
    forced = python("-c", code, PYTHONHASHSEED="2", CONVENTIONS_INTERPRETED="1").splitlines()
    assert forced == ["interpreted", *usual[1:]]


def test_importing_loads_only_attrs_and_numpy():
    code = """
import sys
before = set(sys.modules)
import conventions
loaded = {name.split(".")[0] for name in set(sys.modules) - before if "cython" not in name}
print(*sorted(loaded - sys.stdlib_module_names))
"""
    assert python("-c", code).split() == ["attr", "attrs", "conventions", "numpy"]


@given(
    st.lists(st.tuples(st.integers(-3, 9), st.sampled_from([0, 1, 2, 3, math.inf])), min_size=60)
)
def test_the_schedule_against_a_plain_search(changes):
    schedule, due = Schedule(10), [math.inf] * 10
    for rank, time in changes:
        rank = rank if rank >= 0 else max(schedule.first(), 0)
        due[rank] = float(time)
        schedule.set(rank, due[rank])
        assert schedule.first() == (due.index(min(due)) if min(due) < math.inf else -1)
