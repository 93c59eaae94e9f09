"""Reads a column of numbers, by the decimal mark that it turns out to use."""

import functools
import re
from typing import Any

import numpy as np

from conventions.data.from_text.numbers import decimal_mark, number_readings, plain_number
from conventions.data.records import shapes
from conventions.data.records.table import BadCell, Floats, Integers, Mask
from conventions.data.tables.cells import Percentage
from conventions.errors import ModelError

NUMBER_TYPES = (int, float, Percentage)

_MOST_EXACT_DIGITS = 15
_AS_PYTHON_WRITES = {mark: str.maketrans(mark, ".", other + " '") for mark, other in (".,", ",.")}


class NumberCells:
    """What each cell says. Text becomes numbers in :meth:`settle`."""

    def __init__(self, cells: list[Any]) -> None:
        self._cells, count = cells, len(cells)
        self.is_blank: Mask = np.zeros(count, bool)
        self.is_number: Mask = np.zeros(count, bool)
        self.numbers: Floats = np.zeros(count)
        self.has_codes = False
        """Whether some are such as 007, or have more digits than a float holds."""
        self._places: dict[str, Integers] = {}
        """The cells of text, under one example of each shape."""
        for kind, places, alike in shapes.by_type(cells):
            if issubclass(kind, str):
                self._sort_texts(places, alike)
            elif kind in NUMBER_TYPES:
                numbers = [cell.fraction for cell in alike] if kind is Percentage else alike
                self.numbers[places], self.is_number[places] = numbers, True
                self.has_codes |= kind is int and max(map(abs, alike)) >= 10**_MOST_EXACT_DIGITS

    @property
    def examples(self) -> list[str]:
        return list(self._places)

    def settle(self, file_mark: str | None) -> None:
        """Read the text, or raise BadCell if a number could be meant in two ways."""
        own_mark = decimal_mark(self._places, "")
        for example, places in sorted(self._places.items(), key=lambda pair: pair[1][0]):
            mark = own_mark
            if own_mark == "":
                # People mix the marks, so other columns cannot prove that 1,250 is 1250.
                mark = file_mark if file_mark and file_mark in example else None
            try:
                self.numbers[places] = _numbers(shapes.picked(self._cells, places), mark)
            except ModelError as error:
                raise BadCell(places[0], str(error)) from None
        self.is_number &= np.isfinite(self.numbers)

    def _sort_texts(self, places: Integers, cells: list[str]) -> None:
        texts = shapes.Texts(cells)
        for shape, among in texts.shapes():
            if shapes.is_no_value(shape):
                self.is_blank[places[among]] = True
            elif len(shape) < 50 and (first := shape.find("0")) >= 0:
                # 0,125 can be read in only one way, and 1,125 in two.
                has_zero = texts.digits(among, first, first + 1) == 0
                for alike in filter(len, (among[has_zero], among[~has_zero])):
                    if number_readings(example := cells[alike[0]]):
                        self._places[example], self.is_number[places[alike]] = places[alike], True
                        self.has_codes |= _is_code(example)


def _is_code(text: str) -> bool:
    return text.isdigit() and (len(text) > _MOST_EXACT_DIGITS or (len(text) > 1 and text[0] == "0"))


def _numbers(texts: list[str], mark: str | None) -> Floats:
    """The values of texts that all have the same shape."""
    example = texts[0]
    plain_number(example, mark, "")
    readings = number_readings(example)
    mark = mark if mark in readings else next(iter(readings))
    assert mark is not None
    joined = "\0".join(texts)
    if not joined.isascii() or re.search(r"[^\d.,eE+' -]", example):
        exactly = functools.cache(lambda text: float(number_readings(text)[mark]))
        return np.fromiter(map(exactly, texts), np.float64)
    plain = joined.translate(_AS_PYTHON_WRITES[mark]).split("\0")
    return np.fromiter(map(float, plain), np.float64)
