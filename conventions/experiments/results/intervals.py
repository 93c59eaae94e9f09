"""The numbers in a run's statistics, and confidence intervals for their means."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from conventions.accumulators import Readings
from conventions.data.encoding import as_code
from conventions.errors import ModelError, brief, did_you_mean

Samples = dict[str, dict[int, float]]
_WORD = re.compile(r"(?!-?\d+$|(True|False|None)$)[^.'\"(]+")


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


def flattened(statistics: Mapping[str, Any]) -> dict[str, Any]:
    """The statistics with each mapping opened into names such as ``wait.mean``."""
    flat: dict[str, Any] = {}
    for name, value in statistics.items():
        if isinstance(value, dict):
            flat.update(flattened(parts_of(name, value)))
        else:
            flat[name] = value
    return flat


def parts_of(name: str, mapping: Mapping[Any, Any]) -> dict[str, Any]:
    if isinstance(mapping, Readings):  # Such as p99.9, which needs no quotes.
        return {f"{name}.{key}": value for key, value in mapping.items()}
    # Text is quoted where it could be taken for a number, or for two levels.
    return {
        f"{name}.{key if isinstance(key, str) and _WORD.fullmatch(key) else as_code(key)}": value
        for key, value in mapping.items()
    }


def counted_names(runs: Iterable[Mapping[str, Any]]) -> list[str]:
    """The flattened name of every key of a Counter in these runs' statistics."""
    names: dict[str, Any] = {}
    for statistics in runs:
        for name, value in statistics.items():
            if isinstance(value, Counter):
                names.update(parts_of(name, value))
            elif isinstance(value, dict):
                names.update(dict.fromkeys(counted_names([parts_of(name, value)])))
    return list(names)


def with_zeros(flat: dict[str, Any], counted: list[str]) -> dict[str, Any]:
    """A run's flattened statistics, with 0 for each ``counted`` name that it lacks.

    A run that has None or NaN in place of the Counter has no counts, not counts of 0.
    """
    if not counted:
        return flat
    gaps = tuple(
        f"{name}."
        for name, value in flat.items()
        if value is None or (isinstance(value, float) and math.isnan(value))
    )
    return {name: 0 for name in counted if not name.startswith(gaps)} | flat


def samples_of(runs: Iterable[tuple[int, Mapping[str, Any]]], counted: Iterable[str]) -> Samples:
    """For each number in the statistics, its value by replication.

    Where a run has no value it is NaN, or 0 for the ``counted`` names that its Counter lacks.
    """
    found: Samples = {}
    counted, replications = list(counted), []
    for replication, statistics in runs:
        replications.append(replication)
        for name, value in with_zeros(flattened(statistics), counted).items():
            if isinstance(value, np.ndarray) and value.ndim == 0:
                value = value.item()
            if isinstance(value, (float, int, Fraction, Decimal)):
                found.setdefault(name, {})[replication] = _as_float(value)
    for name, values in found.items():
        if len(values) < len(replications):
            found[name] = {number: values.get(number, math.nan) for number in replications}
    return found


def _as_float(value: float | Fraction | Decimal) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def check_statistic(name: Any, known: Iterable[str]) -> None:
    """Refuse a name that is not one of the ``known`` numbers."""
    names = list(known)
    if name in names:
        return
    if parts := [other for other in names if other.startswith(f"{name}.")]:
        raise ModelError(f"The statistic '{name}' has several parts. {did_you_mean('', parts)}")
    raise ModelError(f"No statistic {brief(name)} is a number. {did_you_mean(name, names)}")


def chosen_statistics(chosen: str | Iterable[str] | None, known: list[str]) -> list[str]:
    if not known:
        raise ModelError("The model has no statistic that is a number.")
    names = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen or known))
    for name in names:
        check_statistic(name, known)
    return names
