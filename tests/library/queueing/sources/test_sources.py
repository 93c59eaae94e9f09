import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from conventions import (
    Choice,
    Distribution,
    Exponential,
    Normal,
    SimulationError,
    Uniform,
    simulate,
)
from library import Job, ReplaySource, Sink, Source, Truncated, VaryingSource
from tests.library.support import feed


def jobs(source, **settings):
    return [job for _, _, job in simulate(source, keep_outputs=True, **settings).outputs]


def times(source, **settings):
    return [job.created for job in jobs(source, **settings)]


def test_first_and_limit():
    assert times(Source(interarrival=2, limit=3)) == [2, 4, 6]
    assert times(Source(interarrival=2, limit=2, first=0)) == [0, 2]
    assert times(Source(interarrival=0, limit=2)) == [0, 0]


@pytest.mark.parametrize("limit", [0, 2])
@pytest.mark.parametrize(
    ("source", "when"),
    [
        (Source, {"interarrival": 1}),
        (VaryingSource, {"rate": [(0, 1)]}),
        (ReplaySource, {"arrivals": [1, 2, 3]}),
    ],
)
def test_every_source_has_a_limit_and_marks_its_jobs(source, when, limit):
    sent = jobs(source(**when, limit=limit, kind="a", priority={"a": 3}, attributes={"x": 1}))
    assert sent == [Job(job.created, "a", 3, {"x": 1}, n + 1) for n, job in enumerate(sent)]
    assert len(sent) == limit


def test_warm_up():
    found = simulate(Source(interarrival=2), until=10, warmup=4).statistics
    assert found == {"sent": 3, "throughput": 0.5}
    found = feed(Sink(), [1, 5, 6], until=8, warmup=4).statistics
    assert (found["arrived"], found["throughput"]) == (2, 0.5)


def test_adding_a_mark_disturbs_no_other_draw():
    size = {"size": Uniform(0, 1)}
    few = jobs(Source(interarrival=Exponential(1), attributes=size, limit=20))
    more = jobs(
        Source(
            interarrival=Exponential(1),
            limit=20,
            kind=Choice(["a", "b"]),
            attributes={"age": stats.uniform(), **size},
        )
    )
    assert [(job.created, job.attributes["size"]) for job in few] == [
        (job.created, job.attributes["size"]) for job in more
    ]
    assert {job.kind for job in more} == {"a", "b"}
    assert all(job.attributes["age"] != job.attributes["size"] for job in more)


def test_a_kind_with_no_priority_stops_the_run():
    with pytest.raises(SimulationError, match="no entry for the kind 'b'"):
        jobs(Source(interarrival=1, kind="b", priority={"a": 1}), until=2)


def test_a_timetable_of_rates_gives_a_poisson_process():
    sent = np.array(times(VaryingSource(rate=[(0, 1), (2, 0), (5, 4)], period=6), until=3000))
    assert not np.any((sent % 6 > 2) & (sent % 6 < 5))
    # Measured in expected arrivals, the gaps are exponential with mean 1.
    expected = sent // 6 * 6 + np.interp(sent % 6, [0, 2, 5, 6], [0, 2, 2, 6])
    assert stats.kstest(np.diff(expected), "expon").pvalue > 0.001


def test_a_rate_that_falls_to_0_ends_the_run():
    sent = times(VaryingSource(rate={0: 0, 5: 100, 6: 0}))
    assert 5 < sent[0] < sent[-1] < 6
    assert len(sent) == pytest.approx(100, abs=33)


def test_a_function_of_time_gives_a_poisson_process():
    source = VaryingSource(rate=lambda time: time, period=4, max_rate=4)
    sent = np.array(times(source, until=2000))
    expected = sent // 4 * 8 + (sent % 4) ** 2 / 2
    assert stats.kstest(np.diff(expected), "expon").pvalue > 0.001


@pytest.mark.parametrize("rate", [3, -1, math.nan])
def test_a_function_outside_its_bounds_stops_the_run(rate):
    with pytest.raises(SimulationError, match="max_rate=2"):
        times(VaryingSource(rate=lambda time: rate, max_rate=2), until=100)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 10_000), max_size=6))
def test_replay_hits_each_recorded_time_to_the_bit(hundredths):
    recorded = sorted(number / 100 for number in hundredths)
    assert times(ReplaySource(arrivals=recorded)) == recorded
    assert times(ReplaySource(arrivals=recorded), resolution=0.01) == recorded


def test_replay_where_one_gap_would_miss():
    assert 0.3 + (0.9 - 0.3) != 0.9
    assert times(ReplaySource(arrivals=np.array([0.3, 0.9])), until=0.9) == [0.3, 0.9]


def test_replay_of_records_and_tables():
    records = [{"time": 1, "kind": "a", "size": 3}, {"time": 1, "kind": "b", "size": 4}]
    wanted = [Job(1, "a", 0, {"size": 3}, 1), Job(1, "b", 5, {"size": 4}, 2)]
    for arrivals in (records, pd.DataFrame(records)):
        assert jobs(ReplaySource(arrivals=arrivals, priority={"a": 0, "b": 5})) == wanted


def test_truncated_is_the_conditional_distribution():
    shares = np.linspace(0, 1, 21)
    cut = Truncated(Normal(1, 2), low=0, high=4)
    assert cut.quantiles(shares) == pytest.approx(
        stats.truncnorm(-0.5, 1.5, 1, 2).ppf(shares), abs=1e-9
    )
    assert min(cut.quantiles(shares)) >= 0 and max(cut.quantiles(shares)) <= 4
    assert Distribution.parse(repr(cut)) == cut
    assert set(Truncated(Choice([-1, 0, 2, 3]), high=2).quantiles(shares)) == {0, 2}
