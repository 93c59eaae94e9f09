"""Strict mode's check of values against the declared type of every port that they pass."""

import types
import typing
from collections import defaultdict, deque
from collections.abc import Collection
from typing import Any

import numpy as np

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import _classes_of
from conventions.kernel.routes import Coupling

_NUMPY_TWINS: dict[type, type] = {bool: np.bool_, int: np.integer, float: np.floating}


class PortTypes:
    """Follows couplings, since a flattened route skips the ports of coupled models."""

    def __init__(self) -> None:
        self._onward: dict[Port, dict[Port, None]] = defaultdict(dict)
        self._typed: dict[Port, list[tuple[Port, Any]]] = {}

    def add(self, coupling: Coupling) -> None:
        if coupling.translate is None:
            self._onward[coupling.source][coupling.target] = None
            self._typed.clear()

    def remove(self, coupling: Coupling) -> None:
        if coupling.translate is None:
            del self._onward[coupling.source][coupling.target]
            self._typed.clear()

    def forget(self, port: Port) -> None:
        self._onward.pop(port, None)
        self._typed.pop(port, None)

    def refusing(self, first: Port, value: Any) -> Port | None:
        """The first port, from ``first`` up to any translation, whose type ``value`` is not."""
        typed = self._typed.get(first)
        if typed is None:
            typed = self._typed[first] = self._types_on_the_way(first)
        for port, declared in typed:
            if type(value) is not declared and not conforms(value, declared):
                return port
        return None

    def _types_on_the_way(self, first: Port) -> list[tuple[Port, Any]]:
        """Each declared type, with the first port that has it."""
        found: dict[int, tuple[Port, Any]] = {}
        pending = deque([first])
        while pending:
            port = pending.popleft()
            if (declared := port._declaration.type) is not None:
                found.setdefault(id(declared), (port, declared))
            pending.extend(self._onward.get(port, ()))
        return list(found.values())


def conforms(value: Any, declared: Any) -> bool:
    """Whether ``value`` is of a declared type, with the items of containers included."""
    if type(value) is declared:
        return True
    if declared is None:
        return value is None
    if isinstance(declared, typing.NewType):
        return conforms(value, declared.__supertype__)
    origin, arguments = typing.get_origin(declared), typing.get_args(declared)
    if isinstance(declared, tuple) or origin in (typing.Union, types.UnionType):
        return any(conforms(value, option) for option in arguments or declared)
    if origin is typing.Literal:
        return any(isinstance(value, type(option)) and value == option for option in arguments)
    if origin is typing.Annotated:
        return conforms(value, arguments[0])
    classes = _classes_of(declared)
    if not isinstance(value, (*classes, *[_NUMPY_TWINS.get(kind, kind) for kind in classes])):
        return False
    # NumPy's spans are a kind of integer.
    if isinstance(value, np.timedelta64) and not isinstance(value, classes):
        return False
    # Only the standard containers say what their arguments mean, and can be read twice.
    if not arguments or origin.__module__ not in ("builtins", "collections", "collections.abc"):
        return True
    if isinstance(value, tuple) and origin is tuple and arguments[-1] is not ...:
        return len(value) == len(arguments) and all(map(conforms, value, arguments))
    if isinstance(value, dict) and len(arguments) == 2:
        return all(conforms(pair, tuple[*arguments]) for pair in value.items())  # type: ignore[valid-type]
    return not isinstance(value, Collection) or all(conforms(item, arguments[0]) for item in value)
