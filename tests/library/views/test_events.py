import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conventions import (
    Exponential,
    Input,
    ModelError,
    Output,
    SimulationError,
    parameter,
    simulate,
    state_variable,
)
from library import EventModel


class Script(EventModel):
    """Calls ``begin(self)`` at the start, and logs what it is told to."""

    request = Input()
    reply = Output()

    begin: object = parameter(constant=True)
    log: list = state_variable([], statistic=True)

    def initialize_state(self):
        self.begin(self)

    def note(self, what):
        self.log.append((self.now, what))

    def on_input(self, port, value):
        self.send(self.reply, value)
        self.schedule(1, self.note, value)


def log_of(begin, **settings):
    return simulate(Script(begin=begin), **settings).statistics["log"]


# Each event is (delay, priority, the events that it schedules, which earlier one it cancels).
TREES = st.recursive(
    st.just([]),
    lambda later: st.lists(
        st.tuples(st.integers(0, 3), st.integers(-1, 1), later, st.none() | st.integers(0, 30)),
        max_size=4,
    ),
    max_leaves=30,
)


def by_sorting(tree):
    pending, made, log = [], [], []

    def add(now, events):
        for delay, priority, later, victim in events:
            made.append((now + delay, priority, len(made), later, victim))
            pending.append(made[-1])

    add(0, tree)
    while pending:
        pending.sort()
        now, _, number, later, victim = pending.pop(0)
        log.append((now, number))
        add(now, later)
        if victim is not None and made[victim % len(made)] in pending:
            pending.remove(made[victim % len(made)])
    return log


@pytest.mark.parametrize(("unit", "resolution"), [(1, None), (0.1, 0.1), (0.1, None)])
@given(tree=TREES)
def test_order_is_time_then_priority_then_scheduling(tree, unit, resolution):
    def begin(model):
        made = []

        def add(events):
            for delay, priority, later, victim in events:
                made.append(
                    model.schedule(delay * unit, run, len(made), later, victim, priority=priority)
                )

        def run(number, later, victim):
            model.note(number)
            add(later)
            if victim is not None:
                made[victim % len(made)].cancel()

        add(tree)

    log = log_of(begin, resolution=resolution)
    assert [(round(time / unit), number) for time, number in log] == by_sorting(tree)


def test_an_event_keeps_its_time_to_the_bit_whatever_comes_between():
    pairs = [(a / 10, b / 10) for a in range(1, 30) for b in range(a + 1, 60)]
    awkward = [(first, last) for first, last in pairs if first + (last - first) != last]
    assert awkward
    for first, last in awkward:

        def begin(model, times=(first, last)):
            for time in times:
                model.schedule(time, model.note, None)

        assert log_of(begin, until=last) == [(first, None), (last, None)]


def test_delays_between_ticks_go_to_the_nearest():
    def begin(model):
        for delay in (0.2, 0.6, 0.7, 1.4, 2.6):
            model.schedule(delay, model.note, delay)

    assert log_of(begin, resolution=1) == [(0, 0.2), (1, 0.6), (1, 0.7), (1, 1.4), (3, 2.6)]


def test_an_input_is_answered_at_once_and_delays_nothing():
    model = Script(begin=lambda model: model.schedule(5, model.note, "own"))
    result = simulate(model, inputs=[(2, "request", "a"), (5, "request", "b")], keep_outputs=True)
    assert result.outputs == [(2, "reply", "a"), (5, "reply", "b")]
    assert result.statistics["log"] == [(3, "a"), (5, "own"), (6, "b")]


def test_an_output_can_be_sent_at_the_start():
    model = Script(begin=lambda model: model.send(model.reply))
    assert simulate(model, keep_outputs=True).outputs == [(0, "reply", None)]


def test_a_cancelled_event_does_not_lengthen_the_run():
    events = []

    def begin(model):
        events.append(model.schedule(9, model.note, "late"))
        events.append(model.schedule(2, events[0].cancel))
        assert [(event.time, event.pending) for event in events] == [(9, True), (2, True)]

    assert simulate(Script(begin=begin)).time == 2
    assert not any(event.pending for event in events)


def test_stop_run_leaves_out_the_later_events_of_its_instant():
    def begin(model):
        model.schedule(1, model.stop_run)
        model.schedule(1, model.note, "after")

    assert log_of(begin) == []


def test_a_timeout_put_off_again_and_again_takes_no_more_memory():
    class Watchdog(EventModel):
        timeout: object = state_variable()

        def initialize_state(self):
            self.timeout = self.schedule(0, self.feed)

        def feed(self):
            self.timeout.cancel()
            self.timeout = self.schedule(1e9, self.stop_run)
            self.schedule(1, self.feed)

    def peak(until):
        tracemalloc.start()
        try:
            simulate(Watchdog(), until)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(10_000) < 1.5 * peak(1000)


def waits():
    yield 5


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.schedule(-2, m.note, 1), "before 'note' is -2, which reaches into the past"),
        (lambda m: m.schedule(float("nan"), m.note, 1), "is nan. It must be a number"),
        (lambda m: m.schedule("5", m.note, 1), "is '5'. It must be a number"),
        (lambda m: m.schedule(Exponential(mean=1), m.note, 1), "make a sampler"),
        (lambda m: m.schedule(m.sampler(1, "gap"), m.note, 1), "call it"),
        (lambda m: m.schedule(1, m.note(1)), "Leave out its brackets"),
        (lambda m: m.schedule(m.note, 1), "a delay and then a method"),
        (lambda m: m.schedule(1, m.note, 1, priority="high"), "priority is a finite number"),
        (lambda m: m.schedule(0, waits), "waits uses yield"),
        (lambda m: [(m.reply, 1)], r"call self.send"),
        (lambda m: m.send("reply", 1), "needs one output port"),
        (lambda m: m.send(m.request, 1), "input port 'request'"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(SimulationError, match=message) as caught:
        log_of(lambda model: model.schedule(7, mistake, model))
    assert caught.value.time == 7


def test_an_input_that_nothing_takes_is_refused():
    class Deaf(EventModel):
        order = Input()

    with pytest.raises(SimulationError, match=r"'order'.*def on_input"):
        simulate(Deaf(), inputs=[(1, "order", 1)])


def test_initial_elapsed_is_refused():
    with pytest.raises(ModelError, match="Shorten the first delay"):
        log_of(lambda model: setattr(model, "initial_elapsed", 1))
