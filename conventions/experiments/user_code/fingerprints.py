"""Hashes a value together with all the user's code and data that it can reach.

Definitions are followed one by one, not file by file, so that changing ``replications`` in the
script that also holds the model does not count as changing the model. Our own code is not followed:
a change in it is an upgrade, which ``versions`` notices.
"""

import dataclasses
import enum
import inspect
import sys
from collections.abc import Iterable, MappingView
from functools import cached_property
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, cast

import attrs
import numpy as np

from conventions.accumulators import Accumulator
from conventions.basics.users_files import is_users_file
from conventions.data.records.records import Records
from conventions.declaring.declarations import Declaration
from conventions.declaring.model import Model
from conventions.distributions import protect_scipy_copies
from conventions.experiments.user_code import reach
from conventions.experiments.user_code.code_digests import (
    bytecode_digest,
    source_digest,
    source_of,
    uses_of,
)
from conventions.experiments.user_code.digests import PackageInternals
from conventions.experiments.user_code.hash_walk import HashWalk
from conventions.experiments.user_code.loading import is_users
from conventions.experiments.user_code.object_contents import (
    arguments_given,
    attrs_fields,
    is_scipy_variable,
    is_special_name,
    members_of,
    pickled_state,
    some_quantiles,
)
from conventions.experiments.user_code.versions import OUR_PACKAGES, package_of

WITH_EFFECT = ("default", "initial", "converter", "statistic", "reported_as", "count", "unit")


class Fingerprint(HashWalk):
    """Says which parts of classes, functions, modules and objects go into a hash.

    Stores hold these hashes. A change to what goes into them needs a new format of the store.
    """

    def __init__(self, value: Any) -> None:
        self._model_packages: set[str] = set()
        protect_scipy_copies()
        super().__init__(value)

    def _parts(self, value: Any) -> Any:
        if isinstance(value, PackageInternals):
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
        if isinstance(value, Records):
            return "Records", value._digest
        if isinstance(value, Accumulator):
            options = getattr(value, "_edges", None), getattr(value, "__dict__", {})
            return type(value), PackageInternals("conventions", (value._readings(), options))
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
            return kind, arguments_given(value)
        if is_scipy_variable(value):
            return PackageInternals("scipy", (kind, some_quantiles(value)))
        return PackageInternals(package_of(kind.__module__), pickled_state(value))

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
        return name if _is_public(kind) else PackageInternals(package_of(kind.__module__), name)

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
        return bases, order, fields, sorted(members.items()), PackageInternals("", added)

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
            return PackageInternals("Python", (bytecode_digest(code), *reached))
        module_name = function.__globals__.get("__name__", "")
        package = package_of(module_name)
        # Not __qualname__, which a wrapper takes from the function that it wraps.
        name = f"{module_name.partition('.')[0]}.{code.co_qualname}"
        if wrapped := vars(function).get("__wrapped__"):
            return (
                wrapped if package in OUR_PACKAGES else (PackageInternals(package, name), wrapped)
            )
        return (
            name
            if _is_public(function)
            else PackageInternals(package, (name, reach.cells_of(function)))
        )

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
        return name if is_special_name(name) else self._define((id(namespace), name), name, value)

    def _module(self, module: ModuleType, attributes: set[str]) -> Any:
        if self._is_opened(module):
            return self._attributes(module, attributes)
        return PackageInternals(package_of(module.__name__), module.__name__)

    def _is_opened(self, module: ModuleType) -> bool:
        return is_users(module) or self._follows(module.__name__)

    def _attributes(self, module: ModuleType, attributes: set[str]) -> Any:
        return [
            self._global(vars(module), name, inner)
            for name, inner in reach.attributes_read(module, attributes)
        ]


def _is_public(value: Any) -> bool:
    """Whether a class or function is one of ours whose name is promised to stay."""
    package = (value.__module__ or "").partition(".")[0]
    return package in OUR_PACKAGES and value.__qualname__ in sys.modules[package].__all__
