"""Notes that models leave: on one run, in a batch, in its store and in its report."""

import sqlite3
import warnings
from contextlib import closing

import pytest

from conventions import (
    Atomic,
    Coupled,
    Experiment,
    ModelError,
    SimulationError,
    component,
    grid,
    leave_note,
    load_results,
    parameter,
    simulate,
    statistic,
    verify,
)
from conventions.experiments.reporting.report import write_report

DRY = "It ran <b>dry</b>."


class Tank(Atomic):
    size: float = parameter(default=0, constant=True)
    text: object = parameter(default=DRY, constant=True)
    wanted: float = statistic()

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        if self.size == 0:
            text = self.text(self.now) if callable(self.text) else self.text
            leave_note(self, text, detail=f"At {self.now:g}.")

    def finalize(self, elapsed):
        self.wanted = self.rng.random()
        if 0 < self.size < self.wanted:
            leave_note(self, DRY)


class Farm(Coupled):
    tanks: list = component()

    def initialize(self):
        self.tanks = [Tank() for _ in range(1000)]
        leave_note(self, "It is large.")


def test_a_run_has_a_note_once_with_its_first_detail():
    result = simulate(Tank(), until=100, warmup=50, strict=True)
    assert result.notes == [f"Tank: {DRY} At 1."]
    assert DRY in repr(result)
    quiet = simulate(Tank(size=1), until=3)
    assert (quiet.notes, "notes" in repr(quiet)) == ([], False)


def test_the_notes_of_a_run_are_few_however_many_are_left():
    notes = simulate(Farm(), until=1).notes
    assert notes[:2] == ["Farm: It is large.", f"tanks[0]: {DRY} At 1."]
    assert notes[6:] == [f"Other components: {DRY} There were 995 more."]
    notes = simulate(Tank(text=lambda now: f"Dry at {now}. " * 500), until=500).notes
    assert (len(notes), max(map(len, notes)) < 1300) == (21, True)
    assert "give its figures as detail=" in notes[-1]


def test_a_note_with_no_full_stop_gets_one():
    assert simulate(Tank(text="Dry"), until=1).notes == ["Tank: Dry. At 1."]


def test_counts_of_notes_say_when_older_runs_kept_none(tmp_path):
    Experiment(Tank(), until=1).run(0, tmp_path)
    assert len(load_results(tmp_path).notes) == 1
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        earlier = '[{"conventions": "0.1.0"}]'
        database.execute("UPDATE study SET value = ? WHERE name = 'earlier_versions'", [earlier])
    assert "may be far too low" in load_results(tmp_path).notes[1]


def test_a_wrong_note_gets_advice():
    with pytest.raises(ModelError, match=r"Write leave_note\(self"):
        leave_note("Dry.", "At 1.")
    with pytest.raises(ModelError, match="own hooks"):
        leave_note(Tank(), "Dry.")
    with pytest.raises(SimulationError, match=r"call leave_note\(self, text\)"):
        simulate(type("Wrong", (Atomic,), {"finalize": lambda self, _: self.leave_note("Dry.")})())
    with pytest.raises(SimulationError, match="A note is a sentence"):
        simulate(Tank(text=7), until=1)


@pytest.mark.parametrize("workers", [0, 1])
def test_a_batch_gives_a_note_once_and_its_store_keeps_it(tmp_path, workers):
    def study(replications):
        return Experiment(Tank(), grid(size=[0.1, 0.3, 1]), replications, until=1)

    study(4).run(workers, tmp_path)
    with warnings.catch_warnings(record=True, action="always") as warned:
        results = study(10).run(workers, tmp_path)
    dry = sum(row["wanted"] > row["size"] for row in results.rows)
    note = f"Tank: {DRY} This came up in {dry} of 30 runs, in 2 scenarios (size=0.1; size=0.3)."
    assert results.notes == load_results(tmp_path).notes == [note]
    assert [str(each.message) for each in warned] == [note]
    assert str(results).count(DRY) == 1
    assert verify(tmp_path, workers=0).ok
    write_report(load_results(tmp_path), tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text("utf-8").count(
        "It ran &lt;b&gt;dry&lt;/b&gt;. This"
    ) == 1


def test_a_batch_shows_one_runs_detail_and_few_notes():
    assert Experiment(Tank(), replications=2, until=1).run(0).notes == [
        f"Tank: {DRY} This came up in 2 of 2 runs. In replication 0: At 1."
    ]
    notes = Experiment(Tank(), grid(text=[f"Dry {n}." for n in range(50)]), until=1).run(0).notes
    assert (len(notes), "30 more notes" in notes[-1]) == (21, True)
