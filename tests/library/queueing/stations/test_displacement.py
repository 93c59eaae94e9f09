"""A full PreemptiveStation that turns away its least urgent job."""

import random

import pytest

from conventions import INFINITY, Choice, Exponential, simulate
from library import Job, Line, PreemptiveStation, Source, Station
from tests.library.support import Chain, EveryFeature, assert_estimates, feed, left, part, replicate


def displacing(kind=PreemptiveStation, **given):
    return kind(when_full="displace", **given)


def at(*pairs):
    return [(time, {"priority": priority}) for time, priority in pairs]


def test_the_latest_of_the_least_urgent_goes_and_an_equal_does_not():
    result = feed(displacing(service=10, capacity=3), at((0, 2), (1, 2), (2, 2), (3, 2), (4, 0)))
    assert left(result, "turned_away") == [(3, 4), (4, 3)]
    assert left(result) == [(14, 5), (20, 1), (30, 2)]
    found = result.statistics
    assert (found["lost"], found["loss_probability"], found["preemptions"]) == (2, 0.4, 1)
    assert not result.notes


def test_a_job_in_service_goes_too():
    result = feed(displacing(service=10, capacity=1), at((0, 1), (4, 0)), until=20)
    assert (left(result, "turned_away"), left(result)) == ([(4, 1)], [(14, 2)])
    assert (result.statistics["utilization"], result.statistics["preemptions"]) == (0.7, 1)


def test_a_job_whose_service_ends_at_that_instant_is_done():
    source = Source(interarrival=4, first=0, limit=2, priority=Choice([0, 1]))
    for replication in range(8):
        model = SourceFirst(source=source, blocks=[displacing(service=4, capacity=1)])
        result = simulate(model, replication=replication, keep_outputs=True)
        assert left(result)[0] == (4, 1)


class SourceFirst(Chain):
    def initialize(self):
        super().initialize()
        self.parts = dict(reversed(self.parts.items()))


def test_the_share_lost_leaves_out_jobs_of_the_warm_up():
    station = displacing(service=10, capacity=1)
    found = feed(station, at((0, 2), (4, 1), (5, 0)), warmup=2, until=20).statistics
    assert (found["arrived"], found["lost"], found["loss_probability"]) == (2, 2, 0.5)


def test_in_a_line_a_job_that_has_been_served_stays():
    line = Line(stations=[displacing(service=1, capacity=1), Station(service=9, capacity=1)])
    result = feed(line, at((0, 1), (0.5, 0), (2, 1), (4, 0)))
    assert left(result, "turned_away") == [(0.5, 1), (4, 4)]
    assert left(result) == [(10.5, 2), (19.5, 3)]


@pytest.mark.parametrize("routine_load", [0.5, 2])
def test_urgent_jobs_see_erlangs_loss_system(routine_load):
    source = Source(
        interarrival=Exponential(1 / (0.5 + routine_load)),
        kind=Choice(["urgent", "routine"], [0.5, routine_load]),
        priority={"urgent": 0, "routine": 1},
    )
    station = displacing(service=Exponential(1), servers=2, capacity=2)
    shares = []
    alone = replicate(Chain(source=source, blocks=[]), until=2000)
    for sent, result in zip(
        alone, replicate(Chain(source=source, blocks=[station]), until=2000), strict=True
    ):
        came, served = (part(r, "sink")["time_in_system_by_kind"]["urgent"] for r in (sent, result))
        shares.append(1 - served.count / came.count)
    assert_estimates(shares, 1 / 13, within=0.25)


@pytest.mark.parametrize("seed", range(40))
def test_with_every_feature_each_job_leaves_once(seed):
    rng = random.Random(seed)
    station = displacing(
        EveryFeature,
        service=Choice([0, 1, 3]),
        capacity=rng.randint(1, 5),
        patience=rng.choice([INFINITY, Choice([0, 2])]),
        servers=[(0, 3), (4, 0), (6, 1)],
        period=9,
        time_to_failure=Choice([1, 4]),
        repair=Choice([0, 2]),
    )
    model = Line(stations=[station, Station(service=1, capacity=1)]) if seed % 2 else station
    times = sorted(rng.randrange(30) for _ in range(60))
    inputs = [(t, "job", Job(t, priority=rng.randrange(3), number=n)) for n, t in enumerate(times)]
    result = simulate(model, 200, inputs=inputs, keep_outputs=True, seed=seed, strict=seed < 2)
    assert sorted(job.number for _, _, job in result.outputs) == list(range(60))
    found = result.components["stages[0]"] if seed % 2 else result.statistics
    assert found["departed"] + found["lost"] + found["reneged"] == 60 and not found["in_system"]
    assert 0 <= found["utilization"] <= 1
