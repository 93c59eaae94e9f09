import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from conventions import Experiment, ModelError, grid, load_results, verify
from conventions.experiments.results.series import series_as_json, series_from_json
from tests.experiments.offices import Office

NAME = "desk.queue_length"


def study(replications=3, steps=(1, 2), **changed):
    settings = {"until": 30, "every": 5, "period": 10, "keep": ["desk.*", "*.utilization"]}
    return Experiment(Office(), grid(steps=steps), replications, **settings | changed)


def query(folder, text, *values):
    with closing(sqlite3.connect(Path(folder, "results.sqlite"))) as database, database:
        return database.execute(text, values).fetchall()


def exported(folder):
    return {path.name: path.read_text() for path in Path(folder).glob("*.csv")}


def test_a_resumed_study_is_the_same_as_one_made_at_once_by_workers(project):
    study(2, [2]).run(0, "resumed")
    started = []
    same = {"every": 5.0, "keep": ["*.utilization", "desk.*", "desk.*"]}
    study(**same).run(0, "resumed", progress=lambda done, _: started.append(done))
    whole = study().run(1, "whole")
    assert started[0] == 2
    assert exported("resumed") == exported("whole")
    loaded = load_results("resumed")
    assert loaded.over_time(NAME) == whole.over_time(NAME)
    assert str(loaded) == str(whole)
    with open("whole/over_time.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("series") == NAME]
    assert [{key: float(row[key]) for key in row} for row in rows] == whole.over_time(NAME)
    assert query("whole", "SELECT count(*) FROM run_parts WHERE part = 'legend'") == [(2,)]
    assert verify("resumed", all=True, workers=0).ok


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"every": 2}, "every was 5.0 and is now 2.0"),
        ({"period": None}, "period was 10.0 and is now None"),
        ({"every": None, "period": None}, "every was 5.0 and is now None"),
        ({"keep": "desk.*"}, r"keep was \['\*.utilization', 'desk.\*'\] and is now \['desk.\*'\]"),
        ({"keep": None}, "keep was .* and is now None"),
    ],
)
def test_other_intervals_or_patterns_are_refused(project, changed, said):
    study(1).run(0, "out")
    before = exported("out")
    with pytest.raises(ModelError, match=said):
        study(2, **changed).run(0, "out")
    assert exported("out") == before


def test_a_study_with_neither_stores_nothing_of_them(project):
    study(every=None, period=None, keep=None, until=5).run(0, "out")
    assert exported("out").keys() == {"runs.csv", "summary.csv"}
    assert not query("out", "SELECT * FROM run_parts")
    assert not query("out", "SELECT * FROM study WHERE name = 'keep' OR value LIKE '%\"every\"%'")


def test_a_changed_series_is_found_by_verify_and_after_an_upgrade(project):
    study(1, [1]).run(0, "out")
    [(text,)] = query("out", "SELECT content FROM run_parts WHERE part = 'series'")
    series = series_from_json(text).by_name()
    right, series[NAME][5] = series[NAME][5], 99.0
    query(
        "out",
        "UPDATE run_parts SET content = ? WHERE part = 'series'",
        series_as_json(series, [0, 5]),
    )
    [found] = verify("out", workers=0).differences
    assert (found.statistic, found.stored, found.now) == (f"{NAME} at time 5", 99, right)
    versions = load_results("out").study.versions | {"NumPy": "1.0"}
    query("out", "UPDATE study SET value = ? WHERE name = 'versions'", json.dumps(versions))
    with pytest.raises(ModelError, match=f"{NAME} at time 5 was 99"):
        study(2, [1]).run(0, "out")


@pytest.mark.parametrize("part", ["series", "legend"])
def test_a_damaged_part_is_said_to_be_so(project, part):
    study(1).run(0, "out")
    query("out", "UPDATE run_parts SET content = substr(content, 1, 50) WHERE part = ?", part)
    with pytest.raises(ModelError, match="damaged"):
        load_results("out")


def test_the_series_in_a_released_store_open_whole(project):
    shutil.copytree(Path(__file__).parents[2] / "release/stores/0.2.0/over_time", "old")
    results = load_results("old")
    with open("old/over_time.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    names = {row["series"] for row in rows}
    assert names == {"desk.wait", NAME, "desk.departures", "door.departures"}
    for name in names:
        means = [float(row["mean"]) for row in rows if row["series"] == name]
        assert [row["mean"] for row in results.over_time(name)] == pytest.approx(means, nan_ok=True)


def test_a_file_of_the_users_is_not_overwritten(project):
    Path("out").mkdir()
    Path("out/over_time.csv").write_text("mine")
    with pytest.raises(ModelError, match=r"over_time\.csv that would be overwritten"):
        study().run(0, "out")
    assert exported("out") == {"over_time.csv": "mine"}
