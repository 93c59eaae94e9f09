"""Notices when a value changes, however deep inside, without copying it or using its ``==``."""

import enum
import functools
import sys
from array import array
from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain, islice
from operator import is_
from types import GeneratorType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from conventions.accumulators import Accumulator
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.distributions import Distribution

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
MISSING: Any = object()
# A snapshot's size counts each item that it read, and this much more for each container or object.
_SIZE_OF_PART = 10
LARGE_SIZE = 10_000
_ITEMS_AT_EACH_END = 4
_CONTAINERS = (dict, list, tuple, set, frozenset, deque)

_SEALED_CLASSES = (Model, Port, Distribution, enum.Enum, type, ModuleType, type(lambda: None))
# Their objects fill private caches when merely read, which must not count as a change.
_SEALED_PACKAGES = (sys.stdlib_module_names | {"matplotlib", "numpy", "pandas", "scipy"}) - {
    "argparse",
    "builtins",
    "collections",
    "queue",
    "types",
}

Reader = Callable[[Any], tuple[Any, ...]]


class Snapshot:
    """Each changeable part of a value, with what that part directly contained, by ``id``.

    With ``ends_only``, it reads just the length and the two ends of each container, and stops once
    it is large. ``is_whole`` says whether it has all of the value even so.
    """

    __slots__ = ("is_whole", "parts", "size", "value")

    def __init__(self, value: Any, ends_only: bool = False) -> None:
        self.value = value
        self.parts: dict[int, tuple[Any, Reader, tuple[Any, ...]]] = {}
        self.size = 0
        self.is_whole = True
        if type(value) not in ATOMS:
            self._explore(value, ends_only)

    def _explore(self, value: Any, ends_only: bool) -> None:
        pending, seen = deque([value]), set()
        # A snapshot that may stop early takes the nearest parts first.
        take_next = pending.popleft if ends_only else pending.pop
        while pending:
            part = take_next()
            if id(part) in seen:
                continue
            seen.add(id(part))
            kind: type = type(part)
            is_frozen = kind is tuple or kind is frozenset
            read = tuple if is_frozen else _reader(kind)
            if read is None:
                continue
            if ends_only:
                if self.size > LARGE_SIZE:
                    self.is_whole = False
                    return
                if isinstance(part, _CONTAINERS) and len(part) > 2 * _ITEMS_AT_EACH_END:
                    read, self.is_whole = _read_ends, False
            contents = read(part)
            self.size += _SIZE_OF_PART + len(contents)
            if not is_frozen:
                self.parts[id(part)] = (part, read, contents)
            if not ATOMS.issuperset(map(type, contents)):
                pending.extend([item for item in contents if type(item) not in ATOMS])

    def changed_parts(self, among: Iterable[int] | None = None) -> list[int]:
        """The ids of the parts that no longer contain what they did."""
        parts = self.parts if among is None else {key: self.parts[key] for key in among}
        return [
            key
            for key, (part, read, before) in parts.items()
            if len(after := read(part)) != len(before)
            or not (all(map(is_, before, after)) or all(map(same, before, after)))
        ]


def same(first: Any, second: Any) -> bool:
    """Whether two values are one object, or equal numbers or texts. NaN equals NaN."""
    if first is second:
        return True
    if type(first) is not type(second) or type(first) not in ATOMS:
        return False
    return bool(first == second or (first != first and second != second))


def is_sealed(kind: type) -> bool:
    """Whether the attributes of this class's objects are their own business."""
    return issubclass(kind, _SEALED_CLASSES) or _package(kind) in _SEALED_PACKAGES


def attributes(value: Any) -> dict[str, Any]:
    """What an object stores, read without running any of its code."""
    kind: type = type(value)
    slots, caches = _storage(kind)
    found = {}
    for slot in slots:
        try:
            found[slot.__name__] = slot.__get__(value)
        except AttributeError:
            continue
    if kind.__dictoffset__:
        found.update(object.__getattribute__(value, "__dict__"))
    for name in caches:
        found.pop(name, None)
    return found


def _package(kind: type) -> str:
    return str(kind.__module__).partition(".")[0]


@functools.lru_cache(maxsize=1024)
def _storage(kind: Any) -> tuple[list[Any], list[str]]:
    """A class's slots, and the names that it fills in on first reading."""
    slots, caches = [], []
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items():
            if isinstance(member, functools.cached_property):
                caches.append(name)
            elif type(member) is MemberDescriptorType and "__slots__" in vars(base):
                slots.append(member)
    if declared := getattr(kind, "__attrs_attrs__", None):
        # attrs keeps cached properties and hashes in slots of their own.
        order = [field.name for field in declared]
        caches += [slot.__name__ for slot in slots if slot.__name__ not in order]
    else:
        order = list(getattr(kind, "__dataclass_fields__", ()))
    # Python sorts slots by name, and people expect them as declared.
    slots.sort(key=lambda slot: order.index(slot.__name__) if slot.__name__ in order else -1)
    return slots, caches


@functools.lru_cache(maxsize=1024)
def _reader(kind: Any) -> Reader | None:
    """The function that lists what an object of this class directly contains."""
    has_attributes = kind.__dictoffset__ or _storage(kind)[0]
    if issubclass(kind, Accumulator):
        # Its stored sums, because its readings move with the clock.
        return lambda accumulator: tuple(accumulator.__getstate__().values())
    if issubclass(kind, np.ndarray):
        return _read_array
    if issubclass(kind, bytearray | array):
        return lambda buffer: (bytes(buffer),)
    if kind is GeneratorType:
        return _read_generator
    if _package(kind) == "pandas" and kind.__name__ in ("DataFrame", "Series"):
        return _read_table
    if is_sealed(kind):
        return None
    if issubclass(kind, _CONTAINERS):
        read: Reader = _read_dict if issubclass(kind, dict) else tuple
        return (lambda held: read(held) + _read_object(held)) if has_attributes else read
    return _read_object if has_attributes else None


def _read_dict(entries: dict[Any, Any]) -> tuple[Any, ...]:
    return tuple(chain(entries, entries.values()))


def _read_ends(container: Any) -> tuple[Any, ...]:
    items = container.items() if isinstance(container, dict) else container
    ends = [*islice(items, _ITEMS_AT_EACH_END)]
    if not isinstance(container, set | frozenset):
        ends += islice(reversed(items), _ITEMS_AT_EACH_END)
    contents = chain.from_iterable(ends) if isinstance(container, dict) else ends
    return (len(container), *contents, *_read_object(container))


def _read_object(value: Any) -> tuple[Any, ...]:
    return _read_dict(attributes(value))


def _read_array(values: Any) -> tuple[Any, ...]:
    if values.dtype == object:
        return tuple(values.flat)
    # A read-only array, such as a large parameter, need not be read at all.
    return (*values.shape, values.tobytes()) if values.flags.writeable else ()


def _read_generator(generator: Any) -> tuple[Any, ...]:
    """Where it stands. A message left in a local variable does not count as held."""
    frame = generator.gi_frame
    if frame is None:
        return ()
    return (frame.f_lasti, *[item for item in frame.f_locals.values() if type(item) in ATOMS])


def _read_table(table: Any) -> tuple[Any, ...]:
    try:
        hashes = sys.modules["pandas"].util.hash_pandas_object(table).to_numpy().tobytes()
    except TypeError:  # Cells that cannot be hashed, such as lists.
        hashes = None
    return (*table.shape, hashes)
