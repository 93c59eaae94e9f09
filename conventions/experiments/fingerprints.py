"""Hashes a value together with all the user's code and data that it can reach.

Definitions are followed one by one, not file by file, so that changing ``replications`` in the
script that also holds the model does not count as changing the model.
"""

import builtins
import copyreg
import enum
import importlib.util
import random
import sys
from collections import deque
from collections.abc import Iterable, MappingView
from contextlib import suppress
from functools import cached_property
from inspect import isroutine
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, cast

import attrs
import numpy as np

from conventions.accumulators import Accumulator
from conventions.distributions import protect_scipy_copies
from conventions.errors import ModelError
from conventions.experiments.code_digests import code_digest, digest_of, uses_of
from conventions.experiments.loading import is_users, is_users_file
from conventions.experiments.values import encode, to_json
from conventions.fields import Declaration
from conventions.model import Model

_DEEPEST = 20
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_WITH_EFFECT = ("default", "initial", "converter", "statistic", "reported_as", "count", "unit")


class Fingerprint:
    """The hash of one value, and what was found on the way."""

    def __init__(self, value: Any) -> None:
        self.definitions: dict[str, str] = {}
        """The hash of each class, function and global variable, by name."""
        self.modules: dict[ModuleType, set[str]] = {}
        """The user's modules that are used as such, with the attributes read from each."""
        self.files: set[str] = set()
        """The files, or notebook cells, that hold the user's functions."""
        self.lists_subclasses = False
        self.holds_generator = False
        self._model_packages = {"library"}
        self._names: dict[object, str] = {}
        self._waiting: deque[tuple[str, Any]] = deque()
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[str, Any]] = {}
        self._depth = 0
        protect_scipy_copies()
        try:
            own = self._digest(value)
            while self._waiting:
                name, content = self._waiting.popleft()
                self.definitions[name] = self._digest(content)
        except RecursionError:
            raise ModelError("The model uses a list or dict that contains itself.") from None
        self.digest = digest_of(to_json([own, sorted(self.definitions.items())]))

    def _digest(self, value: Any) -> str:
        return digest_of(to_json(encode(value, self._stand_in)))

    def _define(self, key: object, name: str, content: Any) -> str:
        if key not in self._names:
            unique, number = name, 1
            while unique in self.definitions:
                number += 1
                unique = f"{name} ({number})"
            self._names[key] = unique
            self.definitions[unique] = ""
            self._waiting.append((unique, content))
        return self._names[key]

    def _stand_in(self, value: Any) -> tuple[str, str]:
        if id(value) not in self._seen:
            self._seen[id(value)] = (f"open {self._depth}", value)
            parts = self._parts(value)
            if self._depth < _DEEPEST:
                self._depth += 1
                digest = self._digest(parts)
                self._depth -= 1
            else:  # Put off, so that a long chain of objects needs no deep recursion.
                digest = self._define(id(value), f"data {len(self._names)}", parts)
            self._seen[id(value)] = (digest, value)
        return ("object", self._seen[id(value)][0])

    def _parts(self, value: Any) -> Any:
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, ModuleType):
            return self._module(value, {"getattr"})
        if isinstance(value, FunctionType):
            return dict(vars(value)["registry"]) if is_dispatcher(value) else self._function(value)
        # Our own objects go by what they mean, which is the same compiled and in a later release.
        if isinstance(value, Declaration):
            return type(value), [getattr(value, name, None) for name in _WITH_EFFECT]
        if isinstance(value, Accumulator):
            options = getattr(value, "_edges", None), getattr(value, "__dict__", {})
            return type(value), value._readings(), options
        if isinstance(value, Model) and value._node_ is None:
            return type(value), sorted(value._given_.items())
        if isinstance(value, enum.Enum):
            return type(value), value.name, value.value
        # pickle cannot take these, so they would go by their type alone.
        if isinstance(value, MappingProxyType):
            return dict(value)
        if isinstance(value, MappingView):
            return list(cast(Iterable[Any], value))
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, staticmethod | classmethod):
            return type(value), value.__func__
        if callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):
            return type(value), value.__wrapped__
        # Every SciPy distribution refers to NumPy's global generator, and need not use it.
        if value is np.random.mtrand._rand:
            return "NumPy's global generator"
        self.holds_generator |= _is_generator(value)
        return _state(value)

    def _follows(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        return is_users(module) or (module_name or "").partition(".")[0] in self._model_packages

    def _class(self, kind: type) -> str:
        package = kind.__module__.partition(".")[0]
        is_model = issubclass(kind, Model) and package != "conventions"
        if is_model and package != "builtins":
            self._model_packages.add(package)
        if not (is_model or self._follows(kind.__module__) or kind.__module__ not in sys.modules):
            return f"{package}.{kind.__qualname__}"
        members = {name: value for name, value in vars(kind).items() if _matters(kind, name, value)}
        # Only the order of declarations has a meaning.
        order = [name for name, value in members.items() if isinstance(value, Declaration)]
        fields = [
            (field.name, field.default, field.converter)
            for field in (attrs.fields(kind) if attrs.has(kind) else ())
        ]
        metaclass = (type(kind),) if self._follows(type(kind).__module__) else ()
        content = (kind.__bases__ + metaclass, order, fields, sorted(members.items()))
        return self._define(kind, kind.__name__, content)

    def _function(self, function: FunctionType) -> Any:
        code, namespace = function.__code__, function.__globals__
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # Not yet assigned.
                cells.append(cell.cell_contents)
        if is_users_file(code.co_filename):
            self.files.add(code.co_filename)
        elif not self._follows(namespace.get("__name__")):
            # Not __qualname__, which attrs rewrites on a function that its classes share.
            package = namespace.get("__name__", "").partition(".")[0]
            return package, code.co_qualname, getattr(function, "__wrapped__", cells)
        uses = uses_of(code)
        named = [_named(namespace, words) for words in uses.dotted]
        if code.co_filename in self.files:
            self.lists_subclasses |= "__subclasses__" in uses.names
            self.holds_generator |= any(isroutine(each) and _is_generator(each) for each in named)
        names = sorted(uses.globals & namespace.keys())
        if "globals" in uses.globals:
            names += sorted(name for name, value in namespace.items() if _is_code(name, value))
            if is_users(module := sys.modules.get(namespace.get("__name__", ""))) and module:
                self.modules.setdefault(module, set()).update(vars(module).keys() & names)
        found = [self._global(namespace, name, uses.names) for name in names]
        # Of a module that is handed on whole, anything may be read.
        found += [
            self._module(each, {"getattr"})
            for each in named
            if isinstance(each, ModuleType) and is_users(each)
        ]
        for level, wanted, name in uses.imports:
            if level or self._would_follow(name.partition(".")[0]):
                # If this fails, so will the run, and with a better message.
                with suppress(Exception):
                    module = builtins.__import__(name, namespace, None, wanted or (), level)
                    found.append(self._module(module, uses.names))
        defaults = (function.__defaults__, function.__kwdefaults__)
        return code_digest(code), defaults, cells, found, vars(function)

    def _would_follow(self, package: str) -> bool:
        if package in sys.modules:
            return self._follows(package)
        spec = importlib.util.find_spec(package)
        places = [spec.origin] if spec and spec.has_location else []
        places += spec.submodule_search_locations or () if spec else ()
        return any(is_users_file(place) for place in places if place)

    def _global(self, namespace: dict[str, Any], name: str, attributes: set[str]) -> Any:
        value = namespace[name]
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if isinstance(value, type):
            return value
        # The path of a module's own file is no part of what it computes.
        return name if _is_special(name) else self._define((id(namespace), name), name, value)

    def _module(self, module: ModuleType, attributes: set[str]) -> Any:
        if not (is_users(module) or self._follows(module.__name__)):
            return module.__name__
        namespace = vars(module)
        names = attributes & namespace.keys()
        if "getattr" in attributes:
            names |= {name for name in namespace if not name.startswith("_")}
        if is_users(module):
            self.modules.setdefault(module, set()).update(names)
        found = []
        for name in sorted(names):
            if isinstance(inner := namespace[name], ModuleType):
                # Each name is used up on the way down, since modules may import each other.
                found.append(self._module(inner, attributes - {name, "getattr"}))
            else:
                found.append(self._global(namespace, name, attributes))
        return found


def is_dispatcher(function: FunctionType) -> bool:
    """Whether ``functools.singledispatch`` made it."""
    return {"registry", "dispatch", "__wrapped__"} <= vars(function).keys()


def _named(namespace: dict[str, Any], words: list[str]) -> Any:
    """What a dotted name stands for, followed as far as it leads through modules."""
    value = namespace.get(words[0])
    for word in words[1:]:
        if isinstance(value, ModuleType):
            value = vars(value).get(word)
    return value


def _is_generator(value: Any) -> bool:
    """Whether it is a random generator or a method of one, as ``random.random`` is."""
    return isinstance(getattr(value, "__self__", None) if isroutine(value) else value, _GENERATORS)


def _is_code(name: str, value: Any) -> bool:
    return isinstance(value, type | FunctionType) and not name.startswith("_")


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _matters(kind: type, name: str, value: Any) -> bool:
    """Whether a class's member is one that its author wrote."""
    if isinstance(value, FunctionType):
        return not value.__code__.co_filename.startswith("<attrs generated")
    if issubclass(kind, Model | enum.Enum) and name.startswith("_") and name.endswith("_"):
        return False
    return not _is_special(name) and name != "_abc_impl"


def _state(value: Any) -> Any:
    """What pickle would keep of an object, less what changes with use."""
    kind = type(value)
    if kind.__module__.startswith("scipy.stats") and hasattr(value, "dist"):
        is_named = type(value.dist).__module__.endswith("_distns")
        return value.dist.name if is_named else value.dist, value.args, value.kwds
    if kind.__module__.startswith("scipy.stats") and hasattr(value, "icdf"):
        return repr(value), value.icdf(np.linspace(0.01, 0.99, 15))
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # An open file, a lock or the like.
        return kind
    if isinstance(reduced, str):
        return kind, str(getattr(value, "__module__", "")).partition(".")[0], reduced
    return (*reduced[:3], *(list(items or ()) for items in reduced[3:5]))
