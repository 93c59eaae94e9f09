"""Finds the table of records in a CSV file or a workbook."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from conventions.data.records import table as limits
from conventions.data.records.table import (
    BadCell,
    Table,
    WrittenColumn,
    heading_meant,
    plain_heading,
    refuse_past_limits,
)
from conventions.data.tables import text_files, workbooks
from conventions.data.tables.cells import Block, Row, column_letters
from conventions.errors import ModelError, brief

_HEADER_SEARCH_ROWS = 50


def file_table(data: bytes, path: Path, time: Sequence[str], sheet: str | None) -> Table:
    """The table whose header has the headings in ``time``."""
    if workbooks.is_workbook(data):
        return _workbook_table(data, path, time, sheet)
    if sheet is not None:
        raise ModelError(f"{path} is a text file, so it has no sheet '{sheet}'.")
    return _text_table(data, path, time)


def _header(rows: Iterable[Row], time: Sequence[str]) -> tuple[tuple[int, int], Row]:
    """The top row that is most like a header, after how many of ``time`` it has, and its words."""
    wanted = set(map(plain_heading, time))

    def score(row: Row) -> tuple[int, int]:
        texts = [cell for cell in row.cells.values() if isinstance(cell, str)]
        words = sum(not text[0].isdigit() for text in texts)
        return len(wanted.intersection(map(plain_heading, texts))), 2 * words - len(row.cells)

    scored = [(score(row), row) for row in itertools.islice(rows, _HEADER_SEARCH_ROWS)]
    return max(scored, key=lambda pair: pair[0], default=((0, 0), Row(0, {}, 0)))


def _workbook_table(data: bytes, path: Path, time: Sequence[str], name: str | None) -> Table:
    sheets = workbooks.read_sheets(data, path, name, limits.MAX_UNPACKED_BYTES)
    if not sheets:
        raise ModelError(f"{path} has no visible sheet. Name one with sheet=.")
    headers = [(*_header(sheet.top_rows(), time), sheet) for sheet in sheets]
    fitting = [sheet.name for score, _, sheet in headers if score[0] == len(time)]
    if len(fitting) > 1:
        raise ModelError(
            f"{path} has records on several sheets: {', '.join(fitting)}. Say which with sheet=."
        )
    _, header, sheet = max(headers, key=lambda found: found[0])
    source = f"{path}, sheet {sheet.name}"
    table, unheaded = _table(source, header, time, sheet.blocks(header.number))
    if unheaded:
        labels = ", ".join(column.label for column in unheaded)
        table.notes.append(f"{source}: left out for want of a heading: column {labels}.")
    return table


def _text_table(data: bytes, path: Path, time: Sequence[str]) -> Table:
    text, is_assumed = text_files.text_of(data, path)
    refuse_past_limits(str(path), text.count("\n") - _HEADER_SEARCH_ROWS, 1)
    delimiters, text = text_files.declared_delimiter(text)
    headers = {
        each: _header(text_files.text_rows(text[:100_000], each, path, strict=False), time)
        for each in delimiters
    }
    delimiter = max(delimiters, key=lambda each: headers[each][0])
    header = headers[delimiter][1]
    if header.width == 1:  # With one column, a comma can only be part of the value.
        delimiter = ";"
    if text.count(delimiter) > limits.MAX_CELLS:
        refuse_past_limits(str(path), text.count("\n") - header.number, len(header.cells))
    blocks = text_files.text_blocks(text, delimiter, path, header.number)
    table, unheaded = _table(str(path), header, time, blocks)
    table.usual_mark = "." if delimiter == "," else None
    for column in unheaded:
        place = next(place for place, cell in enumerate(column.cells) if cell != "")
        cause = (
            f"{brief(column.cells[place])} has no heading above it in row {header.number}. Name "
            "its column there, or delete it. Put quotes around a value that has a comma."
        )
        raise ModelError(table.message(column, BadCell(place, cause)))
    if is_assumed:
        _note_doubtful_text(table)
    return table


def _note_doubtful_text(table: Table) -> None:
    for column in table.columns:
        texts = (text for text in dict.fromkeys(column.cells) if not text.isascii())
        # A month's name is either known or refused.
        words = (text for text in texts if not any(map(str.isdigit, text)))
        if doubtful := next(filter(text_files.depends_on_code_page, words), None):
            cause = (
                f"{brief(doubtful)} may be misread, since the file does not say which code page "
                "it is in. Save it as CSV UTF-8, or as xlsx."
            )
            table.notes.append(table.message(column, BadCell(column.cells.index(doubtful), cause)))
            return


def _table(
    source: str, header: Row, time: Sequence[str], blocks: Iterable[Block]
) -> tuple[Table, list[WrittenColumn]]:
    """The table, and the columns beside it that have cells but no heading."""
    if not header.cells:
        raise ModelError(f"{source} is empty.")
    headings = {at: " ".join(str(cell).split()) for at, cell in header.cells.items()}
    for name in time:
        heading_meant(name, dict.fromkeys(headings.values()), source)  # Before the long read.
    cells: dict[int, list[Any]] = {at: [] for at in headings}
    numbers: list[int] = []
    hidden: list[int] = []
    summing: set[int] = set()
    for block in blocks:
        rows = len(numbers) + len(block.numbers)
        refuse_past_limits(source, rows, len(cells.keys() | block.columns.keys()))
        for at in block.columns.keys() - cells.keys():
            cells[at] = [""] * len(numbers)
        for at, column in cells.items():
            column += block.columns.get(at) or [""] * len(block.numbers)
        numbers += block.numbers
        hidden += block.hidden
        summing.update(block.summing)
    columns = [
        WrittenColumn(heading, f"{column_letters(at)} ({heading})", cells[at])
        for at, heading in headings.items()
    ]
    table = Table(source, columns, np.array(numbers, np.int64), summing_rows=summing)
    table.note_rows(hidden, "hidden, but read all the same. Delete a row to leave it out.")
    # pandas and R write the names of the rows in a first column with no heading.
    unheaded = [at for at in sorted(cells.keys() - headings.keys()) if at]
    return table, [WrittenColumn("", column_letters(at), cells[at]) for at in unheaded]
