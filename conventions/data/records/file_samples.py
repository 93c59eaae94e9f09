"""The samples that ``conventions fit`` takes from a file, which need have no column of times."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from conventions.data.records.assembly import Assembly
from conventions.data.records.columns import Kind
from conventions.data.records.file_tables import file_table
from conventions.data.records.number_cells import NumberCells
from conventions.data.records.other_rows import other_rows
from conventions.data.records.records import Records, Request
from conventions.data.records.table import MAX_FILE_BYTES, Table, WrittenColumn, heading_meant
from conventions.data.records.time_cells import TimeCells
from conventions.data.tables import text_files, workbooks
from conventions.errors import ModelError, brief

# Headings have no spaces at their ends, so these cannot be the file's own.
_ROW, _WANTED = " (row)", (" (first)", " (second)")


def timed_samples(records: Records, headings: Sequence[str]) -> list[float]:
    """The spans between two columns, the values of one, or with no heading the gaps."""
    if not headings:
        return records.gaps()
    column = records._numeric(headings[0])
    if headings[1:]:
        return records.between(*headings)
    if column.kind is Kind.MOMENTS:
        raise ModelError(
            f"Column {column.label} holds dates. Fit their gaps, or the spans to another column."
        )
    return records.column(headings[0])


def untimed_samples(
    path: Path,
    headings: Sequence[str],
    *,
    unit: str | None,
    day_first: bool | None,
    sheet: str | None,
) -> list[float]:
    """The same in the order of the rows, but with no heading it is the file's only column."""
    table = _table(path, headings, sheet)
    wanted = [_column_headed(name, table) for name in headings] or [_only_column(table)]
    _leave_out_other_rows(table, wanted[0])
    names = _WANTED[: len(wanted)]
    for column, name in zip(wanted, names, strict=True):
        column.heading = name
    # Each row's place stands in for its time, so that all else is read as in any records.
    table.columns.append(WrittenColumn(_ROW, _ROW, [*map(float, range(len(table.row_numbers)))]))
    request = Request(path.as_posix(), (_ROW,), unit or "s", None, day_first, sheet)
    contents = Assembly(table, request).contents()
    samples = timed_samples(Records(contents, request), names)
    first = contents.columns[names[0]]
    if first.kind in (Kind.MOMENTS, Kind.SPANS) and unit is None:
        raise ModelError(
            f"Column {first.label} holds {first.kind.value}. Give a unit for them, with --unit."
        )
    for note in contents.notes:
        warnings.warn(note, stacklevel=2)
    return samples


def _table(path: Path, headings: Sequence[str], sheet: str | None) -> Table:
    data = text_files.file_bytes(path, MAX_FILE_BYTES)
    if not (headings or workbooks.is_workbook(data)):
        text, _ = text_files.text_of(data, path)
        # With a comma and no heading, there is no telling one column from two.
        if "," not in text and _is_number(text.lstrip().partition("\n")[0].strip()):
            table = file_table(f"values\n{text}".encode(), path, ["values"], sheet)
            table.row_numbers -= 1
            return table
    return file_table(data, path, headings, sheet)


def _is_number(text: str) -> bool:
    return bool(NumberCells([text]).is_number[0])


def _column_headed(name: str, table: Table) -> WrittenColumn:
    headings = [column.heading for column in table.columns]
    heading = heading_meant(name, dict.fromkeys(headings), table.source)
    if headings.count(heading) > 1:
        raise ModelError(f"{table.source} has several columns headed {brief(heading)}.")
    return table.columns[headings.index(heading)]


def _only_column(table: Table) -> WrittenColumn:
    headings = [column.heading for column in table.columns]
    if all(map(_is_number, headings)):
        raise ModelError(f"{table.source} has no headings. Put one above each column.")
    # Below the first row, what was taken for a heading may be a word among the numbers.
    if len(headings) > 1 or table.row_numbers[:1].sum() > 2:
        raise ModelError(
            f"Say which column of {table.source} to fit, with --column. Its headings are: "
            f"{', '.join(headings[:12])}{', ...' * (len(headings) > 12)}."
        )
    return table.columns[0]


def _leave_out_other_rows(table: Table, column: WrittenColumn) -> None:
    if column.cells:
        numbers, times = NumberCells(column.cells), TimeCells(column.cells)
        # A row with a blank here is still a record, and is counted in a warning later.
        is_record = numbers.is_number | times.is_time | numbers.is_blank
        table.leave_out(other_rows(table, is_record, has_dates=bool(times.has_date.any())))
