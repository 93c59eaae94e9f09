"""Sources take what read_records gives."""

import pandas as pd
import pytest

from conventions import ModelError, read_records, simulate
from library import ReplaySource, VaryingSource


def records_of(**columns):
    return read_records(pd.DataFrame(columns), time="Arrived", unit="min")


def jobs_of(source, **settings):
    return [
        (time, job.kind, job.priority, job.attributes)
        for time, _, job in simulate(source, keep_outputs=True, **settings).outputs
    ]


@pytest.mark.parametrize("strict", [False, True])
def test_each_record_becomes_a_job(strict):
    records = records_of(
        Arrived=["2026-01-05 09:00", "2026-01-05 08:30"],
        KIND=["urgent", None],
        Priority=[None, 2],
        Took=["0:20", "1:00"],
    )
    source = ReplaySource(arrivals=records, priority=7)
    jobs = jobs_of(source, strict=strict)
    assert [job[:3] for job in jobs] == [(510, "job", 2), (540, "urgent", 7)]
    assert [job[3]["Took"] for job in jobs] == [60, 20]
    assert jobs == jobs_of(ReplaySource(arrivals=list(records), priority=7))


def test_a_priority_in_words_is_refused_or_noted():
    with pytest.raises(ModelError, match=r"priority of arrivals\[1\]"):
        ReplaySource(arrivals=records_of(Arrived=[1, 2], priority=[None, "high"]))
    records = records_of(Arrived=[1, 2], Priority=[None, "high"])
    assert "No job takes its priority" in simulate(ReplaySource(arrivals=records)).notes[0]


def test_a_rate_profile_gives_as_many_arrivals_as_were_recorded():
    records = records_of(Arrived=[480 + minute for minute in range(100)])
    source = VaryingSource(rate=records.rate_profile(step=60, period=1440), period=1440)
    times = [job[0] % 1440 for job in jobs_of(source, until=25 * 1440, seed=1)]
    assert 480 <= min(times) <= max(times) < 600
    assert len(times) == pytest.approx(2500, abs=4 * 50)


@pytest.mark.parametrize(
    ("period", "until", "is_noted"),
    [(None, 2880, True), (10_080, 2880, True), (1440, 2880, False), (None, 2000, False)],
)
def test_a_days_profile_that_does_not_repeat_each_day_is_noted(period, until, is_noted):
    rates = records_of(Arrived=["2026-01-05 09:00", "2026-01-06 08:30"]).rate_profile(60, 1440)
    notes = simulate(VaryingSource(rate=rates, period=period), until=until).notes
    assert ["period=1440" in str(note) for note in notes] == [True] * is_noted


def test_the_rate_after_the_last_slot_can_be_given_in_place_of_a_period():
    rates = [(hour, 1) for hour in range(25)]
    assert not simulate(VaryingSource(rate=rates), until=100).notes
