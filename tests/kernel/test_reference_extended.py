"""Rounds and changes of structure against the textbook simulator, on random hierarchies.

REFERENCE_SEEDS=100 makes each test try a hundred times as many.
"""

import io
import os
import random
from collections import Counter, defaultdict

import pytest

from conventions import Simulation, Trace, simulate
from conventions.native import linking
from tests.kernel import reference_extended
from tests.kernel.hierarchies import UNTIL, port_text
from tests.kernel.hierarchies_extended import Mix, on_reference, random_case
from tests.kernel.hierarchies_on_kernel import ClassicClosed, ParallelClosed, on_kernel

HARD_CASES = [
    "several in a round",
    "due but passed over",
    "input joins a round",
    *(f"{kind} collides" for kind in ("classic", "bag", "output", "confluent")),
    *(f"{kind} gets several" for kind in ("classic", "bag", "output", "confluent")),
    "removed when due",
    "removed a receiver",
    "removed a coupled model",
    "removed at once",
    "request to a removed model",
    "uncoupled",
]


def seeds(purpose, count):
    return [f"{purpose} {n}" for n in range(count * int(os.environ.get("REFERENCE_SEEDS", 1)))]


def options(inputs, unit=1, native=False):
    return {
        "until": UNTIL * unit,
        "inputs": [(time * unit, port_text(port), value) for time, port, value in inputs],
        "keep_outputs": True,
        "native": native,
    }


def expected_of(shape, inputs):
    """The calls of hooks, the root's outputs, and the count of each hard case."""
    calls = []
    root = on_reference(shape, calls.append)
    outputs = reference_extended.run(root, UNTIL, inputs)
    return calls, [(time, port_text(port), value) for time, port, value in outputs], root.run.seen


def compare(seed, native=False, **settings):
    shape, inputs = random_case(seed)
    calls = []
    result = simulate(on_kernel(shape, calls.append), **options(inputs, 1, native), **settings)
    expected, outputs, seen = expected_of(shape, inputs)
    assert calls == expected, seed
    assert result.outputs == outputs, seed
    kinds = Counter(call[1] for call in calls)
    assert result.internal_transitions == kinds["internal"] + kinds["confluent"], seed
    assert result.external_transitions == kinds["external"] + kinds["confluent"], seed
    return result, seen


def test_same_hook_calls_in_the_same_order():
    seen = Counter()
    for seed in seeds("plain", 200):
        seen += compare(seed)[1]
    assert [case for case in HARD_CASES if seen[case] < 10] == []


@pytest.mark.skipif(bool(linking.unavailable()), reason="Nothing can be native here.")
def test_native_hooks_are_called_alike():
    native = {}
    for seed in seeds("native", 60):
        native |= compare(seed, native=True)[0].native
    assert native == dict.fromkeys(["ClassicLeaf", "BagLeaf", "OutputLeaf", "ConfluentLeaf"])


def test_a_warm_up_series_and_a_trace_change_nothing():
    for seed in seeds("watched", 8):
        compare(seed, warmup=2, every=1, trace=Trace(io.StringIO(), start=UNTIL - 1))


def test_tenths_on_ticks_behave_like_whole_numbers():
    for seed in seeds("tenths", 50):
        shape, inputs = random_case(seed)
        calls = []
        simulate(on_kernel(shape, calls.append, unit=0.1), resolution=0.1, **options(inputs, 0.1))
        assert calls == expected_of(shape, inputs)[0], seed


def test_any_mix_of_steps_and_runs_is_the_same_run():
    for seed in seeds("steps", 50):
        shape, inputs = random_case(seed)
        calls, chance = [], random.Random(seed)
        simulation = Simulation(on_kernel(shape, calls.append), **options(inputs))
        for _ in range(30):
            if chance.random() < 0.85:
                simulation.step()
            else:
                simulation.run(min(UNTIL, simulation.now + chance.choice([0, 0.5, 1])))
        outputs = simulation.finish().outputs
        assert (calls, outputs) == expected_of(shape, inputs)[:2], seed


def test_an_injected_value_is_an_input_from_outside():
    for seed in seeds("inject", 30):
        shape, inputs = random_case(seed)
        # No event can be due at these times, so it does not matter that `run` would make it first.
        inputs = [(i + (i + 1) / 16, port, value) for i, (_, port, value) in enumerate(inputs)]
        calls = []
        simulation = Simulation(on_kernel(shape, calls.append), **options([]))
        for time, port, value in inputs:
            simulation.run(time)
            simulation.inject(port_text(port), value)
        outputs = simulation.finish().outputs
        assert (calls, outputs) == expected_of(shape, inputs)[:2], seed


# An atomic model cannot wait for the end of another's event, so only outputs make requests here.
# In a round it cannot tell where its inputs stood among those from inside, so bags have no order.
CLOSURES = {
    ClassicClosed: Mix(inputs_make_requests=False),
    ParallelClosed: Mix(
        ("bag", "output", "confluent"), inputs_make_requests=False, bags_are_sorted=True
    ),
}


@pytest.mark.parametrize("closed", CLOSURES)
def test_closure_under_coupling(closed):
    def seen_by_each(shape, inputs, closed):
        calls = defaultdict(list)
        model = on_kernel(shape, lambda call: calls[call[0]].append(call[1:]), closed=closed)
        result = simulate(model, **options(inputs))
        # A closed model's `last` hides the initial elapsed times, which the root's finalize sees.
        del calls[()]
        return calls, result.outputs

    changes = 0
    for seed in seeds("closure", 40):
        is_parallel = closed is ParallelClosed
        case = random_case(seed, CLOSURES[closed], is_parallel=is_parallel, is_dynamic=False)
        calls, outputs = seen_by_each(*case, closed=None)
        assert seen_by_each(*case, closed=closed) == (calls, outputs), seed
        changes += sum(call[0] == "removed" for each in calls.values() for call in each)
    assert changes > 10
