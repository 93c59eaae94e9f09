"""Order, time, pieces, copies and resources."""

import contextlib
import gc
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Level,
    ModelError,
    Output,
    Simulation,
    SimulationError,
    Tally,
    component,
    parameter,
    simulate,
    state_variable,
    statistic,
)
from library import LoadBalancer
from tests.kernel.parts import Group, Recorder, Relay, Script, Ticker, in_a_row, through


class Countdown(Atomic):
    """Starts a job at its first input, and keeps counting down through the later ones."""

    poke = Input()
    done = Output()

    length = parameter(constant=True)
    remaining = state_variable(INFINITY)
    seen = state_variable([], statistic=True)

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        self.remaining = self.remaining - elapsed if self.seen else self.length
        self.seen.append(self.remaining)

    def internal_transition(self, elapsed):
        left, self.remaining = self.remaining - elapsed, INFINITY
        yield self.done, left


def poked(length, times, **options):
    inputs = [(time, "poke", None) for time in times]
    return simulate(Countdown(length=length), inputs=inputs, keep_outputs=True, **options)


def test_events_at_until_run():
    line = Group(members=[Relay(delay=1), Ticker()], wire=lambda g, a, b: in_a_row(g, b, a))
    result = simulate(line, until=24)
    assert result.components["parts[1]"] == {"sent": 24}
    assert result.components["parts[0]"] == {"passed": 23, "held": [None]}
    assert (result.time, result.reason) == (24, "until")


def test_tied_sources_all_fire_in_list_order():
    def wire(group, *sources):
        for source in reversed(sources):
            group.couple(source.out, group.out)

    group = Group(members=[Ticker(gap=10, says=name) for name in "cab"], wire=wire)
    outputs = simulate(group, until=10, keep_outputs=True).outputs
    assert outputs == [(10, "out", "c"), (10, "out", "a"), (10, "out", "b")]


@pytest.mark.parametrize("wrong", [-3, float("nan"), None, "5", True, 1j, [1], -(10**400)])
def test_a_wrong_time_advance_is_named(wrong):
    class Late(Atomic):
        def time_advance(self):
            return wrong if self.now == 7 else 7

    with pytest.raises(SimulationError) as caught:
        simulate(Group(members=[Late()]), until=20)
    assert f"parts[0] at time 7: time_advance returned {repr(wrong)[:9]}" in str(caught.value)


@pytest.mark.parametrize("gap", [2, 2.0, np.int32(2), np.float32(2), np.float64(2), Fraction(2)])
def test_any_real_number_is_a_time_advance(gap):
    assert simulate(Ticker(gap=gap), until=9).statistics["sent"] == 4


def test_remaining_time_is_exactly_zero_at_the_due_instant():
    assert poked(0.2, [0.1, 0.1 + 0.2]).statistics["seen"] == [0.2, 0.0]


@given(st.floats(0, 1e6), st.floats(1e-6, 10), st.lists(st.floats(0, 1), max_size=20))
def test_counting_down_never_moves_the_due_time(start, length, shares):
    result = poked(length, [start, *(start + share * length for share in shares)])
    assert result.outputs == [(start + length, "done", 0.0)]
    assert min(result.statistics["seen"]) >= 0


@given(st.floats(0.001, 10), st.lists(st.floats(0, 1), max_size=20))
def test_counting_down_between_ticks_never_goes_negative(length, shares):
    result = poked(length, [0, *(share * length for share in shares)], resolution=0.25)
    assert result.outputs == [(int(length * 4 + 0.5) / 4, "done", 0.0)]
    assert min(result.statistics["seen"]) >= 0


@pytest.mark.parametrize(
    ("resolution", "short", "long"),
    [(0.001, 0.1, 0.3), (Fraction(1, 30), 0.1, 0.3), (1 / 60, 1 / 60, 0.05)],
)
def test_ticks_make_sums_tie_for_ever(resolution, short, long):
    def wire(group, *sources):
        for source in sources:
            group.couple(source.out, group.out)

    group = Group(members=[Ticker(gap=long, says="long"), Ticker(gap=short)], wire=wire)
    outputs = simulate(group, until=3000 * long, resolution=resolution, keep_outputs=True).outputs
    assert [value for _, _, value in outputs] == [None, None, "long", None] * 3000
    assert all(a[0] == b[0] for a, b in zip(outputs[2::4], outputs[3::4], strict=True))
    assert outputs[2][0] == long


def test_a_time_advance_is_rounded_before_it_is_checked():
    class Nearly(Atomic):
        fired = state_variable(False, statistic=True)

        def time_advance(self):
            return INFINITY if self.fired else 0.3 - 0.1 - 0.2

        def internal_transition(self, elapsed):
            self.fired = True

    assert simulate(Nearly(), resolution=0.001).statistics["fired"]
    with pytest.raises(SimulationError, match="returned -2"):
        simulate(Nearly())


def test_too_many_ticks_are_refused():
    with pytest.raises(SimulationError, match="coarser resolution"):
        simulate(Ticker(gap=1e9), until=1e10, resolution=1e-9)


