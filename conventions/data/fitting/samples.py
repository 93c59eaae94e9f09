"""Checks the values that a user asks to fit."""

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from conventions.basics.dates import date_advice, is_number
from conventions.errors import ModelError, brief

Floats: TypeAlias = NDArray[np.float64]

FEWEST_SAMPLES = 5
MOST_SAMPLES = 2_000_000
# Beyond these, the squares of the values do not fit in a float.
_LARGEST, _SMALLEST_RANGE = 1e100, 1e-100


def checked_samples(samples: Any) -> Floats:
    """The samples as an array, in their order."""
    given = _as_list(samples)
    for position, sample in enumerate(given):
        is_real = is_number(sample) or (isinstance(sample, Decimal) and sample.is_finite())
        if not (is_real and abs(sample) < _LARGEST):
            raise ModelError(
                f"fit needs finite numbers, but samples[{position}] is {brief(sample)}."
                + (date_advice(sample) or _advice(sample))
            )
    if len(given) < FEWEST_SAMPLES:
        raise ModelError(
            f"fit needs at least {FEWEST_SAMPLES} samples, but got {len(given)}. Measure more, or "
            "estimate the least, the usual and the greatest value for Triangular(low, mode, high)."
        )
    values = np.array(given, dtype=float)
    if np.ptp(values) <= max(1e-9 * np.abs(values).max(), _SMALLEST_RANGE):
        raise ModelError(
            f"All {len(values):,} samples are {values[0]:.9g}, so there is no distribution to "
            "fit. Give the model that number itself."
        )
    return values


def _as_list(samples: Any) -> list[Any]:
    is_one_column = isinstance(samples, Iterable) and getattr(samples, "ndim", 1) == 1
    if not is_one_column or isinstance(samples, str | bytes | Mapping | Set):
        raise ModelError(
            "fit needs a list of numbers, such as one column of a table, but got "
            f"{brief(samples)}. To take them from a file, use read_records."
        )
    given = list(islice(samples, MOST_SAMPLES + 1))
    if len(given) > MOST_SAMPLES:
        raise ModelError(f"fit takes at most {MOST_SAMPLES:,} samples. Give it a part of them.")
    return given


def _advice(refused: Any) -> str:
    if isinstance(refused, str):
        return " Convert text to numbers first, as read_records does for a file."
    if isinstance(refused, Mapping):
        return " From records, take column(...), between(...) or gaps()."
    if isinstance(refused, bool | np.bool_):
        return " For yes or no, use Choice with weights."
    if is_number(refused):
        return f" Leave out values beyond {_LARGEST:g}."
    return " Leave out the values that are missing."
