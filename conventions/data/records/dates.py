"""Settles which number in a column's dates is the day, which the month, and which the year."""

from typing import Any, NamedTuple

import numpy as np

from conventions.data.records.table import BadCell, Integers, Mask
from conventions.errors import brief

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


class DateRules(NamedTuple):
    day_first: bool | None = None
    """As the user gave it."""
    day_first_elsewhere: bool | None = None
    """As the column of times has shown it to be."""
    latest_year: int = 2068
    """The latest that two digits can mean."""


class WrittenDates:
    """The dates that a column gives as text."""

    def __init__(self, cells: list[Any]) -> None:
        self._cells = cells
        # Until the order is settled, the left of two numbers is held as the day.
        self._year, self._month, self._day = np.zeros((3, len(cells)), np.int32)
        self._is_written, self._has_short_year = np.zeros((2, len(cells)), bool)
        self._open_marks = np.zeros(len(cells), np.uint8)
        """The mark between day and month, where their order is open."""

    def add(self, places: Integers, numbers: dict[str, Any], mark: str, year_digits: int) -> None:
        self._is_written[places], self._has_short_year[places] = True, year_digits == 2
        self._year[places] = numbers["year"]
        if "left" in numbers:
            self._open_marks[places] = ord(mark)
        self._day[places] = numbers["left" if "left" in numbers else "day"]
        self._month[places] = numbers["right" if "left" in numbers else "month"]

    def days(self, rules: DateRules, has_date: Mask) -> tuple[Integers, bool | None]:
        """Each date as days since 1970, or 0 where none is written; and whether days come first."""
        if not self._is_written.any():
            return np.zeros(len(self._cells), np.int64), None
        day_first, advice = None, "Correct it."
        if rules.day_first is None:
            self._refuse_if_year_may_be_first(rules)
        if self._open_marks.any():
            self._refuse_other_spellings(has_date)
            day_first, advice = self._order(rules)
        month, day = (self._day, self._month) if day_first is False else (self._month, self._day)
        days, exists = _days(self._full(self._year, rules), month, day)
        if (wrong := self._is_written & ~exists).any():
            raise self._bad(wrong, f"is not a date in the calendar. {advice}")
        return np.where(self._is_written, days, 0), day_first

    def _bad(self, where: Mask, cause: str) -> BadCell:
        return BadCell(int(where.argmax()), f"{self._first(where)} {cause}")

    def _first(self, where: Mask) -> str:
        return brief(str(self._cells[where.argmax()]))

    def _full(self, years: Any, rules: DateRules) -> Any:
        latest = rules.latest_year
        return np.where(self._has_short_year, latest - (latest - years) % 100, years)

    def _order(self, rules: DateRules) -> tuple[bool | None, str]:
        """Whether the day comes first, and what to say of a date that does not fit."""
        if rules.day_first is not None:
            return rules.day_first, f"Correct it, or check day_first={rules.day_first}."
        is_open = self._open_marks > 0
        left_is_day = is_open & (self._day > 12) & (self._month <= 12)
        right_is_day = is_open & (self._month > 12) & (self._day <= 12)
        if left_is_day.any() or right_is_day.any():
            day_first = bool(left_is_day.sum() >= right_is_day.sum())
            proof = self._first(left_is_day if day_first else right_is_day)
            first = "day" if day_first else "month"
            return day_first, f"In this column the {first} comes first, as {proof} shows."
        differ = is_open & (self._day != self._month) & (self._day <= 12)
        if rules.day_first_elsewhere is None and differ.any():
            raise self._bad(
                differ,
                "could have the day or the month first, and no date in the column shows which. "
                "Give day_first=True or day_first=False.",
            )
        return rules.day_first_elsewhere, "Correct it."

    def _refuse_other_spellings(self, has_date: Mask) -> None:
        is_open = self._open_marks > 0
        if (other := has_date & (self._open_marks != self._open_marks[is_open.argmax()])).any():
            raise self._bad(
                other,
                f"is not written like {self._first(is_open)} in the same column. A spreadsheet "
                "that turns only some texts into dates may have swapped their day and month. "
                "Export the records again, or write all the dates alike.",
            )

    def _refuse_if_year_may_be_first(self, rules: DateRules) -> None:
        """26/01/05 and 26/01/31 are more likely days of one month than 26 years apart."""
        short = self._has_short_year
        if not short.any():
            return
        days, exists = _days(self._full(self._day, rules), self._month, self._year)
        years = np.ptp(self._full(self._year, rules)[short])
        if exists[short].all() and np.ptp(days[short]) < 365 * years - 31:
            raise self._bad(
                short,
                "could have the year first or last. If it is first, write it with four digits. "
                "If it is last, give day_first=True or day_first=False.",
            )


def _days(year: Any, month: Any, day: Any) -> tuple[Integers, Mask]:
    """Days since 1970, and whether the calendar has each date."""
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1)
    )
    days = first + day - 1
    return days, (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (days < following)
