"""The kernel against the textbook simulator. test_backends.py repeats this on the other loop."""

from collections import Counter, defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conventions import Simulation, simulate
from conventions.native import linking, user_code
from tests.kernel import reference
from tests.kernel.hierarchies import (
    UNTIL,
    Closed,
    KernelBranch,
    KernelLeaf,
    hierarchies,
    on_kernel,
    on_reference,
    outside_inputs,
    port_text,
)


@pytest.fixture(scope="module")
def ways():
    """The values of ``native`` to try. With None, these classes are native once compiled."""
    if linking.unavailable():
        return [False]
    user_code.compile_user_code(KernelLeaf, KernelBranch, Closed)
    return [False, None]


def checked(result, native):
    assert all((reason is None) == (native is None) for reason in result.native.values())
    return result


def expected_of(shape, inputs):
    calls = []
    outputs = reference.run(on_reference(shape, calls.append), UNTIL, inputs)
    return calls, [(time, port_text(port), value) for time, port, value in outputs]


def options(inputs, unit=1):
    return {
        "until": UNTIL * unit,
        "inputs": [(time * unit, port_text(port), value) for time, port, value in inputs],
        "keep_outputs": True,
    }


def test_same_hook_calls_in_the_same_order(ways):
    seen = Counter()

    @settings(max_examples=300)
    @given(hierarchies, outside_inputs)
    def compare(shape, inputs):
        expected = expected_of(shape, inputs)
        for native in ways:
            calls = []
            result = simulate(on_kernel(shape, calls.append), native=native, **options(inputs))
            assert (calls, checked(result, native).outputs) == expected
            kinds = Counter(call[1] for call in calls)
            assert result.internal_transitions == kinds["internal"]
            assert result.external_transitions == kinds["external"]
        seen.update(kinds)
        due = Counter(time for _, time in {(c[0], c[2]) for c in calls if c[1] == "internal"})
        seen["tie"] += sum(count > 1 for count in due.values())

    compare()
    assert min(seen["tie"], seen["external"], seen["translate"]) > 300


@given(hierarchies, outside_inputs)
def test_tenths_on_ticks_behave_like_whole_numbers(ways, shape, inputs):
    for native in ways:
        calls = []
        model = on_kernel(shape, calls.append, unit=0.1)
        checked(simulate(model, resolution=0.1, native=native, **options(inputs, 0.1)), native)
        assert calls == expected_of(shape, inputs)[0]


@given(hierarchies, outside_inputs, st.lists(st.integers(0, 2 * UNTIL) | st.none(), max_size=12))
def test_any_mix_of_steps_and_runs_is_the_same_run(ways, shape, inputs, pieces):
    for native in ways:
        calls = []
        simulation = Simulation(on_kernel(shape, calls.append), native=native, **options(inputs))
        for piece in pieces:
            if piece is None:
                simulation.step()
            else:
                simulation.run(max(simulation.now, piece / 2))
        outputs = checked(simulation.finish(), native).outputs
        assert (calls, outputs) == expected_of(shape, inputs)


@given(hierarchies, outside_inputs, st.integers(0, 2))
def test_closure_under_coupling(ways, shape, inputs, depth):
    def seen_by_each(closed, native):
        calls = []
        model = on_kernel(shape, calls.append, closed=closed)
        result = checked(simulate(model, native=native, **options(inputs)), native)
        transitions = defaultdict(list)
        for path, *call in calls:
            if call[0] in ("initialize", "time_advance", "internal", "external") or (
                call[0] == "finalize" and len(call) == 2
            ):
                transitions[path].append(call)
        return transitions, result.outputs

    expected = seen_by_each(closed=None, native=False)
    for native in ways:
        assert seen_by_each(closed=depth, native=native) == expected
