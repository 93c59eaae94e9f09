"""Hashes as the first format of the store had them, to check the user's code against such a store.

Those hashes followed the library's code, which has changed since, and held private names of other
packages. This gives the user's own definitions the same hashes again wherever that can be done, and
says where it cannot.
"""

import ast
import inspect
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from itertools import islice, product
from types import FunctionType, ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np

from conventions.accumulators import Accumulator
from conventions.declaring.declarations import Declaration
from conventions.declaring.model import Model
from conventions.experiments.user_code import reach
from conventions.experiments.user_code.code_digests import bytecode_digest, source_of
from conventions.experiments.user_code.digests import Digest, Likeness, digest_of
from conventions.experiments.user_code.fingerprints import WITH_EFFECT, Fingerprint
from conventions.experiments.user_code.object_contents import (
    attrs_fields,
    is_scipy_variable,
    members_of,
    pickled_state,
    some_quantiles,
)
from conventions.experiments.user_code.versions import package_of, present_versions, release_of

_MOST_NUMBERINGS = 2000
# The views put this code around each of these hooks, with the names of two of their own methods.
_WRAPPER_CODE = "30b8703708607a694c3dbaa38475678e"
_WRAPPED_HOOKS = {
    "initialize_constants": ("_after_constants", None),
    "initialize_state": ("_after_state", "_before_state"),
    "finalize": (None, "_before_finalize"),
}
_KNOWN_IN_ATTRS = re.compile(r"_frozen_(del|set)attrs|.*\.slots_[gs]etstate|[a-z]\w*")
_STEADY = ("builtins", "copyreg")
_VERSION_NAMES = {"Python": "Python", "numpy": "NumPy", "scipy": "SciPy"}


class Surroundings(NamedTuple):
    """What changed the hashes, though the store does not record it."""

    attrs_inequality: str
    print_style: Literal["1.25", False]


_SURROUNDINGS = [
    Surroundings(name, style)
    for name in ("__ne__", "_make_ne.<locals>.__ne__")
    for style in (False, "1.25")
]


