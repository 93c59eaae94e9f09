import cmath
import csv
import dataclasses
import enum
import json
import math
import os
import shutil
import signal
import sqlite3
import struct
import sys
import tomllib
from collections import Counter
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from conventions import (
    Atomic,
    Choice,
    ConventionsError,
    Experiment,
    Exponential,
    Level,
    ModelError,
    Tally,
    grid,
    load_results,
    parameter,
    statistic,
    verify,
)
from conventions.data.encoding import decode_named, encode_statistics
from conventions.experiments.user_code.fingerprints import Fingerprint
from library import LoadBalancer
from tests.experiments.models import (
    Draw,
    Report,
    Trouble,
    begun,
    eventually,
    run_python,
    start_python,
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX signals and limits.")


def keep(folder, *arguments, **options):
    return Experiment(*arguments, **options).run(workers=0, store=folder)


def exports(folder):
    return [Path(folder, name).read_bytes() for name in ("runs.csv", "summary.csv")]


def edit(folder, statement):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database, database:
        database.execute(statement)


def saved(folder):
    try:
        return len(load_results(folder).rows)
    except ModelError:
        return 0


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()


@given(
    st.recursive(
        LEAVES | st.datetimes() | st.fractions() | st.complex_numbers(allow_nan=False),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(LEAVES, inner),
        max_leaves=8,
    )
)
def test_values_come_back_as_they_were(value):
    back = decode_named(encode_statistics({"value": value}))["value"]
    assert repr(back) == repr(value).replace(", fold=1", "")


def test_statistics_come_back_whole(tmp_path):
    floats = [0.1 + 0.2, -0.0, 5e-324, 1.7976931348623157e308, math.inf, -math.inf, math.nan]
    arrays = [
        np.arange(6000, dtype=np.float32).reshape(60, 100).T,
        np.array([[True], [False]]),
        np.array(["é", "b"]),
        np.zeros((0, 3)),
        np.array([{"a": 1}, None]),
    ]
    others = [{(1, 2): {"float": "nan"}, 3: 2**80}, Counter("aab"), {4, 5}, Decimal("0.10")]
    keep(tmp_path, Report(make=lambda rng: [floats, arrays, others]))
    floats_back, arrays_back, others_back = load_results(tmp_path).rows[0]["value"]
    assert struct.pack("7d", *floats_back) == struct.pack("7d", *floats)
    for back, array in zip(arrays_back, arrays, strict=True):
        np.testing.assert_array_equal(back, array, strict=True)
    assert repr(others_back) == repr(others)
    assert "5999.0" in (tmp_path / "runs.csv").read_text(encoding="utf-8")


def test_labels_stay_text_in_the_exports(tmp_path):
    safe, formulas = ["a,b", 'say "hi"', "<script>", "é\r\nb"], ["=1+1", " @x", "+1", "-a", "\tb"]
    keep(tmp_path, Report(), [{"make": -1.5, "other": label} for label in safe + formulas])
    keep(tmp_path / "statistic", Report(make="=cmd()"))
    for name in ("runs.csv", "summary.csv"):
        with open(tmp_path / name, newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert [row["other"] for row in rows] == safe + [f"'{text}" for text in formulas]
        assert rows[0]["make"] == "-1.5"
    assert exports(tmp_path / "statistic")[0].endswith(b",'=cmd()\r\n")


def test_added_scenarios_and_replications_run_alone(tmp_path):
    model = Trouble(log=str(tmp_path))
    keep(tmp_path / "grown", model, replications=2)
    keep(tmp_path / "grown", model, grid(number=[0, 2]), 2)
    assert [run[0] for run in begun(tmp_path)] == [0, 0, 2, 2]
    grown = keep(tmp_path / "grown", model, grid(number=[2, 1, 0]), 3)
    assert [run[0] for run in begun(tmp_path)][4:] == [2, 1, 1, 1, 0]
    whole = keep(tmp_path / "whole", model, grid(number=[2, 1, 0]), 3)
    assert grown.rows == whole.rows == load_results(tmp_path / "grown").rows
    assert exports(tmp_path / "grown") == exports(tmp_path / "whole")


def test_equal_values_of_different_types_are_different_scenarios(tmp_path):
    values = [1, 1.0, True, "1", Fraction(1), [1], (1,), 1]
    for count in range(1, len(values) + 1):
        keep(tmp_path, Report(), grid(make=values[:count]))
    assert repr([row["value"] for row in load_results(tmp_path).rows]) == repr(values)


@dataclasses.dataclass
class Link:
    weight: int
    following: object = None


def chain(last):
    head = link = Link(0)
    for _ in range(2000):
        link.following = link = Link(0)
    link.weight, link.following = last, head
    return [Holder(head)]


class Holder:
    def __init__(self, held):
        self.held = held


Speed = enum.Enum("Speed", "SLOW FAST")


@pytest.mark.parametrize(
    "make",
    [
        lambda n: lambda: n,
        lambda n: np.array([0.0] * 2000 + [n] + [0.0] * 2000),
        lambda n: Choice([Exponential(mean=n)]),
        lambda n: scipy.stats.gamma(2, scale=n),
        lambda n: scipy.stats.Normal(mu=n, sigma=1),
        lambda n: scipy.stats.rv_histogram(([1, n], [0, 1, 2])),
        lambda n: Draw(centre=n),
        lambda n: [Draw, Report][n - 1],
        lambda n: [math.sqrt, cmath.sqrt][n - 1],
        lambda n: [json.loads, tomllib.loads][n - 1],
        lambda n: Tally(bins=[n]),
        lambda n: Level(n),
        lambda n: {Speed(n)},
        lambda n: {"a": Link(n)},
        lambda n: Holder(n).__init__,
    ],
)
def test_any_kind_of_parameter_tells_scenarios_apart(tmp_path, make):
    keep(tmp_path, Report(other=make(1)))
    np.random.random()
    keep(tmp_path, Report(other=make(1)), replications=2)
    with pytest.raises(ModelError, match="other"):
        keep(tmp_path, Report(other=make(2)), replications=2)


def test_a_long_ring_of_objects_is_hashed_whole():
    first, again, other = (Fingerprint(chain(last)).digest for last in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed was 0 and is now 2"),
        ({"until": 6}, "until was 5.0 and is now 6.0"),
        ({"warmup": 1}, "warmup was 0.0 and is now 1.0"),
        ({"resolution": 0.5}, "resolution was None and is now 0.5"),
        ({"parameters": {"spread": 3}}, "spread was 1.0 and is now 3"),
        ({"scenarios": grid(centre=[2, 3])}, "scenario with centre=1 is no longer"),
        ({"scenarios": grid(centre=[1, 2], spread=[4, 5])}, "centre=1, spread=1.0 is no longer"),
        ({"scenarios": grid(centre=[2, 1.0])}, "centre was 1 and is now 1.0"),
        ({"replications": 2}, "It has 3 replications"),
        ({"model": Report(), "scenarios": None}, "The model was Draw and is now Report"),
    ],
)
def test_a_changed_study_is_refused_and_nothing_is_touched(tmp_path, changes, message):
    study = {"model": Draw(), "scenarios": grid(centre=[1, 2]), "replications": 3, "until": 5}
    keep(tmp_path, **study)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ModelError, match=message):
        keep(tmp_path, **study | changes)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    keep(tmp_path, **study | {"until": 5.0, "strict": True})


