"""Compiling the user's classes for single runs."""

import json
import os
import subprocess
import sys

import pytest

from conventions import Atomic, ModelError, simulate
from conventions.native import cache, linking, user_code
from library import LoadBalancer
from tests.cli.running import conventions, environment

pytestmark = pytest.mark.skipif(bool(linking.unavailable()), reason="Nothing can be native here.")

SCRIPT = """
import json, sys
from conventions import *

def step():
    return {step}

class Meter(Atomic):
    total: int = state_variable(0, statistic=True)
    def time_advance(self):
        return 1
    def internal_transition(self, elapsed):
        self.total += step()

class Odd(Meter):
    async def later(self):
        pass

class Both(Coupled):
    meter: Meter = component()
    odd: Odd = component()
    def initialize(self):
        self.meter, self.odd = Meter(), Odd()

result = simulate(Both(), until=10, native=json.loads(sys.argv[1]))
print(json.dumps([result.components["meter"]["total"], result.native]))
"""
REASONS = {"Meter": None, "Odd": "Odd.later runs as Python, because it is defined with async."}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CONVENTIONS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "spare", None)


def test_programs_compile_once_between_them_and_an_edit_is_never_stale(tmp_path):
    def start(native, **variables):
        return subprocess.Popen(
            [sys.executable, "meters.py", json.dumps(native)],
            cwd=tmp_path,
            env=environment(TMPDIR=str(tmp_path), **variables),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def finish(program):
        out, err = program.communicate()
        assert program.returncode == 0, err
        return *json.loads(out), err

    (tmp_path / "meters.py").write_text(SCRIPT.format(step=2))
    together = [start(True), start(True)]
    assert sorted(map(finish, together), key=lambda one: one[2]) == [
        (20, REASONS, ""),
        (20, REASONS, "Compiling Meter, step (3 functions).\n"),
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "meters.py"]
    suffixes = sorted(path.suffix for path in tmp_path.glob("cache/*/*"))
    assert suffixes == [*[".compiled"] * 3, ".module", ".refused"]
    assert finish(start(True, CC="absent")) == (20, REASONS, "")
    (tmp_path / "meters.py").write_text(SCRIPT.format(step=3))
    assert finish(start(None)) == (30, REASONS, "")


class Clock(Atomic):
    def time_advance(self):
        return 1


def test_with_no_compiler_the_error_says_how_to_get_one(monkeypatch):
    monkeypatch.setenv("CC", "absent-compiler")
    with pytest.raises(ModelError, match=r"(?s)'absent-compiler' does not work.*build-essential"):
        simulate(Clock(), until=1, native=True)
    assert "pass native=True" in simulate(Clock(), until=1).native["Clock"]
    assert set(simulate(LoadBalancer(), until=1, native=True).native.values()) == {None}
    assert conventions("run", "library:LoadBalancer", "--until", 1, "--native").status == 0


def test_a_missing_source_is_not_remembered_beyond_the_process(tmp_path):
    names = {"Atomic": Atomic, "__name__": "typed_in"}
    exec("class Typed(Atomic):\n def time_advance(self):\n  return 1", names)
    assert "no source" in simulate(names["Typed"](), until=1, native=True).native["Typed"]
    assert not list(tmp_path.rglob("*.refused"))


def test_code_beyond_the_limit_stays_python(monkeypatch):
    class Huge(Clock):
        def time_advance(self):
            return 2

    monkeypatch.setattr(user_code, "MOST_BYTECODE", 0)
    assert "more code than is compiled" in simulate(Huge(), until=1, native=True).native["Huge"]


@pytest.mark.skipif(os.name != "posix", reason="The compiler is a shell script.")
def test_a_compiler_that_fails_costs_only_time_and_its_message_is_given(tmp_path, monkeypatch):
    class Unlucky(Clock):
        def time_advance(self):
            return 3

    (tmp_path / "cc").write_text('case "$*" in *module.c*) echo "error: full" >&2; exit 1;; esac')
    monkeypatch.setenv("CC", f"sh {tmp_path / 'cc'}")
    result = simulate(Unlucky(), until=9, native=True)
    assert result.internal_transitions == 3
    assert result.native["Unlucky"].endswith("could not be compiled (error: full).")
    assert not list(tmp_path.glob("cache/*/*"))


def test_version_says_that_the_library_is_native():
    assert "native library" in conventions("--version").out
