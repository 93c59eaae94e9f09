"""A shift register with feedback: a synchronous circuit, whose stages all switch at once.

Each stage must pass on the bit that it held before the tick. If the stages went one after another,
some stage of the ring would get its new bit before it had sent its old one, whatever their order.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from conventions import (
    Input,
    Output,
    Outputs,
    ParallelAtomic,
    ParallelCoupled,
    Port,
    Tally,
    component,
    parameter,
    state_variable,
    statistic,
)
from library import checks


class FlipFlop(ParallelAtomic):
    """Sends its bit at each tick, and then holds the exclusive or of the bits that it gets."""

    into = Input(int)
    out = Output(int)

    initial: int = parameter(constant=True)
    period: float = parameter(constant=True)
    bit: int = state_variable()
    sent: Tally = state_variable(Tally(), statistic=True)
    final_bit: int = statistic()

    def initialize_state(self) -> None:
        self.bit = self.initial

    def time_advance(self) -> float:
        # Inputs come only at ticks, so there is never a countdown to keep running.
        return self.period

    def internal_transition(self, elapsed: float) -> Outputs:
        self.sent.add(self.bit)
        return [(self.out, self.bit)]

    def external_transition(self, elapsed: float, inputs: list[tuple[Port, Any]]) -> None:
        self.bit = sum(bit for port, bit in inputs) % 2

    def finalize(self, elapsed: float) -> None:
        self.final_bit = self.bit


def check_bits(bits: Sequence[int]) -> None:
    if len(bits) < 2 or any(type(bit) is not int or bit not in (0, 1) for bit in bits):
        raise ValueError("it must be a list of two or more 0s and 1s, such as [1, 0, 0, 0].")


def check_taps(register: Any, field: Any, taps: Sequence[int]) -> None:
    last = len(register.bits)
    are_stages = all(type(tap) is int and 2 <= tap <= last for tap in taps)
    if not (taps and are_stages and len(set(taps)) == len(taps)):
        raise ValueError(f"it must list different stages from 2 to {last}, such as [{last}].")


class ShiftRegister(ParallelCoupled):
    """A linear-feedback shift register. At each tick, every bit moves on by one stage.

    The first stage takes the exclusive or of the stages that are tapped. If only the last stage is
    tapped, the bits go round in a ring.
    """

    bit = Output(int, doc="The bit that leaves the last stage at each tick.")

    bits: Sequence[int] = parameter(
        default=(1, 0, 0, 0),
        converter=checks.as_tuple,
        validator=check_bits,
        doc="What each stage holds at the start.",
    )
    taps: Sequence[int] = parameter(
        default=(3, 4),
        converter=checks.as_tuple,
        validator=check_taps,
        doc="The stages that feed the first one, which is stage 1.",
    )
    period: float = parameter(default=1, validator=checks.positive, doc="The time between ticks.")

    final_bits: list[int] = statistic(doc="What each stage holds at the end.")
    share_of_ones: float = statistic(doc="Share of the bits that left the last stage that were 1.")

    stages: list[FlipFlop] = component()

    def initialize(self) -> None:
        self.stages = [FlipFlop(initial=bit, period=self.period) for bit in self.bits]
        for earlier, later in pairwise(self.stages):
            self.couple(earlier.out, later.into)
        for tap in self.taps:
            self.couple(self.stages[tap - 1].out, self.stages[0].into)
        self.couple(self.stages[-1].out, self.bit)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.final_bits = [stage.final_bit for stage in self.stages]
        self.share_of_ones = self.stages[-1].sent.mean
