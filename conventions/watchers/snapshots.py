"""Notices when a value changes, however deep inside, without copying it or using its ``==``."""

from collections import deque
from collections.abc import Container, Iterable, Sequence
from operator import is_
from typing import Any, TypeAlias

from conventions.watchers.contents import (
    ATOMS,
    CONTAINERS,
    ITEMS_AT_EACH_END,
    Contents,
    Reader,
    reader_for,
    reader_of_ends,
    same,
)

MISSING: Any = object()
# A snapshot's size counts each item that it read, and this much more for each container or object.
_SIZE_OF_PART = 10
LARGE_SIZE = 10_000
# With fewer items than this, a loop finds those that are not atoms as quickly as any test for them.
_FEW = 16

Entry: TypeAlias = tuple[Any, Reader, Contents, Sequence[Any]]
"""A part, its reader, its contents, and those of them that are not atoms."""
Changes: TypeAlias = dict[int, Contents]
"""The present contents of the parts that have changed, by id."""


class Snapshot:
    """Each changeable part of a value, with what that part directly contained, by ``id``.

    With ``ends_only``, it reads just the length and the two ends of each container, and stops once
    it is large. ``is_whole`` says whether it has all of the value even so. The ``known`` entries
    must be up to date, and are used in place of reading their parts again.
    """

    __slots__ = ("_ends_only", "_entries", "is_whole", "parts", "size", "value")

    def __init__(
        self, value: Any, ends_only: bool = False, known: dict[int, Entry] | None = None
    ) -> None:
        self.value = value
        self._ends_only = ends_only
        self.parts: dict[int, Entry] = {}
        # These include the tuples, which need no comparing but lead to other parts.
        self._entries: dict[int, Entry] = {}
        self.size = 0
        self.is_whole = True
        if type(value) not in ATOMS:
            self._explore(known or {})

    def _explore(self, known: dict[int, Entry]) -> None:
        parts, entries, ends_only, size = self.parts, self._entries, self._ends_only, 0
        pending: Any = deque([self.value]) if ends_only else [self.value]
        while pending:
            # A snapshot that may stop early takes the nearest parts first.
            part = pending.popleft() if ends_only else pending.pop()
            key = id(part)
            if key in entries:
                continue
            entry = known.get(key)
            kind: type = type(part)
            reader = reader_for(kind) if entry is None else entry[1]
            if reader is None:
                continue
            if ends_only:
                if size > LARGE_SIZE:
                    self.is_whole = False
                    break
                if not entry and isinstance(part, CONTAINERS) and len(part) > 2 * ITEMS_AT_EACH_END:
                    reader = reader_of_ends(kind)
                if not reader.is_whole:
                    self.is_whole = False
            if entry is None:
                contents = reader.read(part)
                entry = part, reader, contents, contents and _inner(contents)
            entries[key] = entry
            if reader.can_change:
                parts[key] = entry
            size += _SIZE_OF_PART + len(entry[2])
            pending += entry[3]
        self.size = size
        if not parts:
            entries.clear()

    def changed_parts(self, among: Iterable[int] | None = None) -> Changes:
        """The parts that no longer contain what they did."""
        changes = {}
        parts = self.parts
        for key in parts if among is None else among:
            part, reader, before, _ = parts[key]
            is_intact = reader.is_intact
            if is_intact is not None and is_intact(part, before):
                continue
            after = reader.read(part)
            if len(after) != len(before) or not (
                (is_intact is None and all(map(is_, before, after)))
                or all(map(same, before, after))
            ):
                changes[key] = after
        return changes

    def absorb(self, changes: Changes) -> bool:
        """Take in all the changes and return True, unless they may alter which parts there are.

        After a False, the snapshot is fit only to give its :meth:`successor`.
        """
        if self._ends_only:
            return False
        for key, contents in changes.items():
            part, reader, before, inner = self.parts[key]
            now = _inner(contents)
            if len(now) != len(inner) or (inner and not all(map(is_, now, inner))):
                return False
            self.parts[key] = self._entries[key] = part, reader, contents, inner
            self.size += len(contents) - len(before)
        return True

    def successor(self, value: Any, changes: Changes) -> "Snapshot":
        """A snapshot to replace this one, for which only new and changed parts are read."""
        ends_only = not self.is_whole
        if ends_only != self._ends_only:
            return Snapshot(value, ends_only)
        for key in changes:
            del self._entries[key]
        return Snapshot(value, ends_only, self._entries)


def outdated(
    snapshots: dict[str, Snapshot], model: Any, may_set: Container[str]
) -> list[tuple[str, Snapshot, Any, Changes]]:
    """Each variable that differs from its snapshot, with its value and what changed in place."""
    found = []
    for name, snapshot in snapshots.items():
        value = getattr(model, name, MISSING)
        if snapshot.size:
            changes = snapshot.changed_parts()
            if changes or value is not snapshot.value:
                found.append((name, snapshot, value, changes))
        elif value is not snapshot.value:
            # Speed trick: one number in place of another needs no new snapshot.
            if type(value) in ATOMS and name in may_set:
                snapshot.value = value
            else:
                found.append((name, snapshot, value, {}))
    return found


def _inner(contents: Contents) -> Sequence[Any]:
    inner = []
    if len(contents) < _FEW or not ATOMS.issuperset(map(type, contents)):
        # Speed trick: before Python 3.12, a comprehension costs a call.
        for item in contents:
            if type(item) not in ATOMS:
                inner.append(item)
    # An empty list for each part would give the garbage collector much to do.
    return inner or ()
