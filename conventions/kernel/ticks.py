"""Exact time: a clock that counts whole ticks."""

import math
from fractions import Fraction

from conventions.errors import SimulationError

# Ticks are counted in floats, which hold every whole number up to here.
MAX_TICKS = 2.0**53


class Ticks:
    """Converts between a model's times and numbers of ticks."""

    def __init__(self, resolution: Fraction) -> None:
        self._numerator = float(resolution.numerator)
        self._denominator = float(resolution.denominator)

    def nearest(self, time: float) -> float:
        """The nearest whole number of ticks; a half goes up."""
        ticks = time * self._denominator / self._numerator
        return float(math.floor(ticks + 0.5)) if abs(ticks) < MAX_TICKS / 2 else ticks

    def reading(self, time: float) -> float:
        """The ticks up to ``time``: whole, unless it lies between two by more than rounding."""
        ticks, whole = time * self._denominator / self._numerator, self.nearest(time)
        return whole if math.isclose(ticks, whole, rel_tol=1e-15) else ticks

    def time(self, ticks: float) -> float:
        # Dividing last makes three ticks of 1/10 exactly the float 0.3.
        return ticks * self._numerator / self._denominator

    def present(self, ticks: float) -> float:
        """The time at ``ticks``, which the clock is about to reach."""
        if ticks >= MAX_TICKS:
            raise SimulationError(
                f"At time {self.time(ticks):g} the clock has counted 2**53 ticks, the most that "
                "it can count exactly. Use a coarser resolution or a shorter run.",
                time=self.time(ticks),
            )
        return self.time(ticks)
