"""Finds the header of a table, which may lie below a title or take up several rows."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import NUMBER
from conventions.data.tables.cells import Row
from conventions.errors import nearest
from conventions.experiments.files.headings import (
    is_known_heading,
    parameter_counted,
    parameter_named,
)

HEADER_SEARCH_ROWS = 50
MAX_COLUMNS = 1000


def best_header(rows: Iterable[Row], parameters: Parameters) -> tuple[float, Row]:
    """The first of the top rows that names the most parameters, and how many it names."""

    def score(cell: Any) -> float:
        if not isinstance(cell, str):
            return 0
        if parameter_named(cell, parameters):
            return 1
        # Enough to find a header that is all misspelt, so that the message can suggest names.
        is_near = parameter_counted(cell, parameters) or nearest(cell[:100], parameters.entries)
        return 0.001 if is_near else 0

    scored = [
        (sum(map(score, itertools.islice(row.cells.values(), MAX_COLUMNS))), row)
        for row in _with_headings_from_above(itertools.islice(rows, HEADER_SEARCH_ROWS), parameters)
    ]
    return max(scored, key=lambda pair: pair[0], default=(0, Row(0, {}, 0)))


def _with_headings_from_above(rows: Iterable[Row], parameters: Parameters) -> Iterator[Row]:
    """Each row, with any heading that reaches down into it from the row above.

    A merged cell has its text in its top row and reads as empty below, in a CSV file too.
    """
    above = Row(0, {}, 0)
    for row in rows:
        headings = {
            column: cell
            for column, cell in itertools.islice(above.cells.items(), MAX_COLUMNS)
            if isinstance(cell, str) and is_known_heading(cell, parameters)
        }
        is_whole_header = len(headings) == len(above.cells) and row.cells.keys() <= headings.keys()
        has_values = any(map(_is_value, (*above.cells.values(), *row.cells.values())))
        if above.number == row.number - 1 and not (is_whole_header or has_values):
            cells = dict(sorted((headings | row.cells).items()))
            row = attrs.evolve(row, cells=cells, width=max(row.width, max(cells) + 1))
        yield row
        above = row


def _is_value(cell: Any) -> bool:
    return not isinstance(cell, str) or NUMBER.fullmatch(cell.replace(",", ".")) is not None
