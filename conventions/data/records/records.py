"""Records in order of time, and the samples and rates that a model needs from them."""

import datetime
import functools
import hashlib
import operator
import warnings
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple, Self, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from conventions.basics.dates import is_number
from conventions.data.records import rate_profiles
from conventions.data.records.columns import Column, Kind
from conventions.data.records.dates import DAY
from conventions.data.records.table import Integers, Mask, heading_meant, rows_named
from conventions.data.records.timeline import UNITS, Moment, given_moment
from conventions.errors import ModelError

_RECORDS_AT_ONCE = 256
_LONGEST_OVERNIGHT = DAY // 2


class Request(NamedTuple):
    """The arguments of read_records. ``path`` is None for a DataFrame."""

    path: str | None
    time: tuple[str, ...]
    unit: str
    start: Any
    day_first: bool | None
    sheet: str | None


@attrs.frozen(eq=False, kw_only=True)
class Contents:
    source: str
    columns: dict[str, Column]
    time_headings: tuple[str, ...]
    row_numbers: Integers
    start: Moment | None
    shifts: Integers | None
    """How far the clock at each record was ahead of the clock at the start, if it ever was."""
    day_first: bool | None
    notes: tuple[str, ...]


class Records(Sequence[dict[str, Any]]):
    """What :func:`read_records` gives: a sequence of dicts, in order of time.

    Each dict has ``time``, and the other columns under their headings, with None for a blank. The
    records cannot be changed: each dict and list that you take from them is a new one. The methods
    take a heading in any letter case.
    """

    def __init__(self, contents: Contents, request: Request) -> None:
        self._contents, self._request = contents, request
        self._unit = UNITS[request.unit]

    @property
    def unit(self) -> str:
        """The unit of every time and span: "s", "min", "h" or "d"."""
        return self._request.unit

    @property
    def start(self) -> datetime.datetime | None:
        """The moment that is time 0, or None if the records have no dates."""
        return self._contents.start.as_datetime() if self._contents.start else None

    def column(self, heading: str) -> list[float]:
        """The numbers in one column. Blanks are left out, with a warning that counts them."""
        column = self._numeric(heading)
        if column.kind is Kind.SPANS:
            self._refuse_negative(column.has_value & (column.values < 0), column, "is negative")
        self._warn_of_blanks(column.has_value, f"column {column.label}")
        return self._floats(column, column.values[column.has_value])

    def between(self, first: str, second: str) -> list[float]:
        """The span from the time in one column to the time in another, for each record.

        Records with a blank in either are left out, with a warning that counts them. A negative
        span is refused. A time of day with no date is on the next day, with a warning, if it is
        earlier than the first and the span then comes to less than 12 hours.
        """
        begin, end = self._numeric(first), self._numeric(second)
        has_both = begin.has_value & end.has_value
        spans = end.values - begin.values
        if has_both.any() and self._need_dates(begin, end):
            spans = self._time_of_day(end) - self._time_of_day(begin)
            is_overnight = has_both & (spans < 0) & (spans + DAY < _LONGEST_OVERNIGHT)
            spans = spans + DAY * is_overnight
            if is_overnight.any():
                self._warn(is_overnight, f"column {end.label} is taken to be on the next day.", 3)
        self._refuse_negative(has_both & (spans < 0), end, f"from column {begin.label} is negative")
        self._warn_of_blanks(has_both, f"column {begin.label} or {end.label}")
        return self._floats(end, spans[has_both])

    def gaps(self) -> list[float]:
        """The interarrival times: the span from each record to the next."""
        time = self._contents.columns["time"]
        return self._floats(time, np.diff(time.values))

    def rate_profile(
        self, step: float, period: float, *, until: float | str | datetime.date | None = None
    ) -> list[tuple[float, float]]:
        """The arrival rate in each slot of a period, as ``[(0, rate), (step, rate), ...]``.

        Each rate is the slot's count of records, over the time for which the slot was observed.
        Whole days with no record count as observed, and give a warning.

        :param step: The length of a slot, in the records' unit.
        :param period: The time after which the pattern repeats, such as a day or a week. The first
            period begins at :attr:`start`.
        :param until: When the observation ended, as a number or a moment. A date alone means the
            start of that day. Later records are left out. By default it is the midnight after the
            last record.
        """
        starts = rate_profiles.slot_starts(step, period, self._unit)
        length = rate_profiles.microseconds("period", period, self._unit)
        times, since_midnight = self._clock_times(), self._start_since_midnight()
        if until is None:
            end = ((int(times.max()) + since_midnight) // DAY + 1) * DAY - since_midnight
        else:
            end = self._clock_time_of(until)
            times = times[times < end]
        rates = rate_profiles.rates(times, starts, length, end, self._unit)
        self._warn_of_empty_days(times, end)
        if until is None and length < DAY and end - times.max() > length:
            warnings.warn(
                f"{self._contents.source}: the last record is at {times.max() / self._unit:g}, and "
                f"the rates are for the time until {end / self._unit:g}. If the observation ended "
                "sooner, give until=.",
                stacklevel=2,
            )
        return list(zip(starts, rates, strict=True))

    def __len__(self) -> int:
        return len(self._contents.row_numbers)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> dict[str, Any] | list[dict[str, Any]]:
        if isinstance(index, str):
            raise TypeError(f"Records are numbered. For a column, write .column({index!r}).")
        columns = self._contents.columns
        if isinstance(index, slice):
            rows = zip(*(each.listed(index, self._unit) for each in columns.values()), strict=True)
            return list(map(dict, map(zip, repeat(tuple(columns)), rows)))
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no record {index}, since there are {len(self):,}.")
        return {name: column.held(index, self._unit) for name, column in columns.items()}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for start in range(0, len(self), _RECORDS_AT_ONCE):
            yield from self[start : start + _RECORDS_AT_ONCE]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Records):
            return self._digest == other._digest
        return list(self) == other if isinstance(other, list) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        path, time, unit, start, day_first, sheet = self._request
        if path is None:
            return f"<{len(self):,} records from a DataFrame, {self._digest[:8]}>"
        zone = getattr(start, "tzinfo", None)
        is_plain = start is not None and (zone is None or zone.utcoffset(None) is not None)
        given = {
            "time": time if time[1:] else time[0],
            "unit": unit,
            "start": str(self.start) if is_plain else start,
            "day_first": day_first,
            "sheet": sheet,
        }
        shown = [f"{name}={value!r}" for name, value in given.items() if value is not None]
        return f"read_records({path!r}, {', '.join(shown)})"

    @functools.cached_property
    def _digest(self) -> str:
        """A hash of all that the records give, whichever file they came from. Stores hold it."""
        contents = self._contents
        start = contents.start and attrs.astuple(contents.start)
        digest = hashlib.sha256(ascii((self.unit, start, list(contents.columns))).encode())
        for column in contents.columns.values():
            for part in column.content():
                digest.update(part)
        if contents.shifts is not None:
            digest.update(contents.shifts.astype("<i8").tobytes())
        return digest.hexdigest()[:32]

    def _numeric(self, name: str) -> Column:
        contents = self._contents
        columns = contents.columns | dict.fromkeys(contents.time_headings, contents.columns["time"])
        if name != "time" and any(each.lower() == "time" != each for each in columns):
            del columns["time"]  # So that TIME means the file's own Time.
        column = columns[heading_meant(name, columns, contents.source)]
        if column.problem:
            raise ModelError(column.problem)
        return column

    def _floats(self, column: Column, values: NDArray[Any]) -> list[float]:
        return list(column.in_unit(values, self._unit).astype(float).tolist())

    def _need_dates(self, begin: Column, end: Column) -> bool:
        """Whether either is a time of day. Columns that cannot be compared are refused."""
        pair = (begin, end)
        are_times = [each.kind in (Kind.MOMENTS, Kind.SPANS) for each in pair]
        are_clocks = [
            each.kind is Kind.SPANS and (each.has_offsets or each.values.max() <= DAY)
            for each in pair
        ]
        where = f"{self._contents.source}: columns {begin.label} and {end.label}"
        is_mixed = any(are_times) and begin.kind is not end.kind
        if is_mixed and not (all(are_times) and any(are_clocks)):
            raise ModelError(
                f"{where} hold {begin.kind.value} and {end.kind.value}, so there is no span "
                "between them. For a column that holds a span already, use column()."
            )
        if begin.has_offsets != end.has_offsets and any(are_clocks):
            raise ModelError(f"{where} cannot be compared, since only one has offsets from UTC.")
        return all(are_clocks) or is_mixed

    def _start_since_midnight(self) -> int:
        return self._contents.start.clock % DAY if self._contents.start else 0

    def _time_of_day(self, column: Column) -> NDArray[Any]:
        if column.kind is Kind.MOMENTS:
            return np.asarray((column.values + self._start_since_midnight()) % DAY)
        return column.values % DAY if column.has_offsets else column.values

    def _clock_times(self) -> Integers:
        """How far the clock had gone on from the start at each record, in microseconds."""
        time, shifts = self._contents.columns["time"], self._contents.shifts
        if time.kind is Kind.NUMBERS:
            rate_profiles.microseconds("The last time", time.values[-1] + 1, self._unit)
            return np.asarray(np.rint(time.values * self._unit), np.int64)
        return time.values if shifts is None else time.values + shifts

    def _clock_time_of(self, until: Any) -> int:
        contents, start = self._contents, self._contents.start
        if is_number(until) or start is None:
            return rate_profiles.microseconds("until", until, self._unit)
        moment = given_moment("until", until, contents.day_first, start.offset is not None)
        end = moment.clock - start.clock
        if moment.offset is not None:
            end = moment.instant - start.instant
            if contents.shifts is not None:
                before = int(np.searchsorted(contents.columns["time"].values, end)) - 1
                end += int(contents.shifts[max(0, before)])
        if end <= 0:
            raise ModelError(f"until must come after the start, which is {self.start}.")
        return end

    def _warn_of_empty_days(self, times: Integers, end: int) -> None:
        since_midnight = self._start_since_midnight()
        first, last = int(since_midnight > 0), (end + since_midnight) // DAY
        busy = np.unique((times + since_midnight) // DAY)
        busy = busy[(busy >= first) & (busy < last)]
        if (count := last - first - len(busy)) > 0:
            day = first + int(np.count_nonzero(busy == first + np.arange(len(busy))))
            named = self.start.date() + datetime.timedelta(day) if self.start else f"day {day + 1}"
            warnings.warn(
                f"{self._contents.source} has no record on {count:,} of {last - first:,} whole "
                f"days, of which the first is {named}. They count as days on which nobody came, "
                "and lower the rates. If they are closed days of the week, make the period a week.",
                stacklevel=3,
            )

    def _refuse_negative(self, where: Mask, column: Column, cause: str) -> None:
        if where.any():
            first, *others = np.sort(self._contents.row_numbers[where]).tolist()
            also = f" The same holds for {rows_named(others)}." if others else ""
            raise ModelError(
                f"{self._contents.source}, row {first}, column {column.label}: the span {cause}. "
                f"Correct the cell, or leave it empty.{also}"
            )

    def _warn_of_blanks(self, has_value: Mask, where: str) -> None:
        if count := len(self) - int(has_value.sum()):
            text = f"left out for a blank in {where}: {count:,} of {len(self):,} records."
            self._warn(~has_value, text, 4)

    def _warn(self, where: Mask, text: str, stacklevel: int) -> None:
        rows = rows_named(np.sort(self._contents.row_numbers[where]).tolist())
        warnings.warn(f"{self._contents.source}, {rows}: {text}", stacklevel=stacklevel)
