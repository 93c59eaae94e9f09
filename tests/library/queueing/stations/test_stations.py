"""Stations, on cases small enough to work out on paper."""

import math

import numpy as np
import pytest

from conventions import (
    INFINITY,
    Choice,
    Exponential,
    Normal,
    SimulationError,
    Uniform,
    parameter,
    simulate,
)
from library import (
    ImpatientStation,
    Line,
    PreemptiveStation,
    QueueSystem,
    Source,
    StaffedStation,
    Station,
    UnreliableStation,
)
from tests.library.support import Chain, EveryFeature, feed, left, part


def patient(**parameters):
    return ImpatientStation(patience=INFINITY, **parameters)


both_stations = pytest.mark.parametrize("station", [Station, patient])


def test_gaps_of_5_service_21_capacity_3():
    result = simulate(QueueSystem(interarrival=5, service=21, capacity=3), 51, keep_outputs=True)
    assert [time for time, _ in left(result, "turned_away")] == [20, 25, 35, 40, 45]
    assert [time for time, _ in left(result)] == [26, 47]
    counts = [result.statistics[name] for name in ("arrived", "departed", "lost", "in_system")]
    assert counts == [10, 2, 5, 3]


def test_a_departure_makes_room_for_an_arrival_at_the_same_instant():
    found = simulate(QueueSystem(interarrival=1, service=1, capacity=1), until=24).statistics
    assert [found[name] for name in ("arrived", "departed", "lost", "in_system")] == [24, 23, 0, 1]


def test_with_a_resolution_tenths_tie_too():
    system = QueueSystem(interarrival=0.1, service=0.3, servers=3, capacity=3)
    found = simulate(system, until=1000, resolution=0.1).statistics
    assert (found["arrived"], found["lost"], found["mean_wait"]) == (10_000, 0, 0)


@both_stations
def test_statistics(station):
    found = feed(station(service=4, capacity=3), [1, 2, 3, 4], until=10).statistics
    assert found["wait"].count == 3
    assert found["mean_wait"] == (0 + 3 + 6) / 3
    assert found["mean_queue_length"] == pytest.approx(0.9)
    assert found["max_queue_length"] == 2
    assert found["mean_in_system"] == pytest.approx(1.8)
    assert found["utilization"] == pytest.approx(0.9)
    assert found["throughput"] == 0.2
    assert found["loss_probability"] == 0.25


@both_stations
def test_warm_up_forgets_what_came_before(station):
    found = feed(station(service=4, capacity=3), [1, 2, 3, 4, 6], warmup=5, until=10).statistics
    assert [found[name] for name in ("arrived", "departed", "lost", "in_system")] == [1, 1, 0, 2]
    assert found["mean_wait"] == 6
    assert found["mean_queue_length"] == pytest.approx(8 / 5)
    assert (found["utilization"], found["throughput"]) == (1, 0.2)


@both_stations
def test_a_station_that_nothing_reached(station):
    found = simulate(station(service=1), until=5).statistics
    assert math.isnan(found["mean_wait"]) and math.isnan(found["loss_probability"])
    assert found["utilization"] == found["throughput"] == 0


@both_stations
@pytest.mark.parametrize(
    ("order", "numbers"),
    [("fifo", [1, 2, 3, 4, 5]), ("lifo", [1, 5, 4, 3, 2]), ("priority", [1, 3, 5, 2, 4])],
)
def test_order(station, order, numbers):
    arrivals = [(time, {"priority": priority}) for time, priority in enumerate([9, 2, 1, 2, 1])]
    assert [n for _, n in left(feed(station(service=10, order=order), arrivals))] == numbers


@pytest.mark.parametrize("order", ["fifo", "lifo", "priority"])
def test_the_two_kinds_of_station_agree_job_for_job(order):
    def run(station):
        source = Source(interarrival=Exponential(1), priority=Uniform(0, 1))
        block = station(service=Exponential(2.7), servers=3, capacity=8, order=order)
        return simulate(Chain(source=source, blocks=[block]), 1000, warmup=50, keep_outputs=True)

    plain, stepwise = run(Station), run(patient)
    assert [n for _, n in left(plain)] == [n for _, n in left(stepwise)]
    assert part(plain, 0)["lost"] > 0
    for name, value in part(plain, 0).items():
        assert part(stepwise, 0)[name] == pytest.approx(value)


