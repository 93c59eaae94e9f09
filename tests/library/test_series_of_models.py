"""The library's accumulators are right at each moment, and not only at the end."""

import math
import statistics

import pytest

from conventions import (
    Choice,
    Coupled,
    Exponential,
    Simulation,
    component,
    parameter,
    simulate,
    state_variable,
)
from library import (
    Batch,
    BlockModel,
    Crossing,
    Delay,
    ImpatientStation,
    Job,
    PreemptiveStation,
    ProcessModel,
    SecurityCheck,
    Sink,
    Source,
    StaffedStation,
    State,
    StateMachine,
    Station,
    UnreliableStation,
    VaryingSource,
    gpss,
)

NAN = math.nan


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)


def jobs_at(*times, priority=0):
    return [(time, "job", Job(time, priority=priority)) for time in times]


def test_three_jobs_at_a_station():
    series = simulate(Station(service=4), until=12, every=4, inputs=jobs_at(0, 1, 2)).over_time
    assert series["queue_length"] == {0: 1.25, 4: 1, 8: 0}
    assert series["wait"] == {0: 0, 4: 3, 8: 6}
    assert series["arrivals"] == {0: 0.75, 4: 0, 8: 0}


class Row(Coupled):
    first: object = parameter()
    second: object = parameter()
    door: object = component()
    block: object = component()
    sink: Sink = component()

    def initialize(self):
        self.door, self.block, self.sink = self.first, self.second, Sink()
        self.couple(self.door.job, self.block.job)
        self.couple(self.block.done, self.sink.job)


def test_the_infinite_server_queue_follows_its_exact_mean():
    """With arrivals at a + b sin(wt) and stays of mean 1, m' = a + b sin(wt) - m."""
    a, b, w = 10, 8, 2 * math.pi / 8

    def area(time):
        return a * time - b * (math.cos(w * time) / w + math.sin(w * time)) / (1 + w * w)

    source = VaryingSource(rate=lambda time: a + b * math.sin(w * time), max_rate=a + b)
    model = Row(first=source, second=Delay(duration=Exponential(mean=1)))
    settings = {"until": 16 + 8 * 25, "warmup": 16, "every": 1, "period": 8}
    runs = [simulate(model, replication=r, **settings).over_time for r in range(20)]
    for hour in range(8):
        means = [run["block.content"][hour] for run in runs]
        error = statistics.stdev(means) / math.sqrt(len(means))
        assert error < 0.25
        assert abs(statistics.fmean(means) - (area(hour + 1) - area(hour))) < 4 * error


SERVICE = Exponential(mean=1.5)
STARTS = range(0, 200, 10)


def times_of(log, place, *events):
    return [row["time"] for row in log if row["place"] == place and row["event"] in events]


def rates(times):
    return {start: sum(start <= time < start + 10 for time in times) / 10 for start in STARTS}


def mean_numbers(ups, downs):
    def area(times, start):
        return sum(min(max(start + 10 - time, 0), 10) for time in times)

    return {start: (area(ups, start) - area(downs, start)) / 10 for start in STARTS}


def first_waits(log, place):
    came, waits = {}, {start: [] for start in STARTS}
    for row in log:
        if row["place"] == place and row["event"] == "arrived":
            came[row["job"]] = row["time"]
        elif row["place"] == place and row["event"] == "started" and row["job"] in came:
            waits[row["time"] // 10 * 10].append(row["time"] - came.pop(row["job"]))
    return {start: statistics.fmean(some) if some else NAN for start, some in waits.items()}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "block",
    [
        Station(service=SERVICE, servers=2, capacity=4),
        ImpatientStation(service=SERVICE, patience=Exponential(mean=3)),
        PreemptiveStation(service=SERVICE, servers=2),
        StaffedStation(service=SERVICE, servers=[(0, 3), (13, 0)], period=23),
        UnreliableStation(service=SERVICE, servers=2, time_to_failure=SERVICE, repair=0.3),
    ],
    ids=lambda block: type(block).__name__,
)
def test_a_station_agrees_with_its_event_log(block, seed):
    source = Source(interarrival=Exponential(mean=1), priority=Choice([0, 1]))
    result = simulate(Row(first=source, second=block), 200, seed, every=10, event_log=True)
    series, log = result.over_time, result.event_log
    joined = times_of(log, "block", "arrived", "preempted")
    left = times_of(log, "block", "started", "turned_away", "gave_up")
    assert series["block.queue_length"] == near(mean_numbers(joined, left))
    assert series.get("block.first_wait", series["block.wait"]) == near(first_waits(log, "block"))
    assert series["door.departures"] == near(rates(times_of(log, "door", "created")))
    assert series["block.arrivals"] == near(rates(times_of(log, "block", "arrived")))
    assert series["block.losses"] == near(rates(times_of(log, "block", "turned_away")))
    assert series["block.departures"] == near(rates(times_of(log, "block", "finished")))
    assert series["sink.arrivals"] == near(rates(times_of(log, "sink", "left")))
    if not isinstance(block, UnreliableStation):
        ended = times_of(log, "block", "finished", "preempted")
        assert series["block.busy"] == near(mean_numbers(times_of(log, "block", "started"), ended))