def test_an_end_between_ticks_is_kept_and_an_injection_there_waits_for_the_next():
    simulation = Simulation(Recorder(), resolution=1)
    simulation.run(2.5)
    assert simulation.now == 2.5
    simulation.inject("into", "x")
    simulation.run(4)
    assert simulation.finish().statistics["got"] == [(3, "x")]


def test_a_zero_delay_loop_names_its_members():
    def wire(group, source, ping, pong):
        in_a_row(group, source, ping, pong, ping)

    with pytest.raises(SimulationError, match="at time 2: .*1,000,000") as caught:
        simulate(Group(members=[Ticker(gap=2), Relay(), Relay()], wire=wire), until=5)
    assert all(name in str(caught.value) for name in ("parts[1] (", "parts[2] ("))
    assert "parts[0]" not in str(caught.value)


def test_bursts_and_crowds_are_not_loops():
    burst = Script(steps=[(1, lambda model: None)] * 10_000)
    assert simulate(burst).internal_transitions == 10_000
    assert simulate(burst, zero_delay_limit=10_000).time == 1
    with pytest.raises(SimulationError, match="zero_delay_limit"):
        simulate(burst, zero_delay_limit=9_999)
    crowd = Group(members=[Ticker() for _ in range(5000)])
    assert simulate(crowd, until=2, zero_delay_limit=1).internal_transitions == 10_000


def test_each_run_and_instance_has_its_own_lists():
    class Hoarder(Atomic):
        given = parameter(constant=True)
        own = state_variable([[0]])
        sizes = statistic()

        def time_advance(self):
            return 1

        def internal_transition(self, elapsed):
            self.own[0].append(1)
            self.given["items"].append(1)

        def finalize(self, elapsed):
            self.sizes = (len(self.own[0]), len(self.given["items"]))

    shared = {"items": [0, 0]}
    group = Group(members=[Hoarder(given=shared), Hoarder(given=shared)])
    for _ in range(2):
        assert list(simulate(group, until=3).components.values()) == [{"sizes": (4, 5)}] * 2
    assert shared == {"items": [0, 0]}


def test_a_marker_object_keeps_its_identity():
    marker = object()
    assert simulate(Script(start=[marker])).statistics["held"][0] is marker


def test_arrays_are_shared_read_only():
    data = np.arange(3.0)
    held = simulate(Script(start={"data": data})).statistics["held"]["data"]
    assert np.shares_memory(held, data)
    with pytest.raises(SimulationError, match="read-only. Keep a .copy()"):
        simulate(Script(start=data, steps=[(1, lambda model: model.held.fill(0))]))
    assert data.flags.writeable


def test_numpy_numbers_do_not_lower_the_precision_of_time():
    def add_up(model):
        drawn = model.sampler(np.float32(1), "time")()
        model.held = model.now + model.held["times"][0] + drawn

    model = Script(start={"times": (np.float32(2),)}, steps=[(1e8, add_up)])
    assert float(simulate(model).statistics["held"]) == 100_000_003
    simulation = Simulation(Recorder())
    simulation.inject("into", np.float32(2))
    assert type(simulation.finish().statistics["got"][0][1]) is float


def test_the_global_generators_do_not_matter():
    first = simulate(LoadBalancer(), until=50, seed=3)
    random.seed(1)
    np.random.seed(1)
    assert simulate(LoadBalancer(), until=50, seed=3) == first
    assert pickle.loads(pickle.dumps(first)) == first


@pytest.mark.parametrize("translate", [None, lambda value: value + 1])
def test_two_thousand_levels_need_no_recursion(translate):
    def wire(group, inner):
        group.couple(group.into, inner.into, translate)
        group.couple(inner.out, group.out, translate)

    assert sys.getrecursionlimit() <= 2000
    model = Relay(delay=1)
    for _ in range(2000):
        model = Group(members=[model], wire=wire)
    result = simulate(model, inputs=[(1, "into", 0)], keep_outputs=True)
    assert result.outputs == [(2, "out", 4000 if translate else 0)]


def test_a_chain_of_five_thousand_relays():
    chain = Group(members=[Relay() for _ in range(5000)], wire=through)
    result = simulate(chain, inputs=[(1, "into", "hello")], keep_outputs=True)
    assert result.outputs == [(1, "out", "hello")]


def test_a_model_that_contains_itself_is_refused():
    class Endless(Coupled):
        halves = component()

        def initialize(self):
            self.halves = [type(self)(), type(self)()]

    with pytest.raises(ModelError, match="Endless is nested more than 10,000 levels"):
        simulate(Endless())


def test_pieces_give_the_result_of_one_run():
    for model, options in [(Ticker(gap=5), {}), (LoadBalancer(), {"warmup": 10, "seed": 4})]:
        whole = simulate(model, until=20, **options)
        pieces = Simulation(model, **options)
        pieces.run(10)
        pieces.run(20)
        assert pieces.finish() == whole == pieces.finish()
        steps = Simulation(model, until=20, **options)
        while steps.step():
            assert steps.now <= 20
        assert steps.finish() == whole