def test_a_changed_data_file_is_refused_but_one_that_the_model_writes_is_not(project):
    Path("times.csv").write_text("1")
    Path("log.txt").write_text("")

    def write_log(rng):
        return Path("log.txt").write_text(str(rng.random()))

    model = Report(make=write_log)
    with pytest.warns(UserWarning, match="log.txt changed during the batch"):
        keep("kept", model, grid(other=["times.csv", Path("log.txt")]))
    for count in (2, 3):
        keep("kept", model, grid(other=["times.csv", Path("log.txt")]), count)
    Path("times.csv").write_text("2")
    with pytest.raises(ModelError, match=r"The file times\.csv has changed"):
        keep("kept", model, grid(other=["times.csv", Path("log.txt")]), 4)


def test_after_an_upgrade_a_store_resumes_only_if_its_runs_still_come_out(tmp_path):
    older = "UPDATE study SET value = json_set(value, '$.NumPy', '1.0') WHERE name = 'versions'"
    keep(tmp_path, Draw(), replications=2)
    edit(tmp_path, older)
    keep(tmp_path, Draw(), replications=3)
    assert [one["NumPy"] for one in load_results(tmp_path).study.earlier_versions] == ["1.0"]
    edit(tmp_path, older)
    edit(tmp_path, """UPDATE runs SET statistics = '{"value":0.5}'""")
    with pytest.raises(ModelError, match=r"(?s)NumPy was 1\.0.*value was 0\.5"):
        keep(tmp_path, Draw(), replications=4)


