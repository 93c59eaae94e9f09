"""The sources, the routers, and the other queueing blocks that are not stations."""

from conventions import Choice, Exponential, Normal, Poisson, Triangular, Uniform
from library import (
    AttributeRouter,
    Batch,
    Delay,
    RandomRouter,
    ReplaySource,
    RoundRobinRouter,
    ShortestQueueRouter,
    Sink,
    Source,
    Unbatch,
    VaryingSource,
)
from tests.release.cases.parts import jobs, network
from tests.release.figures import Case

DRAWN = {
    "kind": Choice(["a", "b"], [1, 2]),
    "priority": Poisson(1),
    "attributes": {"size": Uniform(1, 5), "weight": Normal(0, 1), "tags": ["new"]},
}
RECORDS = [0, 0.1, {"time": 0.1, "kind": "c", "size": 2}, 15, {"time": 17.3, "priority": 4}, 60, 61]
SOURCES = {
    "source": Source(interarrival=Exponential(mean=2)),
    "source, drawn jobs": Source(interarrival=Exponential(mean=2), **DRAWN),
    "source, first and limit": Source(interarrival=3, first=0, limit=9, kind="a", priority=2),
    "source, priority by kind": Source(
        interarrival=Uniform(1, 2), kind=Choice(["a", "b"]), priority={"a": 1, "b": 0}
    ),
    "varying source, timetable": VaryingSource(rate=[(0, 0.5), (5, 0), (8, 2)], period=12, **DRAWN),
    "varying source, limit": VaryingSource(rate={0: 1, 10: 0.5}, limit=20),
    "varying source, function": VaryingSource(rate=lambda time: time / 10, max_rate=2, period=20),
    "replay source": ReplaySource(arrivals=RECORDS),
    "replay source, drawn jobs": ReplaySource(arrivals=RECORDS, limit=5, **DRAWN),
}
RECEIVERS = {
    "random router": RandomRouter(weights=[1, 0, 2.5, 1]),
    "round robin router": RoundRobinRouter(routes=3),
    "router by kind": AttributeRouter(values=["b", "a"]),
    "router by attribute": AttributeRouter(values=[1, 2, 3], by="size"),
    "router by function": AttributeRouter(values=[True, False], by=lambda job: job.number > 9),
    "delay": Delay(duration=Triangular(0, 1, 6)),
    "delay by kind": Delay(duration={"a": Uniform(0, 4), "b": Exponential(mean=2)}),
    "delay by function": Delay(duration=lambda job: Uniform(0, job.attributes["size"])),
    "delay, tied": Delay(duration={"a": 1, "b": 3}),
    "batch": Batch(size=4),
    "batch, timeout": Batch(size=3, timeout=2, kind="tray"),
}

CASES = {name: Case(source) for name, source in SOURCES.items()}
CASES |= {
    name: Case(block, inputs=jobs(50, [1, 0, 2, 0, 0, 3, 1.3])) for name, block in RECEIVERS.items()
}
CASES["shortest queue router"] = Case(
    network(
        lambda door, router, quick, slow: [
            (door.job, router.job),
            (router.to[0], slow.job),
            (router.to[1], quick.job),
            (slow.done, router.left[0]),
            (quick.done, router.left[1]),
            (quick.done, None),
        ],
        door=Source(interarrival=Choice([0, 1, 2])),
        router=ShortestQueueRouter(routes=2),
        quick=Delay(duration=2),
        slow=Delay(duration=5),
    )
)
CASES["batch, unbatch and sink"] = Case(
    network(
        lambda door, pack, unpack, end: [
            (door.job, pack.job),
            (pack.done, unpack.job),
            (unpack.done, end.job),
            (unpack.done, None),
        ],
        door=Source(interarrival=Exponential(mean=1), **DRAWN),
        pack=Batch(size=4, timeout=3),
        unpack=Unbatch(),
        end=Sink(quantiles=[0.25, 0.95], bins=[1, 2]),
    )
)
CASES["sink by kind"] = Case(
    Sink(by_kind=True), inputs=[(2 * time, port, job) for time, port, job in jobs(30, [0.7, 1.1])]
)
