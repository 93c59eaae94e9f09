"""Hashes a value together with all the user's code and data that it can reach.

Definitions are followed one by one, not file by file, so that changing ``replications`` in the
script that also holds the model does not count as changing the model. Our own code is not followed:
a change in it is an upgrade, which ``builds`` notices.
"""

import copyreg
import dataclasses
import enum
import inspect
import sys
from collections import deque
from collections.abc import Iterable, MappingView
from functools import cached_property
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, cast

import attrs
import numpy as np

from conventions.accumulators import Accumulator
from conventions.data.encoding import encode, to_json
from conventions.declaring.declarations import Declaration
from conventions.declaring.model import Model
from conventions.distributions import protect_scipy_copies
from conventions.errors import ModelError
from conventions.experiments.user_code import reach
from conventions.experiments.user_code.builds import OUR_PACKAGES, package_of
from conventions.experiments.user_code.code_digests import (
    bytecode_digest,
    source_digest,
    source_of,
    uses_of,
)
from conventions.experiments.user_code.digests import Digest, Private, digest_of
from conventions.experiments.user_code.loading import is_users, is_users_file

_DEEPEST = 20
WITH_EFFECT = ("default", "initial", "converter", "statistic", "reported_as", "count", "unit")


class Fingerprint:
    """The hash of one value, and of each definition that it reaches.

    Stores hold these hashes. A change to what goes into them needs a new format of the store.
    """

    def __init__(self, value: Any) -> None:
        self.definitions: dict[str, Digest] = {}
        """The hash of each class, function and global variable, by name."""
        self._model_packages: set[str] = set()
        self._names: dict[object, str] = {}
        self._waiting: deque[tuple[str, Any]] = deque()
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[Digest, Any]] = {}
        self._depth = 0
        protect_scipy_copies()
        own = self._walk(value)
        listed = sorted(self.definitions.items())
        self.digest = Digest(
            digest_of(to_json([own.written, [(name, each.written) for name, each in listed]])),
            digest_of(to_json([own.whole, [(name, each.whole) for name, each in listed]])),
            own.packages.union(*(each.packages for _, each in listed)),
        )

    def _walk(self, value: Any) -> Digest:
        try:
            own = self._digest(value)
            while self._waiting:
                name, content = self._waiting.popleft()
                self.definitions[name] = self._digest_definition(name, content)
        except RecursionError:
            raise ModelError("The model uses a list or dict that contains itself.") from None
        return own

    def _digest_definition(self, name: str, content: Any) -> Digest:
        return self._digest(content)

    def _digest(self, value: Any) -> Digest:
        packages: set[str] = set()

        def whole_of(part: Any) -> tuple[str, str]:
            digest = self._digest_object(part)
            packages.update(digest.packages)
            return "object", digest.whole

        written = whole = digest_of(to_json(encode(value, whole_of)))
        if packages:
            data = encode(value, lambda part: ("object", self._digest_object(part).written))
            written = digest_of(to_json(data))
        return Digest(written, whole, frozenset(packages))

    def _digest_object(self, value: Any) -> Digest:
        if id(value) not in self._seen:
            self._seen[id(value)] = (_named(f"open {self._depth}"), value)
            parts = self._parts(value)
            if self._depth < _DEEPEST:
                self._depth += 1
                digest = self._digest(parts)
                self._depth -= 1
            else:  # Put off, so that a long chain of objects needs no deep recursion.
                digest = _named(self._define(id(value), f"data {len(self._names)}", parts))
            if isinstance(value, Private):
                digest = Digest(value.package, digest.whole, digest.packages | {value.package})
            self._seen[id(value)] = (digest, value)
        return self._seen[id(value)][0]

    def _define(self, key: object, name: str, content: Any) -> str:
        if key not in self._names:
            unique, number = name, 1
            while unique in self.definitions:
                number += 1
                unique = f"{name} ({number})"
            self._names[key] = unique
            self.definitions[unique] = _named("")
            self._waiting.append((unique, content))
        return self._names[key]

    def _parts(self, value: Any) -> Any:
        if isinstance(value, Private):
            return value.content
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, ModuleType):
            return self._module(value, reach.EVERYTHING)
        if isinstance(value, FunctionType):
            is_dispatcher = reach.is_dispatcher(value)
            return dict(vars(value)["registry"]) if is_dispatcher else self._function(value)
        # Our own objects go by what they mean, which is the same compiled and in a later release.
        if isinstance(value, Declaration):
            return value.kind, [getattr(value, name, None) for name in WITH_EFFECT]
        if isinstance(value, Accumulator):
            options = getattr(value, "_edges", None), getattr(value, "__dict__", {})
            return type(value), Private("conventions", (value._readings(), options))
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
        kind = type(value)
        if kind.__module__.startswith("scipy.stats") and hasattr(value, "dist"):
            is_named = type(value.dist).__module__.endswith("_distns")
            return value.dist.name if is_named else value.dist, value.args, value.kwds
        return self._object(value)

    def _object(self, value: Any) -> Any:
        kind = type(value)
        if self._follows(kind.__module__) or kind.__module__ not in sys.modules:
            return pickled_state(value)
        if _is_public(kind) and attrs.has(kind):
            return kind, _arguments_given(value)
        if is_scipy_variable(value):
            return Private("scipy", (kind, some_quantiles(value)))
        return Private(package_of(kind.__module__), pickled_state(value))

    def _follows(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        return is_users(module) or (module_name or "").partition(".")[0] in self._model_packages

    def _class(self, kind: type) -> Any:
        package = kind.__module__.partition(".")[0]
        is_model = issubclass(kind, Model) and package not in OUR_PACKAGES
        if is_model and package != "builtins":
            self._model_packages.add(package)
        if is_model or self._follows(kind.__module__) or kind.__module__ not in sys.modules:
            return self._define(kind, kind.__name__, self._class_content(kind))
        return self._installed_class(kind)

    def _installed_class(self, kind: type) -> Any:
        name = f"{kind.__module__.partition('.')[0]}.{kind.__qualname__}"
        return name if _is_public(kind) else Private(package_of(kind.__module__), name)

    def _class_content(self, kind: type) -> Any:
        members = members_of(kind)
        # Only the order of declarations has a meaning.
        order = [name for name, value in members.items() if isinstance(value, Declaration)]
        fields: list[Any] = attrs_fields(kind)
        if dataclasses.is_dataclass(kind):
            fields += [
                (one.name, one.default, one.default_factory) for one in dataclasses.fields(kind)
            ]
        # Which methods attrs, dataclass and enum add depends on their versions.
        added = [
            (name, members.pop(name)) for name in sorted(members) if self._is_added(members[name])
        ]
        metaclass = (type(kind),) if self._follows(type(kind).__module__) else ()
        bases = kind.__bases__ + metaclass
        return bases, order, fields, sorted(members.items()), Private("", added)

    def _is_added(self, member: Any) -> bool:
        if not isinstance(member, FunctionType):
            return False
        function = inspect.unwrap(member)
        return isinstance(function, FunctionType) and not (
            self._is_followed(function) and source_of(function.__code__)
        )

    def _is_followed(self, function: FunctionType) -> bool:
        is_in_users_file = is_users_file(function.__code__.co_filename)
        return is_in_users_file or self._follows(function.__globals__.get("__name__"))

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if self._is_followed(function):
            # Each Python repeats some code, such as a finally block, in its own way.
            handed_on, imported = (
                sorted(set(modules), key=lambda module: module.__name__)
                for modules in (
                    reach.modules_handed_on(function),
                    reach.imported_modules(function, self._model_packages),
                )
            )
            reached = self._reached(function, handed_on, imported)
            if source := source_of(code):
                return source_digest(source), *reached
            return Private("Python", (bytecode_digest(code), *reached))
        module_name = function.__globals__.get("__name__", "")
        package = package_of(module_name)
        # Not __qualname__, which a wrapper takes from the function that it wraps.
        name = f"{module_name.partition('.')[0]}.{code.co_qualname}"
        if wrapped := vars(function).get("__wrapped__"):
            return wrapped if package in OUR_PACKAGES else (Private(package, name), wrapped)
        return name if _is_public(function) else Private(package, (name, reach.cells_of(function)))

    def _reached(
        self, function: FunctionType, handed_on: list[ModuleType], imported: list[ModuleType]
    ) -> tuple[Any, ...]:
        namespace, attributes = function.__globals__, uses_of(function.__code__).names
        found = [self._global(namespace, name, attributes) for name in reach.global_names(function)]
        found += [self._module(module, reach.EVERYTHING) for module in handed_on]
        found += [self._module(module, attributes) for module in imported]
        defaults = (function.__defaults__, function.__kwdefaults__)
        return defaults, reach.cells_of(function), found, vars(function)

    def _global(self, namespace: dict[str, Any], name: str, attributes: set[str]) -> Any:
        value = namespace[name]
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if isinstance(value, type):
            return value
        # The path of a module's own file is no part of what it computes.
        return name if _is_special(name) else self._define((id(namespace), name), name, value)

    def _module(self, module: ModuleType, attributes: set[str]) -> Any:
        if self._is_opened(module):
            return self._attributes(module, attributes)
        return Private(package_of(module.__name__), module.__name__)

    def _is_opened(self, module: ModuleType) -> bool:
        return is_users(module) or self._follows(module.__name__)

    def _attributes(self, module: ModuleType, attributes: set[str]) -> Any:
        return [
            self._global(vars(module), name, inner)
            for name, inner in reach.attributes_read(module, attributes)
        ]


def _named(name: str) -> Digest:
    return Digest(name, name)


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_public(value: Any) -> bool:
    """Whether a class or function is one of ours whose name is promised to stay."""
    package = (value.__module__ or "").partition(".")[0]
    return package in OUR_PACKAGES and value.__qualname__ in sys.modules[package].__all__


def _arguments_given(value: Any) -> list[tuple[str, Any]]:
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
    return [(field.name, field.default, field.converter) for field in fields]


def members_of(kind: type) -> dict[str, Any]:
    """What a class holds, less the bookkeeping of Python, attrs and our metaclass."""

    def matters(name: str, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return not value.__code__.co_filename.startswith("<attrs generated")
        if issubclass(kind, Model | enum.Enum) and name.startswith("_") and name.endswith("_"):
            return False
        return not _is_special(name) and name != "_abc_impl"

    return {name: value for name, value in vars(kind).items() if matters(name, value)}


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
    return (*reduced[:3], *(list(items or ()) for items in reduced[3:5]))
