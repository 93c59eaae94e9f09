"""A value that changes at given times, such as an arrival rate or a number of staff."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from conventions import INFINITY, parameter
from library import checks

Timetable: TypeAlias = Sequence[tuple[float, Any]]


def as_timetable(given: Any) -> Timetable:
    """A converter from a list of pairs, or a dict by time."""
    try:
        rows = given.items() if isinstance(given, Mapping) else checks.as_tuple(given)
        return tuple((time, value) for time, value in rows)
    except (TypeError, ValueError):
        raise ValueError("it must list (time, value) pairs, such as [(0, 2), (8, 5)].") from None


def timetable_of(check: checks.Check) -> checks.Check:
    """A check for a timetable whose values pass ``check``."""

    def check_rows(rows: Timetable) -> None:
        for time, value in rows:
            checks.check_part(f"for the time {time!r}", checks.not_negative, time)
            checks.check_part(f"for the value from time {time}", check, value)
        if not rows or rows[0][0] != 0:
            raise ValueError("it must begin with the value at time 0.")
        for (earlier, _), (later, _) in pairwise(rows):
            if later <= earlier:
                raise ValueError(f"its times must increase, but {later} comes after {earlier}.")
        if not any(value for _, value in rows):
            raise ValueError("its values are all 0.")

    return check_rows


def check_period(rows: Timetable, period: Any) -> None:
    if period is not None:
        checks.positive(period)
        if period <= rows[-1][0]:
            raise ValueError(f"it must be above the last time in the timetable, {rows[-1][0]}.")


def period_parameter(validator: Callable[[Any, Any, Any], None]) -> Any:
    return parameter(
        default=None,
        constant=True,
        validator=validator,
        doc="The timetable repeats after this time, such as 24 for a day in hours. With None, its "
        "last entry holds for the rest of the run.",
    )


def stretch(rows: Timetable, period: float | None, index: int) -> tuple[Any, float]:
    """The value of one stretch, counted from 0 through every repeat, and the time that it ends."""
    repeats, row = (index + 1) // len(rows), (index + 1) % len(rows)
    value = rows[row - 1][1]
    if period is None:
        return value, INFINITY if repeats else rows[row][0]
    return value, repeats * period + rows[row][0]
