"""Finds the user's functions that a model can reach, without running any of the user's code.

It errs both ways, and either costs only time: a function that is missed runs as Python, and one
that is never called is compiled in vain.
"""

import gc
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from inspect import CO_OPTIMIZED
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from conventions.atomic import Atomic
from conventions.basics.users_files import is_users_file
from conventions.coupled import Coupled
from conventions.declaring.declarations import Declaration
from conventions.declaring.layout import Layout
from conventions.declaring.model import Model
from conventions.parallel import ParallelAtomic

_MOST_ITEMS = 200
_MOST_OBJECTS = 10_000
_OUR_PACKAGES = ("conventions", "library")
_PLAIN = frozenset({type(None), bool, int, float, str, bytes})
_CONTAINERS: tuple[Any, ...] = (list, tuple, set, frozenset, deque)
# Objects of these kinds and packages may hold the user's functions. Others are not looked into.
_WRAPPERS = (MethodType, property, staticmethod, classmethod, type(vars(type)))
_WRAPPING_PACKAGES = ("functools", "types", *_OUR_PACKAGES)
# Python calls the other special methods itself, and so never as native code.
_NATIVE_DUNDERS = ("__init__", "__enter__", "__exit__")
_ONCE_A_RUN = ("initialize_constants", "initialize_state", "finalize")


def reachable_code(roots: Iterable[Any]) -> list[CodeType]:
    """The code that is worth compiling: atomic models' methods first, and then the nearest."""
    search = _Search(roots)
    return list(dict.fromkeys([*search.methods, *search.found]))


def methods_of(model_class: type) -> dict[str, CodeType]:
    """What the user wrote for an atomic class that can run at each event, as ``Class.method``."""
    return {
        f"{base.__name__}.{name}": function.__code__
        for base in model_class.__mro__
        if _package_of(base) not in _OUR_PACKAGES
        for name, value in vars(base).items()
        if name not in _ONCE_A_RUN and not _is_dunder(name)
        for function in _functions_in(value)
        if _is_written(function, {_package_of(model_class), _package_of(base)})
    }


