"""Records as people save them give the jobs that clean records give."""

import csv
import io
import math

import numpy as np
import pandas as pd
import pytest

from conventions import Choice, ConventionsError, ModelError, Normal, simulate
from library import ReplaySource, StaffedStation, Station, Truncated, VaryingSource

BLANKS = [None, math.nan, np.float32("nan"), pd.NA, pd.NaT, "", "  "]


def replay(arrivals, **parameters):
    result = simulate(ReplaySource(arrivals=arrivals, **parameters), keep_outputs=True)
    return [job for _, _, job in result.outputs], result.notes


@pytest.mark.parametrize(
    "text",
    [
        "time,kind,priority\n1,lorry,2\n",
        "Time,Kind,Priority\n1,lorry,2\n",
        "time, kind, priority\n1, lorry, 2\n",
        "TIME ,KIND ,PRIORITY \n1,lorry ,2\n",
    ],
)
def test_headings_match_whatever_their_case_and_spaces(text):
    table = pd.read_csv(io.StringIO(text))
    (job,), notes = replay(table)
    assert (job.created, job.kind, job.priority, notes) == (1, "lorry", 2, [])
    kept = [heading for heading in table.columns[1:] if heading not in ("kind", "priority")]
    assert job.attributes == {heading: table[heading][0] for heading in kept}


def test_a_byte_order_mark_is_no_part_of_a_heading():
    rows = csv.DictReader(io.StringIO("\ufeffkind,time\nlorry,1\n"))
    (job,), _ = replay([row | {"time": float(row["time"])} for row in rows])
    assert job.kind == "lorry"


def test_a_heading_matches_a_declared_attribute():
    (job,), _ = replay([{"time": 1, "Gross Weight": 12}], attributes={"gross_weight": 3})
    assert job.attributes == {"gross_weight": 12, "Gross Weight": 12}


def test_the_exact_heading_comes_first():
    (job,), notes = replay([{"time": 1, "Time": "9:00", "kind": "van", "Kind": "red"}])
    assert (job.kind, job.attributes, notes) == ("van", {"Time": "9:00", "Kind": "red"}, [])


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"Priority": "high"}, "as numbers"),
        ({"Priority (1-5)": 2}, "head it 'priority'"),
        ({"Kind": "van", "KIND": "red"}, "Keep one"),
    ],
)
def test_a_column_that_cannot_be_used_stays_an_attribute_with_a_note(columns, advice):
    jobs, (note,) = replay([{"time": 1, **columns}] * 2)
    assert [(job.kind, job.priority, job.attributes) for job in jobs] == [("job", 0, columns)] * 2
    assert advice in note


@pytest.mark.parametrize("blank", BLANKS, ids=repr)
@pytest.mark.parametrize("spell", [str.lower, str.title])
def test_a_blank_gets_the_default(blank, spell):
    record = {"time": 1} | {spell(name): blank for name in ("kind", "priority", "size")}
    (job,), _ = replay([record], kind="car", priority={"car": 4}, attributes={"size": Choice([7])})
    assert (job.kind, job.priority, job.attributes["size"]) == ("car", 4, 7)


def test_what_only_looks_blank_is_kept():
    record = {"time": 0, "kind": 0, "priority": 0, "parts": [], "path": np.zeros(2), "note": ""}
    (job,), _ = replay([record], priority=5, attributes={"parts": 1, "path": 1})
    assert (job.kind, job.priority, job.attributes["parts"]) == (0, 0, [])
    assert list(job.attributes["path"]) == [0, 0] and job.attributes["note"] == ""


def test_the_empty_cells_of_a_table_are_one_kind():
    jobs, _ = replay(pd.read_csv(io.StringIO("time,kind,priority\n1,,\n2,van,3\n3,,\n")))
    assert [(job.kind, job.priority) for job in jobs] == [("job", 0), ("van", 3), ("job", 0)]


@pytest.mark.parametrize("blank", BLANKS, ids=repr)
def test_a_blank_time_is_refused(blank):
    with pytest.raises(ModelError, match=r"time of arrivals\[1\] is blank"):
        ReplaySource(arrivals=[{"time": 1}, {"time": blank}])


@pytest.mark.parametrize("kind", ["timedelta64[ns]", "datetime64[ns]", "timedelta64[m]"])
@pytest.mark.parametrize(
    "make",
    [
        lambda times: ReplaySource(arrivals=times),
        lambda times: ReplaySource(arrivals=pd.DataFrame({"Time": times})),
        lambda times: StaffedStation(service=1, servers=list(zip(times, [1, 2], strict=True))),
        lambda times: VaryingSource(rate=dict(zip(times, [1, 2], strict=True))),
        lambda times: VaryingSource(rate=lambda time: times[1], max_rate=9),
        lambda times: Station(service=1, bins=times),
        lambda times: Station(service=Truncated(Normal(1, 1), high=times[1])),
    ],
)
def test_dates_and_spans_are_refused_with_the_way_to_convert_them(kind, make):
    with pytest.raises(ConventionsError, match="Convert .* the model's unit"):
        simulate(make(np.array([0, 5], dtype=kind)), until=9)


def test_two_columns_of_times_are_refused():
    with pytest.raises(ModelError, match="Keep one"):
        ReplaySource(arrivals=[{"Time": 1, "TIME": 2}])
