"""What the continuous blocks send one another."""

from typing import Any

import attrs

from conventions import ModelError
from library import checks


@attrs.frozen
class Ramp:
    """A quantity that is ``value`` now and changes by ``slope`` per unit of time, until the next.

    The continuous blocks also take a plain number, which stays as it is until the next.
    """

    value: float
    slope: float = 0.0

    def after(self, elapsed: float) -> "Ramp":
        """The same quantity, ``elapsed`` later."""
        return Ramp(self.value + self.slope * elapsed, self.slope)


def as_ramp(signal: Any) -> Ramp:
    ramp = signal if isinstance(signal, Ramp) else Ramp(signal)
    try:
        # True and False count as 1 and 0, so that a Threshold can switch a term on and off.
        if not isinstance(ramp.value, bool):
            checks.finite(ramp.value)
        checks.finite(ramp.slope)
    except ValueError:
        raise ModelError(
            f"Expected a finite number or a Ramp of two, but got {signal!r}."
            + checks.date_advice(ramp.value, ramp.slope)
        ) from None
    return Ramp(float(ramp.value), float(ramp.slope))
