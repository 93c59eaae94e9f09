"""The two values between which each trajectory of a Morris screening moves a parameter."""

import itertools
import math
from collections.abc import Hashable, Iterator
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from conventions.distributions import Choice, Distribution, Uniform
from conventions.errors import ModelError
from conventions.experiments.studies.designs import possible_values

LEVELS = 4
# SALib moves between levels 0 and 2, or 1 and 3, and takes that for this share of the range.
USUAL_STEP = 2 / 3


class Steps(NamedTuple):
    """How one parameter moves, with an item for each trajectory."""

    ends: list[tuple[Any, Any]]
    sizes: list[float]
    """The share of the parameter's range from the first end to the second, with its sign."""


def steps_of(
    name: str, distribution: Distribution, shares: Any, rng: np.random.Generator, *, is_range: bool
) -> Steps:
    """``shares`` has a row for each trajectory: SALib's lower and upper level, from 0 to 1."""
    if not isinstance(distribution, Choice):
        return _steps_in_distribution(distribution, shares)
    values, samples = _distinct(possible_values(distribution)), len(shares)
    if is_range and len(values) > samples + 1:
        places = np.linspace(0, len(values) - 1, min(LEVELS, samples + 1)).round()
        values = [values[int(place)] for place in places]
    if len(values) > samples + 1:
        raise ModelError(
            f"Morris runs every listed value, and {samples:,} samples are too few for the "
            f"{len(values):,} values of '{name}'. Raise samples to {len(values) - 1:,}, list fewer "
            "values, or give a range from low to high."
        )
    are_numbers = all(map(_is_finite_number, values))
    pairs = (_middles(shares) * len(values)).astype(int).tolist()
    # Four levels make two separate pairs, which would hide a difference between the pairs. That
    # is Morris's usual risk on a scale, but values such as names lie on none.
    if len(values) > LEVELS - (not are_numbers) or len(np.unique(pairs)) < len(values):
        pairs = list(itertools.islice(_linked_pairs(values, are_numbers, rng), samples))
    ends = [(values[first], values[second]) for first, second in pairs]
    return Steps(ends, _sizes(ends, min(values), max(values)) if are_numbers else [1.0] * samples)


def _steps_in_distribution(distribution: Distribution, shares: Any) -> Steps:
    if isinstance(distribution, Uniform):
        return Steps(_ends_at(distribution, shares), [USUAL_STEP] * len(shares))
    ends = _ends_at(distribution, _middles(shares))
    low, high = distribution.support
    if not math.isfinite(high - low):
        return Steps(ends, [USUAL_STEP] * len(shares))
    if any(first == second for first, second in ends):  # One value fills most of the range.
        [whole] = _ends_at(distribution, np.array([[0.0, 1.0]]))
        ends = [whole if first == second else (first, second) for first, second in ends]
    return Steps(ends, _sizes(ends, low, high))


def _middles(shares: Any) -> Any:
    """Each level as the middle of a slice, since a distribution's ends may be infinite."""
    return (shares * (LEVELS - 1) + 0.5) / LEVELS


def _ends_at(distribution: Distribution, shares: Any) -> list[tuple[Any, Any]]:
    return list(zip(*map(distribution.quantiles, shares.T), strict=True))


def _sizes(ends: list[tuple[Any, Any]], low: Any, high: Any) -> list[float]:
    if low == high:
        return [USUAL_STEP] * len(ends)
    return [(float(second) - float(first)) / (float(high) - float(low)) for first, second in ends]


def _linked_pairs(
    values: list[Any], are_numbers: bool, rng: np.random.Generator
) -> Iterator[list[int]]:
    """Pairs of positions, in endless rounds. Each round is a chain through all the values."""
    count = len(values)
    while True:
        if are_numbers:
            # To and fro between the lower and the upper half, as a short step magnifies a jump.
            ranked, half = sorted(range(count), key=values.__getitem__), math.ceil(count / 2)
            chain = [ranked[link // 2 + link % 2 * half] for link in range(count)]
        else:
            chain = rng.permutation(count).tolist()
        for link in rng.permutation(count - 1):
            yield sorted(chain[link : link + 2])


def _distinct(values: list[Any]) -> list[Any]:
    found: dict[Hashable, Any] = {}
    for value in values:
        try:
            found.setdefault(value, value)
        except TypeError:  # Such as a list, which cannot be a key.
            found.setdefault((id, id(value)), value)
    return list(found.values())


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and math.isfinite(value)
