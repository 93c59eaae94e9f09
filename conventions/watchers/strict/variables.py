"""What each component's variables held after its last hook, and who holds each object."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from conventions.declaring.layout import Layout
from conventions.kernel.node import Node
from conventions.watchers.snapshots import MISSING, Snapshot

CONSTANT, STATE, STATISTIC, OFFSET = "constant", "state variable", "statistic", "setting"
H = TypeVar("H")


class Holders(Generic[H]):
    """Who holds each changeable object, by its id."""

    def __init__(self) -> None:
        self._by_id: dict[int, dict[H, None]] = {}

    def of(self, key: int) -> Iterable[H]:
        return self._by_id.get(key, ())

    def add(self, holder: H, keys: Iterable[int]) -> None:
        for key in keys:
            self._by_id.setdefault(key, {})[holder] = None

    def remove(self, holder: H, keys: Iterable[int]) -> None:
        for key in keys:
            del self._by_id[key][holder]
            if not self._by_id[key]:
                del self._by_id[key]


class Variables:
    """A snapshot of each variable of each component, by node and name."""

    def __init__(self) -> None:
        self.snapshots: dict[Node, dict[str, Snapshot]] = {}
        self.holders: Holders[tuple[Node, str]] = Holders()
        self._kinds: dict[Layout, dict[str, str]] = {}
        # Speed trick: a table given to many components is looked through only once.
        self._unchangeable: dict[int, Snapshot] = {}

    def register(self, node: Node) -> None:
        layout = node.plan.layout
        if layout not in self._kinds:
            self._kinds[layout] = {
                **{entry.name: STATISTIC for entry in layout.statistics.values()},
                **{entry.name: CONSTANT for entry in layout.constants},
                **{entry.name: STATE for entry in layout.state_variables},
                **({"initial_elapsed": OFFSET} if node.plan.is_atomic else {}),
            }
        self.snapshots[node] = {}
        for name in self._kinds[layout]:
            self.take_snapshot(node, name, ends_only=False)

    def kind(self, node: Node, name: str) -> str:
        return self._kinds[node.plan.layout][name]

    def described(self, node: Node, name: str) -> str:
        """As in "its state variable 'waiting'"."""
        return f"its {self.kind(node, name)} '{name}'"

    def take_snapshot(self, node: Node, name: str, *, ends_only: bool) -> None:
        value, snapshots = getattr(node.model, name, MISSING), self.snapshots[node]
        held = snapshots[name].parts.keys() if name in snapshots else set()
        snapshot = snapshots[name] = self._unchangeable.get(id(value)) or Snapshot(value, ends_only)
        if not snapshot.parts and snapshot.is_whole and self.kind(node, name) is CONSTANT:
            self._unchangeable[id(value)] = snapshot
        if held or snapshot.parts:
            self.holders.remove((node, name), held - snapshot.parts.keys())
            self.holders.add((node, name), snapshot.parts.keys() - held)
