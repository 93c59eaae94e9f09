"""The commands that make a single run show the notes that its model leaves."""

import pytest

from conventions import Atomic, check, leave_note, statistic
from tests.cli.running import conventions

MODEL = "tests.cli.test_notes_of_one_run:Tank"


class Tank(Atomic):
    level: float = statistic()

    def time_advance(self):
        return 1.0

    def internal_transition(self, elapsed):
        leave_note(self, "The tank ran dry.", detail=f"It was time {self.now:g}.")

    def finalize(self, elapsed):
        self.level = 0.0


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "run --json",
        "run --replication 2",
        "run --replication 2 --json",
        "trace",
        "trace --format jsonl",
        "trace --end 2",
        "trace --out events.csv",
        "trace --timeline --out events.png",
    ],
)
def test_a_note_is_shown_once_on_standard_error(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = conventions(*command.split(), MODEL, "--until", 5)
    assert (done.status, done.err) == (0, "\nNote: Tank: The tank ran dry. It was time 1.\n")
    assert "ran dry" not in done.out


def test_check_gives_the_notes_as_advice():
    note = "Tank: The tank ran dry. It was time 1."
    report = check(Tank(), until=5)
    finding = report.findings["notes"]
    assert (report.passed, finding.status, finding.details) == (True, "advice", (note,))
    done = conventions("check", MODEL, "--until", 5)
    assert (done.status, done.out) == (0, f"{report}\n")
    assert f"- {note}" in done.out
