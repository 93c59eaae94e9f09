"""Scenarios from a CSV file or a workbook: a column for each parameter, a row for each scenario."""

import itertools
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import Quoted
from conventions.data.tables import text_files, workbooks
from conventions.data.tables.cells import Percentage, Row, Unreadable, column_letters
from conventions.data.tables.number_columns import NumberColumn, number_columns
from conventions.data.tables.summary_rows import RowFigures, summary_rows
from conventions.declaring.model import Model
from conventions.errors import ModelError, brief
from conventions.experiments.files.header_row import HEADER_SEARCH_ROWS, MAX_COLUMNS, best_header
from conventions.experiments.files.headings import parameter_named, parameter_under
from conventions.experiments.studies.scenario_names import name_headings, with_name
from conventions.experiments.studies.size_limits import MAX_SCENARIOS


def read_scenarios(
    path: str | os.PathLike[str], model: Model | type[Model], *, sheet: str | None = None
) -> list[dict[str, Any]]:
    """Read the scenarios of an :class:`Experiment` from a CSV file or an Excel workbook.

    The header row names parameters of ``model``, and each row below it is one scenario. Cells
    become values by each parameter's annotation. What could be read in two ways is refused, with
    its row and column. A column headed Name names the scenarios: each dict holds only parameters,
    but takes its name along into the study.

    :param sheet: The sheet to read. Needed only if several name the model's parameters.
    """
    scenarios, notes = scenarios_and_notes(Path(path), model, sheet)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return scenarios


