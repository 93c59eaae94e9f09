"""Sources that send several jobs at once."""

from collections import Counter

import attrs
import pytest
from scipy import stats

from conventions import (
    Choice,
    Distribution,
    Empirical,
    Exponential,
    ModelError,
    Normal,
    Poisson,
    SimulationError,
    Uniform,
    simulate,
)
from library import ReplaySource, Source, Station, VaryingSource
from tests.library.support import Chain, assert_estimates, part, replicate

SOURCES = {
    Source: {"interarrival": Exponential(1)},
    VaryingSource: {"rate": [(0, 2), (3, 0.5)], "period": 5},
    ReplaySource: {"arrivals": range(1, 30)},
}


def sent(source, until=30, **settings):
    result = simulate(source, until, keep_outputs=True, strict=True, **settings)
    return [(time, job.number) for time, _, job in result.outputs]


@pytest.mark.parametrize("kind", SOURCES)
def test_groups_come_at_the_times_that_single_jobs_would(kind):
    times = [time for time, _ in sent(kind(**SOURCES[kind]))]
    tripled = [time for time in times for _ in range(3)]
    assert sent(kind(**SOURCES[kind], group=3)) == [(t, n) for n, t in enumerate(tripled, 1)]
    sizes = Counter(time for time, _ in sent(kind(**SOURCES[kind], group=Choice([0, 2]))))
    assert set(sizes) < set(times) and set(sizes.values()) == {2}


@pytest.mark.parametrize("kind", SOURCES)
@pytest.mark.parametrize("group", [3, Choice([0, 0, 2])], ids=str)
def test_the_limit_counts_jobs(kind, group):
    jobs = sent(kind(**SOURCES[kind], group=group, limit=5), until=None)
    assert [number for _, number in jobs] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("kind", SOURCES)
def test_groups_of_none(kind):
    assert sent(kind(**SOURCES[kind], group=0, limit=5), until=None) == []


def test_each_job_has_its_own_draws_and_its_arrivals_record():
    records = [{"time": 1, "kind": "coach"}, {"time": 2, "group": "B"}]
    source = ReplaySource(arrivals=records, group=2, attributes={"age": Uniform(0, 90)})
    result = simulate(source, keep_outputs=True, warmup=1.5, until=3)
    jobs = [job for _, _, job in result.outputs]
    assert [job.kind for job in jobs] == ["coach", "coach", "job", "job"]
    assert len({job.attributes["age"] for job in jobs}) == 4 and jobs[3].attributes["group"] == "B"
    assert result.statistics["sent"] == 2


def test_the_wait_of_a_bulk_queue_agrees_with_theory():
    """With groups of X and service at rate 1, the wait is E[X² + X] / 2E[X](1 - load) - 1."""
    source = Source(interarrival=Exponential(4), group=Choice([0, 1, 5]))
    results = replicate(
        Chain(source=source, blocks=[Station(service=Exponential(1))]), until=10_000
    )
    assert_estimates((part(result, 0)["mean_wait"] for result in results), (32 / 3) / 2 - 1)


@pytest.mark.parametrize(
    "group",
    [
        *(-1, 1.5, True, "2", None, [1, 2], 10**7, float("inf"), Poisson, stats.poisson, len),
        *(Exponential(2), Normal(9, 1), Uniform(1, 3), Choice([1, 2.5]), stats.randint(-1, 3)),
        Empirical([1, 2.5]),
    ],
)
def test_a_bad_size_is_refused_when_the_source_is_made(group):
    with pytest.raises(ModelError, match="Source cannot take group="):
        Source(interarrival=1, group=group)


@pytest.mark.parametrize("group", [Poisson(2), stats.geom(0.5), Empirical([1, 2, 2]), 2.0])
def test_whole_numbers_in_any_form(group):
    assert len(sent(Source(interarrival=1, group=group))) > 30


def test_a_bad_size_that_shows_only_when_it_is_drawn():
    @attrs.frozen
    class _Halves(Distribution):
        def draw(self, rng, size):
            return [0.5] * size

    with pytest.raises(SimulationError, match=r"'group' gave 0\.5"):
        sent(Source(interarrival=1, group=_Halves()))
