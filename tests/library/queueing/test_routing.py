"""Routers, the delay and batches."""

import pytest
from scipy import stats

from conventions import SimulationError, simulate
from library import (
    AttributeRouter,
    Batch,
    Delay,
    Job,
    RandomRouter,
    ReplaySource,
    RoundRobinRouter,
    ShortestQueueRouter,
    Station,
    Unbatch,
)
from tests.library.support import Chain, Wired, feed, left, part


def routes(result):
    return [int(port[3:-1]) for _, port, _ in result.outputs]


def test_random_router_follows_its_weights():
    inputs = [(0, "job", Job(0))] * 4000
    routed = simulate(RandomRouter(weights=[1, 0, 3]), inputs=inputs).statistics["routed"]
    assert routed[1] == 0
    assert stats.chisquare([routed[0], routed[2]], [1000, 3000]).pvalue > 0.001


def test_round_robin_and_warm_up():
    result = feed(RoundRobinRouter(routes=3), [0, 0, 1, 3, 3], warmup=2, until=4)
    assert routes(result) == [0, 1, 2, 0, 1]
    assert result.statistics["routed"] == [1, 1, 0]


@pytest.mark.parametrize(
    ("by", "values"),
    [
        ("kind", ["b", "a"]),
        ("priority", [2, 1]),
        ("size", [9, 3]),
        (lambda job: job.number == 1, [False, True]),
    ],
)
def test_attribute_router(by, values):
    jobs = [
        (0, {"kind": "a", "priority": 1, "attributes": {"size": 3}}),
        (0, {"kind": "b", "priority": 2, "attributes": {"size": 9}}),
    ]
    assert routes(feed(AttributeRouter(by=by, values=values), jobs)) == [1, 0]


@pytest.mark.parametrize(
    ("by", "message"), [("kind", "No route takes 'job'"), ("size", "no such attribute")]
)
def test_a_job_with_no_route_stops_the_run(by, message):
    with pytest.raises(SimulationError, match=message):
        feed(AttributeRouter(by=by, values=["a"]), [0])


def test_shortest_queue():
    model = Wired(
        blocks={
            "slow": Station(service=10),
            "fast": Station(service=1),
            "router": ShortestQueueRouter(routes=2),
        },
        links=[
            ("job", "router.job"),
            ("router.to.0", "slow.job"),
            ("router.to.1", "fast.job"),
            ("slow.done", "router.left.0"),
            ("fast.done", "router.left.1"),
            ("slow.done", "out"),
        ],
    )
    result = feed(model, [0, 0, 2, 2, 2, 5], until=15)
    assert left(result, "out") == [(10, 1)]
    assert part(result, "router")["routed"] == [2, 4]
    assert part(result, "router")["on_route"] == [1, 0]


def test_shortest_queue_notices_a_job_that_it_never_sent():
    with pytest.raises(SimulationError, match="More jobs have left route 1"):
        simulate(ShortestQueueRouter(routes=2), inputs=[(0, "left[1]", None)])


def test_a_shortest_queue_router_that_hears_nothing_says_so():
    with pytest.raises(SimulationError, match="never heard of one leaving"):
        feed(ShortestQueueRouter(routes=2), range(200))


def test_jobs_pass_each_other_in_a_delay():
    result = feed(Delay(duration={"slow": 5, "job": 1}), [(0, {"kind": "slow"}), 1, 9.5], until=10)
    assert left(result) == [(2, 2), (5, 1)]
    assert result.statistics == {
        "arrived": 3,
        "departed": 2,
        "in_system": 1,
        "mean_in_system": 0.65,
        "throughput": 0.2,
    }


def test_batches_by_size_and_by_timeout():
    result = feed(Batch(size=2, timeout=3), [0, (1, {"priority": -1}), 1, 10], until=12)
    batches = [(time, [job.number for job in batch.members]) for time, _, batch in result.outputs]
    assert batches == [(1, [1, 2]), (4, [3])]
    first = result.outputs[0][2]
    assert (first.created, first.priority, first.kind) == (0, -1, "batch")
    found = result.statistics
    assert (found["batches"], found["mean_size"], found["in_system"]) == (2, 1.5, 1)
    assert found["mean_wait"] == pytest.approx(4 / 3)


def test_unbatch_undoes_batch_one_level_at_a_time():
    blocks = [Batch(size=2), Batch(size=2), Delay(duration=1), Unbatch(), Unbatch(), Unbatch()]
    model = Chain(source=ReplaySource(arrivals=[1, 2, 3, 4, 5]), blocks=blocks)
    result = simulate(model, keep_outputs=True)
    assert left(result) == [(5, 1), (5, 2), (5, 3), (5, 4)]
    assert part(result, "sink")["mean_time_in_system"] == 2.5
    assert [part(result, index)["departed"] for index in (3, 4, 5)] == [2, 4, 4]