def test_failures_are_kept_and_then_tried_again(tmp_path):
    model = Report(make=lambda rng: float((tmp_path / "number").read_text()))
    [failure] = keep(tmp_path, model).failures
    [stored] = load_results(tmp_path).failures
    assert str(stored) == str(failure)
    assert "FileNotFoundError" in stored.traceback
    assert stored.replay == "simulate(Report(make=<lambda>), seed=0, replication=0)"
    (tmp_path / "number").write_text("3")
    keep(tmp_path, model)
    assert (load_results(tmp_path).failures, saved(tmp_path)) == ([], 1)


def test_a_store_with_no_good_run_takes_any_study(tmp_path):
    keep(tmp_path, Trouble(number=7, how="raise"))
    assert len(keep(tmp_path, Draw(), seed=4).rows) == 1


HANGING = """
    from conventions import Experiment, grid
    from tests.experiments.models import Trouble
    Experiment(Trouble(how="hang", log="."), grid(number=range(10)), 3).run({}, "kept")
"""


@posix_only
@pytest.mark.parametrize(("workers", "sent"), [(1, "SIGKILL"), (0, "SIGKILL"), (1, "SIGINT")])
def test_a_batch_that_is_stopped_resumes_where_it_was(project, workers, sent):
    study = Experiment(Trouble(how="hang", log="."), grid(number=range(10)), 3)
    process = start_python(project, HANGING.format(workers))
    try:
        eventually(lambda: len(begun(project)) == 22)
        runner = psutil.Process(begun(project)[-1][1])
        with pytest.raises(ModelError, match="Another batch is writing"):
            study.run(workers=0, store="kept")
        if sent == "SIGINT":
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
        else:
            eventually(lambda: saved("kept") == 21)
            process.kill()
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert errors.count("KeyboardInterrupt") == (sent == "SIGINT")
    eventually(lambda: not runner.is_running() or runner.status() == "zombie")
    assert "9 of 30 runs have not been made" in repr(load_results("kept"))
    Path("go").touch()
    study.run(workers=0, store="kept")
    assert len(begun(project)) == 22 + 9
    study.run(workers=0, store="whole")
    assert exports("kept") == exports("whole")


@posix_only
def test_a_batch_resumes_after_the_disk_was_full(project):
    keep("kept", Draw(), replications=50)
    printed = run_python(
        project,
        """
        import resource
        from conventions import ConventionsError, Experiment
        from tests.experiments.models import Draw
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
        try:
            Experiment(Draw(), replications=2000).run(0, "kept")
        except ConventionsError as error:
            print(error)
        """,
    )
    assert "If the disk is full" in printed
    assert 50 <= saved("kept") < 2000
    keep("kept", Draw(), replications=2000)
    keep("whole", Draw(), replications=2000)
    assert exports("kept") == exports("whole")


def test_what_is_not_a_store_is_left_alone(tmp_path):
    with pytest.raises(ModelError, match="no stored results"):
        load_results(tmp_path)
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(ModelError, match="overwritten"):
        keep(tmp_path, Draw())
    with pytest.raises(ModelError, match="it is a file"):
        keep(tmp_path / "runs.csv", Draw())
    edit(tmp_path, "CREATE TABLE mine (x)")
    with pytest.raises(ModelError, match="another program"):
        keep(tmp_path, Draw())
    (tmp_path / "results.sqlite").write_text("mine" * 100)
    with pytest.raises(ModelError, match="damaged"):
        load_results(tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 3", "later release"),
        ("DELETE FROM study", "damaged"),
        ("DROP TABLE runs", "damaged"),
        ("UPDATE runs SET statistics = '{'", "damaged"),
        ("""UPDATE scenarios SET given = '{"a":{"distribution":["ast",[]]}}'""", "damaged"),
    ],
)
def test_a_store_that_cannot_be_read_says_why(tmp_path, statement, message):
    keep(tmp_path, Draw())
    edit(tmp_path, statement)
    with pytest.raises(ModelError, match=message):
        load_results(tmp_path).summary()


