"""Turns a table as it was written into columns of records, in order of time."""

from collections import Counter
from typing import Any

import numpy as np

from conventions.data.records import column_reading
from conventions.data.records.column_reading import not_a, read_cells
from conventions.data.records.columns import Column, Kind, read_only
from conventions.data.records.dates import DAY, DateRules
from conventions.data.records.minutes_and_seconds import spell_out_minutes_and_seconds
from conventions.data.records.number_cells import NumberCells
from conventions.data.records.other_rows import other_rows
from conventions.data.records.records import Contents, Request
from conventions.data.records.table import (
    BadCell,
    Integers,
    Mask,
    Table,
    WrittenColumn,
    heading_meant,
)
from conventions.data.records.time_cells import TimeCells
from conventions.data.records.timeline import Moment, given_moment, local_offsets
from conventions.errors import ModelError, brief

_A_TIME = "a date or a time that can be read. Write it like 2026-12-31 08:15."
# Excel's numbers for the days from 1982 to 2064, and Unix times in seconds and milliseconds.
_DATES_AS_NUMBERS = ((30_000, 60_000), (5e8, 3e9), (5e11, 3e12))
_EXCELS_NUMBER_FOR_1970 = 25_569


class Assembly:
    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._request = table, request
        for column in table.columns:
            spell_out_minutes_and_seconds(column)
        headings = [column.heading for column in table.columns]
        meant = [heading_meant(name, headings, table.source) for name in request.time]
        for heading in meant:
            if headings.count(heading) > 1:
                raise ModelError(f"{table.source} has several columns headed {brief(heading)}.")
        self._timing = [table.columns[headings.index(heading)] for heading in meant]
        self._rules = DateRules(request.day_first)
        self._start: Moment | None = None
        self._offset = 0
        """That of the clock on which times of day with offsets are given."""
        self._shifts: Integers | None = None

    def contents(self) -> Contents:
        table = self._table
        timing = self._without_other_rows()
        others = [each for each in table.columns if all(each is not one for one in self._timing)]
        has_digit_dates = isinstance(timing[0], TimeCells) and (
            str(self._timing[0].cells[0]).isdigit()
        )
        readings = [read_cells(each.cells, digits_may_be_dates=has_digit_dates) for each in others]
        mark = column_reading.file_mark(table, [*timing, *readings])
        time = self._time(timing, mark)
        order = np.argsort(time.values, kind="stable")
        uses = Counter(["time", *(each.heading for each in others)])
        columns = {"time": time.in_order(order)}
        for written in others:
            column = self._column(written, readings.pop(0), mark, time)
            name = written.heading
            if uses[name] > 1:
                name += f" ({1 + [each is written for each in table.columns].index(True)})"
            columns[name] = column.in_order(order)
        self._note_unused_clock(columns)
        return Contents(
            source=table.source,
            columns=columns,
            time_headings=tuple(each.heading for each in self._timing),
            row_numbers=read_only(table.row_numbers[order]),
            start=self._start,
            shifts=self._shifts,
            day_first=self._rules.day_first_elsewhere,
            notes=tuple(table.notes),
        )

    def _error(self, written: WrittenColumn, bad: BadCell) -> ModelError:
        return ModelError(self._table.message(written, bad))

    def _note(self, written: WrittenColumn, place: Any, text: str) -> None:
        self._table.notes.append(self._table.message(written, BadCell(place, text)))

    def _timing_cells(self) -> list[NumberCells | TimeCells]:
        if len(self._timing) == 2:
            return [TimeCells(each.cells) for each in self._timing]
        cells = self._timing[0].cells
        return [read_cells(cells, digits_may_be_dates=True) or TimeCells(cells)]

    def _without_other_rows(self) -> list[NumberCells | TimeCells]:
        """Leave out what is not a record, and give the cells that hold the time of the rest."""
        table, timing = self._table, self._timing_cells()
        if len(table.row_numbers):
            has_time = np.logical_and.reduce([_is_read(cells) for cells in timing])
            has_dates = any(isinstance(one, TimeCells) and one.has_date.any() for one in timing)
            if places := other_rows(table, has_time, has_dates=has_dates):
                table.leave_out(places)
                timing = self._timing_cells()
        if not len(table.row_numbers):
            raise ModelError(f"{table.source} has no records below its header.")
        is_timed = np.logical_and.reduce([_is_read(cells) for cells in timing])
        place = int(is_timed.argmin())
        for written, cells in zip(self._timing, timing, strict=True):
            if cells.is_blank[place]:
                cause = "the record has no time. Fill it in, or delete the row."
                raise self._error(written, BadCell(place, cause))
            if not _is_read(cells)[place]:
                what = _A_TIME if isinstance(cells, TimeCells) else "a number, as the others are."
                raise self._error(written, not_a(what, written.cells, place))
        return timing

    def _time(self, timing: list[Any], mark: str | None) -> Column:
        for written, cells in zip(self._timing, timing, strict=True):
            try:
                cells.settle(self._rules if isinstance(cells, TimeCells) else mark)
            except BadCell as bad:
                raise self._error(written, bad) from None
        cells = self._joined(*timing) if len(timing) == 2 else timing[0]
        written = self._timing[-1]
        if isinstance(cells, TimeCells) and cells.has_date.any():
            time = self._moments(cells)
        elif self._request.start is not None:
            raise ModelError(
                f"start was given, but {self._table.source} has no dates in column "
                f"{written.label}. Leave it out."
            )
        else:
            time = self._spans(cells) if isinstance(cells, TimeCells) else self._numbers(cells)
        if (is_early := time.values < 0).any():
            start = self._start.as_datetime() if self._start else "time 0"
            cause = f"the record comes before the start, {start}. Delete the row"
            cause += ", or give an earlier start." if self._start else "."
            raise self._error(written, BadCell(int(is_early.argmax()), cause))
        return time

    def _joined(self, dates: TimeCells, clocks: TimeCells) -> TimeCells:
        if clocks.has_date.any() and not dates.has_date.any():
            dates, clocks = clocks, dates
            self._timing.reverse()
        since_midnight = dates.clock % DAY
        for which, is_wrong, cause in (
            (0, ~dates.has_date, "is not a date."),
            (1, clocks.has_date | (clocks.clock < 0) | (clocks.clock > DAY), "is no time of day."),
            (0, (since_midnight != 0) & (since_midnight != clocks.clock), "has a time of its own."),
        ):
            if is_wrong.any():
                written, place = self._timing[which], int(is_wrong.argmax())
                cause += " Two headings for time must be those of a date and a time of day."
                shown = brief(str(written.cells[place]))
                raise self._error(written, BadCell(place, f"{shown} {cause}"))
        clocks.clock += dates.clock - since_midnight
        clocks.has_date, clocks.day_first = dates.has_date, dates.day_first
        return clocks

    def _moments(self, cells: TimeCells) -> Column:
        written, given = self._timing[-1], self._request.start
        instants, has_offsets = cells.clock - cells.offsets, bool(cells.has_offset.any())
        order = np.argsort(instants, kind="stable")
        day_first = cells.day_first if self._rules.day_first is None else self._rules.day_first
        last_year = Moment(int(cells.clock.max())).as_datetime().year
        self._rules = DateRules(self._rules.day_first, day_first, last_year + 5)
        start = Moment(int(cells.clock[order[0]]) // DAY * DAY)
        if given is not None:
            start = given_moment("start", given, day_first, has_offsets)
        if has_offsets:
            if start.offset is None:
                start = Moment(start.clock, int(cells.offsets[order[0]]))
            zone = getattr(given, "tzinfo", None)
            offsets = local_offsets(instants[order], cells.offsets[order], start, zone)
            self._note_changes_of_clock(order, cells.offsets[order], offsets - (start.offset or 0))
        self._start, self._offset = start, start.offset or 0
        self._note_missing_clocks(written, cells)
        values = instants - start.instant
        return Column(written.label, Kind.MOMENTS, values, cells.is_time, None, has_offsets)

    def _note_changes_of_clock(self, order: Integers, written: Integers, shifts: Integers) -> None:
        if shifts.any():
            self._shifts = read_only(shifts)
            self._note(
                self._timing[-1],
                order[(shifts != 0).argmax()],
                "the clocks have changed. Times are true spans since the start, so from here on "
                "they do not line up with the time of day. rate_profile goes by the clock.",
            )
        elif np.ptp(written) and getattr(self._request.start, "tzinfo", None) is None:
            self._note(
                self._timing[-1],
                order[(written != written[0]).argmax()],
                "the records have different offsets from UTC. The time of day is that of the "
                "start's offset. To choose another, give a start with a time zone.",
            )

    def _note_missing_clocks(self, written: WrittenColumn, cells: TimeCells) -> None:
        if cells.lacks_clock.any() and (cells.clock % DAY).any():
            count = int(cells.lacks_clock.sum())
            text = f"a date with no time of day is read as midnight ({count:,} in this column)."
            self._note(written, cells.lacks_clock.argmax(), text)

    def _spans(self, cells: TimeCells) -> Column:
        written = self._timing[0]
        if np.ptp(cells.offsets):
            place = int((cells.offsets != cells.offsets[0]).argmax())
            raise self._error(written, BadCell(place, "the offset changes, so a date is needed."))
        if cells.clock.max() < DAY and (goes_back := np.diff(cells.clock) < 0).any():
            place = int(goes_back.argmax()) + 1
            cause = (
                f"{brief(str(written.cells[place]))} is earlier than the time above it, and has no "
                "date, so it could be on the same day or a later one. Give the date's heading "
                f"too, as in time=('Date', {written.heading!r}), or sort the rows."
            )
            raise self._error(written, BadCell(place, cause))
        has_offsets, self._offset = bool(cells.has_offset.any()), int(cells.offsets[0])
        return Column(written.label, Kind.SPANS, cells.clock, cells.is_time, None, has_offsets)

    def _numbers(self, cells: NumberCells) -> Column:
        written, numbers = self._timing[0], cells.numbers + 0.0
        if not cells.is_number.all():
            place = int(cells.is_number.argmin())
            raise self._error(written, not_a("a finite number.", written.cells, place))
        is_one_day = (
            self._request.unit == "s" and numbers.max() < 86_400 and not (numbers % 1).any()
        )
        spread = numbers.min(), numbers.max()
        if not is_one_day and any(a < spread[0] and spread[1] < b for a, b in _DATES_AS_NUMBERS):
            self._note(
                written,
                0,
                f"the times are plain numbers, and are taken to be in {self._request.unit} as they "
                "stand. If they are dates as Excel or Unix counts them, format them as dates.",
            )
        return Column(written.label, Kind.NUMBERS, numbers, cells.is_number)

    def _column(self, written: WrittenColumn, cells: Any, mark: str | None, time: Column) -> Column:
        table = self._table
        if cells is None:
            return column_reading.text_column(table, written)
        try:
            if isinstance(cells, NumberCells):
                cells.settle(mark)
                column = column_reading.number_column(table, written, cells)
                self._note_dates_as_numbers(written, cells, time)
            else:
                cells.settle(self._rules)
                column = self._time_column(written, cells, time)
        except BadCell as bad:
            column = column_reading.text_column(table, written, bad)
        if column.problem:
            table.notes.append(f"{column.problem} Until then, the records hold it as text.")
        return column

    def _note_dates_as_numbers(
        self, written: WrittenColumn, cells: NumberCells, time: Column
    ) -> None:
        if self._start and time.kind is Kind.MOMENTS and (cells.numbers % 1).any():
            days = (self._start.clock + time.values) / DAY + _EXCELS_NUMBER_FOR_1970
            if (abs(cells.numbers - days)[cells.is_number] < 100).all():
                text = "these seem to be dates as Excel counts them. If so, format them as dates."
                self._note(written, cells.is_number.argmax(), text)

    def _time_column(self, written: WrittenColumn, cells: TimeCells, time: Column) -> Column:
        kind = Kind.MOMENTS if cells.has_date.any() else Kind.SPANS
        has_offsets, first = bool(cells.has_offset.any()), int(cells.is_time.argmax())
        values = cells.clock - cells.offsets
        if kind is Kind.MOMENTS:
            if self._start is None:
                self._start = self._first_midnight(cells)
            start = self._start
            if has_offsets != (start.offset is not None):
                if has_offsets or (cells.clock % DAY).any():
                    raise BadCell(
                        first,
                        "of this column and that of the times, only one has offsets from UTC. "
                        "Give them in both or in neither.",
                    )
                values = values - (start.offset or 0)  # Dates alone, such as those of birth.
            values = values - start.instant
            self._note_missing_clocks(written, cells)
        elif has_offsets:
            values = values + self._offset
        odd = ~(cells.is_time | cells.is_blank)
        others, problem = column_reading.odd_cells(self._table, written, odd, "a date or a time")
        return Column(written.label, kind, values, cells.is_time, others, has_offsets, problem)

    @staticmethod
    def _first_midnight(cells: TimeCells) -> Moment:
        first = np.flatnonzero(cells.is_time)[cells.clock[cells.is_time].argmin()]
        offset = int(cells.offsets[first]) if cells.has_offset[first] else None
        return Moment(int(cells.clock[first]) // DAY * DAY, offset)

    def _note_unused_clock(self, columns: dict[str, Column]) -> None:
        time, heading = columns["time"], self._timing[0].heading
        clocks = [name for name, column in columns.items() if column.kind is Kind.SPANS]
        if len(self._timing) > 1 or not self._start:
            return
        at_midnight = (
            time.kind is Kind.MOMENTS and not ((time.values + self._start.clock) % DAY).any()
        )
        if at_midnight and clocks:
            advice = f"time=({heading!r}, {clocks[0]!r})"
            self._note(self._timing[0], 0, f"this is a date alone. Did you mean {advice}?")
        elif time.kind is Kind.SPANS:
            dates = next(name for name, column in columns.items() if column.kind is Kind.MOMENTS)
            advice = f"time=({dates!r}, {heading!r})"
            self._note(self._timing[0], 0, f"this time has no date. Did you mean {advice}?")


def _is_read(cells: NumberCells | TimeCells) -> Mask:
    return cells.is_time if isinstance(cells, TimeCells) else cells.is_number
