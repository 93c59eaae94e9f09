"""Finds the rows below a header that are not records: totals, remarks, and the header again."""

import math
import re
from typing import Any

import numpy as np

from conventions.data.records.number_cells import NumberCells
from conventions.data.records.table import BadCell, Mask, Table, plain_heading
from conventions.data.tables.summary_rows import summary_named

_FOOTER_ROWS = 10
_UNIT = re.compile(
    r"\(\D+\)|\[\D+\]|\W+|s|sec|seconds|min|mins|minutes|h|hours|d|days|kg|km?|m|EUR|USD|GBP"
    r"|[dmyhstj]+([-:./ ][dmyhstj]+)+",
    re.IGNORECASE,
)


def other_rows(table: Table, has_time: Mask, *, has_dates: bool) -> list[int]:
    """The places of the rows to leave out. Any that could be a record is named in a note."""
    last = len(has_time) - 1 - int(has_time[::-1].argmax())
    clear, doubtful = [], []
    for place in np.flatnonzero(~has_time).tolist():
        cells = _filled(table, place)
        if (
            _is_blank_or_rule(cells)
            or _repeats_header(table, cells)
            or table.row_numbers[place] in table.summing_rows
            or (place > last and _summary(cells) == ("total", True))
        ):
            clear.append(place)
        elif (
            _is_summary(table, cells, is_below=place > last)
            or _is_remark(cells, is_below=place > last)
            or (place == 0 and _may_be_units(cells))
            or (place == len(has_time) - 1 and _adds_up(table, cells))
        ):
            doubtful.append(place)
        else:
            break  # It is a record with no time, which is refused.
    doubtful += _totals_with_times(table, has_time, has_dates)
    numbers = table.row_numbers[sorted(doubtful)].tolist()
    table.note_rows(numbers, "left out, as a total or a remark and not a record.")
    return clear + doubtful


def _filled(table: Table, place: int) -> dict[int, Any]:
    cells = (column.cells[place] for column in table.columns)
    return {at: cell for at, cell in enumerate(cells) if cell != ""}


def _summary(cells: dict[int, Any]) -> tuple[str | None, bool]:
    """What the row's first words call it, if they name a summary, and whether they say no more."""
    texts = (cell for cell in cells.values() if isinstance(cell, str))
    return summary_named(next((text for text in texts if any(map(str.isalpha, text))), ""))


def _repeats_header(table: Table, cells: dict[int, Any]) -> bool:
    return all(
        plain_heading(cell) == plain_heading(table.columns[at].heading)
        for at, cell in cells.items()
    )


def _is_blank_or_rule(cells: dict[int, Any]) -> bool:
    return all(isinstance(cell, str) and not any(map(str.isalnum, cell)) for cell in cells.values())


def _is_summary(table: Table, cells: dict[int, Any], *, is_below: bool) -> bool:
    kind, is_plain = _summary(cells)
    # A record of a total knee replacement would lack nothing but its time.
    lacks_one_cell = len(cells) == len(table.columns) - 1
    return (is_plain and is_below) or (kind == "total" and (is_plain or not lacks_one_cell))


def _is_remark(cells: dict[int, Any], *, is_below: bool) -> bool:
    first, *others = cells.values()
    if not isinstance(first, str):
        return False
    if first.startswith("#") and not first.lstrip("# ")[:1].isdigit():
        return not others and not first.isupper()
    has_words = any(word.strip("().,:").isalpha() for word in first.split())
    is_sentence = has_words and (" " in first or first.endswith(":"))
    return is_below and is_sentence and len(others) <= first.endswith(":")


def _may_be_units(cells: dict[int, Any]) -> bool:
    """Whether each cell is in brackets, or is a unit that such rows often have."""
    return all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in cells.values())


def _adds_up(table: Table, cells: dict[int, Any]) -> bool:
    """Whether the last row holds nothing but sums of the columns above it."""
    for at in cells:
        column = NumberCells(table.columns[at].cells)
        try:
            column.settle(table.usual_mark)
        except BadCell:
            return False
        above, last = column.numbers[:-1].sum(), column.numbers[-1]
        if not (column.is_number[-1] and last and math.isclose(above, last, rel_tol=1e-4)):
            return False
    return len(table.row_numbers) > 2


def _totals_with_times(table: Table, has_time: Mask, has_dates: bool) -> list[int]:
    """A row at the foot may seem to have a time, since that column too can be summed up."""
    kinds = ("total",) if has_dates else ("total", "average")
    found = []
    for place in np.flatnonzero(has_time)[-_FOOTER_ROWS:].tolist():
        cells = _filled(table, place)
        kind, is_plain = _summary(cells)
        is_labelled = kind in kinds and any(
            table.columns[at].cells.count(cell) == 1
            for at, cell in cells.items()
            if is_plain and isinstance(cell, str) and summary_named(cell)[0]
        )
        if is_labelled or (not has_dates and table.row_numbers[place] in table.summing_rows):
            found.append(place)
    return found
