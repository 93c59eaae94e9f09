"""What a trace says of one event, and the watcher that works it out."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from conventions.basics.text import printable, shortened_in_middle
from conventions.declaring.port import Port
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher, gathered, messages
from conventions.watchers.tracing.values import Placeholder, recorded

LONGEST_TEXT = 200


@attrs.frozen
class TraceEvent:
    """One entry of a trace. Its values are plain copies, made at the moment of the event."""

    time: float
    path: str
    """The component. The root's path is empty."""
    kind: str
    """One of "initial", "internal", "external", "input", "warmup" and "error"."""
    port: str | None = None
    """Where ``value`` arrived."""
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
        self._is_built = False
        self._unstarted: set[Node] = set()
        # The transition under way: its node, the state before it, and its event's fields.
        self._open: tuple[Node, dict[str, Any], dict[str, Any]] | None = None

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if hook.endswith("_transition") and self._follows(node):
            record = self._internal if hook == "internal_transition" else self._external
            self._unstarted.add(node)
            return partial(record, node, function)
        return function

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

    def warmed_up(self) -> None:
        if self._in_window():
            self._send("", "warmup")

    def close(self, error: BaseException | None) -> None:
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
        # A receiver that fails is not put back, so it does not hear of its own error.
        receive, self._receive = self._receive, None
        if receive is not None:
            receive(TraceEvent(self._root.run.clock.now, path, kind, **fields))
        self._receive = receive


# Pickles of release 0.1.0 use this name.
Event = TraceEvent
