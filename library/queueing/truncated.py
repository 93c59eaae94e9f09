"""A distribution with its unwanted values left out."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from conventions import INFINITY, Distribution, ModelError
from library import checks

_STEPS = 2**52


def _as_distribution(given: Any) -> Distribution:
    return Distribution.of(given)


@attrs.frozen
class Truncated(Distribution):
    """``distribution`` as if every value below ``low`` or above ``high`` were drawn again.

    This moves the mean: ``Truncated(Normal(1, 1), low=0)`` has mean 1.29.
    """

    distribution: Distribution = attrs.field(converter=_as_distribution)
    low: float = 0
    high: float = INFINITY
    _kept: tuple[float, float] = attrs.field(init=False, repr=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if not (checks.is_number(self.low) and checks.is_number(self.high)):
            advice = checks.date_advice(self.low, self.high)
            raise ModelError(f"{self} needs numbers for low and high.{advice}")
        if not checks.is_number(self.distribution.quantiles(np.array([0.5]))[0]):
            raise ModelError(f"{self} needs a distribution of numbers.")
        first = self._first_share(lambda value: value >= self.low)
        last = self._first_share(lambda value: value > self.high)
        if last - first < 1e-9:
            raise ModelError(f"{self} leaves next to nothing to draw. Widen low and high.")
        object.__setattr__(self, "_kept", (first, last))

    def _first_share(self, holds: Callable[[float], bool]) -> float:
        def holds_at(step: int) -> bool:
            return holds(self.distribution.quantiles(np.array([step / _STEPS]))[0])

        return bisect_left(range(_STEPS), True, lo=1, key=holds_at) / _STEPS

    def quantiles(self, shares: Any) -> list[Any]:
        first, last = self._kept
        kept = first + (last - first) * np.asarray(shares)
        return self.distribution.quantiles(np.minimum(kept, last - 1 / _STEPS))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support
        return (max(low, self.low), min(high, self.high))
