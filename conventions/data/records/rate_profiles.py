"""The rate of arrivals in each slot of a period that repeats, such as each hour of the day."""

import math
import numbers
from typing import Any

import numpy as np

from conventions.basics.dates import is_number
from conventions.data.records.table import Integers
from conventions.errors import ModelError, brief

MAX_SLOTS = 1_000_000
_LONGEST = 2**62


def microseconds(name: str, value: Any, unit: int) -> int:
    """Whole numbers put a record at 0.3 into the slot that begins at 3 * 0.1."""
    if not (is_number(value) and 1 <= value * unit < _LONGEST) or isinstance(value, bool):
        raise ModelError(
            f"{name} must be a positive number, in the unit of the records, but got {brief(value)}."
        )
    return round(float(value) * unit)


def slot_starts(step: float, period: float, unit: int) -> list[float]:
    microseconds("step", step, unit), microseconds("period", period, unit)
    if step > period:
        raise ModelError(f"step is {step:g}, which is longer than the period of {period:g}.")
    count = math.ceil(period / step * (1 - 1e-12))
    if count > MAX_SLOTS:
        raise ModelError(f"The period has more than the limit of {MAX_SLOTS:,} steps.")
    step = int(step) if isinstance(step, numbers.Integral) else float(step)
    return [slot * step for slot in range(count)]


def rates(times: Integers, starts: list[float], period: int, until: int, unit: int) -> list[float]:
    """Each slot's count, over the time from 0 to ``until`` that falls into it."""
    edges = np.array([*(round(start * unit) for start in starts), period])
    slots = np.searchsorted(edges, times % period, side="right") - 1
    counts, widths = np.bincount(slots, minlength=len(starts)), np.diff(edges)
    observed = until // period * widths + np.clip(until % period - edges[:-1], 0, widths)
    if not observed.all():
        raise ModelError(
            f"The records cover only {until / unit:g} of the period of {period / unit:g}, so the "
            f"rate from {starts[observed.argmin()]:g} on is not known. Give a shorter period."
        )
    return list((counts / (observed / unit)).tolist())