def scenarios_and_notes(
    path: Path, model: Model | type[Model], sheet: str | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """The notes tell of rows that are read as scenarios, but may not be meant as such."""
    parameters = Parameters(model)
    data = text_files.file_bytes(path)
    if workbooks.is_workbook(data):
        table = _workbook_table(data, path, sheet, parameters)
    elif sheet is None:
        table = _text_table(data, path, parameters)
    else:
        raise ModelError(f"{path} is a text file, so it has no sheet '{sheet}'.")
    return table.scenarios(), table.notes()


def _workbook_table(data: bytes, path: Path, name: str | None, parameters: Parameters) -> "_Table":
    sheets = workbooks.read_sheets(data, path, name)
    scores = [best_header(sheet.rows(), parameters)[0] for sheet in sheets]
    fitting = [sheet for sheet, score in zip(sheets, scores, strict=True) if score >= 1]
    if len(fitting) > 1:
        raise ModelError(
            f"{path} has scenarios on several sheets: {', '.join(each.name for each in fitting)}. "
            "Say which one with sheet= or --sheet."
        )
    if not sheets:
        raise ModelError(f"{path} has no visible sheet. Name one with sheet= or --sheet.")
    sheet = sheets[scores.index(max(scores))]
    source = f"{path}, sheet {sheet.name}"
    return _Table(
        source, sheet.rows(), parameters, is_sheet=True, blanks_in_doubt=sheet.blanks_in_doubt
    )


def _text_table(data: bytes, path: Path, parameters: Parameters) -> "_Table":
    text, assumed = text_files.text_of(data, path)
    delimiters, text = text_files.declared_delimiter(text)
    start = text[:100_000]
    headers = {
        each: best_header(text_files.text_rows(start, each, path, strict=False), parameters)
        for each in delimiters
    }
    delimiter = max(delimiters, key=lambda each: (headers[each][0], headers[each][1].width))
    usual_mark = "." if delimiter == "," else None
    if headers[delimiter][1].width == 1:
        # With one column, a comma can only be part of the value. Quotes around such a value are
        # the one sign that commas would have stood between columns.
        delimiter = ";"
        usual_mark = usual_mark if re.search(r'(?m)^"[^"\n,]*,', text) else None
    rows = text_files.text_rows(text, delimiter, path)
    return _Table(str(path), rows, parameters, usual_mark, assumed)


@attrs.define
class _Table:
    source: str
    rows: Iterable[Row]
    parameters: Parameters
    usual_mark: str | None = None
    code_page_assumed: bool = False
    is_sheet: bool = False
    blanks_in_doubt: bool = False
    doubts: dict[str, list[int]] = attrs.Factory(dict)
    """What is worth a note, with the numbers of its rows."""

    def scenarios(self) -> list[dict[str, Any]]:
        header, body = self._header_and_body()
        columns = self._columns(header)
        self._refuse_cells_without_heading(header, body)
        readers = number_columns(columns, body, self.parameters, self.usual_mark)
        plain_rows = [self._plain_cells(row, columns, readers) for row in body]
        numbers = ({column: cells[column] for column in readers} for cells in plain_rows)
        self._refuse_summaries(body, columns, numbers)
        scenarios = list(map(self._scenario, body, itertools.repeat(columns), plain_rows))
        names = self._names(header, body)
        for row, name in zip(body, names, strict=True):
            if row.is_hidden:
                self._doubt(row, "hidden, but read all the same. Delete a row to leave it out.")
            if name.startswith("#") and not name.lstrip("# ")[:1].isdigit():
                self._doubt(row, "read in spite of the # in front. Delete a row to leave it out.")
        return list(map(with_name, scenarios, names))

    def notes(self) -> list[str]:
        notes = []
        for doubt, numbers in self.doubts.items():
            rows = ", ".join(map(str, numbers[:10])) + (" and more" if numbers[10:] else "")
            notes.append(f"{self.source}, row{'s' if numbers[1:] else ''} {rows}: {doubt}")
        return notes

    def _refuse_summaries(
        self, body: list[Row], columns: dict[int, str], numbers: Iterable[dict[int, Any]]
    ) -> None:
        # With no column of names, Total stands under a first parameter that takes any text.
        first = min(min(row.cells) for row in body)
        is_free = first in columns and self.parameters.annotation(columns[first]) is str
        uses = Counter(row.cells.get(first) for row in body if is_free)
        figures = []
        for row, cells in zip(body, numbers, strict=True):
            labels = [
                cell
                for at, cell in row.cells.items()
                if isinstance(cell, str) and (at not in columns or (at, uses[cell]) == (first, 1))
            ]
            figures.append(RowFigures.of(labels, cells, row.has_summing_formula))
        for place, kind, is_clear, label in summary_rows(figures):
            if is_clear:
                renaming = (
                    f"replace {brief(label)} by a name such as 'Case {place + 1}'"
                    if label
                    else f"call it 'Case {place + 1}', say, in a column headed Name"
                )
                raise ModelError(
                    f"{self.source}, row {body[place].number}: this seems to be the {kind} of "
                    "other rows, and not a scenario. Delete the row, or if it is a scenario, "
                    f"{renaming}. Any name passes that has no word, in any language, for a total, "
                    "sum, average, mean, minimum, maximum or count."
                )
            figure = f"an {kind}" if kind == "average" else f"a {kind}"
            self._doubt(body[place], f"read as a scenario, but may be {figure}. If so, delete it.")

    def _plain_cells(
        self, row: Row, columns: dict[int, str], readers: dict[int, NumberColumn]
    ) -> dict[int, Any]:
        """The row's cell for each parameter, with any number as Python writes it."""
        if all(isinstance(cell, Unreadable) for cell in row.cells.values()):
            self._refuse_unreadable(row, row.cells)
        cells = {}
        for column, name in columns.items():
            try:
                cell = self._cell(row, column, name)
                cells[column] = readers[column].plain(cell) if column in readers else cell
            except ModelError as error:
                raise self._error(row, column, str(error)) from None
        return cells

    def _scenario(self, row: Row, columns: dict[int, str], cells: dict[int, Any]) -> dict[str, Any]:
        scenario = {}
        for column, name in columns.items():
            try:
                scenario[name] = self._value(name, cells[column])
            except ModelError as error:
                raise self._error(row, column, str(error)) from None
        return scenario

    def _names(self, header: Row, body: list[Row]) -> list[str]:
        """Each row's name, from the best column that does more than count the rows."""
        spare: dict[str, int] = {}
        for column, heading in header.cells.items():
            if not parameter_named(heading, self.parameters):
                spare.setdefault(str(heading), column)
        counts = [[str(start + place) for place in range(len(body))] for start in (0, 1)]
        for heading in name_headings(spare):
            names = [self._name(row, spare[heading]) for row in body]
            if any(names) and names not in counts:
                return names
        return [""] * len(body)

    def _name(self, row: Row, column: int) -> str:
        cell = row.cells.get(column, "")
        if isinstance(cell, Unreadable):
            raise self._error(row, column, f"the cell for the name {cell.cause}")
        try:
            return self._text(cell) if isinstance(cell, str) else str(cell)
        except ModelError as error:
            raise self._error(row, column, str(error)) from None

    def _text(self, cell: str) -> str:
        if self.code_page_assumed and text_files.depends_on_code_page(cell):
            raise ModelError(
                f"{brief(cell)} may be misread, since the file does not say which code page "
                "it is in. Save it as CSV UTF-8: in Excel, choose Save As, and then the file type "
                "'CSV UTF-8'. Or save it as xlsx."
            )
        return unicodedata.normalize("NFC", cell)

    def _header_and_body(self) -> tuple[Row, list[Row]]:
        rows = []
        for row in itertools.islice(self.rows, MAX_SCENARIOS + HEADER_SEARCH_ROWS + 1):
            if len(row.cells) > MAX_COLUMNS:
                raise ModelError(
                    f"{self.source} has more than the limit of {MAX_COLUMNS:,} columns."
                )
            rows.append(row)
        score, header = best_header(rows, self.parameters)
        if not score:
            for row in rows[:1]:
                self._refuse_unreadable(row, row.cells)
            names = ", ".join(self.parameters.entries) or "it has none"
            raise ModelError(
                f"{self.source} has no header row that names parameters of "
                f"{self.parameters.model_name}: {names}."
            )
        below = [row for row in rows if row.number > header.number]
        if len(below) > MAX_SCENARIOS:
            raise ModelError(f"{self.source} has more than the limit of {MAX_SCENARIOS:,} rows.")
        # In a table of one column, what begins with # could be a value.
        has_comments = header.width > 1 or (self.is_sheet and any(row.width > 1 for row in rows))
        body = [
            row
            for row in below
            if row.cells != header.cells and not (has_comments and _is_comment(row))
        ]
        if not body:
            raise ModelError(
                f"{self.source} has no scenarios below its header in row {header.number}."
            )
        written = next(row for row in rows if row.number == header.number)
        # What stands above a column with nothing in it is a title, and no heading.
        used = set(written.cells).union(*(row.cells for row in body))
        header.cells = {column: cell for column, cell in header.cells.items() if column in used}
        self._refuse_title_over_row_numbers(header, written, body)
        return header, body

    def _refuse_title_over_row_numbers(self, header: Row, written: Row, body: list[Row]) -> None:
        """``written`` is the header's own row, without the headings from above."""
        name = parameter_named(header.cells.get(0, ""), self.parameters)
        if not name or 0 in written.cells or any(0 in columns for columns in written.covered):
            return
        if _may_be_numbered(body):
            raise self._error(
                header,
                0,
                f"the numbers below could be values of {name}, or number the rows. "
                f"Write '{name}' in this cell to have them read, or 'id' if not.",
            )

    def _columns(self, header: Row) -> dict[int, str]:
        self._refuse_unreadable(header, header.cells)
        named = {parameter_named(heading, self.parameters) for heading in header.cells.values()}
        columns: dict[int, str] = {}
        for column, heading in header.cells.items():
            try:
                name = parameter_under(str(heading), self.parameters, named)
            except ModelError as error:
                raise self._error(header, column, str(error)) from None
            if name in columns.values():
                raise self._error(header, column, f"'{name}' has two columns. Keep one.")
            if name:
                columns[column] = name
        if not columns:
            raise ModelError(f"{self.source} has only columns of notes. Name a parameter in one.")
        order = list(self.parameters.entries)
        return dict(sorted(columns.items(), key=lambda pair: order.index(pair[1])))

    def _refuse_unreadable(self, row: Row, columns: Iterable[int]) -> None:
        for column in columns:
            if isinstance(cell := row.cells[column], Unreadable):
                raise self._error(row, column, f"the cell {cell.cause}")

    def _refuse_cells_without_heading(self, header: Row, body: list[Row]) -> None:
        headed = header.cells.keys() | ({0} if _may_be_numbered(body) else set())
        for row in body:
            if stray := sorted(row.cells.keys() - headed):
                self._refuse_unreadable(row, stray)
                cell = row.cells[stray[0]]
                raise self._error(
                    row,
                    stray[0],
                    f"{brief(str(cell))} has no heading above it in row {header.number}. Name its "
                    "column there, or delete it. In a CSV file, put quotes around a value that "
                    "has a comma.",
                )

    def _cell(self, row: Row, column: int, name: str) -> Any:
        cell = row.cells.get(column, "")
        if isinstance(cell, Unreadable):
            raise ModelError(f"the cell for {name} {cell.cause}")
        if row.covered and any(column in columns for columns in row.covered):
            raise ModelError(
                f"the cell for {name} is merged with another. Unmerge them, and fill in each."
            )
        return cell

    def _value(self, name: str, cell: Any) -> Any:
        entry = self.parameters.entries[name]
        if cell == "":
            # Only then do "nothing" and "the default" agree.
            is_nothing = entry.value is None or (type(entry.value) is str and not entry.value)
            if entry.has_value and is_nothing and not self.blanks_in_doubt:
                return entry.value
            raise ModelError(
                f"there is no value for {name}. Fill in every cell, with None where that is meant. "
                "Begin a row of notes with #."
            )
        if isinstance(cell, str):
            cell = self._text(cell)
            if self.parameters.annotation(name) is str:
                cell = Quoted(cell)
        return self.parameters.value(name, cell.fraction if isinstance(cell, Percentage) else cell)

    def _doubt(self, row: Row, doubt: str) -> None:
        self.doubts.setdefault(doubt, []).append(row.number)

    def _error(self, row: Row, column: int, cause: str) -> ModelError:
        place = f"row {row.number}, column {column_letters(column)}"
        return ModelError(f"{self.source}, {place}: {cause}")


def _may_be_numbered(body: list[Row]) -> bool:
    """pandas and R number the rows in a first column with no heading."""
    return all(str(row.cells.get(0)).isdigit() for row in body)


def _is_comment(row: Row) -> bool:
    first, *others = row.cells.values()
    return isinstance(first, str) and first.startswith("#") and not others
