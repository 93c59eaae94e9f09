"""Validators for ``parameter(validator=...)``.

Each raises a ValueError that says what is wanted. The model's and the parameter's names are put in
front of it when the model is made.
"""

import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from conventions import INFINITY, Choice, Distribution
from conventions import date_advice as date_advice
from conventions import is_number as is_number

__all__ = [
    "Check",
    "as_tuple",
    "by_job",
    "check_part",
    "duration",
    "finite",
    "not_negative",
    "one_of",
    "optional",
    "positive",
    "probability",
    "takes_time",
    "whole",
]

Check = Callable[[Any], None]


def finite(value: Any) -> None:
    """A check for a finite number."""
    if not (is_number(value) and math.isfinite(value)):
        raise ValueError("it must be a finite number." + date_advice(value))


def positive(value: Any) -> None:
    """A check for a finite number above 0."""
    if not (is_number(value) and 0 < value < INFINITY):
        raise ValueError("it must be a finite number above 0." + date_advice(value))


def not_negative(value: Any) -> None:
    """A check for a finite number, 0 or more."""
    if not (is_number(value) and 0 <= value < INFINITY):
        raise ValueError("it must be a finite number, 0 or more." + date_advice(value))


def probability(value: Any) -> None:
    """A check for a number from 0 to 1."""
    if not (is_number(value) and 0 <= value <= 1):
        raise ValueError("it must be a number from 0 to 1." + date_advice(value))


def whole(least: int) -> Check:
    """A check for a whole number, ``least`` or more."""

    def check(value: Any) -> None:
        if not (is_number(value) and isinstance(value, Integral) and int(value) >= least):
            raise ValueError(f"it must be a whole number, {least} or more." + date_advice(value))

    return check


def one_of(*choices: Any) -> Check:
    """A check for one of the given values."""

    def check(value: Any) -> None:
        if value not in choices:
            raise ValueError(f"it must be one of {', '.join(map(repr, choices))}.")

    return check


def optional(check: Check) -> Check:
    """A check that also lets None through."""
    return lambda value: None if value is None else check(value)


def duration(value: Any) -> None:
    """A check for a length of time: a number or a distribution that is never negative."""
    # Speed trick: a function of the job has each of its times checked, and Real is slow to test.
    if type(value) is float or type(value) is int:
        if not 0 <= value < INFINITY:
            not_negative(value)
    elif isinstance(value, Distribution) and value.support[0] >= 0:
        return
    elif isinstance(value, Real):
        not_negative(value)
    elif not Distribution.of(value).support[0] >= 0:
        if isinstance(value, Choice) and (advice := date_advice(*value.values)):
            raise ValueError(f"it must give numbers.{advice}")
        raise ValueError(
            "it must give times of 0 or more, but it can give other values. Choose a distribution "
            "such as Lognormal or Gamma, or leave out the negative values with "
            "library.Truncated(distribution, low=0)."
        )


def takes_time(value: Any) -> None:
    """A check for a duration that is not always 0, such as the gap between endless arrivals."""
    duration(value)
    if not Distribution.of(value).support[1] > 0:
        raise ValueError("it is always 0, so time would never move on.")


def by_job(check: Check) -> Check:
    """A check that also allows a dict of such values by kind of job, or a function of the job."""

    def check_each(value: Any) -> None:
        if isinstance(value, Mapping):
            if not value:
                raise ValueError("it needs an entry for each kind of job.")
            for kind, entry in value.items():
                check_part(f"for {kind!r}", check, entry)
        # A distribution's class, or SciPy's unfrozen one, can be called but is no such function.
        elif not callable(value) or isinstance(value, type) or hasattr(value, "ppf"):
            check(value)

    return check_each


def check_part(which: str, check: Check, part: Any) -> None:
    """Check one part of a parameter, and say which part it was if it is refused."""
    try:
        check(part)
    except ValueError as error:
        raise ValueError(f"{which}, {error}") from None


def as_tuple(values: Any) -> tuple[Any, ...]:
    """A converter for a parameter that is a list, a tuple or an array."""
    if isinstance(values, str | set | frozenset | Mapping) or not hasattr(values, "__iter__"):
        raise ValueError("it must be a list.")
    if isinstance(values, np.ndarray):
        return tuple(_as_python(values))
    return tuple(values.tolist() if hasattr(values, "tolist") else values)


def _as_python(values: Any) -> Any:
    """Like ``tolist()``, except that a date or a span in nanoseconds does not become a number."""
    if values.dtype.kind not in "mM" and not values.dtype.names:
        return values.tolist()
    if values.ndim:
        return [_as_python(row) for row in values]
    if values.dtype.names:
        return tuple(_as_python(np.asarray(field)) for field in values)
    return values[()] if isinstance(values.item(), int) else values.item()
