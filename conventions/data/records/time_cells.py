"""Reads a column of dates, times of day or spans, as whole microseconds.

Whole numbers make every spelling of a moment come to the same float in the end.
"""

import datetime
import operator
import re
from itertools import repeat
from typing import Any

import numpy as np

from conventions.data.records import shapes
from conventions.data.records.dates import DAY, HOUR, MINUTE, SECOND, DateRules, WrittenDates
from conventions.data.records.table import BadCell, Integers, Mask
from conventions.data.records.time_spellings import ZONE_HOURS, month_named, spelling_of
from conventions.errors import brief

EPOCH = datetime.datetime(1970, 1, 1)
MICROSECOND = datetime.timedelta(microseconds=1)
TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta)

_EXCELS_DAY_ZERO = (datetime.datetime(1899, 12, 31) - EPOCH) // MICROSECOND
_PLACEHOLDER_DAYS = np.array(
    ["0001-01-01", "1753-01-01", "1899-12-30", "1900-01-01", "9999-12-31", "10000-01-01"],
    "datetime64[D]",
).astype(np.int64)


class TimeCells:
    """What each cell says. Its parts are put together by :meth:`settle`."""

    def __init__(self, cells: list[Any]) -> None:
        self._cells, count = cells, len(cells)
        self.is_blank: Mask = np.zeros(count, bool)
        self.is_time: Mask = np.zeros(count, bool)
        self.has_date: Mask = np.zeros(count, bool)
        self.has_offset: Mask = np.zeros(count, bool)
        self.lacks_clock: Mask = np.zeros(count, bool)
        """Whether it is text that gives only a date."""
        self.clock: Integers = np.zeros(count, np.int64)
        """As the clock showed it: since 1970, or with no date, since midnight."""
        self.offsets: Integers = np.zeros(count, np.int64)
        self.day_first: bool | None = None
        """The order that the dates turned out to have, if they needed one."""
        self._is_impossible: Mask = np.zeros(count, bool)
        self._may_be_period: Mask = np.zeros(count, bool)
        self._dates = WrittenDates(cells)
        for kind, places, alike in shapes.by_type(cells):
            if kind is int:  # Such as 20261231.
                self._read_texts(places, list(map(str, alike)))
            elif issubclass(kind, str):
                self._read_texts(places, alike)
            elif issubclass(kind, TIME_TYPES):
                self._read_objects(kind, places, alike)

    def settle(self, rules: DateRules) -> None:
        """Work the dates out, or raise BadCell if the column cannot be read in just one way."""
        self._refuse(self._is_impossible, "is not a time that a clock can show. Correct it.")
        if self.has_offset.any() and (self._may_be_period == self.has_offset).all():
            self._refuse(self.has_offset, "seems to be a period. Give each end its own column.")
        days, self.day_first = self._dates.days(rules, self.has_date)
        self.clock += days * DAY
        self._drop_stand_in_dates()
        is_placeholder = self.has_date & np.isin(self.clock // DAY, _PLACEHOLDER_DAYS)
        self._refuse(is_placeholder, "is what some programs write for no date. Empty the cell.")
        self._refuse_mixture(self.has_date, "date")
        self._refuse_mixture(self.has_offset, "offset from UTC")

    def _refuse(self, where: Mask, cause: str) -> None:
        if where.any():
            place = int(where.argmax())
            raise BadCell(place, f"{brief(str(self._cells[place]))} {cause}")

    def _refuse_mixture(self, has_it: Mask, what: str) -> None:
        if has_it.any():
            other = brief(str(self._cells[has_it.argmax()]))
            cause = f"has no {what}, though {other} in the same column has. Write all alike."
            self._refuse(self.is_time & ~has_it, cause)

    def _drop_stand_in_dates(self) -> None:
        """Programs that keep only moments put a time of day, or a span, on a day around 1900."""
        days = (self.clock[self.has_date] - _EXCELS_DAY_ZERO) // DAY
        if not len(days) or days.min() < -1 or days.max() >= 60:
            return
        if days.min() == days.max() <= 1 and (self.has_date == self.is_time).all():
            self.clock %= DAY
        else:
            self.clock[self.has_date] -= _EXCELS_DAY_ZERO
        self.has_date[:] = False

    def _read_objects(self, kind: type, places: Integers, cells: list[Any]) -> None:
        self.is_time[places] = True
        self.has_date[places] = issubclass(kind, datetime.date)
        if issubclass(kind, datetime.timedelta):
            self.clock[places] = _integers(map(operator.floordiv, cells, repeat(MICROSECOND)))
            return
        if issubclass(kind, datetime.date):
            self.clock[places] = (_integers(map(kind.toordinal, cells)) - EPOCH.toordinal()) * DAY
        if issubclass(kind, datetime.datetime | datetime.time):
            parts = {"hour": HOUR, "minute": MINUTE, "second": SECOND, "microsecond": 1}
            for part, length in parts.items():
                self.clock[places] += _integers(map(operator.attrgetter(part), cells)) * length
            for offset, among in shapes.groups(list(map(kind.utcoffset, cells))):
                if offset is not None:
                    self.has_offset[places[among]] = True
                    self.offsets[places[among]] = offset // MICROSECOND

    def _read_texts(self, places: Integers, cells: list[str]) -> None:
        texts = shapes.Texts(cells)
        for shape, among in texts.shapes():
            if shapes.is_no_value(shape):
                self.is_blank[places[among]] = True
            elif found := spelling_of(shape):
                numbers = {
                    name: texts.digits(among, *found.span(name))
                    for name, part in found.groupdict().items()
                    if part and part[0] == "0"
                }
                self._read_shape(found, numbers, places[among])

    def _read_shape(self, found: re.Match[str], numbers: dict[str, Any], places: Integers) -> None:
        written = {name: part for name, part in found.groupdict().items() if part}
        self.is_time[places] = True
        if "year" in written:
            self.has_date[places], self.lacks_clock[places] = True, "hour" not in written
            if "name" in written:
                numbers["month"] = month_named(written["name"])
            self._dates.add(places, numbers, written.get("mark", ""), len(written["year"]))
        hour, minute, second = (numbers.get(name, 0) for name in ("hour", "minute", "second"))
        is_impossible = (minute > 59) | (second > 59)
        if "half" in written:
            is_afternoon = written["half"] in "pP"
            is_impossible |= (hour > 12) & ((hour > 23) | (not is_afternoon))
            hour = hour % 12 + 12 * is_afternoon
        digits = len(written.get("fraction", ""))
        fraction = (numbers.get("fraction", 0) * 10 ** (9 - digits) + 500) // 1000
        clock = hour * HOUR + minute * MINUTE + second * SECOND + fraction
        if "year" in written:
            is_impossible |= clock > DAY
        days = numbers.get("days", 0) * DAY
        # Python writes minus one hour as "-1 day, 23:00:00".
        if "minus" in written:
            days, clock = -days, clock if "days" in written else -clock
        self.clock[places] = days + clock
        if "zone" in written:
            self.has_offset[places] = True
            self.offsets[places] = ZONE_HOURS[written["zone"].lower()] * HOUR
        elif "zone_sign" in written:
            size = numbers["zone_hour"] * HOUR + numbers.get("zone_minute", 0) * MINUTE
            offset = size if written["zone_sign"] == "+" else -size
            self.has_offset[places], self.offsets[places] = True, offset
            self._may_be_period[places] = ("second" not in written) & (-offset > clock)
            is_impossible |= (size > 14 * HOUR) & ~self._may_be_period[places]
        self._is_impossible[places] = is_impossible


def _integers(numbers: Any) -> Integers:
    return np.fromiter(numbers, np.int64)
