"""No block loses or duplicates a job, whatever ties, and none grows with the length of a run."""

import gc
import itertools
import math
import tracemalloc
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from conventions import Choice, Exponential, Simulation, simulate, state_variable
from library import (
    AttributeRouter,
    Batch,
    Delay,
    ImpatientStation,
    Line,
    PreemptiveStation,
    RandomRouter,
    ReplaySource,
    RoundRobinRouter,
    ShortestQueueRouter,
    Source,
    StaffedStation,
    Station,
    Unbatch,
    UnreliableStation,
    VaryingSource,
)
from tests.library.support import Chain, EveryFeature, Wired, part


class DeafRouter(ShortestQueueRouter):
    """In a random network, nothing can tell it when a job has left a route."""

    has_heard: bool = state_variable(True)


FEATURES = (ImpatientStation, PreemptiveStation, StaffedStation, UnreliableStation)
STATIONS = [Station] + [
    type("Mixed", bases, {})
    for count in range(1, 5)
    for bases in itertools.permutations(FEATURES, count)
]
# Tenths, so that many events tie and others miss a tie only by rounding.
times = st.sampled_from([0, 0.1, 0.2, 0.3, Choice([0, 0.1, 0.5])])
pauses = st.sampled_from([0.1, 0.3, Choice([0, 0.2, 0.4])])


@st.composite
def stations(draw):
    kind = draw(st.just(Station) | st.sampled_from(STATIONS))
    servers = draw(st.integers(1, 3))
    given = {
        "service": draw(times),
        "servers": servers,
        "capacity": draw(st.sampled_from([None, servers, servers + 1])),
        "order": draw(st.sampled_from(["fifo", "lifo", "priority"])),
    }
    if issubclass(kind, ImpatientStation):
        given["patience"] = draw(times)
    if issubclass(kind, PreemptiveStation):
        given |= {"order": "priority", "interrupted": draw(st.sampled_from(["resume", "restart"]))}
    if issubclass(kind, StaffedStation):
        given |= {"servers": [(0, servers), (0.3, 0), (0.4, 1)], "period": 0.6}
    if issubclass(kind, UnreliableStation):
        given |= {"time_to_failure": draw(pauses), "repair": draw(times)}
        given["wears"] = draw(st.sampled_from(["working", "always"]))
    return kind(**given)


blocks = st.one_of(
    stations(),
    st.builds(Line, stations=st.lists(stations(), min_size=1, max_size=3)),
    st.builds(Delay, duration=times),
    st.builds(Batch, size=st.integers(1, 3), timeout=st.sampled_from([None, 0, 0.2])),
    st.builds(Unbatch),
    st.builds(RandomRouter, weights=st.just([1, 2])),
    st.builds(RoundRobinRouter, routes=st.just(2)),
    st.builds(DeafRouter, routes=st.just(2)),
    st.builds(AttributeRouter, by=st.just("priority"), values=st.just([0, 1])),
)
MARKS = {"priority": Choice([0, 1]), "limit": 15}
sources = st.one_of(
    times.map(lambda gap: (Source, {"interarrival": gap})),
    st.just((VaryingSource, {"rate": [(0, 20), (0.5, 0)], "period": 1})),
    st.just((ReplaySource, {"arrivals": [0, 0, 0.1, 0.3, 0.3, 0.3, 0.6, 0.9]})),
)


def ways_out(block):
    names = [name for name in ("done", "turned_away", "gave_up") if hasattr(block, name)]
    return names or ["to.0", "to.1"]


@st.composite
def networks(draw):
    """Blocks in any list order. A job goes on to a later block or out, or back through a delay."""
    row = draw(st.lists(blocks, min_size=1, max_size=5))
    named = {f"b{index}": block for index, block in enumerate(row)}
    links = [("back.done", "b0.job")]
    for index, block in enumerate(row):
        targets = [f"b{later}.job" for later in range(index + 1, len(row))] + ["out", "back.job"]
        links += [(f"b{index}.{way}", draw(st.sampled_from(targets))) for way in ways_out(block)]
    for index, (source, when) in enumerate(draw(st.lists(sources, min_size=1, max_size=2))):
        named[f"s{index}"] = source(**when, **MARKS, kind=f"s{index}")
        links.append(
            (f"s{index}.job", draw(st.sampled_from([f"b{i}.job" for i in range(len(row))])))
        )
    named["back"] = Delay(duration=0.2)
    return Wired(blocks=dict(draw(st.permutations(list(named.items())))), links=links)