def test_inject_and_the_limits_of_a_simulation():
    model = Relay(delay=2)
    simulation = Simulation(model, until=9, keep_outputs=True)
    simulation.run(3)
    simulation.inject(model.into, "a")
    for time in (2, 10):
        with pytest.raises(ModelError, match="Cannot run until"):
            simulation.run(time)
    with pytest.raises(ModelError, match="Did you mean 'into'"):
        simulation.inject("intoo", "b")
    assert simulation.finish().outputs == [(5, "out", "a")]
    with pytest.raises(ModelError, match="has finished"):
        simulation.step()


def test_where_the_clock_stands_at_the_end():
    def ending(steps, **options):
        result = simulate(Script(steps=steps), **options)
        return result.time, result.reason

    idle, stop = (lambda model: None), (lambda model: model.stop_run())
    assert ending([(3, idle)], until=10) == (10, "until")
    assert ending([(3, idle)]) == (3, "no_events")
    assert ending([(3, stop), (3, idle), (4, idle)], until=10) == (3, "stop_run")
    assert ending([]) == (0, "no_events")


def test_stop_run_lets_the_outputs_through():
    class Last(Ticker):
        def internal_transition(self, elapsed):
            self.stop_run()
            return [(self.out, 1), (self.out, 2)]

    result = simulate(Group(members=[Last(), Recorder()], wire=in_a_row), until=5)
    assert result.components["parts[1]"]["got"] == [(1, 1), (1, 2)]


def test_kept_outputs_are_as_they_were_and_must_be_asked_for():
    class Grower(Ticker):
        items = state_variable([])

        def internal_transition(self, elapsed):
            self.items.append(self.now)
            return ((self.out, self.items),)

    outputs = simulate(Grower(), until=2, keep_outputs=True).outputs
    assert outputs == [(1, "out", [1]), (2, "out", [1, 2])]
    with pytest.raises(ModelError, match="keep_outputs=True"):
        _ = simulate(Grower(), until=2).outputs


def test_inputs_are_not_used_up_by_a_run():
    class Spoiler(Recorder):
        def external_transition(self, elapsed, port, value):
            self.got.append(value.pop())

    inputs = [(1, "into", [1, 2])]
    assert [simulate(Spoiler(), inputs=inputs).statistics["got"] for _ in "ab"] == [[2], [2]]


@pytest.mark.parametrize("raised", [None, ZeroDivisionError, KeyboardInterrupt])
def test_resources_are_released_however_the_run_ends(raised):
    log = []

    @contextlib.contextmanager
    def resource(name):
        # It tries to swallow the error, which must not turn a failed run into a good one.
        with contextlib.suppress(BaseException):
            yield name
        log.append(name)

    def act(model):
        assert [model.enter_context(resource(name)) for name in "ab"] == ["a", "b"]
        if raised:
            raise raised

    expected = SimulationError if raised is ZeroDivisionError else raised
    with pytest.raises(expected) if raised else contextlib.nullcontext():
        simulate(Script(steps=[(1, act)]))
    assert log == ["b", "a"]
    assert gc.isenabled()


def test_an_abandoned_simulation_releases_at_the_end_of_its_block(tmp_path):
    opened = []
    step = (1, lambda model: opened.append(model.enter_context((tmp_path / "log").open("w"))))
    with Simulation(Script(steps=[step])) as simulation:
        simulation.run(2)
        assert not opened[0].closed
    assert opened[0].closed


@pytest.mark.parametrize(
    "options",
    [
        {"until": -1},
        {"until": float("nan")},
        {"until": "10"},
        {"seed": -1},
        {"seed": 1.5},
        {"seed": None},
        {"replication": True},
        {"warmup": -1},
        {"resolution": 0},
        {"zero_delay_limit": 0},
        {"inputs": [(1, "into")]},
        {"inputs": 5},
    ],
)
def test_wrong_settings_are_refused_by_name(options):
    with pytest.raises(ModelError, match=next(iter(options))):
        simulate(Relay(), **options)


class Watchdog(Atomic):
    """Its timeout is put off by every input."""

    into = Input()
    gaps = state_variable(Tally(quantiles=[0.5]))
    level = state_variable(Level())

    def time_advance(self):
        return 1e9

    def external_transition(self, elapsed, port, value):
        self.gaps.add(elapsed)
        self.level.set(self.now)


def test_memory_is_flat_in_the_length_of_a_run():
    # In a process of its own, where no memory freed by other tests can hide growth.
    code = """
import psutil
from tests.kernel.test_running import *
simulation = Simulation(Group(members=[Ticker(), Watchdog()], wire=in_a_row))
for events in (100_000, 1_000_000):
    simulation.run(events)
    print(psutil.Process().memory_info().rss)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    short, long = map(int, printed.split())
    assert long - short < 900_000, "one byte for each further event"
