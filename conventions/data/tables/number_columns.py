"""Reads the numbers in a table's columns, by the decimal mark that the table turns out to use."""

import itertools
import re
from typing import Any

import attrs

from conventions.data.from_text import numbers as written_numbers
from conventions.data.from_text import values as text_values
from conventions.data.from_text.numbers import decimal_mark, plain_number
from conventions.data.from_text.parameters import Parameters
from conventions.data.tables.cells import Percentage, Row
from conventions.errors import ModelError


@attrs.frozen
class NumberColumn:
    """A column for a parameter that takes numbers, or lists of them."""

    unit: str
    takes_one: bool
    is_whole: bool
    file_mark: str | None
    own_mark: str | None
    lists_in_doubt: bool
    """Whether a comma between two digits of a list could be a decimal one."""

    def plain(self, cell: Any) -> Any:
        """The cell as a number, or as text that has any number as Python writes it."""
        if isinstance(cell, Percentage):
            return self._fraction(cell)
        if not isinstance(cell, str):
            return cell
        if self.takes_one or re.fullmatch(r"[+-]?\d+\.\d{3}", cell):
            # People mix the marks, so other columns cannot prove that 1,250 is 1250.
            is_safe = self.file_mark and (self.file_mark in cell or self.is_whole)
            cell = plain_number(cell, self.file_mark if is_safe else self.own_mark, self.unit)
        if self.lists_in_doubt and (not self.takes_one or cell.startswith(tuple("[({"))):
            written_numbers.refuse_decimal_comma_in_list(cell, self.file_mark == ",")
        return cell

    def _fraction(self, cell: Percentage) -> float:
        if cell.fraction and written_numbers.is_percent(self.unit):
            percent = f"{100 * cell.fraction:.12g}"
            raise ModelError(
                f"the cell holds {cell} and shows {percent}%, which is ambiguous, since the unit "
                f"is already {self.unit}. Format it as a plain number, and write {percent}."
                if cell.is_certain
                else f"the cell holds {cell} and may show {percent}%, which is ambiguous, since "
                f"the unit is already {self.unit}. Save the workbook as xlsx."
            )
        return cell.fraction


def number_columns(
    names: dict[int, str], body: list[Row], parameters: Parameters, usual_mark: str | None
) -> dict[int, NumberColumn]:
    """A reader for each column, of those with these parameters' ``names``, that holds numbers."""
    annotations = {column: parameters.annotation(name) for column, name in names.items()}
    texts = {
        column: {cell for row in body if isinstance(cell := row.cells.get(column), str)}
        for column, annotation in annotations.items()
        if text_values.takes_numbers(annotation) or text_values.listed_numbers(annotation)
    }
    single = [column for column in texts if text_values.takes_numbers(annotations[column])]
    numbers = set(itertools.chain.from_iterable(texts[column] for column in single))
    shown_mark = decimal_mark(numbers, "")
    readers = {}
    for column, cells in texts.items():
        entry = parameters.entries[names[column]]
        is_whole = text_values.takes_only_whole_numbers(annotations[column])
        file_mark = usual_mark if shown_mark == "" else shown_mark
        if is_whole and not shown_mark and _has_thousands_among_plain_numbers(cells):
            file_mark = None
        # A list with a decimal point or with three items shows what its commas are for.
        has_plain_lists = shown_mark == "" and any(
            re.search(r"\d\.\d|\d,\d{1,20},\d", cell) for cell in cells
        )
        readers[column] = NumberColumn(
            entry.unit,
            takes_one=column in single,
            is_whole=entry.type is int,
            file_mark=file_mark,
            own_mark=decimal_mark(cells if column in single else _items_of(cells), None),
            lists_in_doubt=float in text_values.listed_numbers(annotations[column])
            and file_mark != "."
            and not has_plain_lists,
        )
    return readers


def _items_of(lists: set[str]) -> set[str]:
    return {item for cell in lists for item in re.findall(r"[\d.]+", cell)}


def _has_thousands_among_plain_numbers(cells: set[str]) -> bool:
    """A format that showed the whole number 1 as 1.000 would show 500 as 500.000."""
    has_thousands = any(map(written_numbers.has_point_or_thousands, cells))
    return has_thousands and any(map(str.isdigit, cells))