def test_an_export_that_cannot_be_written_loses_no_run(tmp_path):
    keep(tmp_path, Draw())
    (tmp_path / "runs.csv").unlink()
    (tmp_path / "runs.csv").mkdir()
    with pytest.raises(ConventionsError, match="The runs are safe"):
        keep(tmp_path, Draw(), replications=2)
    assert saved(tmp_path) == 2


def test_verify_names_the_run_the_statistic_and_both_values(tmp_path):
    rows = keep(tmp_path, LoadBalancer(), grid(balance=[0, 0.5]), 15, until=5).rows
    good = verify(tmp_path)
    assert (good.ok, good.checked, good.total, good.changes) == (True, 20, 30, [])
    edit(
        tmp_path,
        "UPDATE runs SET statistics = json_set(statistics, '$.throughput', 1.25) "
        "WHERE replication = 1",
    )
    bad = verify(tmp_path, all=True, workers=0)
    assert not bad
    now = rows[1]["throughput"]
    assert f"Scenario 0, replication 1: throughput was 1.25 and is now {now}." in str(bad)


def test_verify_takes_from_the_experiment_what_a_store_cannot_hold(tmp_path):
    study = Experiment(Report(), grid(make=[lambda rng: 1, lambda rng: rng.random()]))
    study.run(workers=0, store=tmp_path)
    with pytest.raises(ModelError, match=r"verify\(folder, experiment\)"):
        verify(tmp_path)
    assert verify(tmp_path, study).checked == 2
    assert verify(tmp_path, study).ok


def test_the_store_of_the_first_release_opens_and_verifies(project, monkeypatch):
    """The folder first_release must never be written again."""
    monkeypatch.delitem(sys.modules, "kiosk", raising=False)
    shutil.copytree(Path(__file__).with_name("first_release"), "copy")
    results = load_results("copy/results")
    assert "kiosk" not in sys.modules
    assert results.study.settings["resolution"] == Fraction(1, 60)
    assert results.study.unit("wait.mean") == "min"
    row = results.rows[0]
    assert (row["service"], repr(row["rule"]), row["label"]) == (Exponential(2), "halve", "=é")
    assert (row["wait"].count, row["extremes"][:2]) == (5, (math.inf, -0.0))
    assert (row["grid"].tolist(), row["letters"]["a"]) == ([[0, 1], [2, 3]], 2)
    assert [(one.scenario, one.error) for one in results.failures] == [(2, "SimulationError")] * 2
    with open("copy/results/runs.csv", newline="", encoding="utf-8") as file:
        exported = [float(line["wait.mean"]) for line in csv.DictReader(file)]
    assert [row["wait"].mean for row in results.rows] == exported
    assert verify("copy/results", all=True).ok


class Reader(Atomic):
    files: list = parameter(constant=True)
    total: float = statistic()

    def finalize(self, elapsed):
        self.total = sum(float(Path(name).read_text()) for name in self.files)


@pytest.mark.parametrize("at_first", [None, "not a number"])
def test_a_file_that_only_failed_runs_read_can_be_mended_and_is_then_watched(project, at_first):
    cases = grid(files=[["a.csv"], ["a.csv", "b.csv"]])
    Path("a.csv").write_text("1")
    if at_first:
        Path("b.csv").write_text(at_first)
    assert len(keep("kept", Reader, cases).failures) == 1
    Path("b.csv").write_text("2")
    assert [row["total"] for row in keep("kept", Reader, cases).rows] == [1, 3]
    Path("b.csv").write_text("3")
    with pytest.raises(ModelError, match=r"The file b\.csv has changed"):
        keep("kept", Reader, cases, 2)
    Path("b.csv").unlink()
    with pytest.raises(ModelError, match=r"The file b\.csv is not there"):
        keep("kept", Reader, cases, 2)
