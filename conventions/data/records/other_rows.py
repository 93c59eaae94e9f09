"""Finds the rows below a header that are not records: totals, remarks, and the header again."""

import math
from typing import Any

import numpy as np

from conventions.data.records.number_cells import NumberCells
from conventions.data.records.table import BadCell, Mask, Table, plain_heading
from conventions.data.tables.summary_rows import summary_named

_FOOTER_ROWS = 10


def other_rows(table: Table, has_time: Mask, *, has_dates: bool) -> list[int]:
    """The places of the rows to leave out. Any that could be a record is named in a note."""
    last = len(has_time) - 1 - int(has_time[::-1].argmax())
    clear, doubtful = [], []
    for place in np.flatnonzero(~has_time).tolist():
        cells = _filled(table, place)
        first = next(iter(cells.values()), "")
        kind, is_plain = _summary(cells)
        is_total = (kind == "total" and is_plain) or table.row_numbers[place] in table.summing_rows
        if is_total or _repeats_header(table, cells):
            clear.append(place)
        elif (
            kind == "total"
            or (is_plain and (place > last or not place))
            or (isinstance(first, str) and _is_remark(first, len(cells), place > last))
            or (place == len(has_time) - 1 and _adds_up(table, cells))
        ):
            doubtful.append(place)
        else:
            break  # It is a record with no time, which is refused.
    if not has_dates:
        doubtful += _totals_of_times(table, has_time)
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


def _is_remark(first: str, cell_count: int, is_below: bool) -> bool:
    if first.startswith("#") and not first.lstrip("# ")[:1].isdigit():
        return cell_count == 1 and not first.isupper()
    has_words = any(word.strip("().,:").isalpha() for word in first.split())
    is_sentence = has_words and (" " in first or first.endswith(":"))
    return is_below and is_sentence and cell_count <= 1 + first.endswith(":")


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


def _totals_of_times(table: Table, has_time: Mask) -> list[int]:
    """Plain numbers and spans can be added up, so a row of totals may seem to have a time."""
    found = []
    for place in np.flatnonzero(has_time)[-_FOOTER_ROWS:].tolist():
        cells = _filled(table, place)
        kind, is_plain = _summary(cells)
        is_unique = any(
            table.columns[at].cells.count(cell) == 1
            for at, cell in cells.items()
            if is_plain and isinstance(cell, str) and summary_named(cell)[0]
        )
        is_labelled = kind in ("total", "average") and is_unique
        if is_labelled or table.row_numbers[place] in table.summing_rows:
            found.append(place)
    return found
