"""What each component's variables held after its last hook, and who holds each object."""

from collections.abc import Collection
from typing import Any, Generic, TypeVar

from conventions.declaring.layout import Layout
from conventions.kernel.node import Node
from conventions.watchers.snapshots import LARGE_SIZE, MISSING, Changes, Snapshot

CONSTANT, STATE, STATISTIC, OFFSET = "constant", "state variable", "statistic", "setting"
H = TypeVar("H")


class Holders(Generic[H]):
    """Who holds each changeable object, by its id."""

    def __init__(self) -> None:
        self.by_id: dict[int, dict[H, None]] = {}

    def of(self, key: int) -> Collection[H]:
        return self.by_id.get(key, ())

    def exchange(self, holder: H, old: Collection[int], new: Collection[int]) -> None:
        """Have a holder let go of the ``old`` objects and take the ``new``. Some may be both."""
        by_id = self.by_id
        for key in old:
            if key not in new:
                del by_id[key][holder]
                if not by_id[key]:
                    del by_id[key]
        for key in new:
            if key not in old:
                by_id.setdefault(key, {})[holder] = None


class Variables:
    """A snapshot of each variable of each component, by node and name."""

    def __init__(self) -> None:
        self.snapshots: dict[Node, dict[str, Snapshot]] = {}
        self.holders: Holders[tuple[Node, str]] = Holders()
        # Until one is, no hook needs the care that large variables take.
        self.any_was_large = False
        self._kinds: dict[Layout, dict[str, str]] = {}
        self._names: dict[tuple[Layout, tuple[str, ...]], set[str]] = {}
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

    def remove(self, node: Node) -> None:
        for name, snapshot in self.snapshots.pop(node).items():
            self.holders.exchange((node, name), snapshot.parts, ())
            self._unchangeable.pop(id(snapshot.value), None)

    def names(self, node: Node, kinds: tuple[str, ...]) -> set[str]:
        """Those of its variables that are of these kinds."""
        key = node.plan.layout, kinds
        if key not in self._names:
            self._names[key] = {name for name, kind in self._kinds[key[0]].items() if kind in kinds}
        return self._names[key]

    def kind(self, node: Node, name: str) -> str:
        return self._kinds[node.plan.layout][name]

    def described(self, node: Node, name: str) -> str:
        """As in "its state variable 'waiting'"."""
        return f"its {self.kind(node, name)} '{name}'"

    def take_snapshot(self, node: Node, name: str, *, ends_only: bool) -> None:
        value = getattr(node.model, name, MISSING)
        self._keep(node, name, self._unchangeable.get(id(value)) or Snapshot(value, ends_only))

    def update(self, node: Node, name: str, value: Any, changes: Changes) -> None:
        """Bring a snapshot up to date, given the variable's value and all that changed in place."""
        snapshot = self.snapshots[node][name]
        if value is not snapshot.value or not snapshot.absorb(changes):
            shared = self._unchangeable.get(id(value))
            self._keep(node, name, shared or snapshot.successor(value, changes))
        elif snapshot.size > LARGE_SIZE:
            self.any_was_large = True

    def _keep(self, node: Node, name: str, snapshot: Snapshot) -> None:
        snapshots, parts = self.snapshots[node], snapshot.parts
        held = snapshots[name].parts if name in snapshots else {}
        snapshots[name] = snapshot
        self.holders.exchange((node, name), held, parts)
        if parts:
            if snapshot.size > LARGE_SIZE:
                self.any_was_large = True
        elif snapshot.size and snapshot.is_whole and self.kind(node, name) is CONSTANT:
            self._unchangeable[id(snapshot.value)] = snapshot
