"""The commands trace, diagram and check."""

import json
import sys
import time

import pytest

from tests.cli.running import conventions

MODELS = """
import random
from conventions import *

NAMES = list(set("abcdefghijkl"))

class Sound(Atomic):
    count = Input(int)
    said = Output()

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        print("noise")
        return [(self.said, self.word())]

    def word(self):
        return "[red]text[/red]"

class Unordered(Sound):
    def word(self):
        return NAMES

class Unseeded(Sound):
    def word(self):
        return random.random()

class Failing(Sound):
    def word(self):
        return 1 / (2 - self.now)
"""

CHECKS_ITSELF = """
from conventions import check

with open("loads.txt", "a") as loads:
    loads.write("x")
    count = loads.tell()
if count < 6:
    check(Sound(), until=1)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    # A fresh process cannot import a file with this name as a module.
    (tmp_path / "my.models.py").write_text(MODELS)
    return tmp_path


def trace(name, *options):
    return conventions("trace", f"my.models.py:{name}", *options)


def test_a_trace_is_printed_or_written(folder):
    done = trace("Sound", "--end", 2, "--start", 2, "--format", "jsonl")
    assert done.json()["outputs"] == [["said", "[red]text[/red]"]]
    assert "sends '[red]text[/red]' on said" in trace("Sound", "--until", 1).out
    assert trace("Sound", "--until", 2, "--out", "run.csv").status == 0
    assert len((folder / "run.csv").read_text().splitlines()) == 4


def test_inputs_are_read_by_their_ports_type():
    done = trace("Sound", "--until", 0.5, "--input", "0.5:count=3", "--format", "jsonl")
    assert json.loads(done.out.splitlines()[-1])["value"] == 3
    done = conventions("trace", "library:TrafficLight", "--input", "9:control=to_manual")
    assert "sends 'off' on show" in done.out


def test_a_failing_run_leaves_its_trace_and_shows_the_users_line():
    done = trace("Failing", "--until", 5)
    assert done.status == 1
    assert "sends 1.0 on said" in done.out
    assert "1 / (2 - self.now)" in done.err
    assert trace("Unseeded", "--until", 5, "--strict").status == 1


def test_a_paced_trace_does_not_end_early():
    started = time.monotonic()
    assert trace("Sound", "--until", 3, "--speed", 10).status == 0
    assert time.monotonic() - started >= 0.29


@pytest.mark.parametrize(
    "options",
    [
        ["--plot", "light.colour", "--start", 100],
        ["--timeline", "--path", "light"],
        ["--plot-warmup", "policeman.is_working", "--replications", 2, "--window", 0],
    ],
)
def test_plots(options, folder):
    done = conventions("trace", "library:TrafficSystem", "--until", 500, "--out", "a.png", *options)
    assert done.status == 0, done.err
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_diagram_is_printed_or_written(folder):
    (folder / "study.toml").write_text('model = "library:LoadBalancer"\nuntil = 5\nwarmup = 1')
    assert conventions("diagram", "study.toml", "--out", "a.mmd").status == 0
    printed = conventions("diagram", "library:LoadBalancer", "--format", "mermaid").out
    assert printed == (folder / "a.mmd").read_text(encoding="utf-8")
    assert "servers" not in conventions("diagram", "study.toml", "--depth", 1).out


def test_check_fails_only_for_a_fault():
    done = conventions("check", "my.models.py:Sound", "--until", 2, "--json")
    assert (done.status, done.json()["findings"]["repeat"]["status"]) == (0, "ok")
    done = conventions("check", "my.models.py:Unordered", "--until", 2)
    assert done.status == 1
    assert "repeat    FAILED" in done.out
    done = conventions("check", "my.models.py:Failing", "--until", 2)
    assert done.status == 1
    assert "return 1 / (2 - self.now)" in done.out


def test_check_takes_a_spread_of_a_studys_scenarios(folder):
    (folder / "study.toml").write_text(
        'model = "library:QueueSystem"\nuntil = 20\n[parameters]\ninterarrival = 2\ncapacity = 1\n'
        "[sweep]\nservice = [0.7, 0.9, 1.1, 1.3, 1.5, 1.7, 1.9, 1.95, 2]\n"
    )
    done = conventions("check", "study.toml", "--json")
    ties = {row["scenario"]: row["findings"]["ties"]["status"] for row in done.json()["scenarios"]}
    assert (done.status, ties) == (0, {0: "ok", 2: "ok", 4: "ok", 6: "ok", 8: "advice"})


def test_a_file_that_checks_itself_as_it_loads_starts_no_endless_chain(folder):
    (folder / "eager.py").write_text(MODELS + CHECKS_ITSELF)
    assert conventions("trace", "eager.py:Sound", "--until", 1).status == 0
    assert (folder / "loads.txt").read_text() == "x" * 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("trace --until 1 --plot x", "needs a file"),
        ("trace --until 1 --out a.png", "add --timeline"),
        ("trace --until 1 --out a.py", "does not show a trace's format"),
        ("trace --until 1 --plot x --timeline --out a.png", "Ask for one"),
        ("trace --until 1 --replications 3", "goes with --plot-warmup"),
        ("trace --plot-warmup x --out a.png", "needs an until"),
        ("trace --speed 2", "needs --until"),
        ("trace --until 1 --input count=3", "TIME:PORT=VALUE"),
        ("trace --until 1 --input 1:count=x", "count takes"),
        ("check --until 1 --input 1:cuont=3", "Did you mean 'count'"),
        ("diagram --format svg", "--out model.svg"),
    ],
)
def test_wrong_options_get_status_2(arguments, words):
    command, *options = arguments.split()
    done = conventions(command, "my.models.py:Sound", *options)
    assert done.status == 2
    assert words in done.err


def test_a_slow_check_says_so(monkeypatch):
    monkeypatch.setattr("conventions.cli.commands.check._PATIENCE_SECONDS", 0)
    assert "Still checking" in conventions("check", "my.models.py:Sound", "--until", 2).err
