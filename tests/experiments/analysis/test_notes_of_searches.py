"""The notes of sensitivity and optimize are short, and are printed like any others."""

import re

import pytest

from conventions import (
    Atomic,
    Experiment,
    grid,
    leave_note,
    optimize,
    parameter,
    sensitivity,
    statistic,
)
from tests.cli.running import conventions

RANGES = dict.fromkeys(["arrival_rate", "service_time", "patience", "balance"], (0.1, 0.9))


class Noting(Atomic):
    arrival_rate: float = parameter(default=0.5)
    service_time: float = parameter(default=0.5)
    patience: float = parameter(default=0.5)
    balance: float = parameter(default=0.5)
    cost: float = statistic()

    def finalize(self, elapsed):
        self.cost = 1.0
        leave_note(self, "The queue was not empty.", detail="It held 2 jobs.")


@pytest.mark.parametrize(
    "search",
    [
        lambda: sensitivity(Noting, RANGES, samples=4, workers=0),
        lambda: optimize(Noting, RANGES, minimize="cost", trials=9, replications=2, workers=0),
    ],
)
def test_a_note_lists_few_scenarios_with_few_digits(search):
    [note] = [note for note in search().notes if "not empty" in note]
    assert len(note) < 300
    assert not re.search(r"\d{8}", note)
    assert re.search(r"\(arrival_rate=0\.\d+, .*; and \d+ more\).*It held 2 jobs", note)


def test_scenarios_that_differ_only_in_a_late_digit_are_told_apart():
    [note] = Experiment(Noting, grid(balance=[0.12345671234, 0.12345681234])).run(0).notes
    assert "in 2 scenarios (balance=0.1234567; balance=0.1234568)" in note


def test_optimize_prints_its_notes_on_standard_error():
    options = "--range balance=0..1 --minimize cost --trials 2 --replications 2 --workers 0"
    done = conventions("optimize", f"{__file__}:Noting", *options.split())
    assert [line.split()[0] for line in done.out.splitlines()] == ["Best", "On"]
    assert "Note: Noting: The queue was not empty." in done.err
