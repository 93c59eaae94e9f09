"""A table of records as it was written, column by column, and the names of its columns."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from conventions.errors import ModelError, brief, did_you_mean

MAX_RECORDS = 2_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 1000
MAX_FILE_BYTES = 300_000_000
MAX_UNPACKED_BYTES = 1_500_000_000

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class BadCell(Exception):
    """Why a column cannot be read, as seen at one place in it."""

    def __init__(self, place: int, cause: str) -> None:
        self.place, self.cause = int(place), cause


@attrs.define
class WrittenColumn:
    heading: str
    label: str
    """How a message names it, such as "C (Arrived)"."""
    cells: list[Any]
    """As in a Row, with "" for each empty one."""


@attrs.define
class Table:
    source: str
    columns: list[WrittenColumn]
    row_numbers: Integers
    usual_mark: str | None = None
    """The decimal mark that goes with the file's delimiter, if one does."""
    summing_rows: Collection[int] = ()
    """The numbers of the rows with a formula such as SUM."""
    notes: list[str] = attrs.Factory(list)

    def message(self, column: WrittenColumn, bad: BadCell) -> str:
        row = self.row_numbers[bad.place]
        return f"{self.source}, row {row}, column {column.label}: {bad.cause}"

    def note_rows(self, numbers: Sequence[int], text: str) -> None:
        if numbers:
            self.notes.append(f"{self.source}, {rows_named(numbers)}: {text}")

    def leave_out(self, places: Collection[int]) -> None:
        ends = sorted(places)
        for column in self.columns:
            kept = []
            for after, end in zip([-1, *ends], [*ends, None], strict=True):
                kept += column.cells[after + 1 : end]
            column.cells = kept
        self.row_numbers = np.delete(self.row_numbers, np.array(ends, dtype=int))


def refuse_past_limits(source: str, rows: int, columns: int) -> None:
    for count, limit, name in (
        (rows, MAX_RECORDS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ModelError(
                f"{source} has more than the limit of {limit:,} {name}. Export a shorter period, "
                "or fewer columns."
            )


def rows_named(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


def plain_heading(heading: Any) -> str:
    """A heading without its letter case, and with spaces, hyphens and underscores all alike."""
    text = unicodedata.normalize("NFKC", str(heading)).casefold()
    return re.sub(r"[\s_-]+", " ", text).strip()


def heading_meant(name: Any, headings: Iterable[str], source: str) -> str:
    """The heading that is spelt as ``name``, or else the only one that is like it."""
    headings = list(headings)
    if name in headings:
        return str(name)
    alike = [heading for heading in headings if plain_heading(heading) == plain_heading(name)]
    if len(alike) > 1:
        raise ModelError(f"In {source}, {brief(name)} could mean any of {alike}. Give one of them.")
    if not alike:
        advice = did_you_mean(str(name), headings)
        raise ModelError(f"{source} has no column headed {brief(name)}. {advice}")
    return alike[0]
