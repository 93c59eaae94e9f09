"""The mistakes of parallel models, and what the rest of the framework does with them."""

import io

import pytest

from conventions import (
    Atomic,
    Experiment,
    ModelError,
    ParallelAtomic,
    Simulation,
    SimulationError,
    Trace,
    check,
    describe,
    diagram,
    plot_timeline,
    probe,
    simulate,
    state_variable,
    verify,
)
from tests.changing_models import Negator, Pair, Swapper


def values(result):
    return [one["value"] for one in result.components.values()]


@pytest.mark.parametrize(
    ("bases", "body", "message"),
    [
        ((Swapper,), {"confluent_transition": Negator.confluent_transition}, "but no output"),
        ((Swapper,), {"external_transition": Atomic.external_transition}, "elapsed, inputs"),
        ((Swapper,), {"outputFnc": lambda self: None}, "Name it output"),
        ((Swapper,), {"deltcon": lambda self: None}, "Name it confluent_transition"),
        ((ParallelAtomic, Atomic), {}, "both Atomic and ParallelAtomic"),
    ],
)
def test_a_wrong_class_is_refused(bases, body, message):
    with pytest.raises(ModelError, match=message):
        type("Cell", bases, body)


def counting_output(self):
    self.value += 1


def loop_for_ever(self, elapsed, inputs):
    self.remaining = 0.0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"output": counting_output}, "output changed the state variable 'value'.\noutput only"),
        ({"output": lambda self: (self.out, 1)}, "output returned a bare pair"),
        ({"output": lambda self: [(self.out, "x")]}, "output .* is declared for int"),
        ({"output": lambda self: 1 / 0}, "output raised ZeroDivisionError"),
        ({"confluent_transition": lambda s, e, i: [(s.out, 1)]}, "but only output sends"),
        (
            {"internal_transition": Swapper.internal_transition, "time_advance": lambda s: 0.5},
            "internal_transition returned .* but only output sends",
        ),
        ({"confluent_transition": loop_for_ever}, "more than 9 rounds at this one instant"),
    ],
)
def test_a_mistake_says_what_to_write(body, message):
    wrong = type("Wrong", (Negator,), body)
    other = Swapper() if "time_advance" in body else wrong()
    with pytest.raises(SimulationError, match=f"^a at time [.15]*0?.*{message}"):
        simulate(Pair(left=wrong(), right=other), until=3, strict=True, zero_delay_limit=9)


def test_outputs_survive_the_emptying_of_their_list():
    class Boxed(Swapper):
        box: list = state_variable()

        def initialize_state(self):
            self.value, self.box = 0, [(self.out, 7)]

        def output(self):
            return self.box

        def internal_transition(self, elapsed):
            self.box.clear()

    assert simulate(Pair(left=Boxed()), until=1).components["b"]["value"] == -7


def test_a_probe_can_reach_the_confluent_transition():
    assert probe(Negator(), [(1, "into", 3), (1, "into", 4)]).state["value"] == -7
    assert probe(Negator(), [(2, "into", 3), (2, "into", 4)]).state["value"] == 7


def test_a_step_is_a_round():
    with Simulation(Pair()) as simulation:
        assert [simulation.step(), simulation.step()] == [True, False]
        result = simulation.finish()
    assert values(result) == [2, -1]
    assert (result.internal_transitions, result.external_transitions) == (2, 2)


def test_a_trace_shows_the_rounds():
    text = io.StringIO()
    simulate(Pair(), trace=Trace(text, start=1), strict=True)
    assert [" ".join(line.split()) for line in text.getvalue().splitlines()] == [
        "1 - round 1",
        "1 a internal sends 1 on out; remaining = inf; waits",
        "1 b output sends 2 on out",
        "1 a external gets 2 on into; value = 2; waits",
        "1 b confluent gets 1 on into; value = -1; remaining = inf; waits",
    ]
    waves = io.StringIO()
    simulate(Pair(), trace=Trace(waves, format="vcd"))
    assert "r-1 " in waves.getvalue()


def test_it_can_be_described_drawn_plotted_and_checked():
    assert (describe(Swapper).kind, describe(Swapper).is_parallel) == ("atomic", True)
    assert "Swapper (parallel)" in diagram(Pair()).dot
    assert [len(line.get_xdata()) for line in plot_timeline(Pair()).axes[0].lines] == [2, 2]
    findings = check(Pair()).findings
    assert {finding.status for finding in findings.values()} == {"ok"}
    assert findings["ties"].details == ("a and b tied at time 1",)


def test_it_runs_in_a_stored_batch(tmp_path):
    results = Experiment(Pair(), keep="*", replications=2).run(store=tmp_path, workers=2)
    assert [(row["a.value"], row["b.value"]) for row in results.rows] == [(2, -1)] * 2
    assert verify(tmp_path).ok
    assert Experiment(Negator(first=4)).run().rows[0]["value"] == 4
