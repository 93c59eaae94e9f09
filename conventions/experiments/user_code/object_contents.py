"""Looks inside one class or object, for what it holds."""

import copyreg
import enum
from types import CellType, FunctionType
from typing import Any

import attrs
import numpy as np

from conventions.basics.bookkeeping import bookkeeping_fields
from conventions.declaring.model import Model


def is_special_name(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def arguments_given(value: Any) -> list[tuple[str, Any]]:
    """The fields that are not at their defaults, since a later release may add more."""
    given = []
    for field in attrs.fields(type(value)):
        held, default = getattr(value, field.name), field.default
        if hasattr(default, "factory") and not default.takes_self:
            default = default.factory()
        if field.init and not (type(held) is type(default) and held == default):
            given.append((field.name, held))
    return given


def attrs_fields(kind: type) -> list[tuple[str, Any, Any]]:
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    left_out = bookkeeping_fields(kind)
    return [(one.name, one.default, one.converter) for one in fields if one.name not in left_out]


def members_of(kind: type) -> dict[str, Any]:
    """What a class holds, less the bookkeeping of Python, attrs and our metaclass."""

    def matters(name: str, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return not value.__code__.co_filename.startswith("<attrs generated")
        if issubclass(kind, Model | enum.Enum) and name.startswith("_") and name.endswith("_"):
            return False
        return not is_special_name(name) and name != "_abc_impl"

    members = {name: value for name, value in vars(kind).items() if matters(name, value)}
    if left_out := bookkeeping_fields(kind):
        for name in members.keys() & {"__getstate__", "__setstate__"}:
            members[name] = _without_fields(members[name], left_out)
    return members


def _without_fields(method: FunctionType, left_out: list[str]) -> FunctionType:
    """A pickling method of attrs holds the names of the fields. This is it without some of them."""
    if not method.__globals__["__name__"].startswith("attr."):
        return method
    held = [cell.cell_contents for cell in method.__closure__ or ()]
    kept = [
        tuple(name for name in one if name not in left_out) if type(one) is tuple else one
        for one in held
    ]
    return FunctionType(method.__code__, method.__globals__, closure=tuple(map(CellType, kept)))


def is_scipy_variable(value: Any) -> bool:
    """Whether it is one of SciPy's newer distributions, whose state changes with use."""
    return type(value).__module__.startswith("scipy.stats") and hasattr(value, "icdf")


def some_quantiles(variable: Any) -> Any:
    return variable.icdf(np.linspace(0.01, 0.99, 15))


def pickled_state(value: Any) -> Any:
    """What pickle would keep of an object."""
    kind = type(value)
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # An open file, a lock or the like.
        return kind
    if isinstance(reduced, str):
        return kind, str(getattr(value, "__module__", "")).partition(".")[0], reduced
    if (left_out := bookkeeping_fields(kind)) and len(reduced) > 2 and type(reduced[2]) is dict:
        state = {name: held for name, held in reduced[2].items() if name not in left_out}
        reduced = (*reduced[:2], state, *reduced[3:])
    return (*reduced[:3], *(list(items or ()) for items in reduced[3:5]))
