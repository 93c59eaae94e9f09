"""The samples and rates that records give, against hand calculations."""

import copy
import datetime as dt
import pickle

import pandas as pd
import pytest

from conventions import ModelError, read_records


def records_of(time="t", unit="min", start=None, **columns):
    return read_records(pd.DataFrame(columns), time=time, unit=unit, start=start)


def test_column_between_and_gaps():
    records = records_of(
        t=["2026-01-05 08:00", "2026-01-05 08:45", "2026-01-06 08:00"],
        Left=["2026-01-05 08:10", None, "2026-01-06 09:30"],
        Took=["0:30", "00:12:30", "26:00"],
    )
    assert records.column("took") == [30, 12.5, 1560]
    assert records.gaps() == [45, 1395]
    with pytest.warns(UserWarning, match="row 1: left out for a blank .*1 of 3 records"):
        assert records.between("t", "LEFT") == [10, 90]
    with pytest.raises(ModelError, match=r"row 0, .*negative.* row 2"):
        records.between("Left", "time")
    with pytest.raises(ModelError, match=r"use column\(\)"):
        records.between("t", "Took")


def test_times_of_day_may_pass_midnight():
    records = records_of(
        time=("Date", "In"),
        Date=["2026-01-05", "2026-01-06"],
        In=["11:40 PM", "9:00 AM"],
        Seen=["23:50", "09:05"],
        Left=["00:20", "09:30"],
        Wrong=["23:55", "09:01"],
    )
    assert records.between("In", "Seen") == [10, 5]
    with pytest.warns(UserWarning, match="row 0: .*on the next day"):
        assert records.between("Seen", "Left") == [30, 25]
    with pytest.warns(UserWarning, match="on the next day"):
        assert records.between("In", "Left") == [40, 30]
    with pytest.raises(ModelError, match=r"row 1, .*negative"):
        records.between("Seen", "Wrong")


def test_each_rate_is_a_count_over_the_time_observed():
    records = records_of(unit="h", t=[1, 2, 12, 25, 47])
    assert records.rate_profile(12, 24) == [(0, 3 / 24), (12, 2 / 24)]
    assert records.rate_profile(10, 24) == [(0, 3 / 20), (10, 1 / 20), (20, 1 / 8)]
    assert records.rate_profile(12, 24, until=30) == [(0, 3 / 18), (12, 1 / 12)]
    with pytest.raises(ModelError, match="rate from 48 on is not known"):
        records.rate_profile(24, 168)
    with pytest.raises(ModelError, match="step must be a positive number"):
        records.rate_profile(0, 24)


def test_a_record_on_the_edge_of_a_decimal_slot_is_in_it():
    profile = records_of(unit="d", t=[0.3]).rate_profile(0.1, 1)
    assert [rate for _, rate in profile] == [0, 0, 0, 10, 0, 0, 0, 0, 0, 0]


def test_the_observation_runs_from_the_start_to_a_midnight():
    times = ["2026-01-05 08:00", "2026-01-07 20:00"]
    records = records_of(unit="h", start="2026-01-05 06:00", t=times)
    assert (records.start, records.column("t")) == (dt.datetime(2026, 1, 5, 6), [2, 62])
    with pytest.warns(UserWarning, match="no record on 1 of 2 whole days, .* 2026-01-06"):
        assert records.rate_profile(12, 24) == [(0, 1 / 36), (12, 1 / 30)]
    assert records.rate_profile(12, 24, until=dt.date(2026, 1, 6)) == [(0, 1 / 12), (12, 0)]


def test_records_cannot_be_changed_and_are_not_copied():
    records = records_of(t=[2, 1], n=[5, 6])
    records[0]["n"] = 0
    records.column("n").clear()
    assert records == [{"time": 1, "n": 6}, {"time": 2, "n": 5}]
    assert (records[-1], records[1:]) == ({"time": 2, "n": 5}, [{"time": 2, "n": 5}])
    assert copy.deepcopy(records) is records
    assert pickle.loads(pickle.dumps(records)) == records != records_of(t=[2, 1], n=[5, 7])
