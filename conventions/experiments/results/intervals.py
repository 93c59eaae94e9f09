"""The mean of some numbers, with its confidence interval."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from conventions.errors import ModelError, brief


class Estimate(NamedTuple):
    n: int
    mean: float
    sd: float
    low: float
    high: float


def estimate(values: Iterable[float], confidence: float = 0.95) -> Estimate:
    """The mean of the values that are not NaN, with Student's t interval."""
    numbers = [value for value in values if not math.isnan(value)]
    n, nan = len(numbers), math.nan
    if n < 2 or not all(map(math.isfinite, numbers)):
        return Estimate(n, sum(numbers) if numbers else nan, nan, nan, nan)
    if min(numbers) == max(numbers):
        return Estimate(n, numbers[0], 0.0, numbers[0], numbers[0])
    from scipy.special import stdtrit

    # Scaling by a power of 2 is exact, and keeps sums and squares within a float's range.
    scale = math.ldexp(0.5, math.frexp(max(map(abs, numbers)))[1])
    scaled = [number / scale for number in numbers]
    centre = math.fsum(scaled) / n
    sd = scale * math.sqrt(math.fsum([(number - centre) ** 2 for number in scaled]) / (n - 1))
    margin = float(stdtrit(n - 1, (1 + confidence) / 2)) * sd / math.sqrt(n)
    mean = centre * scale
    return Estimate(n, mean, sd, mean - margin, mean + margin)


def checked_confidence(confidence: Any) -> float:
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise ModelError(
            f"confidence lies between 0 and 1 (0.95 for 95%), but got {brief(confidence)}."
        )
    return float(confidence)
