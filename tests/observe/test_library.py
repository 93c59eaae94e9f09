"""The library's whole systems pass strict mode, and watching changes none of their results."""

import io

import pytest

import library
from conventions import Input, Trace, diagram, probe, simulate

UNTIL = {
    "ActivityCashier": 30,
    "BlockCashier": 100,
    "Colours": 1,
    "Crossing": 300,
    "Decay": 0.2,
    "EventCashier": 100,
    "FireSpread": 5,
    "Life": 4,
    "ProcessCashier": 100,
    "SecurityCheck": 500,
    "ServerFarm": 10,
    "ShiftRegister": 20,
    "Thermostat": 2,
    "ThreePhaseCashier": 100,
    "TrafficSystem": 700,
}


@pytest.mark.parametrize(("name", "until"), UNTIL.items())
def test_a_library_model_can_be_watched_and_drawn(name, until):
    model, file = getattr(library, name)(), io.StringIO()
    settings = {"until": until, "warmup": until / 4, "keep_outputs": True}
    watched = simulate(model, strict=True, trace=Trace(file, format="jsonl"), **settings)
    plain = simulate(model, **settings)
    for part in ("statistics", "components", "outputs"):
        assert repr(getattr(watched, part)) == repr(getattr(plain, part))
    assert file.getvalue().count('"kind": "internal"') == plain.internal_transitions
    assert name in diagram(model).dot


class Alarm(library.EventModel):
    nudge = Input()

    def initialize_state(self):
        self.schedule(0.9, self.stop_run)

    def on_input(self, port, value):
        pass


@pytest.mark.parametrize(
    ("model", "inputs"),
    [(Alarm(), [(0.2, "nudge", None)]), (library.ReplaySource(arrivals=[0.2, 0.9]), [])],
)
def test_a_due_time_that_one_sum_would_miss_is_shown_and_met(model, inputs):
    assert 0.2 + (0.9 - 0.2) != 0.9
    assert probe(model, inputs, until=0.5).next_due == pytest.approx(0.9)
    assert probe(model, inputs).time == 0.9
