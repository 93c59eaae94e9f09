import csv
import shlex
from pathlib import Path

import pytest

from conventions import Experiment, simulate
from tests.cli.running import conventions
from tests.experiments.offices import Office

OFFICE, THREE_JOBS = "tests.experiments.offices:Office", "tests.experiments.offices:ThreeJobs"
STUDY = f"""
model = "{OFFICE}"
until = 20
replications = 2
every = "5/2"
period = 5
keep = ["desk.*"]
event_log = "events.csv"
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(text):
    return [line.split() for line in text.splitlines()]


@pytest.mark.parametrize("batch", [[], ["--replications", 2, "--workers", 0]])
def test_three_jobs_on_the_screen_and_as_json(batch):
    command = ["run", THREE_JOBS, "--until", 12, "--every", 4, *batch]
    command += ["--keep", "desk.queue_length", "--keep", "*.mean_wait"]
    shown = [line[:2] for line in lines(conventions(*command).out)]
    for line in (["desk.mean_wait", "3"], ["0", "1.25"], ["4", "1"], ["8", "0"]):
        assert line in shown
    printed = conventions(*command, "--json").json()
    assert printed["runs"][0]["desk.mean_wait"] == 3
    assert [(row["series"], row["time"], row["mean"]) for row in printed["over_time"]] == [
        ("desk.queue_length", time, mean) for time, mean in [(0, 1.25), (4, 1), (8, 0)]
    ]


def test_a_study_file_serves_a_batch_and_the_log_of_one_of_its_runs():
    Path("project").mkdir()
    Path("project/study.toml").write_text(STUDY)
    batch = conventions("run", "project/study.toml", "--workers", 0, "--json")
    assert "--replication 0" in batch.err
    assert not Path("project/events.csv").exists()
    assert {row["time"] for row in batch.json()["over_time"]} == {0, 2.5}
    one = conventions("run", "project/study.toml", "--replication", 1, "--json")
    assert one.json()["runs"] == batch.json()["runs"][1:]
    with open("project/events.csv", newline="", encoding="utf-8-sig") as file:
        times = [float(row["time"]) for row in csv.DictReader(file)]
    log = simulate(Office(), until=20, replication=1, event_log=True).event_log
    assert times == [row["time"] for row in log]


def test_the_event_log_is_for_a_single_run():
    command = ["run", THREE_JOBS, "--event-log", "log.csv"]
    refused = conventions(*command, "--replications", 2)
    assert refused.status == 2
    assert "--replication 0" in refused.err
    assert not Path("log.csv").exists()
    assert "log.csv" in conventions(*command).out
    assert Path("log.csv").read_text().count("finished") == 3


def test_a_replay_has_the_settings_even_where_its_scenario_lacks_a_component():
    keep = ["desk.*", "rooms[1].*"]
    study = Experiment(Office(), [{}, {"steps": 2}], 2, until=9, every=1.5, period=3, keep=keep)
    results = study.run(workers=0)
    command = results.study.replay(0, 1)
    assert "--every 1.5 --period 3" in command
    [run] = conventions(*shlex.split(command)[1:], "--json").json()["runs"]
    assert run["desk.mean_wait"] == results.rows[1]["desk.mean_wait"]


def test_searches_take_keep():
    common = [
        OFFICE,
        "--until",
        20,
        "--workers",
        0,
        "--range",
        "service=Choice([0.1, 0.7])",
        "--json",
    ]
    common += ["--keep", "desk.utilization"]
    best = conventions("optimize", *common, "--maximize", "desk.utilization", "--replications", 2)
    assert best.json()["parameters"] == {"service": 0.7}
    found = conventions("sensitivity", *common, "--method", "morris", "--samples", 4)
    assert [row["statistic"] for row in found.json()["indices"]] == ["desk.utilization"]
