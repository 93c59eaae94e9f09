"""The notes that blocks leave when a run's numbers could mislead, and only then."""

import pytest

from conventions import INFINITY, Choice, Exponential, parameter, simulate
from library import (
    Batch,
    BlockCashier,
    ImpatientStation,
    Line,
    PreemptiveStation,
    ProcessCashier,
    ProcessModel,
    QueueSystem,
    SecurityCheck,
    Source,
    StaffedStation,
    Station,
    UnreliableStation,
)
from tests.library.support import Chain, feed

CLOSES = {"servers": [(0, 1), (10, 0)]}


def only_note(result):
    (note,) = result.notes
    return note


def poisson(block, gap=1, **settings):
    source = Source(interarrival=Exponential(gap), priority=Choice([0, 1]))
    return simulate(Chain(source=source, blocks=[block]), **settings)


@pytest.mark.parametrize("until", [None, 19, 100])
def test_a_desk_that_closes_on_its_line(until):
    result = feed(StaffedStation(service=3, **CLOSES), range(20), until=until)
    assert result.statistics["mean_wait"] == 3
    assert "mean wait" in only_note(result) and "16 of 20 jobs" in only_note(result)


@pytest.mark.parametrize("until", [None, 200, 210, 600, 100_000])
@pytest.mark.parametrize(
    ("served", "stranded", "is_noted"),
    [(160, 36, True), (190, 10, True), (32, 3, True), (38, 1, False), (190, 9, False)],
)
def test_the_note_of_closing_depends_on_who_is_left_and_not_on_the_end(
    served, stranded, is_noted, until
):
    desk = StaffedStation(service=0.5, servers=[(0, 1), (195, 0)])
    result = feed(desk, [*range(served), *[194.75] * (stranded + 1)], until=until)
    assert result.statistics["in_system"] == stranded
    assert ["closing time" in note for note in result.notes] == [True] * is_noted


def test_a_desk_that_stays_open():
    result = feed(StaffedStation(service=3, servers=[(0, 1)]), range(20))
    assert (result.statistics["mean_wait"], result.notes) == (19, [])


@pytest.mark.parametrize("period", [None, 24])
def test_a_few_jobs_left_overnight(period):
    desk = StaffedStation(service=1, period=period, **CLOSES)
    assert "1 of 11 jobs" in only_note(feed(desk, range(11), until=23))
    assert not feed(desk, range(11), until=10).notes


def test_a_desk_that_opens_every_day_has_counted_the_nights_before():
    desk = StaffedStation(service=0.2, period=24, **CLOSES)
    result = feed(desk, range(239), until=239)
    assert result.statistics["in_system"] == 13 and not result.notes


@pytest.mark.parametrize(
    "block",
    [
        Station(service=Exponential(1.5)),
        Station(service=Exponential(1.5), order="lifo"),
        Station(service=Exponential(4.5), servers=3, order="priority"),
        PreemptiveStation(service=Exponential(1.5)),
        ImpatientStation(service=Exponential(1.5), patience=INFINITY),
        StaffedStation(service=0.75, period=20, **CLOSES),
        UnreliableStation(service=0.75, time_to_failure=5, repair=5),
        Line(stations=[Station(service=0.5), Station(service=1.5, capacity=2)]),
    ],
    ids=lambda block: type(block).__name__,
)
@pytest.mark.parametrize("warmup", [0, 500])
def test_an_overloaded_station(block, warmup):
    note = only_note(poisson(block, until=1000, warmup=warmup))
    assert "still waiting" in note and "overload" in note


def test_overloaded_worked_systems():
    assert "still waiting" in only_note(simulate(QueueSystem(interarrival=1, service=2), 200))
    assert "still waiting" in only_note(simulate(SecurityCheck(processors=1), 10_000))
    assert not simulate(SecurityCheck(processors=1)).notes, "it ends with nobody waiting"


def test_a_machine_that_is_not_repaired_within_the_run():
    machine = UnreliableStation(service=2, time_to_failure=5, repair=1000)
    note = only_note(feed(machine, range(8), until=100))
    assert "5 of 8 jobs" in note and "stood still" in note


