"""Turns what users type, or what a file holds, into parameter values. Nothing is run as code."""

import ast
import collections.abc
import datetime
import enum
import functools
import math
import re
import types
import typing
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np

from conventions.data.from_text.numbers import has_point_or_thousands, refuse_commas_within_numbers
from conventions.data.from_text.times import read_moment
from conventions.distributions import Distribution
from conventions.errors import ModelError, brief

MAX_NESTING = 20

NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.I | re.A)
_CALL = re.compile(r"[A-Z]\w*\(.*\)", re.S)
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# A quote opens text only at the start of an item, so that O'Hare needs no care.
_TOKEN = re.compile(rf"(?:^|(?<=[,:=(\[{{]))\s*(?:{_QUOTED})|.", re.S)
_TRUE = {"true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE = {"false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"}


class Quoted(str):
    """Text that was written in quotes, so it stays text wherever the annotation allows that."""


class PointOrThousands(float):
    """A number that a study file has as 2.000, which some people write for two thousand."""


class _Mismatch(Exception):
    """The value is not of the kind wanted. The argument says what was wanted."""


def plain_name(written: str) -> str:
    return re.sub(r"[\s_-]+", "_", written.strip()).casefold()


def value_of(name: str, given: Any, annotation: Any) -> Any:
    """``given`` as a value of the annotated type, or a ModelError that speaks of ``name``."""
    try:
        return _convert(given, annotation)
    except _Mismatch as mismatch:
        shown = str(given) if isinstance(given, str | datetime.date | datetime.time) else given
        hint = ""
        if isinstance(given, str) and re.fullmatch(r"\s*-?\d+(,\d+)+\s*", given):
            hint = " Write one number, with a decimal point and no commas."
        elif isinstance(given, str) and re.fullmatch(r"[\d.]+(\.\.|-|:)[\d.:]+", given):
            hint = " List each value that you want to try."
        raise ModelError(f"{name} takes {mismatch}, but got {brief(shown)}.{hint}") from None
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None


def takes_numbers(annotation: Any) -> bool:
    return any(
        read in (_whole, _real, _exact, _distribution, _guess) for read, _ in _readers(annotation)
    )


def takes_only_whole_numbers(annotation: Any) -> bool:
    readers = {read for read, _ in _readers(annotation)}
    return _whole in readers and not readers & {_real, _exact, _distribution, _guess}


def listed_numbers(annotation: Any) -> set[type]:
    """Which it allows in a list of any length: int for only whole numbers, float for any."""
    kinds: set[type] = set()
    for read, member in _readers(annotation):
        if read is _guess:
            kinds.add(float)
        elif read is _sequence and (item := _item_type(member)):
            kinds |= listed_numbers(item)
            if takes_numbers(item):
                kinds.add(int if takes_only_whole_numbers(item) else float)
    return kinds


def split_values(text: str, annotation: Any) -> list[str]:
    """The items of a list in which each is to be of the annotated type."""
    items = split_items(text)
    if takes_numbers(annotation) and any(
        NUMBER.fullmatch(item) for item in items if not isinstance(item, Quoted)
    ):
        refuse_commas_within_numbers(re.sub(_QUOTED, "''", text.strip()))
    return items


def can_be_text(annotation: Any) -> bool:
    return bool(_readers(annotation))


def split_items(text: str, separator: str = ",") -> list[str]:
    """Split at separators outside brackets and quotes. Quoted items come back as Quoted."""
    items = _split(text, separator)
    if not items[-1].strip():
        items.pop()
    return [_unquoted(item.strip()) for item in items]


def _split(text: str, separator: str) -> list[str]:
    items: list[list[str]] = [[]]
    depth = 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if depth < 0:
            break
        if depth > MAX_NESTING:
            raise ModelError(f"Brackets can be nested at most {MAX_NESTING} deep.")
        if token == separator and not depth:
            items.append([])
        else:
            items[-1].append(token)
    if depth:
        raise ModelError(f"The brackets in {brief(text)} do not match.")
    return ["".join(item) for item in items]


def _unquoted(text: str) -> str:
    if not re.fullmatch(_QUOTED, text, re.S):
        return text
    try:
        return Quoted(ast.literal_eval(text))
    except (SyntaxError, ValueError):
        return Quoted(text[1:-1])


def _convert(given: Any, annotation: Any) -> Any:
    readers = _readers(annotation)
    if not readers:
        raise _Mismatch("a Python object that cannot be written as text")
    if type(given) is str:
        given = _unquoted(given.strip())
    if isinstance(given, PointOrThousands):
        given = f"{given:.3f}" if takes_only_whole_numbers(annotation) else float(given)
    if isinstance(given, Quoted):
        readers.sort(key=lambda reader: reader[0] is not _text)
    elif type(given) is float or (isinstance(given, str) and "." in given):
        readers.sort(key=lambda reader: reader[0] is not _real)
    # A list may go without its brackets only where nothing else could be meant.
    single = [reader for reader in readers if reader[0] not in (_sequence, _mapping)]
    if any(read is not _none for read, _ in single) and not str(given).startswith(tuple("[({")):
        readers = single
    wanted = []
    for read, member in readers:
        try:
            return read(given, member)
        except _Mismatch as mismatch:
            wanted.append(str(mismatch))
    raise _Mismatch(" or ".join(dict.fromkeys(wanted)))


def alternatives(annotation: Any) -> list[Any]:
    """The alternatives that an annotation allows, with aliases and wrappers taken off."""
    for wrapped in ("__supertype__", "__value__"):
        if not isinstance(annotation, type) and hasattr(annotation, wrapped):
            return alternatives(getattr(annotation, wrapped))
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Annotated, typing.Final):
        return alternatives(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [member for argument in arguments for member in alternatives(argument)]
    return [annotation]


def _readers(annotation: Any) -> list[tuple[Callable[[Any, Any], Any], Any]]:
    """A reader for each alternative, the narrowest first, since any text would do as a str."""
    found = [(read, member) for member in alternatives(annotation) if (read := _reader(member))]
    order: list[Any] = [_none, _option, _whole, _real, _exact, _truth, _moment, _mapping, _sequence]
    order += [_distribution, _path, _text, _guess]
    return sorted(found, key=lambda reader: order.index(reader[0]))


def _reader(member: Any) -> Callable[[Any, Any], Any] | None:
    kind = typing.get_origin(member) or member
    if kind is typing.Literal:
        return _option
    if kind in (Any, object) or isinstance(kind, typing.TypeVar):
        return _guess
    return _reader_of_class(kind) if isinstance(kind, type) else None


@functools.lru_cache(maxsize=256)
def _reader_of_class(kind: type) -> Callable[[Any, Any], Any] | None:
    readers: list[tuple[Any, Callable[[Any, Any], Any]]] = [
        (types.NoneType, _none),
        (enum.Enum, _option),
        (bool, _truth),
        (int | np.integer, _whole),
        (float | np.floating, _real),
        (Fraction | Decimal, _exact),
        (str, _text),
        (PurePath, _path),
        (datetime.date | datetime.time, _moment),
        (Distribution, _distribution),
    ]
    if kind in (dict, Mapping, collections.abc.MutableMapping):
        return _mapping
    if kind in _SEQUENCES:
        return _sequence
    return next((read for base, read in readers if issubclass(kind, base)), None)


def _none(given: Any, member: Any) -> None:
    if not (isinstance(given, str) and given.lower() in ("none", "null")):
        raise _Mismatch("None")


def _option(given: Any, member: Any) -> Any:
    options = list(typing.get_args(member) or member)
    spellings = [(str(spelling), option) for option in options for spelling in _spellings(option)]
    for fold in (str, plain_name):
        matches = {option for spelling, option in spellings if fold(spelling) == fold(str(given))}
        if len(matches) == 1:
            return matches.pop()
    raise _Mismatch("one of " + ", ".join(str(getattr(each, "name", each)) for each in options))


def _spellings(option: Any) -> list[Any]:
    if not isinstance(option, enum.Enum):
        return [option]
    return [option.name, option.value, f"{type(option).__name__}.{option.name}"]


def _truth(given: Any, member: Any) -> bool:
    word = str(given).lower()
    if word not in _TRUE | _FALSE:
        raise _Mismatch("true or false")
    return word in _TRUE


def _fraction(given: Any, wanted: str) -> Fraction:
    parts = str(given).replace("\N{MINUS SIGN}", "-").split("/")
    if len(parts) <= 2 and all(len(part) < 400 and NUMBER.fullmatch(part) for part in parts):
        numerator, denominator, *_ = map(Fraction, [*parts, "1"])
        if denominator and abs(numerator / denominator) < 1e308:
            return numerator / denominator
    raise _Mismatch(wanted)


def _whole(given: Any, member: Any) -> int:
    number = _fraction(given, "a whole number")
    if number.denominator != 1:
        raise _Mismatch("a whole number")
    if has_point_or_thousands(str(given)):
        raise ModelError(
            f"'{given}' could mean {number} or {number * 1000}. Write it with no point."
        )
    return int(number)


def _real(given: Any, member: Any) -> float:
    if type(given) is float and not math.isnan(given):
        return given
    if str(given).lower().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if str(given).startswith("-") else math.inf
    if NUMBER.fullmatch(str(given)) and math.isfinite(number := float(str(given))):
        return number
    return float(_fraction(given, "a number"))


def _exact(given: Any, member: Any) -> Any:
    number = _fraction(given, "a number")
    return number if member is Fraction else Decimal(number.numerator) / number.denominator


def _text(given: Any, member: Any) -> str:
    if isinstance(given, list | dict):
        raise _Mismatch("one piece of text")
    return str(given)


def _path(given: Any, member: Any) -> Any:
    return member(_text(given, str))


def _moment(given: Any, member: Any) -> Any:
    try:
        return read_moment(str(given), member)
    except ValueError:
        example = {"date": "2030-12-31", "time": "08:30"}.get(member.__name__, "2030-12-31 08:30")
        raise _Mismatch(f"a {member.__name__} such as {example}") from None


def _distribution(given: Any, member: Any) -> Distribution:
    if isinstance(given, str) and re.match(r"\w+\s*\(", given):
        refuse_commas_within_numbers(re.sub(_QUOTED, "''", given))
        found = Distribution.parse(given)
        if issubclass(type(found), member):
            return found
    if member is not Distribution:
        raise _Mismatch(f"a distribution of the form {member.__name__}(...)")
    try:
        return Distribution.of(_real(given, float))
    except _Mismatch:
        raise _Mismatch("a distribution such as Exponential(mean=2)") from None


_SEQUENCES: dict[Any, Callable[[list[Any]], Any]] = {
    list: list,
    tuple: tuple,
    set: set,
    frozenset: frozenset,
    np.ndarray: np.array,
    collections.abc.Sequence: list,
    collections.abc.MutableSequence: list,
    collections.abc.Collection: list,
    collections.abc.Iterable: list,
    collections.abc.Set: frozenset,
}


def _items(given: Any, wanted: str, item_type: Any = str) -> list[Any]:
    """The items of a list, or of text with or without brackets around it."""
    if isinstance(given, list):
        return given
    if isinstance(given, dict):
        raise _Mismatch(wanted)
    text = re.sub(r"^(frozen)?set\(\)$", "", str(given))
    if text[:1] + text[-1:] in ("[]", "()", "{}") and len(_split(text, ",")) == 1:
        text = text[1:-1]
    return split_values(text, item_type)


def _part(given: Any, annotation: Any) -> Any:
    try:
        return _convert(given, annotation)
    except _Mismatch as mismatch:
        raise _Mismatch(f"{mismatch} in place of {brief(given)}") from None


def _item_type(member: Any) -> Any:
    """The type of a list's items, or None for a tuple that has a type for each place."""
    kind, arguments = typing.get_origin(member) or member, typing.get_args(member)
    if kind is tuple and arguments and arguments[-1] is not Ellipsis:
        return None
    return arguments[0] if arguments and kind is not np.ndarray else Any


def _sequence(given: Any, member: Any) -> Any:
    kind, arguments = typing.get_origin(member) or member, typing.get_args(member)
    item_type = _item_type(member)
    items = _items(given, "a list such as [1, 2]", item_type or str)
    if item_type is None:
        if len(items) != len(arguments):
            raise _Mismatch(f"a list of {len(arguments)} values")
        return tuple(map(_part, items, arguments))
    values = [_part(item, item_type) for item in items]
    try:
        made = _SEQUENCES[kind](values)
    except (TypeError, ValueError):
        raise _Mismatch("a list whose items are all of one shape") from None
    if kind is np.ndarray and made.dtype.kind not in "biuf":
        raise _Mismatch("a list of numbers")
    return made


def _mapping(given: Any, member: Any) -> dict[Any, Any]:
    wanted = "a mapping such as {a: 1, b: 2}"
    key_type, value_type = typing.get_args(member) or (Any, Any)
    if isinstance(given, dict):
        pairs = [[Quoted(key), value] for key, value in given.items()]
    else:
        pairs = [split_items(str(item), ":") for item in _items(given, wanted)]
    if isinstance(given, list) or any(len(pair) != 2 for pair in pairs):
        raise _Mismatch(wanted)
    try:
        found = {_part(key, key_type): _part(value, value_type) for key, value in pairs}
    except TypeError:
        raise _Mismatch(wanted) from None
    if len(found) < len(pairs):
        raise _Mismatch("a mapping with no key twice")
    return found


def _guess(given: Any, member: Any) -> Any:
    """With no annotation to go by, a value is what it looks like."""
    if isinstance(given, list | dict):
        return _convert(given, type(given))
    if not isinstance(given, str):
        return given
    if _CALL.fullmatch(given):
        return _distribution(given, Distribution)
    if isinstance(given, Quoted):
        return str(given)
    if kind := {"[]": list, "()": tuple, "{}": dict}.get(given[:1] + given[-1:]):
        return _convert(given, kind)
    words = {"true": True, "false": False, "none": None, "inf": math.inf, "-inf": -math.inf}
    if NUMBER.fullmatch(given):
        return _convert(given, int if given.lstrip("+-").isdigit() else float)
    return words.get(given.lower(), given)
