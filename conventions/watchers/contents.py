"""Reads what an object directly contains, without running its code or using its ``==``."""

import enum
import functools
import inspect
import keyword
import sys
from array import array
from collections import deque
from collections.abc import Callable, Collection
from contextvars import Context
from itertools import chain, islice
from operator import attrgetter, is_
from types import GeneratorType, MemberDescriptorType, ModuleType, WrapperDescriptorType
from typing import Any, TypeAlias

import attrs
import numpy as np

from conventions.accumulators import Accumulator, Count, Level, Tally
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.distributions import Distribution

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
ITEMS_AT_EACH_END = 4
CONTAINERS = (dict, list, tuple, set, frozenset, deque)

_SEALED_CLASSES = (Model, Port, Distribution, enum.Enum, type, ModuleType, type(lambda: None))
# Their objects fill private caches when merely read, which must not count as a change.
_SEALED_PACKAGES = (sys.stdlib_module_names | {"matplotlib", "numpy", "pandas", "scipy"}) - {
    "argparse",
    "builtins",
    "collections",
    "queue",
    "types",
}

Contents: TypeAlias = tuple[Any, ...]
QuickTest: TypeAlias = Callable[[Any, Contents], bool]


@attrs.frozen
class Reader:
    """How to look inside the objects of one class."""

    read: Callable[[Any], Contents]
    is_intact: QuickTest | None = None
    """A quick test that an object still has these contents. Only its True is certain."""
    can_change: bool = True
    is_whole: bool = True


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
def reader_for(kind: Any) -> Reader | None:
    """None if there is nothing to see in this class's objects."""
    if kind is tuple or kind is frozenset:
        return Reader(tuple, can_change=False)
    has_attributes = kind.__dictoffset__ or _storage(kind)[0]
    if issubclass(kind, Accumulator):
        return _accumulator_reader(kind)
    if issubclass(kind, np.ndarray):
        return Reader(_read_array)
    if issubclass(kind, bytearray | array):
        return Reader(lambda buffer: (bytes(buffer),))
    if kind is GeneratorType:
        return Reader(_read_generator)
    if _package(kind) == "pandas" and kind.__name__ in ("DataFrame", "Series"):
        return Reader(_read_table)
    if is_sealed(kind):
        return None
    if not issubclass(kind, CONTAINERS):
        return _object_reader(kind) if has_attributes else None
    is_dict = issubclass(kind, dict)
    read: Callable[[Any], Contents] = _read_dict if is_dict else tuple
    if has_attributes:
        return Reader(lambda held: read(held) + _read_object(held))
    if not isinstance(kind.__len__, WrapperDescriptorType):
        return Reader(read)
    return Reader(read, _has_entries if is_dict else _has_items)


@functools.lru_cache(maxsize=1024)
def reader_of_ends(kind: type) -> Reader:
    """For a container of which only the length and the two ends are to be read."""
    return Reader(_read_ends, can_change=kind not in (tuple, frozenset), is_whole=False)


def _accumulator_reader(kind: type[Accumulator]) -> Reader:
    """It reads the stored sums, because the readings move with the clock."""
    if kind not in (Count, Tally, Level):
        return Reader(lambda accumulator: tuple(accumulator.__getstate__().values()))
    # An empty context keeps this one out of the run that is under way.
    names = Context().run(kind).__getstate__()
    return Reader(attrgetter(*names), _test_of_attributes(names, 0))


def _object_reader(kind: Any) -> Reader:
    slots, caches = _storage(kind)
    if caches or kind.__getattribute__ is not object.__getattribute__:
        return Reader(_read_object)
    if not slots:
        return Reader(lambda value: _read_dict(value.__dict__))
    if kind.__dictoffset__ or hasattr(kind, "__getattr__"):
        return Reader(_read_object)
    names = tuple(slot.__name__ for slot in slots)
    for name, slot in zip(names, slots, strict=True):
        is_plain_word = name.isascii() and not keyword.iskeyword(name)
        if not is_plain_word or inspect.getattr_static(kind, name) is not slot:
            return Reader(_read_object)
    get = attrgetter(*names)

    def read(value: Any) -> Contents:
        try:
            return names + get(value) if len(names) > 1 else (*names, get(value))
        except AttributeError:
            return _read_object(value)

    return Reader(read, _test_of_attributes(names, len(names)))


def _test_of_attributes(names: Collection[str], first_place: int) -> QuickTest:
    """Speed trick: a test that is written out for each name takes a third of a loop's time."""
    tests = " and ".join(
        f"((now := value.{name}) is (then := before[{place}])"
        " or type(now) is type(then) in NUMBERS and now == then)"
        for place, name in enumerate(names, first_place)
    )
    source = (
        "def is_intact(value, before):\n"
        f"    try: return {tests}\n"
        "    except (AttributeError, IndexError): return False  # A slot is empty, or was."
    )
    namespace: dict[str, Any] = {"NUMBERS": (float, int)}
    exec(source, namespace)
    test: QuickTest = namespace["is_intact"]
    return test


def _has_items(items: Any, before: Contents) -> bool:
    return len(items) == len(before) and (not before or all(map(is_, items, before)))


def _has_entries(entries: Any, before: Contents) -> bool:
    if 2 * len(entries) != len(before):
        return False
    return not before or all(map(is_, chain(entries, entries.values()), before))


def _read_dict(entries: dict[Any, Any]) -> Contents:
    return (*entries, *entries.values())


def _read_ends(container: Any) -> Contents:
    items = container.items() if isinstance(container, dict) else container
    ends = [*islice(items, ITEMS_AT_EACH_END)]
    if not isinstance(container, set | frozenset):
        ends += islice(reversed(items), ITEMS_AT_EACH_END)
    contents = chain.from_iterable(ends) if isinstance(container, dict) else ends
    return (len(container), *contents, *_read_object(container))


def _read_object(value: Any) -> Contents:
    return _read_dict(attributes(value))


def _read_array(values: Any) -> Contents:
    if values.dtype == object:
        return tuple(values.flat)
    # A read-only array, such as a large parameter, need not be read at all.
    return (*values.shape, values.tobytes()) if values.flags.writeable else ()


def _read_generator(generator: Any) -> Contents:
    """Where it stands. A message left in a local variable does not count as held."""
    frame = generator.gi_frame
    if frame is None:
        return ()
    return (frame.f_lasti, *[item for item in frame.f_locals.values() if type(item) in ATOMS])


def _read_table(table: Any) -> Contents:
    try:
        hashes = sys.modules["pandas"].util.hash_pandas_object(table).to_numpy().tobytes()
    except TypeError:  # Cells that cannot be hashed, such as lists.
        hashes = None
    return (*table.shape, hashes)
