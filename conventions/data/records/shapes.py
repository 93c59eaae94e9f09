"""Sorts a column's cells into groups that can each be read in one step.

Speed trick: a million dates have only a few shapes, such as 00.00.0000 00:00. So a pattern is
matched once for each shape, and NumPy then picks the digits out of all its cells at once.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from conventions.data.from_text.numbers import PLAIN_SIGNS
from conventions.data.records.table import Integers

Key = TypeVar("Key", bound=Hashable)

_ALL_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
# What people and programs write for "no value" among numbers or times.
_NO_VALUE = {"", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none"}
_NO_VALUE |= {"(null)", "(blank)", "\\n", "k.a.", "k. a."}


def is_no_value(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def factorized(keys: Sequence[Key]) -> tuple[list[Key], Integers]:
    """The different keys in the order in which they first come, and each one's place among them."""
    distinct = list(dict.fromkeys(keys))
    codes = dict(zip(distinct, range(len(distinct)), strict=True))
    return distinct, np.fromiter(map(codes.__getitem__, keys), np.int64, len(keys))


def groups(keys: Sequence[Key]) -> Iterator[tuple[Key, Integers]]:
    """Each different key, with the places at which it stands."""
    if keys and keys.count(keys[0]) == len(keys):
        yield keys[0], np.arange(len(keys))
        return
    distinct, codes = factorized(keys)
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)).tolist()
    for key, start, end in zip(distinct, [0, *ends], ends, strict=False):
        yield key, order[start:end]


def picked(cells: list[Any], places: Integers) -> list[Any]:
    """The cells at ``places``, which are in order."""
    return cells if len(places) == len(cells) else list(map(cells.__getitem__, places.tolist()))


def by_type(cells: list[Any]) -> Iterator[tuple[type, Integers, list[Any]]]:
    for kind, places in groups(list(map(type, cells))):
        yield kind, places, picked(cells, places)


class Texts:
    """Cells of text, laid end to end."""

    def __init__(self, texts: list[str]) -> None:
        self._joined = "\0".join(texts)
        if self._joined.count("\0") >= len(texts):
            self._joined = "\0".join(text.replace("\0", "?") for text in texts)
        if not self._joined.isascii() and re.search("[\uff01-\uff5e]", self._joined):
            self._joined = self._joined.translate(PLAIN_SIGNS)
        self._bytes = np.frombuffer(self._joined.encode("ascii", "replace"), np.uint8)
        self._starts = np.concatenate([[0], np.flatnonzero(self._bytes == 0) + 1])

    def shapes(self) -> Iterator[tuple[str, Integers]]:
        """Each text with 0 for every digit, and the places of the cells that have that shape."""
        zeros = self._joined.encode("utf-8", "replace").translate(_ALL_ZEROS)
        return groups(zeros.decode().split("\0"))

    def digits(self, places: Integers, start: int, end: int) -> Integers:
        """The number that stands from ``start`` to ``end`` in each of those cells."""
        starts, number = self._starts[places], np.zeros(len(places), np.int64)
        for position in range(start, end):
            number *= 10
            number += self._bytes[starts + position] - ord("0")
        return number
