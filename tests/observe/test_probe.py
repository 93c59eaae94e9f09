import math
import random

import pytest

from conventions import ModelError, SimulationError, probe
from tests.observe.models import Server, Ticker, line, scripted


def test_it_shows_outputs_statistics_and_state():
    inputs = [(1, "take", "a"), (2, "take", "b"), (5, "take", "c")]
    run = probe(Server(duration=3), inputs, until=6)
    assert run.outputs == [(4, "give", "a")]
    assert run.statistics["lost"] == 1
    assert (run.state["inside"], run.next_due, run.state["busy"].mean) == ("c", 8, 4 / 6)

    run = probe(Server(duration=3), iter(inputs))
    assert (run.time, run.next_due, len(run.outputs)) == (8, math.inf, 2)
    with pytest.raises(KeyError, match="Did you mean 'inside'"):
        run.state["insde"]


def test_the_state_is_from_before_finalize_and_need_not_be_copyable():
    model = scripted(held=lambda _: [1], finalize=lambda model: model.held.clear())
    assert probe(model).state["held"] == [1]
    assert next(probe(scripted(held=lambda _: (item for item in "a"))).state["held"]) == "a"


def test_it_is_strict_unless_told_not_to_be():
    model = scripted(1, internal=lambda model: [(model.give, random.random())])
    with pytest.raises(SimulationError, match=r"self\.rng"):
        probe(model)
    assert len(probe(model, strict=False).outputs) == 1


def test_a_coupled_or_endless_model_is_refused():
    with pytest.raises(ModelError, match="is coupled"):
        probe(line(1, 1))
    with pytest.raises(SimulationError, match="Give probe an until"):
        probe(Ticker(period=1), strict=False)
