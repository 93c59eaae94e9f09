"""What a trace says of one event, and the watcher that works it out."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from conventions.basics.text import printable, shortened_in_middle
from conventions.declaring.port import Port
from conventions.kernel.node import Node
from conventions.kernel.routes import Coupling
from conventions.kernel.watcher import StoppedByWatcher, Watcher, gathered, messages
from conventions.watchers.tracing.values import Placeholder, recorded

LONGEST_TEXT = 200


@attrs.frozen
class TraceEvent:
    """One entry of a trace. Its values are plain copies, made at the moment of the event."""

    time: float
    path: str
    """The component. The root's path is empty."""
    kind: str
    """One of "initial", "internal", "external", "input", "warmup" and "error".

    Parallel models add "round", "output" and "confluent". Dynamic models add "restructure", and
    after it "added", "removed", "coupled" and "uncoupled".
    """
    port: str | None = None
    """Where ``value`` arrived. A ParallelAtomic has none, and a list of (port, value) as value."""
    value: Any = None
    elapsed: float | None = None
    outputs: list[tuple[str, Any]] = attrs.Factory(list)
    changes: dict[str, Any] = attrs.Factory(dict)
    """The new value of each state variable that changed."""
    next_due: float | None = None
    """When the component's next internal transition comes; infinite if it waits for an input."""

    def __str__(self) -> str:
        return self.line(0, 0)

    def line(self, time_width: int, path_width: int) -> str:
        """The event as readable text, with its first two columns at least this wide."""
        parts = [f"sends {_short(value)} on {port}" for port, value in self.outputs]
        parts += [f"{name} = {_short(value)}" for name, value in self.changes.items()]
        if self.kind == "error":
            parts.append(printable(self.value.replace("\n", " ")))
        elif self.port is not None:
            parts.insert(0, f"gets {_short(self.value)} on {self.port}")
        elif isinstance(self.value, list):
            parts[:0] = [f"gets {_short(value)} on {port}" for port, value in self.value]
        elif self.value is not None:
            parts.append(printable(str(self.value)))
        if self.next_due is not None:
            never = self.next_due == math.inf
            parts.append("waits" if never else f"next at {time_text(self.next_due)}")
        time, path = time_text(self.time).ljust(time_width), (self.path or "-").ljust(path_width)
        return f"{time}  {path}  {self.kind:<8}  {'; '.join(parts)}".rstrip()


def time_text(time: float) -> str:
    """Every digit, since two times that print alike but differ are a classic fault."""
    return repr(float(time)).removesuffix(".0")


