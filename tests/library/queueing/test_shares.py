"""A share has its part and its whole from the same jobs, or from the same time on duty."""

import itertools
import math
import random
import runpy
from pathlib import Path

import pytest

from conventions import Choice, Exponential, simulate
from library import (
    ImpatientStation,
    Line,
    PreemptiveStation,
    ReplaySource,
    StaffedStation,
    Station,
    UnreliableStation,
)
from library.queueing.measures import plain_sum
from tests.library.support import Wired, feed, left, part

FEATURES = (ImpatientStation, PreemptiveStation, StaffedStation, UnreliableStation)
MIXES = [
    type("Mixed", bases, {})
    for count in range(1, 5)
    for bases in itertools.permutations(FEATURES, count)
]


def either_order(*bases):
    kinds = [type("Mixed", order, {}) for order in (bases, bases[::-1])]
    return pytest.mark.parametrize("mixed", kinds, ids=["forward", "backward"])


def random_station(rng, kinds=MIXES, **fixed):
    """A mix of features whose times are whole numbers, so that many events tie."""
    kind = rng.choice(kinds)
    servers = rng.randint(1, 3)
    given = {
        "service": Choice(range(1, rng.randint(2, 9))),
        "servers": servers,
        "capacity": rng.choice([None, servers, servers + 2]),
        "order": rng.choice(["fifo", "lifo", "priority"]),
    }
    if issubclass(kind, ImpatientStation):
        given["patience"] = Choice(range(rng.randint(1, 12)))
    if issubclass(kind, StaffedStation):
        given["servers"] = [(0, servers), (7, rng.randint(0, 1)), (16, rng.randint(0, servers))]
        given["period"] = rng.choice([None, 20])
    if issubclass(kind, UnreliableStation):
        given["time_to_failure"] = Choice(range(1, 9))
        given["repair"] = Choice(range(rng.randint(1, 12)))
        given["wears"] = rng.choice(["working", "always"])
    if issubclass(kind, PreemptiveStation):
        given |= {"order": "priority", "interrupted": rng.choice(["resume", "restart"])}
    return kind(**given | fixed)


def random_arrivals(rng):
    times = sorted(rng.choices(range(40), k=rng.randint(5, 40)))
    return [{"time": time, "priority": rng.randint(0, 2)} for time in times]


def fed_by(arrivals, block, source_first=True):
    blocks = [("source", ReplaySource(arrivals=arrivals)), ("block", block)]
    links = [("source.job", "block.job"), ("block.done", "out")]
    return Wired(blocks=dict(blocks if source_first else blocks[::-1]), links=links)


@pytest.mark.parametrize("order", ["fifo", "lifo", "priority"])
@pytest.mark.parametrize(("warmup", "reneged", "share"), [(0, 4, 4 / 5), (8, 4, 1), (10, 4, 1)])
def test_callers_from_the_warm_up_are_in_no_share(order, warmup, reneged, share):
    station = ImpatientStation(service=100, patience=5, order=order)
    found = feed(station, [0, 7, 8, 9, 11], warmup=warmup, until=20).statistics
    assert (found["reneged"], found["renege_probability"]) == (reneged, share)


def test_a_caller_from_the_warm_up_does_not_stand_in_for_one_who_was_served():
    station = ImpatientStation(service=15, patience=5, capacity=3)
    found = feed(station, [0, 9, 11, 12, 30], warmup=10, until=50).statistics
    assert (found["arrived"], found["reneged"]) == (3, 1)
    assert (found["renege_probability"], found["loss_probability"]) == (0, 1 / 3)


def test_the_call_centres_service_level_is_a_share_after_a_warm_up():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "call_centre.py"))
    agents = example["Agents"](servers=[(0, 0), (10, 5)], service=1, patience=9, bins=[3])
    found = feed(agents, [1, 2, 8, 9, 11], warmup=9.5, until=20).statistics
    assert found["service_level"] == 3 / 5


@either_order(StaffedStation, UnreliableStation)
@pytest.mark.parametrize("wears", ["working", "always"])
def test_availability_is_of_the_time_on_duty(mixed, wears):
    station = mixed(
        servers=[(0, 1), (500, 10)], service=1000, time_to_failure=5, repair=5, wears=wears
    )
    found = feed(station, [0], until=100).statistics
    assert (found["availability"], found["utilization"]) == (0.5, 0.5)


@either_order(StaffedStation, UnreliableStation)
def test_a_repair_off_duty_costs_no_availability(mixed):
    def availability(**settings):
        station = mixed(
            servers=[(0, 1), (10, 0), (30, 1)],
            service=1,
            time_to_failure=8,
            repair=24,
            wears="always",
        )
        return simulate(station, **settings).statistics["availability"]

    # It is broken from 8 to 32, of which 4 are on duty.
    assert availability(until=40) == pytest.approx(1 - 4 / 20)
    assert math.isnan(availability(warmup=12, until=20))


