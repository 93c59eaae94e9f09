"""Scenarios from a CSV file or a workbook: a column for each parameter, a row for each scenario."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from conventions.errors import ModelError, brief, nearest
from conventions.experiments import table_files
from conventions.experiments.designs import MAX_SCENARIOS
from conventions.experiments.scenario_names import NAME_HEADINGS, name_headings, with_name
from conventions.experiments.table_files import Row
from conventions.experiments.text_values import Quoted, plain_name, takes_numbers
from conventions.experiments.written_numbers import decimal_mark, plain_number
from conventions.experiments.written_parameters import Parameters
from conventions.model import Model

HEADER_SEARCH_ROWS = 50
MAX_COLUMNS = 1000
NOTE_HEADINGS = (*NAME_HEADINGS, "id", "description", "note", "notes", "comment", "comments")
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]", re.S)


def read_scenarios(
    path: str | os.PathLike[str], model: Model | type[Model], *, sheet: str | None = None
) -> list[dict[str, Any]]:
    """Read the scenarios of an :class:`Experiment` from a CSV file or an Excel workbook.

    The header row names parameters of ``model``, and each row below it is one scenario. Cells
    become values by each parameter's annotation. What could be read in two ways is refused, with
    its row and column. A column headed Name names the scenarios: each dict holds only parameters,
    but takes its name along into the experiment.

    :param sheet: The sheet to read. Needed only if several name the model's parameters.
    """
    path, parameters = Path(path), Parameters(model)
    data = table_files.file_bytes(path)
    if table_files.is_workbook(data):
        return _workbook_table(data, path, sheet, parameters).scenarios()
    if sheet is not None:
        raise ModelError(f"{path} is a text file, so it has no sheet '{sheet}'.")
    return _text_table(data, path, parameters).scenarios()


def _workbook_table(data: bytes, path: Path, sheet: str | None, parameters: Parameters) -> "_Table":
    sheets = table_files.sheet_rows(data, path, sheet)
    fitting = [name for name, rows in sheets.items() if _best_header(rows, parameters)[0] >= 1]
    if len(fitting) > 1:
        raise ModelError(
            f"{path} has scenarios on several sheets: {', '.join(fitting)}. "
            "Say which one with sheet= or --sheet."
        )
    name = next(iter(fitting or sheets), "")
    source, in_doubt = f"{path}, sheet {name}", table_files.may_have_false_blanks(data)
    return _Table(source, sheets.get(name, []), parameters, blanks_in_doubt=in_doubt)


def _text_table(data: bytes, path: Path, parameters: Parameters) -> "_Table":
    text, assumed = table_files.decode(data, path)
    delimiters, text = table_files.declared_delimiter(text)
    start = text[:100_000]
    headers = {
        each: _best_header(table_files.text_rows(start, each, path, strict=False), parameters)
        for each in delimiters
    }
    delimiter = max(delimiters, key=lambda each: (headers[each][0], len(headers[each][1][1])))
    usual_mark = "." if delimiter == "," else None
    if len(headers[delimiter][1][1]) == 1:
        # With one column, a comma can only be part of the value.
        delimiter = ";"
    rows = table_files.text_rows(text, delimiter, path)
    return _Table(str(path), rows, parameters, usual_mark, assumed)


def _named(heading: Any, parameters: Parameters) -> str | None:
    with_unit = _WITH_UNIT.fullmatch(str(heading))
    return parameters.find(with_unit[1] if with_unit else str(heading))


def _best_header(rows: Iterable[Row], parameters: Parameters) -> tuple[float, Row]:
    """The first of the top rows that names the most parameters, and how many it names."""

    def score(cell: Any) -> float:
        if _named(cell, parameters):
            return 1
        # Enough to find a header that is all misspelt, so that the message can suggest names.
        return 0.001 if isinstance(cell, str) and nearest(cell[:100], parameters.entries) else 0

    top = itertools.islice((row for row in rows if _filled(row[1])), HEADER_SEARCH_ROWS)
    scored = [(sum(map(score, _filled(row[1])[:MAX_COLUMNS])), row) for row in top]
    return max(scored, key=lambda pair: pair[0], default=(0, (0, [])))


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell != ""]


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@attrs.define
class _Table:
    source: str
    rows: Iterable[Row]
    parameters: Parameters
    usual_mark: str | None = None
    code_page_assumed: bool = False
    blanks_in_doubt: bool = False

    def scenarios(self) -> list[dict[str, Any]]:
        header, body = self._header_and_body()
        columns = self._columns(header)
        self._refuse_cells_without_heading(header[1], body)
        written = {
            column: [cells[column] for _, cells in body if isinstance(cells[column], str)]
            for column, name in columns.items()
            if takes_numbers(self.parameters.annotation(name))
        }
        file_mark = decimal_mark(itertools.chain(*written.values()), self.usual_mark)
        marks = {column: decimal_mark(cells, None) for column, cells in written.items()}
        scenarios: list[dict[str, Any]] = []
        for number, cells in body:
            scenarios.append({})
            for column, name in columns.items():
                cell, entry = cells[column], self.parameters.entries[name]
                try:
                    if column in marks and isinstance(cell, str):
                        # People mix the marks, so other columns cannot prove that 1,250 is 1250.
                        is_safe = file_mark and (file_mark in cell or entry.type is int)
                        cell = plain_number(
                            cell, file_mark if is_safe else marks[column], entry.unit
                        )
                    scenarios[-1][name] = self._value(name, cell)
                except ModelError as error:
                    raise self._error(number, column, str(error)) from None
        return list(map(with_name, scenarios, self._names(header[1], body)))

    def _names(self, headings: list[Any], body: list[Row]) -> list[str]:
        """Each row's name, from the best column that does more than count the rows."""
        spare = [str(heading) for heading in headings if not _named(heading, self.parameters)]
        counts = [[str(start + place) for place in range(len(body))] for start in (0, 1)]
        for column in map(headings.index, name_headings(spare)):
            names = []
            for number, cells in body:
                try:
                    names.append(self._name(cells[column]))
                except ModelError as error:
                    raise self._error(number, column, str(error)) from None
            if any(names) and names not in counts:
                return names
        return [""] * len(body)

    def _name(self, cell: Any) -> str:
        if cell == table_files.FAILED_CELL:
            raise ModelError("the cell for the name shows an error. Correct its formula.")
        # A workbook holds 2030 as 2030.0.
        return self._text(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")

    def _text(self, cell: str) -> str:
        if self.code_page_assumed and table_files.depends_on_code_page(cell):
            raise ModelError(
                f"{brief(cell)} may be misread, since the file does not say which code page "
                "it is in. Save it as CSV UTF-8."
            )
        return unicodedata.normalize("NFC", cell)

    def _header_and_body(self) -> tuple[Row, list[Row]]:
        filled = (row for row in self.rows if _filled(row[1]))
        rows = list(itertools.islice(filled, MAX_SCENARIOS + HEADER_SEARCH_ROWS + 1))
        if any(len(_filled(cells)) > MAX_COLUMNS for _, cells in rows):
            raise ModelError(f"{self.source} has more than the limit of {MAX_COLUMNS:,} columns.")
        score, header = _best_header(rows, self.parameters)
        if not score:
            names = ", ".join(self.parameters.entries) or "it has none"
            raise ModelError(
                f"{self.source} has no header row that names parameters of "
                f"{self.parameters.model_name}: {names}."
            )
        below = rows[rows.index(header) + 1 :]
        if len(below) > MAX_SCENARIOS:
            raise ModelError(f"{self.source} has more than the limit of {MAX_SCENARIOS:,} rows.")
        width = len(header[1])
        body = [
            (number, cells + [""] * (width - len(cells)))
            for number, cells in below
            if cells != header[1] and not (width > 1 and _is_comment(cells))
        ]
        if not body:
            raise ModelError(f"{self.source} has no scenarios below its header in row {header[0]}.")
        return header, body

    def _columns(self, header: Row) -> dict[int, str]:
        number, headings = header
        columns: dict[int, str] = {}
        for column, heading in enumerate(map(str, headings)):
            name = _named(heading, self.parameters)
            if name is None and (plain_name(heading) in NOTE_HEADINGS or heading[:1] in "#"):
                continue
            try:
                name = name or self.parameters.name(heading)
            except ModelError as error:
                advice = "To keep a column of notes, begin its heading with #."
                raise self._error(number, column, f"{error}\n{advice}") from None
            if name in columns.values():
                raise self._error(number, column, f"'{name}' has two columns. Keep one.")
            unit, with_unit = self.parameters.entries[name].unit, _WITH_UNIT.fullmatch(heading)
            if with_unit and with_unit[2].strip() != unit:
                raise self._error(
                    number,
                    column,
                    f"the heading says {brief(with_unit[2])}, but {name} "
                    + (f"is in '{unit}'." if unit else "declares no unit.")
                    + " Values are not converted, so give them as the model takes them.",
                )
            columns[column] = name
        if not columns:
            raise ModelError(f"{self.source} has only columns of notes. Name a parameter in one.")
        order = list(self.parameters.entries)
        return dict(sorted(columns.items(), key=lambda pair: order.index(pair[1])))

    def _refuse_cells_without_heading(self, headings: list[Any], body: list[Row]) -> None:
        # pandas and R number the rows in a first column with no heading.
        numbered = all(str(cells[0]).isdigit() for _, cells in body)
        for number, cells in body:
            for column, (cell, heading) in enumerate(itertools.zip_longest(cells, headings)):
                if cell != "" and heading in ("", None) and not (numbered and column == 0):
                    raise self._error(
                        number,
                        column,
                        f"{brief(cell)} has no heading above it. Name its column. "
                        "In a CSV file, put quotes around a value that has a comma.",
                    )

    def _value(self, name: str, cell: Any) -> Any:
        entry = self.parameters.entries[name]
        if cell == table_files.FAILED_CELL:
            raise ModelError(f"the cell for {name} shows an error. Correct its formula.")
        if cell == "":
            # Only then do "nothing" and "the default" agree.
            is_nothing = entry.value is None or (type(entry.value) is str and not entry.value)
            if entry.has_value and is_nothing and not self.blanks_in_doubt:
                return entry.value
            raise ModelError(
                f"there is no value for {name}. Fill in every cell, with None where that is meant; "
                "merged cells and uncomputed formulas are empty. Begin a row of notes with #."
            )
        if isinstance(cell, str):
            cell = self._text(cell)
            if self.parameters.annotation(name) is str:
                cell = Quoted(cell)
        return self.parameters.value(name, cell)

    def _error(self, row: int, column: int, cause: str) -> ModelError:
        return ModelError(f"{self.source}, row {row}, column {_letters(column)}: {cause}")


def _is_comment(cells: list[Any]) -> bool:
    first, *others = _filled(cells)
    return str(first).startswith("#") and not others
