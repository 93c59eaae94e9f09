"""Stores made by each release open, verify, resume and extend. They are never written again."""

import csv
import importlib
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from conventions import ModelError, load_results, verify
from tests.experiments.models import forget

STORES = Path(__file__).with_name("stores")
RELEASED = sorted(
    path.parent.relative_to(STORES).as_posix() for path in STORES.glob("*/*/results.sqlite")
)
SOUND = [name for name in RELEASED if not name.endswith("corrected")]
NEEDS_EXPERIMENT = ("objects", "models_as_values")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def study_of(tmp_path, monkeypatch):
    """Works in a copy of a release's folder, and gives the function that makes a store's study."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def study_of(store, *edit):
        release, name = store.split("/")
        shutil.copytree(STORES / release, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(tmp_path)
        if edit:
            [file] = [file for file in tmp_path.glob("*.py") if edit[0] in file.read_text()]
            file.write_text(file.read_text().replace(*edit))
        return name, getattr(importlib.import_module("studies"), name)

    yield study_of
    forget(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.name != ".lock"}


def exported(folder):
    with open(Path(folder, "runs.csv"), newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_release_has_its_stores():
    assert {"0.1.0/blocks", "0.1.0/library_root", "0.1.0/processes", "0.1.0/unfinished"} < {*SOUND}


@pytest.mark.parametrize("store", [name for name in RELEASED if not name.endswith("unfinished")])
def test_a_store_opens_whole_and_unchanged(study_of, store):
    name, _ = study_of(store)
    before = contents(name)
    table = load_results(name).to_pandas()
    rows = exported(name)
    assert list(table.columns) == list(rows[0])
    for column in table.select_dtypes("number"):
        assert repr(list(map(float, table[column]))) == repr([float(row[column]) for row in rows])
    assert contents(name) == before


@pytest.mark.parametrize("store", SOUND)
def test_a_store_verifies_unchanged(study_of, store):
    name, study = study_of(store)
    before = contents(name)
    found = verify(name, study() if name in NEEDS_EXPERIMENT else None, all=True, workers=0)
    assert found.ok
    assert found.checked == len(load_results(name).rows)
    assert not [change for change in found.changes if "has changed" in change]
    assert contents(name) == before


@pytest.mark.parametrize("store", SOUND)
def test_a_store_resumes_and_extends_with_the_runs_that_it_has(study_of, store):
    name, study = study_of(store)
    for more in (0, 1):
        stored, started_from = len(load_results(name).rows), []
        study(more).run(0, name, progress=lambda done, _, seen=started_from: seen.append(done))
        study(more).run(0, f"afresh {more}")
        assert started_from[0] == stored
        assert exported(name) == exported(f"afresh {more}")
    assert len(load_results(name).rows) > stored


# None of these changes a stored number, so only the hashes can tell.
@pytest.mark.parametrize("release", sorted({name.split("/")[0] for name in RELEASED}))
@pytest.mark.parametrize(
    ("store", "old", "new", "named"),
    [
        ("blocks", "self.last = self.till.last", "self.last = str(self.till.last)", "Clinic"),
        ("blocks", "high=30", "high=30.0", "Clinic"),
        ("blocks", "low=1)", "low=1.0)", "Clinic"),
        ("blocks", "return INFINITY", "return 2 * INFINITY", "Till"),
        ("blocks", "number % 9", "number % 9.0", "checked_in"),
        ("blocks", "VISIT = 40", "VISIT = 40.0", "VISIT"),
        ("blocks", '"nobody"', '"no one"', "NOBODY"),
        ("blocks", "sigma=0.1", "sigma=0.2", "CLEANING"),
        ("blocks", "NIGHT = 2", "NIGHT = 3", "Shift"),
        ("blocks", "= 900", "= 900.0", "Rent"),
        ("blocks", "default=55", "default=55.0", "Wage"),
        ("blocks", "= 0.25", "= 0.25\n    other: int = 0", "Tax"),
        ("objects", "lambda job: 4.0", "lambda job: 2.0 + 2", "service"),
        ("models_as_values", "(1, 50, 51, 52)", "(1, 50, 53, 52)", "stations"),
        ("processes", "self.stays.count", "int(self.stays.count)", "Garage"),
        ("processes", "self.now - came", "-came + self.now", "Garage"),
        ("activities", "self.dirty >= 2", "self.dirty > 1", "Wash"),
        ("unfinished", "return INFINITY", "return 2 * INFINITY", "Till"),
    ],
)
def test_a_change_in_the_users_own_code_is_refused(study_of, release, store, old, new, named):
    name, study = study_of(f"{release}/{store}", old, new)
    made_with, now = load_results(name).study.versions, study().study.versions
    if named == "CLEANING" and made_with["SciPy"] != now["SciPy"]:
        pytest.skip("Under another SciPy, this could be an upgrade, so only the numbers count.")
    if release == "0.1.0" and named in ("Till", "Shift", "Rent", "Wage", "Tax"):
        if sys.version_info[:2] != (3, 11):
            pytest.skip("In format 1, these hashes depend on the Python.")
    before = contents(name)
    with pytest.raises(ModelError, match=f"(?s)different study.*{named}"):
        study(1).run(0, name)
    assert contents(name) == before


def test_stored_notes_open(study_of):
    name, _ = study_of("0.2.0/noted")
    [note] = load_results(name).notes
    assert re.fullmatch(r"desk: The mean wait is misleading.* 2 of 4 runs.*rate=9.* jobs.*", note)


def test_a_store_with_a_corrected_statistic_opens_but_takes_no_more_runs(study_of):
    name, study = study_of("0.1.0/corrected")
    before = contents(name)
    assert "have been corrected since" in str(load_results(name))
    found = verify(name, all=True, workers=0)
    assert {one.statistic for one in found.differences} == {"gave_up"}
    assert "ImpatientStation with a warm-up have been corrected" in str(found)
    with pytest.raises(ModelError, match=r"(?s)have been corrected.*gave_up was.*still opens"):
        study(1).run(0, name)
    assert contents(name) == before


def test_one_spoilt_run_is_found_wherever_it_lies(study_of):
    name, study = study_of("0.1.0/corrected")
    right = [row["gave_up"] for row in study().run(0).rows]
    right[1] += 0.5
    with closing(sqlite3.connect("corrected/results.sqlite")) as database, database:
        database.executemany(
            "UPDATE runs SET statistics = json_set(statistics, '$.gave_up', json(?)) "
            "WHERE replication = ?",
            [(repr(share), number) for number, share in enumerate(right)],
        )
    with pytest.raises(ModelError, match="replication 1: gave_up was"):
        study().run(0, name)