@pytest.mark.parametrize(("until", "runs"), [(10, 100), (100, 100), (2000, 20)])
@pytest.mark.parametrize("warm_share", [0, 0.8])
def test_a_stable_queue_has_no_note(until, runs, warm_share):
    system = QueueSystem(interarrival=Exponential(1), service=Exponential(0.95))
    for run in range(runs):
        assert not simulate(system, until, warmup=warm_share * until, replication=run).notes


@pytest.mark.parametrize(
    "station",
    [Station(service=Exponential(0.95), order="lifo"), PreemptiveStation(service=Exponential(0.9))],
)
def test_jobs_that_others_overtake_are_no_sign_of_a_standstill(station):
    assert not any(poisson(station, until=25, replication=run).notes for run in range(100))


@pytest.mark.parametrize(
    "station", [Station(service=2, capacity=30), ImpatientStation(service=2, patience=30)]
)
def test_a_line_that_is_bounded_is_stable(station):
    assert not poisson(station, until=1000).notes


class ClosingDesk(ProcessModel):
    """A customer comes at each whole time, and at 10 the clerk goes home for good."""

    customers: int = parameter(constant=True)

    def initialize_state(self):
        desk = self.add_resource("desk")
        self.start_process(self.visit(desk, 10, INFINITY, priority=-1))
        for time in range(self.customers):
            self.start_process(self.visit(desk, time, 3))

    def visit(self, desk, time, stay, priority=0):
        yield self.hold(time)
        yield desk.seize(priority=priority)
        yield self.hold(stay)
        desk.release()


@pytest.mark.parametrize(("customers", "until"), [(20, None), (20, 100), (7, 100)])
def test_processes_left_waiting_for_a_resource(customers, until):
    note = only_note(simulate(ClosingDesk(customers=customers), until))
    assert "the resource 'desk'" in note and f"leaves out {customers - 4} of" in note


@pytest.mark.parametrize(
    ("cashier", "lines"),
    [
        (ProcessCashier, ["resource 'cashier'"]),
        (BlockCashier, ["resource 'cashier'", "queue 'line'"]),
    ],
)
def test_a_cashier_has_a_note_only_when_overloaded(cashier, lines):
    def notes(load, until, run=0):
        model = cashier(interarrival=Exponential(1), service=Exponential(load))
        return simulate(model, until, replication=run).notes

    assert all(line in note for line, note in zip(lines, notes(2, 500), strict=True))
    assert not any(notes(0.95, 50, run) for run in range(40))


def test_a_last_batch_that_never_fills():
    assert "2 of 12 jobs" in only_note(feed(Batch(size=10), range(12), until=100))
    assert not feed(Batch(size=10, timeout=20), range(12), until=100).notes
    assert not poisson(Batch(size=1000), until=1900).notes


def test_a_capacity_below_the_servers_on_duty():
    station = StaffedStation(service=5, servers=[(0, 2), (10, 4)], capacity=2)
    early, late = feed(station, [0, 0, 0]), feed(station, [11, 11, 11])
    assert early.statistics["lost"] == late.statistics["lost"] == 1
    assert not early.notes
    assert "capacity=2 and 4 servers" in only_note(late)


def test_such_a_station_in_a_line_blocks_instead():
    def notes(capacity, arrivals):
        second = StaffedStation(service=5, servers=[(0, 2)], capacity=capacity)
        return feed(Line(stations=[Station(service=1), second]), arrivals).notes

    assert "stations[1] blocked" in notes(1, [0, 0])[0]
    assert not notes(1, [0]) and not notes(2, [0, 0, 0])


@pytest.mark.parametrize(("priority", "is_noted"), [(0, True), (1, False), (2, False)])
def test_a_full_station_that_turns_away_a_job_that_could_have_preempted(priority, is_noted):
    arrivals = [(0, {"priority": 1}), (1, {"priority": priority})]
    result = feed(PreemptiveStation(service=5, capacity=1), arrivals)
    assert (result.statistics["lost"], result.statistics["preemptions"]) == (1, 0)
    assert ["more urgent" in note for note in result.notes] == [True] * is_noted