def _short(value: Any) -> str:
    return shortened_in_middle(repr(value), LONGEST_TEXT, LONGEST_TEXT // 2)


class Tracer(Watcher):
    """Gives ``receive`` each event from ``start`` to ``end``, once its next due time is known.

    With ``ends_only``, the work for an event does not grow with a long line in the state.
    """

    def __init__(
        self,
        receive: Callable[[TraceEvent], object],
        follows: Callable[[Node], bool] = lambda node: True,
        start: float = 0.0,
        end: float = math.inf,
        *,
        ends_only: bool = False,
    ) -> None:
        self._ends_only = ends_only
        self._receive: Callable[[TraceEvent], object] | None = receive
        self._follows, self._start, self._end = follows, start, end
        self._is_built = self._is_closing = False
        self._unstarted: set[Node] = set()
        # The transition under way: its node, the state before it, and its event's fields.
        self._open: tuple[Node, dict[str, Any], dict[str, Any]] | None = None
        # What has happened during the present restructure, whose own event must come first.
        self._held_back: list[TraceEvent] | None = None
        self._rounds: Counter[Node] = Counter()
        self._time_of_rounds = 0.0

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        records: dict[str, Callable[..., Any]] = {
            "internal_transition": self._internal,
            "external_transition": self._external,
            "confluent_transition": partial(self._take_all, "confluent"),
            "output": self._output,
            "restructure": self._restructure,
        }
        if node.plan.is_parallel:
            records["external_transition"] = partial(self._take_all, "external")
        if hook not in records or not self._follows(node):
            return function
        if node.plan.is_atomic:
            self._unstarted.add(node)
        return partial(records[hook], node, function)

    def built(self, nodes: list[Node]) -> None:
        self._root, self._is_built = nodes[0], True

    def scheduled(self, node: Node, due: float) -> None:
        if node in self._unstarted:
            self._unstarted.remove(node)
            if self._in_window():
                self._send(node.path(), "initial", changes=self._state(node), next_due=due)
        elif self._open is not None:
            self._close_transition(due)

    def entering(self, port: Port, value: Any) -> None:
        if self._in_window() and self._follows(self._root):
            self._send("", "input", port=str(port), value=recorded(value))

    def round_begins(self, scope: Node) -> None:
        if scope.run.clock.now != self._time_of_rounds:
            self._time_of_rounds = scope.run.clock.now
            self._rounds.clear()
        self._rounds[scope] += 1
        self._tell(scope, "round", self._rounds[scope])

    def added(self, node: Node) -> None:
        self._tell(node, "added", type(node.recipe).__name__)

    def removed(self, nodes: list[Node]) -> None:
        self._tell(nodes[0], "removed", None)

    def coupled(self, coupling: Coupling) -> None:
        self._tell(coupling.node, "coupled", str(coupling))

    def uncoupled(self, coupling: Coupling) -> None:
        self._tell(coupling.node, "uncoupled", str(coupling))

    def _tell(self, node: Node, kind: str, value: Any) -> None:
        if self._in_window() and self._follows(node):
            self._send(node.path(), kind, value=value)

    def warmed_up(self) -> None:
        if self._in_window():
            self._send("", "warmup")

    def close(self, error: BaseException | None) -> None:
        self._is_closing = True
        if error is not None and self._is_built:
            self._close_transition(None)
            self._send(
                getattr(error, "path", None) or "",
                "error",
                port=getattr(error, "port", None),
                value=str(error) or type(error).__name__,
            )

    def _state(self, node: Node) -> dict[str, Any]:
        unset = Placeholder("<unset>")
        return {
            entry.name: recorded(getattr(node.model, entry.name, unset), ends_only=self._ends_only)
            for entry in node.plan.layout.state_variables
            if not entry.name.startswith("_")
        }

    def _in_window(self) -> bool:
        return self._start <= self._root.run.clock.now <= self._end

    def _external(
        self,
        node: Node,
        function: Callable[..., Any],
        model: Any,
        elapsed: float,
        port: Port,
        value: Any,
    ) -> Any:
        if self._in_window():
            fields = {"port": str(port), "value": recorded(value), "elapsed": elapsed}
            self._open = node, self._state(node), {"kind": "external", **fields}
        return function(model, elapsed, port, value)

    def _take_all(
        self, kind: str, node: Node, function: Callable[..., Any], *arguments: Any
    ) -> Any:
        if self._in_window():
            _, elapsed, inputs = arguments
            arrived = [(str(port), recorded(value)) for port, value in inputs]
            fields = {"kind": kind, "value": arrived, "elapsed": elapsed}
            self._open = node, self._state(node), fields
        return function(*arguments)

    def _output(self, node: Node, function: Callable[..., Any], model: Any) -> Any:
        outputs = gathered(function(model))
        if self._in_window():
            sent = [(str(port), recorded(value)) for port, value in messages(node, outputs)]
            self._send(node.path(), "output", outputs=sent)
        return outputs

    def _restructure(
        self, node: Node, function: Callable[..., Any], model: Any, port: Port, value: Any
    ) -> Any:
        if not self._in_window():
            return function(model, port, value)
        fields = {"kind": "restructure", "port": str(port), "value": recorded(value)}
        before, self._held_back = self._state(node), []
        try:
            return function(model, port, value)
        finally:
            later, self._held_back = self._held_back, None
            self._open = node, before, fields
            self._close_transition(None)
            for event in later:
                self._pass_on(event)

    def _internal(
        self, node: Node, function: Callable[..., Any], model: Any, elapsed: float
    ) -> Any:
        if not self._in_window():
            return function(model, elapsed)
        fields: dict[str, Any] = {"kind": "internal", "elapsed": elapsed}
        self._open = node, self._state(node), fields
        outputs = gathered(function(model, elapsed))
        fields["outputs"] = [(str(port), recorded(sent)) for port, sent in messages(node, outputs)]
        return outputs

    def _close_transition(self, due: float | None) -> None:
        if self._open is None:
            return
        (node, before, fields), self._open = self._open, None
        # Both states are read at one instant, so the clock alone changes no accumulator. They are
        # compared as text, in which NaN equals NaN and 1 differs from True.
        changes = {
            name: value
            for name, value in self._state(node).items()
            if value is not before[name] and repr(value) != repr(before[name])
        }
        self._send(node.path(), changes=changes, next_due=due, **fields)

    def _send(self, path: str, kind: str, **fields: Any) -> None:
        event = TraceEvent(self._root.run.clock.now, path, kind, **fields)
        if self._held_back is None:
            self._pass_on(event)
        else:
            self._held_back.append(event)

    def _pass_on(self, event: TraceEvent) -> None:
        # A receiver that fails is not put back, so it does not hear of its own error.
        receive, self._receive = self._receive, None
        if receive is not None:
            try:
                receive(event)
            except Exception as error:
                if self._is_closing:
                    raise
                # Some events come in the middle of a hook, which must not take the blame.
                raise StoppedByWatcher(error) from None
        self._receive = receive


# Pickles of release 0.1.0 use this name.
Event = TraceEvent
