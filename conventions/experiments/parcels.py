"""Packs a job with the user's own code, so that a worker needs none of their files.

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
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import attrs
import cloudpickle

from conventions.errors import ModelError
from conventions.experiments.fingerprints import Fingerprint, is_dispatcher
from conventions.experiments.job import Job
from conventions.experiments.loading import is_users

_registry_lock = threading.Lock()
_CACHED_FUNCTION = type(functools.cache(len))
_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}


@attrs.frozen
class Parcel:
    content: bytes = attrs.field(repr=False)
    label: str = attrs.field(factory=lambda: uuid.uuid4().hex)


def pack(job: Job) -> Parcel:
    reached = Fingerprint([job.model_class, job.given, job.overrides, job.settings])
    if reached.lists_subclasses:
        raise _unsendable(job, "it calls __subclasses__(), and would not find them there.")
    if reached.holds_generator:
        warnings.warn(
            f"{job.model_class.__name__} uses a random generator of its own, which the seed does "
            "not fix. Its results cannot be reproduced, and replications may repeat each other. "
            "Draw from self.rng or self.sampler instead.",
            stacklevel=6,
        )
    modules = {module.__name__: module for module in reached.modules}
    lines = {file: linecache.getlines(file) for file in reached.files}
    file = io.BytesIO()
    with _registry_lock:
        registered = cloudpickle.list_registry_pickle_by_value()
        added = [
            module
            for name, module in list(sys.modules.items())
            if isinstance(module, ModuleType) and is_users(module)
            if module.__name__ == name and name not in registered
        ]
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Packer(file, reached.modules).dump((job, modules, lines))
        except Exception as error:
            advice = "Open files and connections in a hook, not in a global or a parameter."
            raise _unsendable(job, f"{error}. {advice}") from None
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
    return Parcel(file.getvalue())


def _unsendable(job: Job, reason: str) -> ModelError:
    return ModelError(
        f"{job.model_class.__name__} cannot be sent to a worker process: {reason} "
        "With workers=0 the runs are made in this process."
    )


def unpack(parcel: Parcel) -> Job:
    """Open a parcel in a worker process, in place of whatever code it had before."""
    for name, module in list(sys.modules.items()):
        if not name.startswith("__") and is_users(module):
            del sys.modules[name]
    # cloudpickle would reuse a class that it has made before, with whatever runs have left on it.
    cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID.clear()
    job, modules, lines = pickle.loads(parcel.content)
    sys.modules.update({name: module for name, module in modules.items() if name != "__main__"})
    for file, text in lines.items():
        linecache.cache[file] = (0, None, text, file)
    return cast(Job, job)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, modules: dict[ModuleType, set[str]]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is ModuleType and value in self._modules:
            namespace = vars(value)
            resident = FunctionType((lambda: None).__code__, namespace)
            return _Module, (resident,), {name: namespace[name] for name in self._modules[value]}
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