def test_a_batch_block_counts_each_wait_when_it_ends():
    series = simulate(Batch(size=2), until=8, every=4, inputs=jobs_at(1, 5)).over_time
    assert series["content"] == {0: 0.75, 4: 0.25}
    assert series["wait"] == near({0: NAN, 4: 2})


def test_a_sink_that_only_tallies_still_has_its_throughput():
    class Tallying(Sink):
        def external_transition(self, elapsed, port, job):
            self.time_in_system.add(0)

    assert simulate(Tallying(), until=4, inputs=jobs_at(1, 2)).statistics["throughput"] == 0.5


def test_a_subclass_keeps_its_own_name():
    class Own(PreemptiveStation):
        first_wait: float = state_variable(0.0)

    assert "first_wait" not in simulate(Own(service=1), until=1, every=1).over_time


class Ward(ProcessModel):
    def initialize_state(self):
        nurses = self.add_resource("nurses", [(0, 3), (13, 1)], period=23)
        self.start_process(self.arrivals(nurses, self.add_resource("rooms", 2)))

    def arrivals(self, nurses, rooms):
        gap, stay = self.sampler(Exponential(mean=1), "gap"), self.sampler(SERVICE, "stay")
        while True:
            yield self.hold(gap())
            self.start_process(self.patient([nurses, rooms] if gap() < 1 else [nurses], stay()))

    def patient(self, needs, stay):
        with self.seize_all(needs, timeout=4) as turn:
            if (yield turn):
                yield self.hold(stay)


@pytest.mark.parametrize("name", ["nurses", "rooms"])
def test_a_resource_agrees_with_its_event_log(name):
    result = simulate(Ward(), 200, every=10, event_log=True)
    log = result.event_log
    came, started, gave_up, finished = (
        times_of(log, name, event) for event in ("arrived", "started", "gave_up", "finished")
    )
    expected = {
        "queue_length": mean_numbers(came, started + gave_up),
        "in_use": mean_numbers(started, finished),
        "wait": first_waits(log, name),
        "gave_up": rates(gave_up),
        "released": rates(finished),
    }
    assert gave_up
    for part, series in expected.items():
        assert result.over_time[f"resources.{name}.{part}"] == near(series)


def test_units_on_duty_and_a_stock():
    class Depot(ProcessModel):
        def initialize_state(self):
            self.add_resource("staff", [(0, 1), (6, 3)])
            fuel = self.add_stock("fuel", initial=2)
            self.start_process(self.at(1, lambda: fuel.take(5)))
            self.start_process(self.at(6, lambda: fuel.put(4)))

        def at(self, time, wait):
            yield self.hold(time)
            yield wait()

    series = simulate(Depot(), until=8, every=4).over_time
    assert series["resources.staff.on_duty"] == {0: 1, 4: 2}
    assert series["resources.fuel.level"] == {0: 2, 4: 1.5}
    assert series["resources.fuel.queue_length"] == {0: 0.75, 4: 0.5}
    assert series["resources.fuel.wait"] == near({0: NAN, 4: 5})
    assert series["resources.fuel.taken"] == {0: 0, 4: 1.25}
    assert series["resources.fuel.put"] == {0: 0, 4: 1}


def test_a_gpss_queue():
    class Shop(BlockModel):
        def blocks(self):
            return [
                *(gpss.Generate(1, first=0, limit=3), gpss.Queue("line"), gpss.Seize("till")),
                *(gpss.Depart("line"), gpss.Advance(4), gpss.Release("till"), gpss.Terminate()),
            ]

    with Simulation(Shop(), until=12, every=4) as simulation:
        simulation.run(3)
        assert simulation.readings()["queues.line.queue_length"].value == 2
        series = simulation.finish().over_time
    assert series["queues.line.queue_length"] == {0: 1.25, 4: 1, 8: 0}
    assert series["queues.line.wait"] == series["resources.till.wait"] == {0: 0, 4: 3, 8: 6}


def test_states_give_shares_of_time_and_not_the_mean_of_a_code():
    class Lamp(StateMachine):
        def table(self):
            return {"on": State(duration=3, then="off"), "off": State(duration=4, then="on")}

    assert simulate(Lamp(), until=8, every=4).over_time == {
        "time_shares.on": {0: 0.75, 4: 0.25},
        "time_shares.off": {0: 0.25, 4: 0.75},
        "visits.on": {0: 0, 4: 0.25},
        "visits.off": {0: 0.25, 4: 0},
    }
    assert simulate(Crossing(), until=200, every=100).over_time == {
        "green_share_1": near({0: 0.6, 100: 0.6}),
        "green_share_2": near({0: 0.3, 100: 0.2}),
    }


def test_the_security_check_has_the_waits_as_they_end():
    result = simulate(SecurityCheck(travellers=50), every=1e9)
    wait, queueing_time = (
        result.over_time[name][0] for name in ("dispatcher.wait", "exit.queueing_time")
    )
    assert wait + 1 == near(queueing_time)
