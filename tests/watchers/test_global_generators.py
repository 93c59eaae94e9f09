"""Strict mode blames a hook for every use of a global generator, and for nobody else's use."""

import random

import numpy as np
import pytest

from conventions import Simulation, SimulationError
from conventions.watchers.strict import global_generators
from tests.observe.models import scripted

USES = {
    "draw": (random.random, "random"),
    "spare normal": (lambda: random.gauss(0, 1), "random"),
    "whole round": (lambda: random.getrandbits(32 * 624), "random"),
    "seed": (random.seed, "random"),
    "numpy draw": (np.random.random, "numpy.random"),
    "numpy spare normal": (np.random.normal, "numpy.random"),
    "numpy whole round": (lambda: np.random.random(312).sum(), "numpy.random"),
    "numpy seed": (lambda: np.random.seed(np.random.SeedSequence().pool), "numpy.random"),
    "numpy replaced": (lambda: np.random.set_bit_generator(np.random.MT19937()), "numpy.random"),
}


@pytest.fixture(autouse=True, params=["memory in view", "memory out of view", "another kind"])
def generators(request, monkeypatch):
    if request.param == "memory out of view":
        monkeypatch.setattr(global_generators, "_draws_can_be_seen", lambda: False)
    python, bits = random.getstate(), np.random.get_bit_generator()
    kind = np.random.PCG64 if request.param == "another kind" else np.random.MT19937
    random.seed(1)
    np.random.set_bit_generator(kind(1))
    yield
    random.setstate(python)
    np.random.set_bit_generator(bits)


@pytest.mark.parametrize(("use", "module"), USES.values(), ids=USES)
def test_a_use_between_events_passes_and_the_next_in_a_hook_is_stopped(use, module):
    model = scripted(3, internal=lambda _: use() and None)
    with Simulation(model, strict=True) as simulation:
        use()
        with pytest.raises(SimulationError, match=f"time 3: internal.* generator of {module},"):
            simulation.run(5)
    with Simulation(scripted(3), until=5, strict=True) as simulation:
        use()
        assert simulation.finish().internal_transitions == 1


def test_a_hook_that_puts_the_generators_back_as_they_were_passes():
    def internal(model):
        python, numpy = random.getstate(), np.random.get_state(legacy=False)
        random.gauss(0, 1), np.random.normal(), np.random.binomial(5, 0.5)
        random.setstate(python)
        np.random.set_state(numpy)

    with Simulation(scripted(3, internal=internal), until=5, strict=True) as simulation:
        assert simulation.finish().internal_transitions == 1
