"""Values as JSON that gives them back exactly.

Stores hold this encoding, so a tag may be added but never changed. Decoding runs no code that the
text names.
"""

import base64
import dataclasses
import enum
import io
import json
import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from typing import Any

import attrs
import numpy as np

from conventions import distributions
from conventions.accumulators import Readings
from conventions.errors import ModelError

PLAIN = frozenset({type(None), bool, int, str})
_COLLECTIONS: dict[type, str] = {tuple: "tuple", set: "set", frozenset: "frozenset"}
_MAPPINGS: dict[type, str] = {dict: "dict", Counter: "counter", Readings: "readings"}
_DISTRIBUTIONS = {
    name: kind
    for name, kind in vars(distributions).items()
    if attrs.has(kind) and not name.startswith("_")
}

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


@attrs.frozen(repr=False)
class Described:
    """Stands for a parameter value that a store cannot hold, such as a function."""

    text: str = attrs.field(eq=False)
    digest: str

    def __repr__(self) -> str:
        return self.text


def is_numpy_scalar(value: Any) -> bool:
    """Whether it is one that a Python value equals exactly, unlike a date or a long double."""
    return isinstance(value, np.generic) and value.dtype.char in "?bhilqnpBHILQNPefdFDU"


def encode(value: Any, otherwise: Callable[[Any], Any]) -> Any:
    """``value`` as JSON data. ``otherwise`` turns a value of any other kind into a known one."""
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if kind in PLAIN:
        return value
    if kind is list:
        return [encode(item, otherwise) for item in value]
    if kind in _MAPPINGS:
        pairs = [[encode(key, otherwise), encode(item, otherwise)] for key, item in value.items()]
        return {_MAPPINGS[kind]: pairs}
    if kind in _COLLECTIONS:
        items = [encode(item, otherwise) for item in value]
        return {_COLLECTIONS[kind]: items if kind is tuple else sorted(items, key=to_json)}
    if kind in (np.ndarray, np.memmap) and not value.dtype.hasobject:
        file = io.BytesIO()
        np.save(file, np.asarray(value, order="C"), allow_pickle=False)
        return {"array": base64.b64encode(file.getvalue()).decode()}
    if kind is np.ndarray and value.dtype == object:
        return {"objects": [list(value.shape), encode(list(value.flat), otherwise)]}
    if is_numpy_scalar(value):
        return encode(value.item(), otherwise)
    if kind in (complex, Fraction, Decimal):
        return {kind.__name__.lower(): str(value)}
    if kind in (date, datetime, time) and getattr(value, "tzinfo", None) is None:
        return {kind.__name__: value.isoformat()}
    if kind is bytes:
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, PurePath):
        return {"path": value.as_posix()}
    if _DISTRIBUTIONS.get(kind.__name__) is kind:
        fields = [getattr(value, field.name) for field in attrs.fields(kind) if field.init]
        return {"distribution": [kind.__name__, encode(fields, otherwise)]}
    if kind is Described:
        return {"described": [value.digest, value.text]}
    return encode(otherwise(value), otherwise)


def _objects(shape: list[int], items: list[Any]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "complex": complex,
    "fraction": Fraction,
    "decimal": Decimal,
    "bytes": base64.b64decode,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "time": time.fromisoformat,
    "path": Path,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "dict": dict,
    "counter": lambda pairs: Counter(dict(pairs)),
    "readings": Readings,
    "array": lambda text: np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False),
    "objects": lambda parts: _objects(*parts),
    "distribution": lambda parts: _DISTRIBUTIONS[parts[0]](*parts[1]),
    "described": lambda parts: Described(parts[1], parts[0]),
}


def decode(data: Any, decoders: Mapping[str, Callable[[Any], Any]] = _DECODERS) -> Any:
    if type(data) is list:
        return [decode(item, decoders) for item in data]
    if type(data) is dict:
        [(tag, content)] = data.items()
        return decoders[tag](decode(content, decoders))
    return data


def with_objects(stored: Any, object_for: Callable[[Described], Any]) -> Any:
    """A copy of a stored value, with ``object_for(stand_in)`` in place of each stand-in."""
    decoders = _DECODERS | {"described": lambda parts: object_for(_DECODERS["described"](parts))}
    return decode(encode(stored, _as_plain_data), decoders)


def decode_named(text: str) -> dict[str, Any]:
    """The values in a JSON object that has one encoded value for each name."""
    return {name: decode(data) for name, data in json.loads(text).items()}


def encode_statistics(statistics: Mapping[str, Any]) -> str:
    encoded = {}
    for name, value in statistics.items():
        try:
            encoded[name] = encode(value, _as_plain_data)
        except TypeError as error:
            raise ModelError(
                f"The statistic '{name}' holds {error}, which a batch cannot keep. "
                "Report a number, text, a sequence, an array or a mapping."
            ) from None
    return to_json(encoded)


def _as_plain_data(value: Any) -> Any:
    if isinstance(value, enum.Enum):
        return value.value if isinstance(value, int | float | str) else value.name
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, list | deque | range):
        return list(value)
    if isinstance(value, tuple):
        return tuple(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if attrs.has(type(value)):
        return attrs.asdict(value, recurse=False)
    raise TypeError(f"a value of type {type(value).__name__}")
