"""Finds the accumulators that the components hold, under names such as ``desk.queue_length``."""

import enum
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from conventions.accumulators import Accumulator
from conventions.kernel.copying import plain_number
from conventions.kernel.node import Node

# Text that needs no quotes in a name, since it cannot be taken for a number or for two levels.
PLAIN_KEY = re.compile(r"(?!-?\d+$|(True|False|None)$)[^.'\"(]+")
_SOUGHT = (Accumulator, dict, list, tuple, deque)
_DEEPEST = 4


class Holder(NamedTuple):
    """A public state variable or, with no ``variable``, a model that names accumulators itself.

    A library model does that with ``_accumulators_()``, which returns a dict of them by name. In
    ``_codes_`` it can list the Levels whose values stand for states, and so have no useful mean.
    """

    node: Node
    variable: str = ""
    unit: str = ""

    def accumulators(self) -> Iterator[tuple[str, Accumulator]]:
        model, path = self.node.model, self.node.path()
        prefix = f"{path}." if path else ""
        if self.variable:
            held = {self.variable: getattr(model, self.variable, None)}
        else:
            # A subclass's own state variable keeps its name.
            own = {entry.name for entry in self.node.plan.layout.state_variables}
            held = {name: one for name, one in model._accumulators_().items() if name not in own}
        for name, value in held.items():
            if isinstance(value, Accumulator):
                yield prefix + name, value
            elif isinstance(value, _SOUGHT):
                yield from _inside(prefix + name, value, ())


def holders(nodes: Iterable[Node]) -> Iterator[Holder]:
    """Everything that holds an accumulator, or could at present."""
    for node in nodes:
        model = node.model
        for entry in node.plan.layout.state_variables:
            name = entry.name
            if name[0] != "_" and isinstance(getattr(model, name, None), _SOUGHT):
                if name not in getattr(type(model), "_codes_", ()):
                    yield Holder(node, name, entry.unit)
        if hasattr(type(model), "_accumulators_"):
            yield Holder(node)


def _inside(name: str, held: Any, outer: tuple[int, ...]) -> Iterator[tuple[str, Accumulator]]:
    is_dict = isinstance(held, dict)
    items = held.values() if is_dict else held
    # Speed trick: a long line of jobs is passed over without a step of Python for each.
    if id(held) in outer or not any(issubclass(kind, _SOUGHT) for kind in set(map(type, items))):
        return
    keys = held if is_dict else range(len(held))
    for position, (key, item) in enumerate(zip(keys, items, strict=True)):
        if isinstance(item, _SOUGHT):
            inner = name + (_key_suffix(key, position) if is_dict else f"[{position}]")
            if isinstance(item, Accumulator):
                yield inner, item
            elif len(outer) + 1 < _DEEPEST:
                yield from _inside(inner, item, (*outer, id(held)))


def _key_suffix(key: Any, position: int) -> str:
    """A dict's key as a batch writes it in the name of a statistic."""
    key = _plain_key(key)
    text = key if isinstance(key, str) and PLAIN_KEY.fullmatch(key) else repr(key)
    # An address would differ from run to run.
    return f"[{position}]" if not isinstance(key, str) and " at 0x" in text else f".{text}"


def _plain_key(key: Any) -> Any:
    if isinstance(key, enum.Enum):
        return key.value if isinstance(key, int | float | str) else key.name
    if isinstance(key, tuple):
        return tuple(map(_plain_key, key))
    return str(key) if isinstance(key, str) else plain_number(key)
