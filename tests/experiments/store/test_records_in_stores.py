"""A batch reads a file of records once in each worker, and its store notices a change to it."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from conventions import Experiment, ModelError, load_results, read_records, verify
from conventions.experiments.user_code.loading import freshly_loaded
from library import ReplaySource

MODEL = """
from pathlib import Path
from conventions import Atomic, parameter, read_records, statistic
{top}

class Clinic(Atomic):
    given: object = parameter(default=None, constant=True)
    last: float = statistic()

    def finalize(self, elapsed):
        self.last = ({records})[-1]["time"]
"""
OPTIONS = 'time="Arrived", unit="min"'
WAYS = {
    "name in a parameter": ("", f"read_records(self.given, {OPTIONS})"),
    "name in the code": ("", f"read_records('visits.csv', {OPTIONS})"),
    "name beside the code": ("", f"read_records(Path(__file__).parent / 'visits.csv', {OPTIONS})"),
    "value of a parameter": ("", "self.given"),
    "global": (f"VISITS = read_records('visits.csv', {OPTIONS})", "VISITS"),
}


def write_visits(last):
    Path("visits.csv").write_text(f"Arrived\n2026-01-05 00:01\n2026-01-05 00:{last}\n")


def write_project(way):
    top, records = WAYS[way]
    Path("clinic.py").write_text(MODEL.format(top=top, records=records))
    write_visits(10)


def run(way, replications):
    given = "visits.csv" if way == "name in a parameter" else None
    if way == "value of a parameter":
        given = read_records("visits.csv", time="Arrived", unit="min", start="2026-01-05")
    with freshly_loaded("clinic.py:Clinic") as clinic:
        experiment = Experiment(clinic(given=given), replications=replications, until=1)
        return experiment.run(store="results", workers=0).rows


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")


@pytest.mark.parametrize("way", WAYS)
def test_a_store_notices_a_changed_file(way):
    write_project(way)
    run(way, 2)
    write_visits(10)
    assert [row["last"] for row in run(way, 3)] == [10] * 3
    checked = verify("results", workers=0)
    assert (checked.ok, checked.changes) == (True, [])
    write_visits(20)
    with pytest.raises(ModelError, match=r"(visits\.csv|VISITS).* changed"):
        run(way, 4)
    checked = verify("results", workers=0)
    assert {(one.stored, one.now) for one in checked.differences} == {(10, 20)}
    assert len(checked.changes) == 1
    assert len(load_results("results").rows) == 3


def test_a_project_can_be_copied_or_moved(tmp_path):
    way = "name beside the code"
    write_project(way)
    run(way, 2)
    os.chdir(shutil.copytree(tmp_path / "project", tmp_path / "copy"))
    write_visits(20)
    with pytest.raises(ModelError, match=r"The file visits\.csv has changed"):
        run(way, 3)
    write_visits(10)
    shutil.rmtree(tmp_path / "project")
    assert len(run(way, 3)) == 3


def test_a_file_that_changes_during_a_batch_gives_a_warning():
    write_project("name in the code")
    with Path("clinic.py").open("a") as file:
        file.write("        Path('visits.csv').write_text('Arrived\\n5')\n")
    with pytest.warns(UserWarning, match="visits.csv changed during the batch"):
        run("name in the code", 2)


def test_records_from_a_dataframe_are_known_by_their_content():
    def experiment(last):
        records = read_records(pd.DataFrame({"t": [1, last]}), time="t", unit="h")
        return Experiment(ReplaySource(arrivals=records), replications=2, until=5)

    experiment(2).run(store="results", workers=0)
    assert verify("results", experiment(2), workers=0).changes == []
    with pytest.raises(ModelError, match="different study"):
        experiment(3).run(store="results", workers=0)


def test_a_worker_opens_the_file_once():
    watch = """
import sys
def note(event, details):
    if event == "open" and str(details[0]).endswith("visits.csv"):
        with open("opened", "a") as file:
            file.write("x")
def watch():
    if not hasattr(sys, "is_watched"):
        sys.is_watched = True
        sys.addaudithook(note)
"""
    records = "watch() or " + WAYS["name in the code"][1]
    Path("clinic.py").write_text(MODEL.format(top=watch, records=records))
    write_visits(10)
    script = (
        "from conventions import Experiment; from clinic import Clinic;"
        "assert len(Experiment(Clinic(), replications=20, until=1).run(workers=1).rows) == 20"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("opened").read_text() == "x"


def test_kept_records_are_never_stale():
    def last():
        return read_records("visits.csv", time="Arrived", unit="min")[-1]["time"]

    for minute in range(10, 40):
        write_visits(minute)
        assert last() == minute
    time.sleep(0.1)  # From then on the file's state is trusted, and its content not looked at.
    before = os.stat("visits.csv")
    assert last() == 39
    write_visits(40)
    os.utime("visits.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    time.sleep(0.1)
    assert last() == 40
