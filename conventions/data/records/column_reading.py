"""Finds out what each column of a table holds, and reads it as that."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conventions.data.from_text.numbers import decimal_mark
from conventions.data.records import shapes
from conventions.data.records.columns import Column, Kind, plain_text
from conventions.data.records.dates import DateRules
from conventions.data.records.number_cells import NumberCells
from conventions.data.records.table import BadCell, Mask, Table, WrittenColumn
from conventions.data.records.time_cells import TimeCells
from conventions.data.tables.cells import Unreadable
from conventions.errors import brief

_SAMPLE = 500
_TRUTH = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "waar"], True)
_TRUTH |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)


def read_cells(cells: list[Any], *, digits_may_be_dates: bool) -> NumberCells | TimeCells | None:
    """The cells as whatever at least half of them are, or None if that is text."""
    sample = _sample(cells)
    numbers, times = NumberCells(sample), TimeCells(sample)
    number_count, time_count = numbers.is_number.sum(), times.is_time.sum()
    if 2 * max(number_count, time_count) < len(sample) or not sample:
        return None
    if time_count > number_count or (digits_may_be_dates and _are_dates(times, number_count)):
        return TimeCells(cells)
    return NumberCells(cells)


def _sample(cells: list[Any]) -> list[Any]:
    spread = cells[:: 1 + len(cells) // _SAMPLE]
    filled = list(itertools.filterfalse(shapes.is_no_value, spread))
    if len(filled) > _SAMPLE // 10:
        return filled
    filled = list(itertools.filterfalse(shapes.is_no_value, cells))
    return filled[:: 1 + len(filled) // _SAMPLE]


def _are_dates(times: TimeCells, number_count: int) -> bool:
    """Whether numbers such as 20261231 are all dates of about our own time."""
    try:
        times.settle(DateRules())
    except BadCell:
        return False
    years = times.clock[times.has_date].astype("datetime64[us]").astype("datetime64[Y]")
    return bool(len(years) == number_count and (abs(years.astype(int) - 30) <= 100).all())


def file_mark(table: Table, readings: list[Any]) -> str | None:
    numbers = [each for each in readings if isinstance(each, NumberCells)]
    return decimal_mark((text for each in numbers for text in each.examples), table.usual_mark)


def not_a(what: str, cells: list[Any], place: int) -> BadCell:
    cell = cells[place]
    if isinstance(cell, Unreadable):
        return BadCell(place, f"the cell {cell.cause}")
    return BadCell(place, f"{brief(str(cell))} is not {what}")


def number_column(table: Table, written: WrittenColumn, cells: NumberCells) -> Column:
    values: NDArray[Any] = np.where(cells.is_number, cells.numbers, 0) + 0.0
    if (values == np.floor(values)).all() and (abs(values) < 2**53).all():
        values = values.astype(np.int64)
    odd = ~(cells.is_number | cells.is_blank)
    others, problem = odd_cells(table, written, odd, "a number")
    if cells.has_codes and not problem:
        others = _texts(written.cells)
        return Column(written.label, Kind.CODES, values, cells.is_number, others)
    return Column(written.label, Kind.NUMBERS, values, cells.is_number, others, problem=problem)


def odd_cells(
    table: Table, written: WrittenColumn, is_odd: Mask, what: str
) -> tuple[list[Any] | None, str]:
    """The text of the cells that are not what the rest are, and a message on the first."""
    if not is_odd.any():
        return None, ""
    places = np.flatnonzero(is_odd)
    others = np.full(len(is_odd), None)
    others[places] = _texts(shapes.picked(written.cells, places))
    bad = not_a(f"{what}. Correct it, or leave the cell empty.", written.cells, places[0])
    return others.tolist(), table.message(written, bad)


def text_column(table: Table, written: WrittenColumn, bad: BadCell | None = None) -> Column:
    """``bad`` says why cells that look like numbers or times cannot be read as such."""
    count = len(written.cells)
    if bad is None:
        place = next(_places_of_text(written.cells), None)
        bad = (
            None
            if place is None
            else not_a("a number or a time. Leave out any unit.", written.cells, place)
        )
    problem = table.message(written, bad) if bad else ""
    nothing = np.zeros(count, np.int8), np.zeros(count, bool)
    return Column(written.label, Kind.TEXT, *nothing, _texts(written.cells), problem=problem)


def _places_of_text(cells: list[Any]) -> Iterator[int]:
    for start in range(0, len(cells), 10 * _SAMPLE):
        some = cells[start : start + 10 * _SAMPLE]
        numbers = NumberCells(some)
        if not (is_read := numbers.is_blank | numbers.is_number).all():
            yield from (start + np.flatnonzero(~(is_read | TimeCells(some).is_time))).tolist()
    # Some are numbers and some are times.
    yield from (place for place, cell in enumerate(cells) if not shapes.is_no_value(cell))


def _texts(cells: list[Any]) -> list[Any]:
    """Each cell as text, or None if it is empty; but as bools if all are true or false."""
    if set(map(type, cells)) != {str}:
        cells = ["#ERROR" if isinstance(cell, Unreadable) else str(cell) for cell in cells]
    distinct, codes = shapes.factorized(cells)
    values: list[Any] = [plain_text(text) or None for text in distinct]
    if all(text is None or text.lower() in _TRUTH for text in values):
        values = [text and _TRUTH[text.lower()] for text in values]
    return list(np.array(values, dtype=object)[codes].tolist())