def test_service_by_kind_and_by_function():
    jobs = [
        (0, {"kind": "a", "attributes": {"size": 3}}),
        (0, {"kind": "b", "attributes": {"size": 1}}),
    ]
    assert left(feed(Station(service={"a": 2, "b": 5}), jobs)) == [(2, 1), (7, 2)]
    assert left(feed(Station(service=lambda job: job.attributes["size"]), jobs)) == [(3, 1), (4, 2)]
    drawn = Station(service=lambda job: Uniform(0, job.attributes["size"]), servers=200)
    times = [time for time, _ in left(feed(drawn, jobs[:1] * 100))]
    assert len(set(times)) == 100 and 2.5 < max(times) < 3


@pytest.mark.parametrize(
    ("service", "message"),
    [
        ({"a": 1}, "no entry for a job of kind 'job'"),
        (lambda job: -1, "'service' function gave -1"),
        (lambda job: None, "'service' function gave None"),
        (lambda job: math.nan, "'service' function gave nan"),
        (lambda job: Normal(5, 1), "Truncated"),
    ],
)
def test_a_service_time_that_cannot_be_had_stops_the_run(service, message):
    with pytest.raises(SimulationError, match=message):
        feed(Station(service=service), [0])


def test_patience():
    result = feed(ImpatientStation(service=5, patience=3), [0, 1, 2, 4], until=10)
    assert left(result, "gave_up") == [(4, 2), (7, 4)]
    assert left(result) == [(5, 1), (10, 3)], "patience that ends as a server is freed is enough"
    assert result.statistics["renege_probability"] == 0.5
    assert result.statistics["wait_in_vain"].mean == 3


def test_no_patience_still_takes_a_free_server():
    result = feed(ImpatientStation(service=2, patience=0), [0, 1, 2])
    assert (left(result), left(result, "gave_up")) == ([(2, 1), (4, 3)], [(1, 2)])


def test_ties_inside_a_station_hold_despite_rounding():
    result = feed(ImpatientStation(service=0.1, patience=0.3), [0] * 5)
    assert [number for _, number in left(result, "gave_up")] == [5]


@pytest.mark.parametrize(("interrupted", "end"), [("resume", 10), ("restart", 12)])
def test_preemption(interrupted, end):
    arrivals = [(0, {"priority": 1}), (1, {"priority": 1}), (2, {"priority": 0})]
    result = feed(PreemptiveStation(service=5, interrupted=interrupted), arrivals)
    assert left(result) == [(7, 3), (end, 1), (end + 5, 2)]
    assert result.statistics["preemptions"] == 1
    assert result.statistics["mean_wait"] == pytest.approx((0 + 5 + end - 1) / 3)


def test_preemption_takes_the_least_urgent_and_latest_job():
    arrivals = [(time, {"priority": priority}) for time, priority in enumerate([2, 2, 1, 0])]
    result = feed(PreemptiveStation(service=10, servers=3), arrivals)
    assert left(result) == [(10, 1), (12, 3), (13, 4), (18, 2)]


def test_nothing_is_preempted_when_a_server_is_just_coming_free():
    arrivals = [(0, {"priority": 1}), (1, {"priority": 2}), (5, {"priority": 0})]
    result = feed(PreemptiveStation(service=5, servers=2, interrupted="restart"), arrivals)
    assert left(result) == [(5, 1), (6, 2), (10, 3)]


def test_staffing_with_overtime_and_repeats():
    station = StaffedStation(service=3, servers=[(0, 0), (2, 2), (6, 0)], period=10)
    result = feed(station, [0, 0, 0, 6, 7], until=20)
    assert left(result) == [(5, 1), (5, 2), (8, 3), (15, 4), (15, 5)]
    assert result.statistics["mean_servers"] == pytest.approx((8 + 2 + 8) / 20)
    assert result.statistics["utilization"] == pytest.approx(15 / 18)


