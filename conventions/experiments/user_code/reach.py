"""Finds what one of the user's functions can reach: its globals, and attributes of modules."""

import builtins
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

from conventions.basics.users_files import is_users_file
from conventions.experiments.user_code.code_digests import uses_of
from conventions.experiments.user_code.loading import is_users

EVERYTHING = {"getattr"}
"""In place of the attributes that are read from a module: any of them may be."""


def cells_of(function: FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # Not yet assigned.
            cells.append(cell.cell_contents)
    return cells


def global_names(function: FunctionType) -> list[str]:
    used, namespace = uses_of(function.__code__).globals, function.__globals__
    names = sorted(used & namespace.keys())
    if "globals" in used:
        names += sorted(
            name
            for name, value in namespace.items()
            if isinstance(value, type | FunctionType) and not name.startswith("_")
        )
    return names


def named_values(function: FunctionType) -> Iterator[Any]:
    """What each dotted name in the code stands for, followed as far as it leads through modules."""
    for words in uses_of(function.__code__).dotted:
        value = function.__globals__.get(words[0])
        for word in words[1:]:
            if isinstance(value, ModuleType):
                value = vars(value).get(word)
        yield value


def modules_handed_on(function: FunctionType) -> list[ModuleType]:
    """The user's modules that the code uses whole, so that anything may be read from them."""
    return [
        each for each in named_values(function) if isinstance(each, ModuleType) and is_users(each)
    ]


def imported_modules(function: FunctionType, packages: set[str]) -> list[ModuleType]:
    """The modules that the function itself imports, from the user's files or from ``packages``."""
    modules = []
    for level, wanted, name in uses_of(function.__code__).imports:
        package = name.partition(".")[0]
        if level or package in packages or _is_users_package(package):
            # If this fails, so will the run, and with a better message.
            with suppress(Exception):
                namespace = function.__globals__
                modules.append(builtins.__import__(name, namespace, None, wanted or (), level))
    return modules


def _is_users_package(package: str) -> bool:
    if package in sys.modules:
        return is_users(sys.modules[package])
    spec = importlib.util.find_spec(package)
    places = [spec.origin] if spec and spec.has_location else []
    places += spec.submodule_search_locations or () if spec else ()
    return any(is_users_file(place) for place in places if place)


def attributes_read(module: ModuleType, attributes: set[str]) -> Iterator[tuple[str, set[str]]]:
    """Each name that code with these ``attributes`` may read, and what may be read from that."""
    namespace = vars(module)
    names = attributes & namespace.keys()
    if "getattr" in attributes:
        names |= {name for name in namespace if not name.startswith("_")}
    for name in sorted(names):
        # Each name is used up on the way down, since modules may import each other.
        yield name, attributes - {name, "getattr"}


def is_dispatcher(function: FunctionType) -> bool:
    """Whether ``functools.singledispatch`` made it."""
    return {"registry", "dispatch", "__wrapped__"} <= vars(function).keys()
