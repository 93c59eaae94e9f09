"""Keeps dates and spans of time from passing as numbers.

NumPy's spans are a kind of integer, and in nanoseconds both its spans and its dates convert to
plain numbers without complaint, so that ten minutes become 600,000,000,000.
"""

import datetime
import math
from numbers import Real
from typing import Any

import numpy as np

HOW_TO_CONVERT = (
    "A date or a span of time is not a number. Convert it to the model's unit of time, as in "
    "span / np.timedelta64(1, 'm') or (date - start) / np.timedelta64(1, 'm') for minutes. "
    "With Python's own datetime, divide by timedelta(minutes=1)."
)
_PYTHON_DATES = (datetime.date, datetime.time, datetime.timedelta)
_NOT_NUMBERS = (bool, np.timedelta64)


def is_number(value: Any) -> bool:
    """Whether it is a real number, such as a validator would want. It may be infinite.

    True, False and NaN do not count, and nor do NumPy's spans of time, which pass for integers.
    """
    # Speed trick: the usual types skip the slow test for Real.
    if type(value) is int:
        return True
    if isinstance(value, float):
        return not math.isnan(value)
    return isinstance(value, Real) and not isinstance(value, _NOT_NUMBERS) and bool(value == value)


def holds_dates(value: Any) -> bool:
    """Whether it is a date or a span, an array or column of them, or a list that starts so."""
    if isinstance(value, list | tuple) and value:
        value = value[0]
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "O" and getattr(value, "ndim", 0) == 1:
        value = next(iter(value), None)
    return kind in ("m", "M") or isinstance(value, _PYTHON_DATES)


def holds_numpy_dates(value: Any) -> bool:
    """Only these can pass as numbers. A model that is given Python's own may convert them."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    return getattr(getattr(first, "dtype", None), "kind", None) in ("m", "M")


def date_advice(*refused: Any) -> str:
    """What to add to the end of a message that refuses these values.

    If one is a date or a span of time, or a list of them, it says how to convert that to a number,
    and begins with a space. Otherwise it is empty.
    """
    return f" {HOW_TO_CONVERT}" if any(map(holds_dates, refused)) else ""


def plain_scalar(value: Any) -> Any:
    """A NumPy scalar as the Python value, unless that would make a number of a date or a span."""
    # Speed trick: isinstance is slow to say no.
    if type(value) is float or type(value) is int or not isinstance(value, np.generic):
        return value
    plain = value.item()
    return value if type(plain) is int and holds_dates(value) else plain