def test_no_job_begins_as_the_shift_ends():
    result = feed(StaffedStation(service=2, servers={0: 1, 2: 0}), [0, 0], until=50)
    assert left(result) == [(2, 1)]
    assert result.statistics["in_system"] == 1


@pytest.mark.parametrize(("wears", "times"), [("working", [5, 18]), ("always", [7, 16])])
def test_breakdowns(wears, times):
    station = UnreliableStation(service=3, time_to_failure=4, repair=2, wears=wears)
    assert [time for time, _ in left(feed(station, [2, 13], until=20))] == times


def test_a_job_that_ends_as_its_server_wears_out_is_done():
    station = UnreliableStation(service=2, time_to_failure=4, repair=3)
    result = feed(station, [0, 0, 6], until=10)
    assert left(result) == [(2, 1), (4, 2), (9, 3)]
    assert (result.statistics["failures"], result.statistics["availability"]) == (1, 0.7)


def test_features_combine():
    station = EveryFeature(
        service=4, patience=3, servers=[(0, 0), (1, 1)], time_to_failure=6, repair=1
    )
    arrivals = [(0, {"priority": 1}), (2, {"priority": 0}), (3, {"priority": 1})]
    result = feed(station, arrivals, until=20)
    assert left(result, "gave_up") == [(6, 3)], "a preempted job does not give up"
    assert left(result) == [(6, 2), (10, 1)]


def test_a_full_station_blocks_the_one_before():
    line = Line(stations=[Station(service=1, capacity=3), Station(service=4, capacity=1)])
    result = feed(line, [0, 0, 0, 0], until=13)
    assert left(result) == [(5, 1), (9, 2), (13, 3)]
    assert left(result, "turned_away") == [(0, 4)]
    assert result.statistics["blocked_shares"] == pytest.approx([6 / 13, 0])
    assert result.statistics["utilizations"] == pytest.approx([3 / 13, 12 / 13])
    assert result.statistics["mean_in_system"] == pytest.approx((5 + 9 + 13) / 13)


def test_a_job_that_gives_up_frees_its_place_in_a_line():
    line = Line(stations=[Station(service=1), ImpatientStation(service=10, patience=2, capacity=2)])
    result = feed(line, [0, 0, 0])
    assert left(result, "gave_up") == [(4, 2), (6, 3)]
    assert result.statistics["reneged"] == 2


def test_a_line_may_repeat_one_station():
    assert left(feed(Line(stations=[Station(service=2, capacity=1)] * 3), [0])) == [(6, 1)]


def test_a_float32_service_time_keeps_its_digits_late_in_a_run():
    for service in (np.float32(2), {"job": np.float32(2)}, lambda job: np.float32(2)):
        assert left(feed(Station(service=service), [1e8])) == [(1e8 + 2, 1)]


def test_a_line_converts_a_stations_parameters_only_once():
    class InMinutes(ImpatientStation):
        patience: float = parameter(converter=lambda minutes: 60 * minutes)

    line = Line(stations=[InMinutes(service=10_000, patience=1)])
    assert left(feed(line, [0, 0]), "gave_up") == [(60, 2)]


@both_stations
def test_jobs_that_end_together_leave_in_the_order_that_they_began(station):
    # The third job takes the first server, and ends with the second job.
    block = station(service=lambda job: [1, 3, 1][job.number - 1], servers=2)
    assert left(feed(block, [0, 0, 2])) == [(1, 1), (3, 2), (3, 3)]


@pytest.mark.parametrize("seed", range(5))
def test_a_feature_that_never_acts_changes_no_departure(seed):
    def departures(station):
        block = station(service=Choice(range(1, 8)), servers=3, capacity=5)
        model = Chain(source=Source(interarrival=Choice(range(4))), blocks=[block])
        return left(simulate(model, 200, seed=seed, keep_outputs=True))

    assert departures(patient) == departures(Station)