def originals(job):
    return [one for member in job.members for one in originals(member)] or [job]


@settings(derandomize=True, deadline=None, database=None, max_examples=250)
@given(networks(), st.sampled_from([None, 0.1, 0.15]), st.integers(0, 3))
def test_no_job_is_lost_or_duplicated(network, resolution, seed):
    place, entered, exited = {}, Counter(), Counter()

    def watched(source, target):
        sender, receiver = source.split(".")[0], target.split(".")[0]

        def note(job):
            for one in originals(job):
                assert place.get((one.kind, one.number), one.kind) == sender, "a duplicate"
                place[one.kind, one.number] = receiver
            entered[receiver] += 1
            exited[sender] += 1
            return job

        return source, target, note

    model = Wired(blocks=network.blocks, links=[watched(*link) for link in network.links])
    result = simulate(
        model, until=4, seed=seed, resolution=resolution, keep_outputs=True, zero_delay_limit=1000
    )
    for name, block in network.blocks.items():
        found = part(result, name)
        held = Counter(place.values())[name]
        if "sent" in found:
            assert found["sent"] == exited[name]
        elif "routed" in found:
            assert entered[name] == exited[name] == sum(found["routed"]) and held == 0
        elif isinstance(block, Batch):
            assert entered[name] == found["departed"] + found["in_system"]
            assert exited[name] == found["batches"] and bool(held) == bool(found["in_system"])
        elif isinstance(block, Unbatch):
            assert found["arrived"] == exited[name] and held == 0
        else:
            assert entered[name] == found["arrived"] == exited[name] + found["in_system"]
            assert exited[name] == sum(found.get(way, 0) for way in ("departed", "lost", "reneged"))
            assert found["in_system"] <= (getattr(block, "capacity", None) or math.inf)
            assert not found.get("utilization", 0) > 1 + 1e-9


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.lists(stations(), min_size=1, max_size=4), times, st.sampled_from([None, 0.1]))
def test_every_job_comes_out_of_a_line_in_the_end(row, gap, resolution):
    model = Chain(source=Source(interarrival=gap, **MARKS), blocks=[Line(stations=row)])
    result = simulate(model, until=60, resolution=resolution, zero_delay_limit=1000)
    line = part(result, 0)
    assert line["departed"] + line["lost"] + line["reneged"] == 15
    assert all(result.components[f"parts[0].stages[{i}]"]["lost"] == 0 for i in range(1, len(row)))


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(networks())
def test_random_networks_pass_strict_mode(network):
    strict, plain = (
        simulate(network, until=2, strict=on, keep_outputs=True) for on in (True, False)
    )
    assert strict.outputs == plain.outputs


def test_memory_is_flat():
    busy = EveryFeature(
        service=Exponential(1),
        servers=[(0, 2), (5, 3)],
        period=10,
        patience=1e9,
        time_to_failure=1e9,
        repair=1,
        capacity=9,
        by_kind=True,
    )
    row = [
        Line(stations=[Station(service=0.5), busy]),
        Batch(size=3, timeout=1e9),
        Delay(duration=2),
        Unbatch(),
        Station(service=0.5),
    ]
    source = Source(interarrival=Exponential(1), priority=Choice([0, 1]))
    simulation = Simulation(Chain(source=source, blocks=row))
    tracemalloc.start()
    try:
        held = []
        for until in (2000, 6000):
            simulation.run(until)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    # One pointer kept for each of those 4,000 jobs would be 32,000 bytes.
    assert held[1] - held[0] < 16_000