class _Search:
    def __init__(self, roots: Iterable[Any]) -> None:
        self.methods: list[CodeType] = []
        self.found: list[CodeType] = []
        # By id, since a user's __eq__ and __hash__ may do anything. The values keep the ids taken.
        self._seen: dict[int, Any] = {}
        self._packages: set[str] = set()
        self._only_followed: set[CodeType] = set()
        # Code goes first, so that a mass of data cannot crowd it out.
        self._code: deque[Any] = deque()
        self._data: deque[Any] = deque()
        for root in roots:
            if issubclass(type(root), type | FunctionType):
                self._packages.add(_package_of(root))
            self._meet([root])
        for _ in range(_MOST_OBJECTS):
            if not (self._code or self._data):
                break
            # An odd object, such as a module that loads lazily and fails, must not cost a batch.
            with suppress(Exception):
                self._meet(self._leads_from((self._code or self._data).popleft()))
        self.found = [code for code in self.found if code not in self._only_followed]

    def _meet(self, values: Iterable[Any]) -> None:
        for value in values:
            if type(value) not in _PLAIN and id(value) not in self._seen:
                self._seen[id(value)] = value
                is_code = issubclass(type(value), (type, FunctionType, *_WRAPPERS))
                (self._code if is_code else self._data).append(value)

    def _leads_from(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind is FunctionType:
            return self._from_function(value)
        if issubclass(kind, type):
            return self._from_class(value)
        if issubclass(kind, Model):
            return [kind, *gc.get_referents(getattr(value, "_parameters_", None))]
        if issubclass(kind, Declaration):
            return [getattr(value, name, None) for name in ("default", "initial", "converter")]
        if issubclass(kind, dict):
            return [kind, *_first(dict.values(value)), *_first(dict.keys(value))]
        for container in _CONTAINERS:
            if issubclass(kind, container):
                return [kind, *_first(container.__iter__(value))]
        is_wrapper = issubclass(kind, _WRAPPERS) or _package_of(kind) in _WRAPPING_PACKAGES
        if kind is not Layout and (is_wrapper or self._is_users_class(kind)):
            return [kind, *_first(gc.get_referents(value))]
        return ()

    def _from_class(self, kind: type) -> Iterator[Any]:
        if issubclass(kind, Model):
            self._packages.add(_package_of(kind))
        yield from kind.__bases__
        if not self._is_users_class(kind):
            return
        if issubclass(kind, (Atomic, ParallelAtomic)):
            self.methods += methods_of(kind).values()
        if issubclass(kind, Model):
            hooks = kind._hooks_ if issubclass(kind, Coupled) else ["finalize"]
            self._only_followed.update(
                function.__code__
                for base in kind.__mro__
                for hook in hooks
                for function in _functions_in(vars(base).get(hook))
            )
        for name, value in list(vars(kind).items()):
            if type(value) is FunctionType or not _is_dunder(name):
                yield value

    def _from_function(self, function: FunctionType) -> Iterator[Any]:
        # A decorator from elsewhere holds the user's function in one of these.
        yield from _closed_over(function)
        yield from vars(function).values()
        if not _is_written(function, self._packages):
            return
        yield from function.__defaults__ or ()
        yield from (function.__kwdefaults__ or {}).values()
        parts, names = _parts_and_names(function.__code__)
        self.found += parts
        namespace = function.__globals__
        named = [namespace[name] for name in names if name in namespace]
        # An import statement inside the function names a module too, perhaps a relative one.
        prefixes = ("", f"{namespace.get('__package__')}.")
        named += [sys.modules.get(prefix + name) for name in names for prefix in prefixes]
        named += _closed_over(function)
        modules: set[int] = set()
        for value in named:
            if not issubclass(type(value), ModuleType):
                yield value
            elif id(value) not in modules and _package_of(value) not in sys.stdlib_module_names:
                modules.add(id(value))
                attributes = vars(value)
                named += [attributes[name] for name in names if name in attributes]

    def _is_users_class(self, kind: type) -> bool:
        # A notebook's class has no file, and the module of one sent to a worker may be absent.
        file = getattr(sys.modules.get(_module_name(kind)), "__dict__", {}).get("__file__")
        return _is_users(_package_of(kind), file, self._packages)


def _is_written(function: FunctionType, own_packages: set[str]) -> bool:
    """Whether the user wrote it, and not attrs or dataclasses on the user's behalf."""
    code = function.__code__
    if code.co_filename.startswith("<attrs ") or code.co_qualname.startswith("__create_fn__"):
        return False
    package = str(function.__globals__.get("__name__")).partition(".")[0]
    return _is_users(package, code.co_filename, own_packages)


def _is_users(package: str, file: object, own_packages: set[str]) -> bool:
    if package in _OUR_PACKAGES:
        return False
    if package == "__main__":
        return True
    if package in sys.stdlib_module_names:
        return isinstance(file, str) and is_users_file(file)
    return package in own_packages or not isinstance(file, str) or is_users_file(file)


@lru_cache(maxsize=4096)
def _parts_and_names(code: CodeType) -> tuple[list[CodeType], list[str]]:
    """What is worth compiling of a function and those inside it, and every name that they use."""
    nested = [code]
    for part in nested:
        nested += [constant for constant in part.co_consts if isinstance(constant, CodeType)]
    parts = [
        part
        for part in nested
        if part.co_flags & CO_OPTIMIZED and part.co_name != "<genexpr>"
        if part.co_name in _NATIVE_DUNDERS or not _is_dunder(part.co_name)
    ]
    return parts, list(dict.fromkeys(name for part in nested for name in part.co_names))


def _functions_in(attribute: Any) -> Iterator[FunctionType]:
    """The functions behind an attribute of a class, with those that its decorators wrap."""
    held = [attribute]
    for value in islice(held, _MOST_ITEMS):
        if type(value) is FunctionType:
            yield value
            held.append(vars(value).get("__wrapped__"))
        elif issubclass(type(value), property):
            held += [value.fset, value.fget]
        elif issubclass(type(value), staticmethod | classmethod):
            held.append(value.__func__)


def _closed_over(function: FunctionType) -> list[Any]:
    return gc.get_referents(*function.__closure__ or ())


def _first(items: Iterable[Any]) -> Iterable[Any]:
    return islice(items, _MOST_ITEMS)


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _module_name(value: Any) -> str:
    if issubclass(type(value), ModuleType):
        return str(vars(value).get("__name__"))
    return str(getattr(value, "__module__", None))


def _package_of(value: Any) -> str:
    return _module_name(value).partition(".")[0]