class Format1Fingerprint(Fingerprint):
    """``sources`` and ``versions`` are the store's. With no sources, nothing is compared."""

    def __init__(
        self,
        value: Any,
        sources: Mapping[str, str],
        versions: Mapping[str, str],
        surroundings: Surroundings,
    ) -> None:
        self.likeness: dict[str, Likeness] = {}
        """How each of the user's definitions compares with the stored one of that name."""
        self.models: list[Model] = []
        """The library's models that are part of the value."""
        self.depends_on_surroundings = False
        self._uses_library = False
        self._surroundings = surroundings
        self._stored: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for name, digest in sources.items():
            self._stored[_without_number(name)][name] = digest
        self._upgraded = {
            package
            for package, name in _VERSION_NAMES.items()
            if release_of(versions.get(name, "")) != release_of(present_versions()[name])
        }
        self._doubts = 0
        self._doubtful: set[int] = set()
        self._settled: set[object] = set()
        self._unsettled: dict[object, None] = {}
        super().__init__(value)

    @staticmethod
    def each(
        value: Any, sources: Mapping[str, str], versions: Mapping[str, str]
    ) -> Iterator["Format1Fingerprint"]:
        """One for each of the surroundings that could have made a difference."""
        for surroundings in _SURROUNDINGS:
            yield (found := Format1Fingerprint(value, sources, versions, surroundings))
            if not found.depends_on_surroundings:
                return

    @property
    def is_exact(self) -> bool:
        """Whether the digest of the value as a whole must be the stored one."""
        return not (self._doubts or self._uses_library)

    def _digest_definition(self, name: str, content: Any) -> Digest:
        """Try each way in which the names that it uses could have been numbered.

        A second ``INFINITY`` was called ``INFINITY (2)``, and the library's names counted too.
        """
        stored = self._stored[_without_number(name)].values()
        seen, doubts, self._unsettled = len(self._seen), self._doubts, {}
        first = self._digest(content)
        if not stored:
            return first
        plain = {key: self._names[key] for key in self._unsettled}
        choices = [self._stored[_without_number(each)] or [each] for each in plain.values()]
        numberings = islice(product(*choices), _MOST_NUMBERINGS)
        digest = first
        while digest.whole not in stored:
            while len(self._seen) > seen:
                self._seen.popitem()
            if (numbering := next(numberings, None)) is None:
                self._names.update(plain)
                is_doubtful = self._doubts > doubts or name.startswith("data ")
                self.likeness[name] = Likeness.UNSURE if is_doubtful else Likeness.CHANGED
                return first
            self._names.update(zip(plain, numbering, strict=True))
            digest = self._digest(content)
        self._settled.update(plain)
        self.likeness[name] = Likeness.SAME
        return digest

    def _define(self, key: object, name: str, content: Any) -> str:
        if key not in self._settled:
            self._unsettled[key] = None
        self._doubts += name.startswith("data ") and self._uses_library
        return super()._define(key, name, content)

    def _digest_object(self, value: Any) -> Digest:
        doubts = self._doubts
        digest = super()._digest_object(value)
        if self._doubts > doubts or id(value) in self._doubtful:
            self._doubtful.add(id(value))
            self._doubts += 1
        return digest

    def _parts(self, value: Any) -> Any:
        if isinstance(value, Declaration):
            kind = value.kind.title().replace(" ", "")
            return _Class(f"conventions.{kind}"), [getattr(value, n, None) for n in WITH_EFFECT]
        if isinstance(value, Accumulator):
            options = getattr(value, "_edges", None), getattr(value, "__dict__", {})
            return type(value), value._readings(), options
        if isinstance(value, _Class):
            return value.name
        if isinstance(value, Model) and self._is_library(type(value).__module__):
            self.models.append(value)
        return super()._parts(value)

    def _object(self, value: Any) -> Any:
        if not isinstance(value, deque | defaultdict):
            self._doubt_if_upgraded(type(value).__module__)
        # The store does not say which attrs made it.
        self._doubts += type(value).__name__ == "Attribute"
        if is_scipy_variable(value):
            self.depends_on_surroundings = True
            with np.printoptions(legacy=self._surroundings.print_style):
                return repr(value), some_quantiles(value)
        return pickled_state(value)

    def _doubt_if_upgraded(self, module_name: str) -> None:
        self._doubts += module_name not in _STEADY and package_of(module_name) in self._upgraded

    def _is_library(self, module_name: str | None) -> bool:
        return package_of(module_name) == "library" and not self._follows(module_name)

    def _installed_class(self, kind: type) -> Any:
        if not self._is_library(kind.__module__):
            return f"{kind.__module__.partition('.')[0]}.{kind.__qualname__}"
        self._uses_library = True
        if kind not in self._settled:
            self._unsettled[kind] = None
        return self._names.setdefault(kind, kind.__name__)

    def _class_content(self, kind: type) -> Any:
        members = members_of(kind)
        order = [name for name, value in members.items() if isinstance(value, Declaration)]
        metaclass = (type(kind),) if self._follows(type(kind).__module__) else ()
        return kind.__bases__ + metaclass, order, attrs_fields(kind), sorted(members.items())

    def _function(self, function: FunctionType) -> Any:
        code, module_name = function.__code__, function.__globals__.get("__name__", "")
        if self._is_followed(function):
            source = source_of(code)
            # Bytecode differs between Pythons, and so does the text of an f-string.
            if not source or any(isinstance(node, ast.JoinedStr) for node in ast.walk(source)):
                self._doubt_if_upgraded("sys")
            handed_on = reach.modules_handed_on(function)
            imported = reach.imported_modules(function, {"library", *self._model_packages})
            digest = digest_of(ast.unparse(source)) if source else bytecode_digest(code)
            return digest, *self._reached(function, handed_on, imported)
        if self._is_library(module_name):
            return self._library_function(function)
        package, name = module_name.partition(".")[0], code.co_qualname
        if package == "attr" and name.endswith("__ne__"):
            self.depends_on_surroundings = True
            name = self._surroundings.attrs_inequality
        elif package == "attr":
            self._doubts += not _KNOWN_IN_ATTRS.fullmatch(name)
        # What attrs adds to a class depends on the Python too.
        self._doubt_if_upgraded("sys" if package == "attr" else module_name)
        return package, name, getattr(function, "__wrapped__", reach.cells_of(function))

    def _library_function(self, function: FunctionType) -> Any:
        written = inspect.unwrap(function)
        if function.__name__ in _WRAPPED_HOOKS and self._is_followed(written):
            written = vars(function)["__wrapped__"]
            cells = [*_WRAPPED_HOOKS[function.__name__], function, function.__name__, written]
            marks = {**vars(written), "__wrapped__": written, "surrounded": True}
            return _WRAPPER_CODE, (None, None), cells, [], marks
        self._doubts += 1
        return function.__qualname__

    def _module(self, module: ModuleType, attributes: set[str]) -> Any:
        if self._is_library(module.__name__):
            # Only the public names of these two have stayed where they were.
            is_kept = module.__name__.rpartition(".")[2] in ("library", "gpss")
            read = {name for name, _ in reach.attributes_read(module, attributes)}
            self._doubts += not (is_kept and read <= set(module.__all__))
            return self._attributes(module, attributes)
        return self._attributes(module, attributes) if self._is_opened(module) else module.__name__


class _Class:
    """Stands for a private class of ours, by the name that it had."""

    def __init__(self, name: str) -> None:
        self.name = name


def _without_number(name: str) -> str:
    return name.partition(" (")[0]
