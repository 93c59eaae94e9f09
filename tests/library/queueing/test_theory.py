"""Systems built from the blocks, against the formulas of queueing theory."""

import math

import numpy as np
import pytest

from conventions import Choice, Exponential, Uniform, simulate
from library import (
    Delay,
    ImpatientStation,
    Line,
    LoadBalancer,
    PreemptiveStation,
    QueueSystem,
    RandomRouter,
    Sink,
    Source,
    Station,
    UnreliableStation,
)
from tests.library.support import Chain, Wired, assert_estimates, erlang_a, part, replicate


def at_rate(rate):
    return Exponential(mean=1 / rate)


@pytest.mark.parametrize(
    ("balance", "loss", "throughput"),
    [
        (0, 2 / 3, 10 / 3),
        (0.25, 8 / 15, 14 / 3),
        (0.5, 0.5, 5),
        (0.75, 8 / 15, 14 / 3),
        (1, 2 / 3, 10 / 3),
    ],
)
def test_load_balancer_follows_erlangs_loss_formula(balance, loss, throughput):
    runs = [run.statistics for run in replicate(LoadBalancer(balance=balance), until=400, warmup=5)]
    assert_estimates((run["loss_probability"] for run in runs), loss, within=0.05)
    assert_estimates((run["throughput"] for run in runs), throughput, within=0.05)
    for name, share in [("loss_probability_1", balance), ("loss_probability_2", 1 - balance)]:
        load = share * 10 * 0.2
        if load:
            assert_estimates((run[name] for run in runs), load / (1 + load))
        else:
            assert all(math.isnan(run[name]) for run in runs)


def test_load_balancer_with_unequal_servers():
    runs = replicate(LoadBalancer(service_time_1=0.1, service_time_2=0.6), until=400, warmup=5)
    assert_estimates((run.statistics["loss_probability_1"] for run in runs), 0.5 / 1.5)
    assert_estimates((run.statistics["loss_probability_2"] for run in runs), 3 / 4)


@pytest.mark.parametrize(
    ("system", "until", "answers"),
    [
        (
            QueueSystem(interarrival=at_rate(5), service=at_rate(8)),
            4000,
            {
                "mean_wait": 0.20833,
                "utilization": 0.625,
                "mean_queue_length": 1.04167,
                "mean_time_in_system": 1 / 3,
            },
        ),
        (
            QueueSystem(interarrival=at_rate(0.2), service=at_rate(0.1), servers=3),
            150_000,
            {"mean_wait": 4.4444, "utilization": 2 / 3},
        ),
        (
            QueueSystem(interarrival=at_rate(3), service=at_rate(4), servers=2, capacity=3),
            4000,
            {"loss_probability": 0.04936},
        ),
        (QueueSystem(interarrival=at_rate(0.8), service=1), 30_000, {"mean_wait": 2}),
    ],
    ids=["M/M/1", "M/M/3", "M/M/2/3", "M/D/1"],
)
def test_queue_system(system, until, answers):
    runs = replicate(system, until=until, warmup=until / 100)
    for name, truth in answers.items():
        assert_estimates((run.statistics[name] for run in runs), truth)


def two_classes():
    return Source(
        interarrival=at_rate(0.8),
        kind=Choice(["urgent", "routine"], [0.2, 0.6]),
        priority={"urgent": 0, "routine": 1},
    )


@pytest.mark.parametrize(
    ("station", "urgent", "routine"),
    [
        (Station(service=at_rate(1), order="priority", by_kind=True), 2, 6),
        (PreemptiveStation(service=at_rate(1), by_kind=True), 1.25, 6.25),
    ],
    ids=["Cobham", "preemptive"],
)
def test_two_priority_classes(station, urgent, routine):
    runs = replicate(Chain(source=two_classes(), blocks=[station]), until=20_000, warmup=200)
    for kind, truth in [("urgent", urgent), ("routine", routine)]:
        times = [part(run, "sink")["time_in_system_by_kind"][kind].mean for run in runs]
        assert_estimates(times, truth, within=0.2)
        waits = [part(run, 0)["wait_by_kind"][kind].mean for run in runs]
        assert_estimates(waits, truth - 1, within=0.2)


