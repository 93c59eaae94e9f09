"""Integration by quantized state: an event comes when the value has moved, not on a time step.

The methods are Kofman's QSS1 and QSS2.
"""

import math
from typing import Any

from conventions import (
    INFINITY,
    Atomic,
    Input,
    Output,
    Outputs,
    Port,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.continuous.ramp import Ramp, as_ramp

# An input that comes just as the value has moved one quantum must not cancel that output.
ALL_BUT_ROUNDING = 1 - 1e-9


def _time_to_reach(distance: float, speed: float, acceleration: float) -> float:
    """When something at 0 first gets to ``distance``, which is above 0."""
    discriminant = speed * speed + 2 * acceleration * distance
    if discriminant < 0:
        return INFINITY
    # Of the two forms of the root, each is the one that subtracts no two numbers of like size.
    if speed > 0:
        return 2 * distance / (speed + math.sqrt(discriminant))
    return (math.sqrt(discriminant) - speed) / acceleration if acceleration > 0 else INFINITY


class Integrator(Atomic):
    """A quantity that changes at a rate, and sends its value each time it has moved one quantum.

    It sends nothing at time 0. In a system of equations, use QSS1 or QSS2, which do.
    """

    derivative = Input(doc="The rate from now on: a number or a Ramp.")
    reset = Input(doc="A number that the value jumps to. It is sent on at once.")
    output = Output(float, doc="The value.")

    rate: float = parameter(
        default=1,
        constant=True,
        validator=checks.finite,
        doc="The rate of change until one arrives on derivative.",
    )
    quantum: float = parameter(
        default=0.01,
        constant=True,
        validator=checks.positive,
        doc="How far the value may be from what was last sent.",
    )
    initial: float = parameter(
        default=0, constant=True, validator=checks.finite, doc="The value at time 0."
    )

    # These three are as they stood at the time ``since``.
    value: float = state_variable()
    change: Ramp = state_variable(doc="The derivative.")
    sent: Ramp = state_variable(doc="What the receivers take the value to be.")
    since: float = state_variable(0.0)
    must_send: bool = state_variable(False)

    final_value: float = statistic(doc="The value at the end of the run, not the last one sent.")

    def initialize_state(self) -> None:
        self.value, self.since = float(self.initial), self.now
        self.change, self.sent = Ramp(self.rate), Ramp(self.value)

    def time_advance(self) -> float:
        error = self.value - self.sent.value
        if self.must_send or abs(error) >= self.quantum * ALL_BUT_ROUNDING:
            return 0.0
        speed = self.change.value - self.sent.slope
        return min(
            _time_to_reach(self.quantum - error, speed, self.change.slope),
            _time_to_reach(self.quantum + error, -speed, -self.change.slope),
        )

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self._catch_up()
        if port is self.derivative:
            self.change = as_ramp(value)
        else:
            self.value, self.must_send = as_ramp(value).value, True

    def internal_transition(self, elapsed: float) -> Outputs:
        self._catch_up()
        self.must_send = False
        return [(self.output, self._quantize())]

    def finalize(self, elapsed: float) -> None:
        self._catch_up()
        self.final_value = self.value

    def _catch_up(self) -> None:
        # By the clock, since under a resolution a transition's elapsed is not rounded to ticks.
        elapsed, self.since = self.now - self.since, self.now
        self.value += (self.change.value + self.change.slope * elapsed / 2) * elapsed
        self.change, self.sent = self.change.after(elapsed), self.sent.after(elapsed)

    def _quantize(self) -> float | Ramp:
        self.sent = Ramp(self.value)
        return self.value


class QSS1(Integrator):
    """A first-order integrator for a system of equations: its receivers see a staircase.

    It sends its value at time 0, and then each time it has moved one quantum. A quantum ten times
    smaller takes ten times the events.
    """

    rate: float = parameter(
        default=0,
        constant=True,
        validator=checks.finite,
        doc="The rate of change until one arrives on derivative.",
    )

    must_send: bool = state_variable(True)


class QSS2(QSS1):
    """A second-order integrator for a system of equations: its receivers see straight pieces.

    It sends its value and slope at time 0, and then each time it is one quantum off that line.
    A quantum a hundred times smaller takes ten times the events.
    """

    output = Output(Ramp, doc="The value and its slope.")

    def _quantize(self) -> float | Ramp:
        self.sent = Ramp(self.value, self.change.value)
        return self.sent
