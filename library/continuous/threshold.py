"""Turns a continuous quantity into events."""

from typing import Any

from conventions import (
    INFINITY,
    Atomic,
    Count,
    Input,
    Level,
    Output,
    Outputs,
    Port,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.continuous.ramp import Ramp, as_ramp

# A value this near a bound, as a share of the bound, is off it only by rounding.
ROUNDING = 1e-12


class Threshold(Atomic):
    """Says which side of ``level`` its signal is on: at the first value, then at each crossing.

    It follows a Ramp between messages, so it finds the moment of crossing. Reaching the level
    counts as being above it.
    """

    signal = Input(doc="A number or a Ramp.")
    above = Output(bool, doc="True when the signal has risen, False when it has fallen.")

    level: float = parameter(
        constant=True, validator=checks.finite, doc="The value that the signal is compared with."
    )
    band: float = parameter(
        default=0,
        constant=True,
        validator=checks.not_negative,
        doc="Hysteresis: it rises at level + band / 2, and falls at level - band / 2.",
    )

    latest: Ramp | None = state_variable(None)
    is_above: bool | None = state_variable(None)
    changes: Count = state_variable(Count())
    side: Level = state_variable(Level(0))

    crossings: int = statistic(doc="Crossings, up and down together.")
    share_above: float = statistic(doc="Share of the time that the signal was above.")

    def time_advance(self) -> float:
        if self.latest is None:
            return INFINITY
        if self.is_above is None:
            return 0.0
        towards = -1 if self.is_above else 1
        distance = towards * (self._bound() - self.latest.value)
        speed = towards * self.latest.slope
        if abs(distance) <= ROUNDING * abs(self._bound()):
            rests_across = speed == 0 and (self.band > 0 or not self.is_above)
            return 0.0 if speed > 0 or rests_across else INFINITY
        if distance < 0:
            return 0.0
        return distance / speed if speed > 0 else INFINITY

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.latest = as_ramp(value)

    def internal_transition(self, elapsed: float) -> Outputs:
        assert self.latest is not None
        if self.is_above is None:
            self.is_above = self.latest.value >= self.level
        else:
            if elapsed > 0:
                self.latest = Ramp(self._bound(), self.latest.slope)
            self.is_above = not self.is_above
            self.changes.add()
        self.side.set(self.is_above)
        return [(self.above, self.is_above)]

    def finalize(self, elapsed: float) -> None:
        self.crossings = self.changes.total
        self.share_above = self.side.mean

    def _bound(self) -> float:
        """Where the next crossing is."""
        return self.level - self.band / 2 if self.is_above else self.level + self.band / 2