@either_order(StaffedStation, UnreliableStation)
def test_a_repair_after_closing_is_no_overtime(mixed):
    station = mixed(servers=[(0, 1), (10, 0)], service=12, time_to_failure=8, repair=50)
    result = feed(station, [0], until=100)
    assert left(result) == [(62, 1)]
    found = [result.statistics[name] for name in ("mean_servers", "utilization", "availability")]
    assert found == pytest.approx([14 / 100, 12 / 14, 12 / 14])


@pytest.mark.parametrize(("service", "on_duty", "blocked"), [(4, 20, 2), (6, 22, 0)])
def test_a_server_that_is_blocked_at_closing_time_goes_off_duty(service, on_duty, blocked):
    shifts = {"servers": [(0, 1), (10, 0)], "period": 30}
    stations = [
        StaffedStation(service=service, **shifts),
        StaffedStation(service=31 - service, capacity=1, **shifts),
    ]
    result = feed(Line(stations=stations), [0, 0], until=40)
    first = result.components["stages[0]"]
    # The second job is served by 8 or 12, and can move on at 31.
    assert first["mean_servers"] == pytest.approx(on_duty / 40)
    assert first["utilization"] == pytest.approx(2 * service / on_duty)
    assert first["blocked_share"] == pytest.approx((blocked + 1) / on_duty)


@either_order(ImpatientStation, PreemptiveStation)
@pytest.mark.parametrize("interrupted", ["resume", "restart"])
@pytest.mark.parametrize("patience", [0, 3])
@pytest.mark.parametrize("priorities", [(0, 1), (1, 0)])
def test_a_job_preempted_as_it_begins_still_gives_up(mixed, interrupted, patience, priorities):
    station = mixed(service=10, patience=patience, interrupted=interrupted)
    result = feed(station, [(2, {"priority": priority}) for priority in priorities])
    assert left(result, "gave_up") == [(2 + patience, priorities.index(1) + 1)]
    assert result.statistics["wait_in_vain"].mean == patience


@either_order(ImpatientStation, PreemptiveStation)
@pytest.mark.parametrize("source_first", [True, False])
def test_such_a_job_keeps_the_patience_that_it_had_left(mixed, source_first):
    arrivals = [{"time": time, "priority": rank} for time, rank in [(0, 0), (1, 1), (5, 0)]]
    result = simulate(fed_by(arrivals, mixed(service=5, patience=7), source_first))
    assert part(result, "block")["wait_in_vain"].mean == 7


@either_order(ImpatientStation, PreemptiveStation)
def test_a_job_that_has_had_some_service_stays_however_often_it_is_preempted(mixed):
    station = mixed(service=5, patience=2, interrupted="restart")
    blocks = [(0, 1), (1, 0), (6, 0)]
    arrivals = [{"time": time, "priority": rank} for time, rank in blocks]
    found = part(simulate(fed_by(arrivals, station, source_first=False)), "block")
    assert (found["preemptions"], found["reneged"], found["departed"]) == (2, 0, 3)


def test_shares_lie_from_0_to_1_in_any_line_of_any_features():
    rng = random.Random(1)
    for seed in range(250):
        line = Line(stations=[random_station(rng) for _ in range(rng.randint(1, 3))])
        model = fed_by(random_arrivals(rng), line, rng.random() < 0.5)
        result = simulate(model, 60, warmup=rng.choice([0, 10, 33, 37.5]), seed=seed)
        for path, found in result.components.items():
            if "stages" not in path:
                continue
            working, blocked = found["utilization"], found["blocked_share"]
            shares = [
                working + blocked,
                found.get("availability", 1),
                found.get("availability", 1) - working,
                found["loss_probability"] + found.get("renege_probability", 0),
            ]
            assert not any(share < -1e-9 or share > 1 + 1e-9 for share in shares), (line, path)


def test_it_does_not_matter_whether_a_preemptive_station_or_its_source_is_listed_first():
    rng = random.Random(2)
    kinds = [
        kind
        for kind in MIXES
        if issubclass(kind, PreemptiveStation) and not issubclass(kind, UnreliableStation)
    ]
    for seed in range(150):
        station, arrivals = random_station(rng, kinds, capacity=None), random_arrivals(rng)
        # With one server, since the order does decide which of several a job takes.
        if isinstance(station, StaffedStation):
            station = random_station(
                rng, [type(station)], capacity=None, servers={0: 1, 9: 0, 14: 1}
            )
        first, second = (
            simulate(fed_by(arrivals, station, source_first), 99, seed=seed, keep_outputs=True)
            for source_first in (True, False)
        )
        assert sorted(left(first, "out")) == sorted(left(second, "out")), station


def test_a_line_adds_up_its_stations_from_first_to_last_on_every_python():
    assert plain_sum([0.1] * 10) == 0.9999999999999999
    line = Line(stations=[Station(service=Exponential(1))] * 9)
    for seed in range(10):
        result = simulate(fed_by(range(9), line), 30, seed=seed)
        stages = [result.components[f"parts['block'].stages[{index}]"] for index in range(9)]
        inside = [stage["mean_in_system"] for stage in stages]
        assert part(result, "block")["mean_in_system"] == list(itertools.accumulate(inside))[-1]
