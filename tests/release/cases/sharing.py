"""Pools, joins, groups of arrivals, and displacement."""

from conventions import Choice, Exponential, Poisson, Uniform
from library import Delay, Join, Pool, PreemptiveStation, ReplaySource, Source, VaryingSource
from tests.release.cases.parts import jobs, network
from tests.release.figures import Case

DRAWN = {"kind": Choice(["a", "b"]), "priority": Poisson(1)}


def two_points(pool):
    return network(
        lambda pool, first, second, door: [
            (door.job, pool.seize[0]),
            (pool.seized[0], first.job),
            (first.done, pool.release[0]),
            (first.done, pool.seize[1]),
            (pool.seized[1], second.job),
            (second.done, pool.release[1]),
            (pool.released[1], None),
        ],
        pool=pool,
        first=Delay(duration=Exponential(mean=1)),
        second=Delay(duration=Choice([0, 1])),
        door=Source(interarrival=Choice([0, 1, 2]), **DRAWN),
    )


def fork(join):
    return network(
        lambda join, left, right, door: [
            (door.job, left.job),
            (door.job, right.job),
            (left.done, join.part[0]),
            (right.done, join.part[1]),
            (join.done, None),
        ],
        join=join,
        left=Delay(duration=Uniform(0, 6)),
        right=Delay(duration=Choice([1, 3])),
        door=Source(interarrival=Choice([0, 1, 2]), **DRAWN),
    )


CASES = {
    "pool": Case(two_points(Pool(units=2, points=2, by_kind=True))),
    "pool, last in first out": Case(two_points(Pool(units=2, points=2, order="lifo"))),
    "pool, timetable and priority": Case(
        two_points(Pool(units=[(0, 3), (5, 0), (7, 2)], period=12, points=2, order="priority"))
    ),
    "join": Case(fork(Join(by_kind=True))),
    "join by function": Case(fork(Join(by=lambda job: job.number))),
    "source, groups": Case(Source(interarrival=Exponential(mean=2), group=Poisson(2), **DRAWN)),
    "varying source, groups": Case(VaryingSource(rate=[(0, 1)], group=Choice([0, 3]), limit=50)),
    "replay source, groups": Case(ReplaySource(arrivals=[0, 1, 20, 20, 31.3], group=Poisson(2))),
    "displacement": Case(
        PreemptiveStation(service=Exponential(mean=3), servers=2, capacity=3, when_full="displace"),
        inputs=jobs(50, [1, 0, 2, 0, 0, 3, 1.3]),
    ),
}
