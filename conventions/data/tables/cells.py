"""The rows and cells of a table, alike for every format of file and whatever the table is for."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
# In every language an error is # and capitals. Most end in ! or ?, and the others are listed.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d_][\w/.]{1,30} ?[!?]|#[^\W\d_][/.][^\W\d_]\.?"
    r"|#(NV|YOK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA|DATEN_ABRUFEN)"
)
_NUMBERED_ERROR = re.compile(r"(Err|Error|Errore|Erro|Fehler|Fout) ?:[57]\d\d")


@attrs.frozen
class Unreadable:
    """A cell that is not empty, but has no value to give."""

    cause: str
    """Completes "the cell ...", and says what to do."""


@attrs.frozen
class Percentage:
    """A number that a workbook shows as a percentage: it holds 0.25, and shows 25%."""

    fraction: float
    is_certain: bool = True
    """False where the format of the file does not let us see how the cell is shown."""

    def __str__(self) -> str:
        return str(self.fraction)


@attrs.define
class Row:
    """A row that is not empty."""

    number: int
    """As a spreadsheet counts, from 1."""
    cells: dict[int, Any]
    """By column, from 0, without the empty ones. So a far cell costs no more than a near one.

    Each is text, a number, a bool, a date, time or span, a Percentage, or Unreadable.
    """
    width: int
    """How many cells a text file has in this row; in a workbook, up to the last filled one."""
    is_hidden: bool = False
    has_summing_formula: bool = False
    """Whether a cell is a formula such as SUM over its own column."""
    covered: Sequence[range] = ()
    """The columns in which a merged cell that begins elsewhere covers this row."""


@attrs.frozen
class Block:
    """Some rows of a long table, column by column, which is quicker than a Row for each."""

    numbers: Sequence[int]
    columns: dict[int, Sequence[Any]]
    """The columns that have any cell, with "" for each empty one."""
    hidden: Sequence[int] = ()
    summing: Sequence[int] = ()
    """The numbers of the rows that have a summing formula."""


def blocks_of(rows: Iterable[Row], below: int) -> Iterator[Block]:
    """The rows whose numbers are greater than ``below``."""
    rows = (row for row in rows if row.number > below)
    while some := list(itertools.islice(rows, 200)):
        filled = set().union(*(row.cells for row in some))
        yield Block(
            [row.number for row in some],
            {at: [row.cells.get(at, "") for row in some] for at in filled},
            [row.number for row in some if row.is_hidden],
            [row.number for row in some if row.has_summing_formula],
        )


@attrs.frozen
class Sheet:
    name: str
    is_visible: bool
    rows: Callable[[], Iterator[Row]]
    """Reads from the top each time, and only as far as is asked."""
    blanks_in_doubt: bool = False
    """Whether a cell that reads as empty may be merged, or an error."""
    quick_rows: Callable[[], Iterator[Row]] | None = None
    """The rows without word of merged cells, if that is quicker."""
    quick_blocks: Callable[[int], Iterator[Block]] | None = None

    def top_rows(self) -> Iterator[Row]:
        return (self.quick_rows or self.rows)()

    def blocks(self, below: int) -> Iterator[Block]:
        return self.quick_blocks(below) if self.quick_blocks else blocks_of(self.rows(), below)


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"shows an error, {shown}. Correct its formula.")


def visible(text: str) -> str:
    has_invisible = not text.isascii() and any(chr(code) in text for code in _INVISIBLE)
    return text.translate(_INVISIBLE) if has_invisible else text


def text_cell(text: str) -> str | Unreadable:
    """Text without what cannot be seen around it. A CSV file holds errors as text."""
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    if text[:1] == "#":
        return error_cell(text) if text.isupper() and _ERROR.fullmatch(text) else text
    return error_cell(text) if ":" in text and _NUMBERED_ERROR.fullmatch(text) else text


def number_cell(number: float) -> float:
    # A workbook keeps every number as a float.
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