def test_open_network_with_feedback_has_jacksons_product_form():
    model = Wired(
        blocks={
            "source": Source(interarrival=at_rate(1)),
            "a": Station(service=at_rate(3)),
            "b": Station(service=at_rate(2)),
            "after_a": RandomRouter(weights=[2, 1]),
            "after_b": RandomRouter(weights=[0.5, 0.5]),
            "sink": Sink(),
        },
        links=[
            ("source.job", "a.job"),
            ("a.done", "after_a.job"),
            ("after_a.to.0", "b.job"),
            ("after_a.to.1", "sink.job"),
            ("b.done", "after_b.job"),
            ("after_b.to.0", "a.job"),
            ("after_b.to.1", "sink.job"),
        ],
    )
    routing = np.array([[0, 2 / 3], [0.5, 0]])
    loads = np.linalg.solve(np.eye(2) - routing.T, [1, 0]) / [3, 2]
    inside = loads / (1 - loads)
    runs = replicate(model, until=8000, warmup=100)
    for name, load, mean in zip("ab", loads, inside, strict=True):
        assert_estimates((part(run, name)["utilization"] for run in runs), load)
        assert_estimates((part(run, name)["mean_in_system"] for run in runs), mean)
    assert_estimates((part(run, "sink")["mean_time_in_system"] for run in runs), inside.sum())


def test_patience_follows_erlang_a():
    station = ImpatientStation(service=at_rate(1), servers=3, patience=at_rate(0.5))
    model = Chain(source=Source(interarrival=at_rate(3.2)), blocks=[station])
    queue, gave_up = erlang_a(3.2, 1, 0.5, 3)
    runs = [part(run, 0) for run in replicate(model, until=2000, warmup=20)]
    assert_estimates((run["renege_probability"] for run in runs), gave_up)
    assert_estimates((run["mean_queue_length"] for run in runs), queue)


def test_percentiles_of_the_wait_and_of_the_time_in_system():
    model = Chain(
        source=Source(interarrival=at_rate(1)),
        blocks=[Station(service=at_rate(2), quantiles=[0.9], bins=[1])],
    )
    waits = [part(run, 0)["wait"] for run in replicate(model, until=8000, warmup=50)]
    # In this M/M/1 queue, a wait is longer than t with probability exp(-t) / 2.
    assert_estimates((wait.p90 for wait in waits), math.log(5))
    assert_estimates((wait.histogram[1] / wait.count for wait in waits), math.exp(-1) / 2)


def test_delay_holds_rate_times_mean_duration():
    model = Chain(source=Source(interarrival=at_rate(2)), blocks=[Delay(duration=Uniform(1, 5))])
    runs = replicate(model, until=1000, warmup=10)
    assert_estimates((part(run, 0)["mean_in_system"] for run in runs), 6)


@pytest.mark.parametrize(("wears", "availability"), [("always", 0.8), ("working", 1 - 0.3 / 4)])
def test_availability_of_unreliable_servers(wears, availability):
    station = UnreliableStation(
        service=at_rate(1), servers=2, time_to_failure=Exponential(8), repair=2, wears=wears
    )
    model = Chain(source=Source(interarrival=at_rate(0.6)), blocks=[station])
    runs = [part(run, 0) for run in replicate(model, until=3000, warmup=50)]
    assert_estimates((run["availability"] for run in runs), availability, within=0.02)
    assert_estimates((run["utilization"] for run in runs), 0.3)


@pytest.mark.parametrize("buffer", [0, 2])
def test_throughput_of_two_equal_machines_that_block(buffer):
    line = Line(
        stations=[Station(service=at_rate(1)), Station(service=at_rate(1), capacity=1 + buffer)]
    )
    model = Chain(source=Source(interarrival=0, limit=2500), blocks=[line])
    runs = [part(run, 0) for run in replicate(model, until=2000, warmup=20)]
    # The chain has buffer + 3 equally likely states, and the second machine is idle in one.
    assert_estimates((run["throughput"] for run in runs), (buffer + 2) / (buffer + 3), within=0.05)
    assert_estimates((run["blocked_shares"][0] for run in runs), 1 / (buffer + 3))


def test_a_job_takes_the_same_service_time_whatever_the_servers():
    def services(servers):
        system = QueueSystem(
            interarrival=1, service=Uniform(1, 3), servers=servers, capacity=servers
        )
        outputs = simulate(system, until=200, keep_outputs=True).outputs
        return {job.number: time - job.created for time, port, job in outputs if port == "done"}

    few, many = services(1), services(3)
    assert 50 < len(few) < len(many)
    assert few == pytest.approx({number: many[number] for number in few})
