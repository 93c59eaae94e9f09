"""Strict mode and traces with a long line: how much they read, and what they still catch."""

import heapq
import io
import re
from collections import deque

import pytest

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Level,
    Output,
    SimulationError,
    component,
    constant,
    parameter,
    simulate,
    state_variable,
)
from conventions.basics.backend import loop_in_use
from conventions.watchers import snapshots
from conventions.watchers.tracing import values
from library import ProcessModel, Source, Station
from tests.observe.models import Job, Wired, scripted

LONG = 600
MIDDLE = LONG // 2


class Desk(Atomic):
    """Starts with a line of jobs, and sends one on at each whole time. ``script`` adds faults."""

    take = Input()
    give = Output()
    size: int = parameter(default=LONG, constant=True)
    script: dict = parameter(default={}, constant=True)
    table: list = constant()
    line: deque = state_variable()
    due: float = state_variable(1.0)

    def act(self, hook):
        return self.script[hook](self) if hook in self.script else None

    def initialize_constants(self):
        self.table = self.act("table")

    def initialize_state(self):
        self.line = deque(Job() for _ in range(self.size))

    def time_advance(self):
        self.act("advance")
        return self.due - self.now if self.line else INFINITY

    def external_transition(self, elapsed, port, job):
        self.line.insert(len(self.line) // 2, job)

    def internal_transition(self, elapsed):
        self.due += 1
        return self.act("internal") or [(self.give, self.line.popleft())]


class Rotating(Atomic):
    """At each whole time, one job leaves a list, a heap or a dict, and another joins."""

    size: int = parameter(constant=True)
    form: str = parameter(constant=True)
    line: object = state_variable()

    def initialize_state(self):
        entries = [(number, Job()) for number in range(self.size)]
        self.line = dict(entries) if self.form == "dict" else entries

    def time_advance(self):
        return 1.0

    def internal_transition(self, elapsed):
        number = self.size + int(self.now)
        if self.form == "heap":
            heapq.heapreplace(self.line, (number, Job()))
        elif self.form == "list":
            self.line.append((number, self.line.pop(0)[1]))
        else:
            self.line[number] = self.line.pop(next(iter(self.line)))


class Crowd(ProcessModel):
    size: int = parameter(constant=True)

    def initialize_state(self):
        desk = self.add_resource("desk", capacity=1)
        for _ in range(self.size):
            self.start_process(self.customer(desk))

    def customer(self, desk):
        while True:
            yield desk.seize()
            yield self.hold(1)
            desk.release()


class Backlog(Coupled):
    size: int = parameter()
    source: Source = component()
    station: Station = component()

    def initialize(self):
        self.source, self.station = Source(interarrival=1 / self.size), Station(service=1)
        self.couple(self.source.job, self.station.job)


def at(time, action):
    return lambda model: action(model) if model.now == time else None


def stamp(job):
    job.stamps.append(1)


def stopped(model, until=2 * LONG):
    with pytest.raises(SimulationError) as caught:
        simulate(model, until=until, strict=True)
    return caught.value


@pytest.fixture
def items_read(monkeypatch):
    """Counts what all snapshots read. Comparing one reads as much again as taking it did."""
    count = [0]
    take, compare = snapshots.Snapshot.__init__, snapshots.Snapshot.changed_parts

    def counted(method):
        def call(snapshot, *arguments, **options):
            returned = method(snapshot, *arguments, **options)
            count[0] += snapshot.size
            return returned

        return call

    monkeypatch.setattr(snapshots.Snapshot, "__init__", counted(take))
    monkeypatch.setattr(snapshots.Snapshot, "changed_parts", counted(compare))
    return count


LINES = {
    "station": (lambda size: Backlog(size=size), lambda size: 1),
    "list": (lambda size: Rotating(size=size, form="list"), lambda size: size / 2),
    "heap": (lambda size: Rotating(size=size, form="heap"), lambda size: size / 2),
    "dict": (lambda size: Rotating(size=size, form="dict"), lambda size: size / 2),
    "resource": (lambda size: Crowd(size=size // 4), lambda size: size / 40),
}


@pytest.mark.skipif(
    loop_in_use() == "compiled",
    reason="Only interpreted snapshots can be counted. test_backends.py runs this with those.",
)
@pytest.mark.parametrize(("make", "until"), LINES.values(), ids=LINES)
def test_the_work_for_each_event_does_not_grow_with_the_line(make, until, items_read):
    def work(size):
        items_read[0] = 0
        result = simulate(make(size), until=until(size), strict=True)
        assert repr(result) == repr(simulate(make(size), until=until(size)))
        return items_read[0] / result.internal_transitions

    assert work(2 * LONG) < 1.2 * work(LONG)


@pytest.mark.parametrize(
    "change",
    [
        lambda desk: desk.line.rotate(),
        lambda desk: desk.line.__delitem__(MIDDLE),
        lambda desk: stamp(desk.line[0]),
        lambda desk: stamp(desk.line[-1]),
    ],
)
def test_a_change_to_the_length_or_the_ends_is_stopped_at_once(change):
    error = stopped(Desk(script={"advance": at(7, change)}))
    assert (error.time, error.hook) == (7, "time_advance")
    assert "changed the state variable 'line' in place" in str(error)


def test_a_hook_that_keeps_changing_the_middle_is_named():
    def advance(desk):
        if desk.now >= 7:
            stamp(desk.line[len(desk.line) // 2])

    error = stopped(Desk(script={"advance": advance}))
    assert error.hook == "time_advance" and 7 <= error.time < MIDDLE


@pytest.mark.parametrize("until", [8, LONG])
def test_one_change_deep_in_a_constant_is_found_and_dated(until):
    def internal(desk):
        desk.table[10_000] = 1

    error = stopped(
        Desk(script={"table": lambda _: [0] * 20_000, "internal": at(7, internal)}), until
    )
    stretch = re.search(r"constant 'table' in place between time (\d+) and time (\d+)", str(error))
    assert int(stretch[1]) <= 7 <= int(stretch[2]) <= until


def keeper(**script):
    """Sends a job at time 2.5 and keeps it."""
    return scripted(2.5, held=lambda _: Job(), internal=lambda m: [(m.give, m.held)], **script)


@pytest.mark.parametrize("until", [6, 2 * LONG])
def test_a_sender_that_changes_a_job_in_the_middle_of_the_line_is_named(until):
    nudge, sender = (
        scripted(5.5, internal=lambda m: [(m.give, 0)]),
        keeper(external=lambda model, _: stamp(model.held)),
    )
    error = stopped(Wired(members=[nudge, sender, Desk()], links=[(0, 1), (1, 2)]), until)
    assert (error.path, error.time, error.hook) == ("parts[1]", 5.5, "external_transition")
    assert "parts[2] still holds in its state variable 'line'" in str(error)


def test_a_receiver_that_changes_a_job_left_in_the_middle_of_the_line_is_named():
    desk = Desk(script={"internal": at(7, lambda desk: [(desk.give, desk.line[MIDDLE])])})
    receiver = scripted(external=lambda _, job: stamp(job))
    error = stopped(Wired(members=[desk, receiver], links=[(0, 1)]))
    assert (error.path, error.time, error.port) == ("parts[1]", 7, "take")


def test_a_job_that_is_changed_and_then_taken_from_the_middle_is_found_as_it_is_sent():
    def internal(desk):
        job = desk.line[MIDDLE]
        if desk.now == 8:
            del desk.line[MIDDLE]
        return [(desk.give, job)] if desk.now in (7, 8) else None

    receiver = scripted(external=lambda model, job: model.now == 7 and stamp(job))
    error = stopped(Wired(members=[Desk(script={"internal": internal}), receiver], links=[(0, 1)]))
    assert (error.path, error.time) == ("parts[1]", 7)


def test_the_owner_of_the_line_is_blamed_for_changing_a_job_that_another_holds():
    def stamp_the_middle(desk):
        for job in list(desk.line)[100:-100]:
            stamp(job)

    desk = Desk(script={"internal": at(7, stamp_the_middle)})
    error = stopped(Wired(members=[keeper(), desk], links=[(0, 1)]), until=9)
    assert error.path == "parts[1]"
    assert "between time 2.5 and time 9, which parts[0] still holds in its state" in str(error)


def test_jobs_may_be_changed_elsewhere_and_come_back_to_the_line():
    class Rework(Atomic):
        take = Input()
        give = Output()
        jobs: list = state_variable([])

        def time_advance(self):
            return 0.5 if self.jobs else INFINITY

        def external_transition(self, elapsed, port, job):
            stamp(job)
            self.jobs.append(job)

        def internal_transition(self, elapsed):
            return [(self.give, self.jobs.pop())]

    desk = Desk(script={"table": lambda _: [Level(0) for _ in range(LONG)]})
    model = Wired(members=[desk, Rework()], links=[(0, 1), (1, 0)])
    assert simulate(model, until=LONG, warmup=5, strict=True).external_transitions == 2 * LONG - 1


def test_a_text_trace_reads_only_the_ends_of_a_line_and_says_the_same(monkeypatch):
    def text(size):
        file = io.StringIO()
        simulate(Desk(size=size), until=3, trace=file)
        return file.getvalue()

    events = []
    simulate(Desk(), until=3, trace=events.append)
    assert [len(event.changes["line"]) for event in events] == [LONG - sent for sent in range(4)]
    assert [line.split() for line in text(LONG).splitlines()] == [
        str(event).split() for event in events
    ]

    calls, record = [], values._recorded
    monkeypatch.setattr(values, "_recorded", lambda *given: calls.append(1) or record(*given))
    text(LONG)
    for_long = len(calls)
    text(10 * LONG)
    assert len(calls) == 2 * for_long
