"""Finds the user's code that a study can reach, so that it can be sent to a worker."""

import random
import sys
from inspect import isroutine
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from conventions.basics.users_files import is_users_file
from conventions.experiments.user_code import reach
from conventions.experiments.user_code.code_digests import uses_of
from conventions.experiments.user_code.fingerprints import Fingerprint
from conventions.experiments.user_code.loading import is_users

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class UsersCode(Fingerprint):
    """The walk of a fingerprint, which notes what it meets. ``include`` takes it further."""

    def __init__(self, value: Any) -> None:
        self.modules: dict[ModuleType, set[str]] = {}
        """The user's modules that are used as such, with the attributes read from each."""
        self.files: set[str] = set()
        """The files, or notebook cells, that hold the user's functions."""
        self.lists_subclasses = False
        self.holds_generator = False
        super().__init__(value)

    def include(self, value: FunctionType | ModuleType) -> None:
        """Follow something that a hash leaves out, since it changes no number: a validator, say."""
        if id(value) not in self._seen and value not in self.modules:
            self._walk(value)

    @property
    def size(self) -> int:
        return len(self.files) + sum(1 + len(names) for names in self.modules.values())

    def _object(self, value: Any) -> Any:
        self.holds_generator |= _is_generator(value)
        return super()._object(value)

    def _function(self, function: FunctionType) -> Any:
        code, namespace = function.__code__, function.__globals__
        if is_users_file(code.co_filename):
            self.files.add(code.co_filename)
            self.lists_subclasses |= "__subclasses__" in uses_of(code).names
            named = reach.named_values(function)
            self.holds_generator |= any(isroutine(each) and _is_generator(each) for each in named)
            module = sys.modules.get(namespace.get("__name__", ""))
            if "globals" in uses_of(code).globals and module and is_users(module):
                names = vars(module).keys() & reach.global_names(function)
                self.modules.setdefault(module, set()).update(names)
        return super()._function(function)

    def _attributes(self, module: ModuleType, attributes: set[str]) -> Any:
        if is_users(module):
            names = [name for name, _ in reach.attributes_read(module, attributes)]
            self.modules.setdefault(module, set()).update(names)
        return super()._attributes(module, attributes)


def _is_generator(value: Any) -> bool:
    """Whether it is a random generator or a method of one, as ``random.random`` is."""
    return isinstance(getattr(value, "__self__", None) if isroutine(value) else value, _GENERATORS)
