"""Packs a study with the user's own code, so that a worker needs none of their files.

The code goes as it is in this process. A worker that imported it instead could read a file that
has been edited since, or run a script that has no main guard.
"""

import functools
import io
import linecache
import marshal
import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import attrs
import cloudpickle

from conventions.basics.users_files import is_users_file
from conventions.errors import ModelError
from conventions.experiments.running.run_maker import RunMaker
from conventions.experiments.user_code.loading import is_users
from conventions.experiments.user_code.reach import is_dispatcher
from conventions.experiments.user_code.sent_code import UsersCode
from conventions.experiments.user_code.versions import present_sources

_registry_lock = threading.Lock()
_CACHED_FUNCTION = type(functools.cache(len))
_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}


@attrs.frozen
class PackedStudy:
    content: bytes = attrs.field(repr=False)
    label: str = attrs.field(factory=lambda: uuid.uuid4().hex)
    sources: dict[str, str] = attrs.field(factory=present_sources)


def pack(run_maker: RunMaker, *, warns: bool = True) -> PackedStudy:
    model_class = run_maker.model_class
    code = UsersCode([model_class, run_maker.given, run_maker.overrides, run_maker.settings])
    size = None
    with _users_modules_by_value():
        # Packing may meet more code, which reads more of the user's modules.
        while size != code.size:
            size, file = code.size, io.BytesIO()
            modules = {module.__name__: module for module in code.modules}
            lines = {name: linecache.getlines(name) for name in code.files}
            try:
                _Packer(file, code).dump((run_maker, modules, lines))
            except Exception as error:
                advice = "Open files and connections in a hook, not in a global or a parameter."
                raise _unsendable(model_class, f"{error}. {advice}") from None
    if code.lists_subclasses:
        raise _unsendable(model_class, "it calls __subclasses__(), and would not find them there.")
    if code.holds_generator and warns:
        warnings.warn(
            f"{model_class.__name__} uses a random generator of its own, which the seed does "
            "not fix. Its results cannot be reproduced, and replications may repeat each other. "
            "Draw from self.rng or self.sampler instead.",
            stacklevel=6,
        )
    return PackedStudy(file.getvalue())


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    with _registry_lock, ExitStack() as restore:
        registered = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            if isinstance(module, ModuleType) and is_users(module):
                if module.__name__ == name and name not in registered:
                    cloudpickle.register_pickle_by_value(module)
                    restore.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _unsendable(model_class: type, reason: str) -> ModelError:
    return ModelError(
        f"{model_class.__name__} cannot be sent to a worker process: {reason} "
        "With workers=0 the runs are made in this process."
    )


def unpack(packed: PackedStudy) -> RunMaker:
    """Open a packed study in a worker process, in place of whatever code it had before."""
    if packed.sources != present_sources():
        raise ModelError(
            "This package has been upgraded or edited since the program started, so the worker "
            "has other code than the program. Start the program, or the notebook's kernel, again."
        )
    for name, module in list(sys.modules.items()):
        if not name.startswith("__") and is_users(module):
            del sys.modules[name]
    # cloudpickle would reuse a class that it has made before, with whatever runs have left on it.
    cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID.clear()
    run_maker, modules, lines = pickle.loads(packed.content)
    sys.modules.update({name: module for name, module in modules.items() if name != "__main__"})
    for file, text in lines.items():
        linecache.cache[file] = (0, None, text, file)
    return cast(RunMaker, run_maker)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, code: UsersCode) -> None:
        super().__init__(file)
        self._code = code

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType and is_users_file(value.__code__.co_filename):
            self._code.include(value)
        if kind is ModuleType and is_users(value):
            self._code.include(value)
            namespace = vars(value)
            resident = FunctionType((lambda: None).__code__, namespace)
            return (
                _Module,
                (resident,),
                {name: namespace[name] for name in self._code.modules[value]},
            )
        if kind is _CACHED_FUNCTION and is_users(sys.modules.get(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if kind is FunctionType and is_dispatcher(value):
            if is_users(sys.modules.get(value.__module__)):
                return _dispatcher, (dict(value.registry),)
        if kind is functools.cached_property:
            return kind, (value.func,), {"attrname": value.attrname}
        if kind is CodeType:
            # cloudpickle may drop the file's name, which a traceback needs.
            return marshal.loads, (marshal.dumps(value),)
        if kind in _LOCKS:
            return _LOCKS[kind], ()
        return super().reducer_override(value)


class _Module:
    """A module of the user's. Its attributes are the very globals that its functions see."""

    def __init__(self, resident: FunctionType) -> None:
        self.__dict__ = resident.__globals__


def _dispatcher(registry: dict[type, Any]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
