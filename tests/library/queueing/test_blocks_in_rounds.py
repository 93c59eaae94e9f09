"""Jobs that are due together leave a block in one round."""

import pytest

from conventions import (
    INFINITY,
    Coupled,
    Input,
    ParallelAtomic,
    ParallelCoupled,
    component,
    parameter,
    simulate,
    state_variable,
)
from library import Delay, ImpatientStation, Source, Station


class Gate(ParallelAtomic):
    job = Input()
    sizes: list[int] = state_variable([], statistic=True)

    def external_transition(self, elapsed, inputs):
        self.sizes.append(len(inputs))


class Pairs(Coupled):
    make = parameter()
    block = component()
    source = component()
    gate = component()

    def initialize(self):
        self.block, self.source, self.gate = self.make(), Source(interarrival=1, group=2), Gate()
        self.couple(self.source.job, self.block.job)
        self.couple(self.block.done, self.gate.job)


class PairsInRounds(Pairs, ParallelCoupled):
    pass


@pytest.mark.parametrize(
    "make",
    [
        lambda: Station(service=1, servers=2, capacity=2),
        lambda: ImpatientStation(service=1, servers=2, capacity=2, patience=INFINITY),
        lambda: Delay(duration=1),
    ],
)
def test_arrivals_find_no_finished_job_inside(make):
    result = simulate(PairsInRounds(make=make), until=20)
    assert result.components["gate"]["sizes"] == [2] * 19
    assert result.components["block"].get("lost", 0) == 0
    assert not result.notes


def test_inputs_that_come_apart_outside_a_round_leave_a_note():
    result = simulate(Pairs(make=lambda: Delay(duration=1)), until=3)
    assert result.components["gate"]["sizes"] == [1] * 4
    (note,) = result.notes
    assert note.startswith("gate: Inputs of one instant came one by one")
    assert note.endswith("at time 2.")
