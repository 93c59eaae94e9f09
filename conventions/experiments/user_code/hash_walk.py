"""Hashes objects that refer to each other, however deeply and even in a ring.

Stores hold these hashes. A change to how they are made needs a new format of the store.
"""

from collections import deque
from typing import Any

from conventions.data.encoding import encode, to_json
from conventions.errors import ModelError
from conventions.experiments.user_code.digests import Digest, PackageInternals, digest_of

_DEEPEST = 20


class HashWalk:
    """The hash of one value, and of each definition that it reaches.

    A subclass says what the parts of an object are, and which of them are definitions.
    """

    def __init__(self, value: Any) -> None:
        self.definitions: dict[str, Digest] = {}
        """The hash of each class, function and global variable, by name."""
        self._names: dict[object, str] = {}
        self._waiting: deque[tuple[str, Any]] = deque()
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[Digest, Any]] = {}
        self._depth = 0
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
            if isinstance(value, PackageInternals):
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
        """What stands for an object that is not plain data."""
        raise NotImplementedError


def _named(name: str) -> Digest:
    return Digest(name, name)
