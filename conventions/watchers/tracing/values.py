"""Records a model's value as plain data that later events cannot change."""

import dataclasses
import datetime
import enum
import re
from array import array
from collections import deque
from collections.abc import Mapping, MutableSequence
from itertools import islice
from numbers import Number
from pathlib import PurePath
from typing import Any

import attrs
import numpy as np

from conventions.accumulators import Accumulator
from conventions.basics.bookkeeping import bookkeeping_fields
from conventions.basics.text import printable
from conventions.declaring.port import Port
from conventions.watchers.contents import ATOMS, attributes, is_sealed

MAX_DEPTH = 20
# Enough to fill the two halves of a value in a text trace, even with numbers of one digit.
_ITEMS_AT_EACH_END = 40
_LONGEST_READ_WHOLE = 200
_UNCHANGEABLE = (enum.Enum, Number, datetime.date, datetime.time, datetime.timedelta, PurePath)
# Addresses differ from run to run, and two traces of one run must be equal.
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class RecordedObject(dict[str, Any]):
    """An object's attributes at one moment: a dict that also allows ``record.size``."""

    __slots__ = ("_type",)

    def __init__(self, kind: str, fields: Mapping[str, Any]) -> None:
        super().__init__(fields)
        self._type = kind

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"This record has no attribute '{name}'.", name=name)
        return self[name]

    def __repr__(self) -> str:
        return f"{self._type}({', '.join(f'{name}={item!r}' for name, item in self.items())})"


class RecordedAccumulator(RecordedObject):
    """An accumulator's readings. It prints only those that the clock alone does not move."""

    __slots__ = ()

    def main_reading(self) -> Any:
        """A Level's value, a Count's total or a Tally's count."""
        return next(iter(self.values()))

    def __repr__(self) -> str:
        if self.get("count"):
            return f"{self._type}(count={self.count}, mean={self.mean:.6g})"
        return f"{self._type}({next(iter(self))}={self.main_reading()!r})"


class Placeholder(str):
    """Stands for a value that is not data, such as a generator. It prints without quotes."""

    __slots__ = ()
    __repr__ = str.__str__


def recorded(value: Any, *, ends_only: bool = False) -> Any:
    """``value`` as it is now. No value makes this fail.

    With ``ends_only``, the middle of a long sequence is left out, and only counted.
    """
    try:
        return _recorded(value, (), {}, ends_only)
    except Exception:  # Such as a weak proxy whose object is gone.
        return Placeholder(f"<{type(value).__name__}>")


def _recorded(value: Any, outer: tuple[int, ...], objects: dict[int, Any], ends_only: bool) -> Any:
    """``outer`` has the ids of what ``value`` lies within, and ``objects`` all expanded so far."""
    kind = type(value)
    if kind in ATOMS:
        return value
    if id(value) in outer or id(value) in objects or len(outer) >= MAX_DEPTH:
        return Placeholder(f"<{kind.__name__} ...>")
    outer = (*outer, id(value))

    def inner(item: Any) -> Any:
        return item if type(item) in ATOMS else _recorded(item, outer, objects, ends_only)

    if isinstance(value, np.ndarray | np.generic | array):
        plain = value.tolist()
        return _placeholder(value) if isinstance(plain, np.generic) else inner(plain)
    if isinstance(value, _UNCHANGEABLE):
        return value
    if ends_only and kind in (list, tuple, deque) and len(value) > _LONGEST_READ_WHOLE:
        last = reversed([*islice(reversed(value), _ITEMS_AT_EACH_END)])
        middle = Placeholder(f"<{len(value) - 2 * _ITEMS_AT_EACH_END} more>")
        ends = [*map(inner, islice(value, _ITEMS_AT_EACH_END)), middle, *map(inner, last)]
        return tuple(ends) if kind is tuple else ends
    if isinstance(value, tuple):
        items = tuple(map(inner, value))
        names = getattr(kind, "_fields", None)
        return (
            RecordedObject(kind.__name__, dict(zip(names, items, strict=False))) if names else items
        )
    if isinstance(value, MutableSequence) and not isinstance(value, bytearray):
        return list(map(inner, value))
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=_set_order)
    if isinstance(value, dict):
        return {
            _key(inner(key), place): inner(item) for place, (key, item) in enumerate(value.items())
        }
    if isinstance(value, Accumulator):
        readings = {name: inner(reading) for name, reading in value._readings().items()}
        return RecordedAccumulator(kind.__name__, readings)
    if fields := _fields(value):
        objects[id(value)] = value
        return RecordedObject(kind.__name__, {name: inner(item) for name, item in fields.items()})
    return _placeholder(value)


def _set_order(item: Any) -> tuple[float, str]:
    return item if type(item) in (int, float) and item == item else 0, repr(item)


def _key(key: Any, place: int) -> Any:
    """An object's record is no key, and may equal another's, so it is numbered."""
    try:
        hash(key)
    except TypeError:
        return Placeholder(f"{key!r} #{place}")
    return Placeholder(f"{key} #{place}") if isinstance(key, Placeholder) else key


def _fields(value: Any) -> dict[str, Any]:
    """An object's attributes, unless it keeps some private and prefers to describe itself."""
    kind: Any = type(value)
    if dataclasses.is_dataclass(kind) or attrs.has(kind):
        left_out = bookkeeping_fields(type(value))
        return {name: held for name, held in attributes(value).items() if name not in left_out}
    fields = {} if is_sealed(kind) else attributes(value)
    has_private = any(name.startswith("_") for name in fields)
    return {} if has_private and kind.__repr__ is not object.__repr__ else fields


def _placeholder(value: Any) -> Placeholder:
    if isinstance(value, Port):
        return Placeholder(value)
    kind: Any = type(value)
    try:
        text = repr(value) if kind.__repr__ is not object.__repr__ else ""
    except Exception:
        text = ""
    return Placeholder(printable(_ADDRESS.sub("", text)) or f"<{kind.__name__}>")


# Pickles of release 0.1.0 use these names.
Record, AccumulatorRecord, Described = RecordedObject, RecordedAccumulator, Placeholder
