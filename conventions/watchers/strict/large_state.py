"""Keeps strict mode's work for each hook from growing with a long line or a large table.

Around most hooks, the snapshot of a large variable has only the ends of its containers. Three
things make up for the middle that is out of sight:

1. The variable is read whole around each hook's first call, and again after a number of calls that
   is in proportion to its size.
2. Its component is taken to be a *possible* holder of all that it was seen with since it was last
   read whole. A change that would break a rule if it were a real holder raises a *suspicion*.
3. A suspicion is confirmed, and its error raised, if the component is seen with the object again
   without having received it in between. Every job in a line comes to an end of it, or is sent.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from conventions.accumulators import Accumulator
from conventions.errors import SimulationError
from conventions.kernel import failures
from conventions.kernel.node import Node
from conventions.kernel.watcher import StoppedByWatcher
from conventions.watchers.snapshots import LARGE_SIZE, Snapshot
from conventions.watchers.strict.advice import ADVICE, SHARING_ADVICE
from conventions.watchers.strict.variables import STATE, Holders, Variables

# Each call of a hook pays for reading this much of a large variable.
_SIZE_PER_CALL = 100


class _Suspicion(NamedTuple):
    error: SimulationError
    """Made at the time of the change. Its message ends in "still holds"."""
    variable: str = ""
    """Where the object is held, if that was known at the time."""

    def confirm(self, seen_in: str = "") -> NoReturn:
        where = self.variable or seen_in
        self.error.args = (f"{self.error}{where and f' in {where}'}.\n{SHARING_ADVICE}",)
        raise StoppedByWatcher(self.error)


class _LargeComponent:
    def __init__(self) -> None:
        # The last whole snapshot of each large variable, and its time.
        self.whole: dict[str, tuple[Snapshot, float]] = {}
        self.calls_to_skip: dict[str, int] = {}
        # These two are by id. The first keeps the objects alive, so that no id is used again.
        self.possibly_held: dict[int, Any] = {}
        self.suspicions: dict[int, _Suspicion] = {}


class LargeState:
    """Looks after the components that have a large variable, and leaves all others alone."""

    def __init__(self, variables: Variables, last_hook_times: dict[Node, float]) -> None:
        self._variables = variables
        self._components: dict[Node, _LargeComponent] = {}
        self._possible_holders: Holders[Node] = Holders()
        self._last_hook_times = last_hook_times

    def __contains__(self, node: Node) -> bool:
        return node in self._components

    def before_hook(self, node: Node, hook: str) -> None:
        if self._components:
            self._look_for_unseen_changes(node)
        if large := self._components.get(node):
            large.calls_to_skip[hook] = large.calls_to_skip.get(hook, 0) - 1
            if large.calls_to_skip[hook] < 0:
                size = sum(snapshot.size for snapshot, _ in large.whole.values())
                large.calls_to_skip[hook] = size // _SIZE_PER_CALL
                self._read_whole(node)

    def after_hook(self, node: Node, hook: str) -> None:
        now = self._last_hook_times[node] = node.run.clock.now
        snapshots = self._variables.snapshots[node]
        for name, snapshot in snapshots.items():
            if snapshot.size > LARGE_SIZE and snapshot.is_whole and snapshot.parts:
                self._components.setdefault(node, _LargeComponent()).whole[name] = snapshot, now
        if not (large := self._components.get(node)):
            return
        self._confirm_by_state(node)
        for name, snapshot in snapshots.items():
            self._may_hold(node, snapshot)
            # After finalize no hook is left that would read it whole.
            if name in large.whole and large.whole[name][0] is snapshot and hook != "finalize":
                self._variables.take_snapshot(node, name, ends_only=True)
        if not large.whole:
            self._forget(node)
            del self._components[node]

    def received(self, node: Node, message: Snapshot) -> None:
        if large := self._components.get(node):
            for key in message.parts:
                large.suspicions.pop(key, None)
            self._may_hold(node, message)

    def sent(self, node: Node, message: Snapshot) -> None:
        if suspicion := self._suspicion_about(node, message):
            suspicion.confirm()
        self._may_hold(node, message)

    def changed(self, key: int, by: Node, error_for: Callable[[Node], SimulationError]) -> None:
        """Hear that an object was changed. ``error_for`` words the error for a holder."""
        for holder in self._possible_holders.of(key):
            suspicions = self._components[holder].suspicions
            if holder is not by and key not in suspicions:
                suspicions[key] = _Suspicion(error_for(holder))

    def remove(self, node: Node) -> None:
        if node in self._components:
            self._forget(node)
            del self._components[node]

    def warmed_up(self) -> None:
        for node in list(self._components):
            self._read_whole(node, excused=Accumulator)
            self.after_hook(node, "")

    def _read_whole(self, node: Node, excused: type | tuple[()] = ()) -> None:
        large = self._components[node]
        for name in large.whole:
            self._variables.take_snapshot(node, name, ends_only=False)
        self._confirm_by_state(node)
        for name, (before, since) in large.whole.items():
            kind = self._variables.kind(node, name)
            if kind is not STATE and any(
                not isinstance(before.parts[key][0], excused) for key in before.changed_parts()
            ):
                mistake = f"changed the {kind} '{name}' in place {_between(since, node)}."
                raise StoppedByWatcher(
                    failures.hook_error(node, "a hook", f"{mistake}\n{ADVICE[kind]}")
                )
        large.whole.clear()
        self._forget(node)

    def _look_for_unseen_changes(self, node: Node) -> None:
        """What changed between this component's hooks was changed out of sight, by another."""
        if len(self._components) == 1 and node in self._components:
            return
        possible = self._possible_holders
        for name, snapshot in self._variables.snapshots[node].items():
            if not snapshot.parts:
                continue
            changed = snapshot.changed_parts(among=filter(possible.by_id.get, snapshot.parts))
            suspects = {
                key: others
                for key in changed
                if (others := [one for one in possible.of(key) if one is not node])
            }
            if not suspects:
                continue
            when = _between(self._last_hook_times.get(node, 0.0), node)
            for key in suspects:
                mistake = (
                    f"changed a {type(snapshot.parts[key][0]).__name__} {when}, "
                    f"which {failures.place(node)} still holds"
                )
                for suspect in suspects[key]:
                    error = failures.hook_error(suspect, "a hook", mistake)
                    suspicion = _Suspicion(error, self._variables.described(node, name))
                    if self._variables.kind(node, name) is not STATE:
                        suspicion.confirm()
                    self._components[suspect].suspicions.setdefault(key, suspicion)
                    self._confirm_by_state(suspect)
            # Otherwise the hook that is about to run would be blamed.
            self._variables.take_snapshot(node, name, ends_only=not snapshot.is_whole)

    def _confirm_by_state(self, node: Node) -> None:
        for name, snapshot in self._variables.snapshots[node].items():
            if suspicion := self._suspicion_about(node, snapshot):
                suspicion.confirm(self._variables.described(node, name))

    def _suspicion_about(self, node: Node, snapshot: Snapshot) -> _Suspicion | None:
        suspicions = self._components[node].suspicions
        if not suspicions:
            return None
        return next((suspicions[key] for key in snapshot.parts if key in suspicions), None)

    def _may_hold(self, node: Node, snapshot: Snapshot) -> None:
        held = self._components[node].possibly_held
        if held.keys() >= snapshot.parts.keys():
            return
        new = {key: entry[0] for key, entry in snapshot.parts.items() if key not in held}
        held.update(new)
        self._possible_holders.exchange(node, (), new)

    def _forget(self, node: Node) -> None:
        large = self._components[node]
        self._possible_holders.exchange(node, large.possibly_held, ())
        large.possibly_held.clear()
        large.suspicions.clear()


def _between(since: float, node: Node) -> str:
    return f"between time {since:.12g} and time {node.run.clock.now:.12g}"
