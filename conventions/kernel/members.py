"""The containers of a DynamicCoupled's components, which report or refuse every change."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn, Self

from conventions.errors import RuleBroken, brief

if TYPE_CHECKING:
    from conventions.kernel.structure import Structure

_ABSENT: Any = object()
MOST_KEYS_REMEMBERED = 10_000
HOW_TO_CHANGE = (
    "Components come and go only as the items of a dict that is declared with component(). "
    "Write self.servers[key] = Server() to add one, and self.servers.pop(key) to remove it."
)


class Members(dict[Any, Any]):
    """A dict of components that can change. Its values are recipes, as in ``initialize``."""

    __slots__ = ("_name", "_structure", "_used")

    def __init__(self, structure: "Structure", name: str, held: dict[Any, Any]) -> None:
        super().__init__({key: fixed(item, name) for key, item in held.items()})
        self._structure, self._name, self._used = structure, name, UsedKeys()

    def __setitem__(self, key: Any, held: Any) -> None:
        structure = self._open_structure()
        if key in self:
            raise RuleBroken(
                f"added {self._name}[{brief(key)}], but that key is already in use.\n"
                "Give the new component a key of its own, such as a count that only goes up, or "
                f"remove the old one first: del self.{self._name}[{brief(key)}]."
            )
        structure.add(self._name, key, held, self._used)
        dict.__setitem__(self, key, fixed(held, self._name))

    def __delitem__(self, key: Any) -> None:
        self._remove(key, with_statistics=False)

    def pop(self, key: Any, default: Any = _ABSENT) -> Any:
        if default is not _ABSENT and key not in self:
            return default
        return self._remove(key, with_statistics=True)

    def popitem(self) -> tuple[Any, Any]:
        structure = self._open_structure()
        key, held = dict.popitem(self)
        return key, structure.remove(held, self._used, with_statistics=True)

    def clear(self) -> None:
        for key in list(self):
            del self[key]

    def setdefault(self, key: Any, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def update(self, *others: Any, **named: Any) -> None:
        for key, held in dict(*others, **named).items():
            self[key] = held

    def __ior__(self, other: Any) -> Self:  # type: ignore[misc]
        self.update(other)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _remove(self, key: Any, with_statistics: bool) -> Any:
        structure = self._open_structure()
        if key not in self:
            raise _NoSuchMember(
                f"removed {self._name}[{brief(key)}], but there is no such component.\n"
                f"If it may be gone already, ask first: if key in self.{self._name}."
            )
        return structure.remove(dict.pop(self, key), self._used, with_statistics)

    def _open_structure(self) -> "Structure":
        if not self._structure.is_changing:
            raise RuleBroken(
                f"changed the components '{self._name}' of {self._structure.node.label()}.\n"
                "A model changes its own structure, and only in restructure. "
                "Couple an output to a Request() of that model, and send a value there."
            )
        return self._structure


class _NoSuchMember(RuleBroken, KeyError):
    """Python programs expect a KeyError for that."""


class _Fixed:
    """A list or dict of components that cannot change. A change would otherwise do nothing."""

    entry = ""

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        what = "a list" if isinstance(self, list) else "an inner dict"
        raise RuleBroken(f"changed {what} of the components '{self.entry}'.\n{HOW_TO_CHANGE}")

    __setitem__ = __delitem__ = pop = clear = _refuse


class _FixedList(_Fixed, list[Any]):
    append = extend = insert = remove = sort = reverse = __iadd__ = __imul__ = _Fixed._refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class _FixedDict(_Fixed, dict[Any, Any]):
    popitem = setdefault = update = __ior__ = _Fixed._refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def fixed(held: Any, entry: str) -> Any:
    """The same components, in containers that refuse to change."""
    if not isinstance(held, (list, tuple, dict)):
        return held
    if isinstance(held, tuple):
        return getattr(held, "_make", tuple)([fixed(item, entry) for item in held])
    container: _Fixed
    if isinstance(held, list):
        container = _FixedList([fixed(item, entry) for item in held])
    else:
        container = _FixedDict({key: fixed(item, entry) for key, item in held.items()})
    container.entry = entry
    return container


def recipes_in(held: Any) -> Iterator[Any]:
    if isinstance(held, (list, tuple, dict)):
        for item in held.values() if isinstance(held, dict) else held:
            yield from recipes_in(item)
    elif held is not None:
        yield held


class UsedKeys:
    """Numbers the uses of each name in one dict, so that no two components share their streams.

    A name's first use is number 0, which gives the streams of a fixed component. To keep memory
    flat, names are forgotten in batches. One that may be among those starts from a number above
    all that they had. Counted keys never are, since each is longer or later than those before it.
    Published results depend on these rules.
    """

    __slots__ = ("_above_forgotten", "_last_forgotten", "_next")

    def __init__(self) -> None:
        self._next: dict[str, int] = {}
        self._last_forgotten = (0, "")
        self._above_forgotten = 0

    def number_for(self, name: str) -> int:
        if name in self._next:
            return self._next[name]
        return 0 if (len(name), name) > self._last_forgotten else self._above_forgotten

    def release(self, name: str, number: int) -> None:
        self._next[name] = number + 1
        if len(self._next) > MOST_KEYS_REMEMBERED:
            last = max([(len(known), known) for known in self._next])
            self._last_forgotten = max(self._last_forgotten, last)
            self._above_forgotten = max(self._above_forgotten, *self._next.values())
            self._next = {}
