"""The server farm against queueing theory, and against a plain station."""

import math
from collections import Counter

import pytest

from conventions import Choice, Exponential, ModelError, simulate
from library import Job, ServerFarm, Station
from tests.library.support import assert_estimates, replicate


def birth_and_death(arrival_rate, servers_for):
    """The exact statistics if servers start at once, and the mean service time is 1."""
    weights = [1.0]
    for inside in range(1, 300):
        weights.append(weights[-1] * arrival_rate / min(inside, servers_for(inside)))

    def mean(of):
        return math.fsum(of(n) * weight for n, weight in enumerate(weights)) / math.fsum(weights)

    queue, servers = mean(lambda n: max(0, n - servers_for(n))), mean(servers_for)
    return {
        "mean_queue_length": queue,
        "mean_wait": queue / arrival_rate,
        "mean_servers": servers,
        "utilization": arrival_rate / servers,
        "start_rate": arrival_rate * mean(lambda n: servers_for(n + 1) - servers_for(n)),
        "cost": 3 * servers + 2 * queue,
    }


def assert_agrees(farm, exact):
    runs = replicate(farm, until=2000, warmup=50)
    for name, value in exact.items():
        assert_estimates([run.statistics[name] for run in runs], value, within=0.2)


def test_equal_bounds_give_erlangs_delay_system():
    farm = ServerFarm(interarrival=Exponential(mean=0.5), min_servers=3, max_servers=3)
    assert_agrees(farm, {"mean_wait": 4 / 9, "mean_servers": 3, "start_rate": 0})


def test_the_scaling_rule_gives_a_birth_and_death_chain():
    farm = ServerFarm(
        interarrival=Exponential(mean=0.5), max_servers=4, server_cost=3, waiting_cost=2
    )
    assert_agrees(farm, birth_and_death(2, lambda n: max(1, min(4, (n + 1) // 2))))


def test_one_server_with_an_exponential_setup_adds_its_mean_to_the_wait():
    farm = ServerFarm(
        interarrival=Exponential(mean=2), startup=Exponential(mean=3), min_servers=0, max_servers=1
    )
    assert_agrees(farm, {"mean_wait": 1 + 3})


def test_with_equal_bounds_each_job_leaves_when_it_would_leave_a_station():
    farm = ServerFarm(min_servers=5, max_servers=5)
    served = simulate(farm, until=200, keep_outputs=True).outputs
    jobs = sorted((job for _, _, job in served), key=lambda job: job.number)
    station = Station(servers=5, service=lambda job: job.attributes["service"])
    inputs = [(job.created, "job", Job(job.created, attributes=job.attributes)) for job in jobs]
    expected = simulate(station, inputs=inputs, keep_outputs=True).outputs
    # Jobs that were still inside at the end are missing from the station's inputs.
    first = slice(len(served) - 50)
    assert len(served) > 700
    assert [job.created for *_, job in served[first]] == [j.created for *_, j in expected[first]]
    assert [time for time, *_ in served[first]] == pytest.approx([t for t, *_ in expected[first]])


@pytest.mark.parametrize("startup", [0, 1, Choice([0, 1, 4])])
@pytest.mark.parametrize("jobs_per_server", [0.4, 1, 3])
def test_no_job_is_lost_or_cut_short_when_servers_retire(startup, jobs_per_server):
    farm = ServerFarm(
        interarrival=Choice([0, 0, 1, 2, 9]),
        service=Choice([0, 1, 2, 5]),
        startup=startup,
        min_servers=0,
        max_servers=6,
        jobs_per_server=jobs_per_server,
    )
    result = simulate(farm, until=1000, keep_outputs=True)
    assert result.statistics["start_rate"] > 0.1
    left = Counter(job.number for _, _, job in result.outputs)
    dispatcher = result.components["dispatcher"]
    inside = dispatcher["waiting"]["value"] + dispatcher["in_service"]["value"]
    assert set(left.values()) == {1}
    assert len(left) + inside == result.components["source"]["sent"]
    assert left.keys() >= set(range(1, len(left) - 20))
    assert all(time >= job.created + job.attributes["service"] for time, _, job in result.outputs)


def test_a_server_that_is_starting_is_retired_before_one_that_is_idle():
    # At 22 the second job calls for a server. At 23 the first job leaves, and its server stays.
    farm = ServerFarm(interarrival=11, service=12, startup=5, jobs_per_server=1)
    result = simulate(farm, until=24)
    assert [path for path in result.components if path.startswith("servers")] == ["servers[1]"]
    assert result.statistics["mean_servers"] == pytest.approx(25 / 24)
    assert result.statistics["mean_wait"] == 0.5


@pytest.mark.parametrize(
    "wrong",
    [{"max_servers": 2, "min_servers": 3}, {"max_servers": 0, "min_servers": 0}, {"startup": -1}],
)
def test_bad_parameters_are_refused_by_name(wrong):
    with pytest.raises(ModelError, match=f"^ServerFarm cannot take {next(iter(wrong))}="):
        ServerFarm(**wrong)
