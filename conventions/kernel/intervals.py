"""The intervals that ``every`` and ``period`` cut a run into."""

import math
from fractions import Fraction
from typing import Any

from conventions.basics.dates import date_advice, is_number
from conventions.errors import ModelError, brief
from conventions.kernel.settings import as_written


class Intervals:
    """Intervals are numbered from time 0, and start afresh with each period.

    Their ends are worked out in whole numbers, so that three of 0.1 end at 0.3 exactly.
    """

    def __init__(self, every: Fraction, period: Fraction | None) -> None:
        self.every, self.period = every, period
        self._per_period = None if period is None else math.ceil(period / every)
        self._parts = math.lcm(every.denominator, (period or every).denominator)
        self._every_parts = int(every * self._parts)
        self._period_parts = int((period or 0) * self._parts)

    def start(self, number: int) -> float:
        return self._start_in_parts(number) / self._parts

    def length(self, number: int) -> float:
        return (self._start_in_parts(number + 1) - self._start_in_parts(number)) / self._parts

    def _start_in_parts(self, number: int) -> int:
        periods, place = divmod(number, self._per_period) if self._per_period else (0, number)
        return periods * self._period_parts + place * self._every_parts

    def number_at(self, time: float) -> int:
        """The interval that ``time`` lies in."""
        periods, rest = divmod(Fraction(time), self.period) if self.period else (0, Fraction(time))
        number = periods * (self._per_period or 0) + rest // self.every
        # The float 0.3 is a little less than three tenths.
        return number + 1 if self.start(number + 1) <= time else number

    def label(self, number: int, warmup: float) -> float:
        """The start that an interval is reported under. It is an int if every start is whole."""
        if self._per_period:
            start, is_whole = self.start(number % self._per_period), self.every.denominator == 1
        else:
            start = max(self.start(number), warmup)
            is_whole = self.every.denominator == 1 and warmup.is_integer()
        return int(start) if is_whole else start


def checked_intervals(every: Any, period: Any) -> Intervals | None:
    if every is None:
        if period is not None:
            raise ModelError(
                "period pools the intervals that every makes, so give every too, "
                "as in every=60, period=1440."
            )
        return None
    length = _checked_length("every", every, 60)
    cycle = None if period is None else _checked_length("period", period, 1440)
    if cycle is not None and cycle < length:
        raise ModelError(
            f"period={period} is shorter than every={every}. every is the length of one interval, "
            "and period is the time after which the pattern repeats, as in every=60, period=1440."
        )
    return Intervals(length, cycle)


def _checked_length(name: str, given: Any, example: int) -> Fraction:
    if not is_number(given) or given != given or not 1e-100 < given < 1e100:
        raise ModelError(
            f"{name} must be a length of time, a number above 0 such as {example}, "
            f"but got {brief(given)}.{date_advice(given)}"
        )
    return as_written(given)
