"""Writes events as a Value Change Dump, which waveform viewers such as GTKWave open."""

import math
from numbers import Real
from typing import Any, TextIO
from urllib.parse import quote

from conventions.basics.extras import import_extra
from conventions.kernel.node import Node
from conventions.watchers.tracing.events import TraceEvent
from conventions.watchers.tracing.formats import Writer
from conventions.watchers.tracing.values import RecordedAccumulator

_UNITS = ("s", "ms", "us", "ns", "ps", "fs")
_MOST_STEPS = 1e12
_WITH_SIGNALS = ("initial", "internal", "external", "output", "confluent", "restructure")


def pyvcd() -> Any:
    return import_extra("vcd", "vcd", "Writing a VCD trace")


class VcdWriter(Writer):
    """One signal for each state variable and port. One unit of model time shows as a second.

    It must hear every event from time 0, to know the values that stand at ``start``.
    """

    def __init__(
        self, file: TextIO, nodes: list[Node], start: float, end: float, may_grow: bool
    ) -> None:
        span = 1000 if end == math.inf else end
        fineness = sum(span * 1000**power <= _MOST_STEPS for power in range(1, len(_UNITS)))
        self._steps_per_unit, self._start, self._end = 1000**fineness, start, end
        self._dump = pyvcd().VCDWriter(
            file, f"1 {_UNITS[fineness]}", date="", init_timestamp=self._step(start)
        )
        self._layouts: dict[str, tuple[list[str], list[str]]] = {}
        self.include(nodes)
        self._signals: dict[tuple[str, str], Any] = {}
        # The file must list its signals first, so if more may come, the changes wait for the end.
        self._waiting: list[TraceEvent] | None = [] if may_grow else None

    def include(self, nodes: list[Node]) -> None:
        for node in nodes:
            ancestor: Node | None = node
            scope = []
            while ancestor is not None:
                scope.append(_identifier(ancestor.name or ancestor.label()))
                ancestor = ancestor.parent
            self._layouts[node.path()] = scope[::-1], [str(port) for port in node.ports()]

    def write(self, event: TraceEvent) -> None:
        if event.kind in ("initial", "restructure"):
            # The values of those that are there from the start go into the file's header.
            is_first = event.kind == "initial" and event.time == 0 and not self._waiting
            self._register(event, has_values=is_first)
            if is_first:
                return
        if event.kind not in _WITH_SIGNALS:
            return
        if self._waiting is None:
            self._show(event)
        else:
            self._waiting.append(event)

    def _show(self, event: TraceEvent) -> None:
        step = self._step(event.time)
        if event.time >= self._start:
            # This writes the header, before which pyvcd would drop an event signal.
            self._dump.flush()
            arrived = event.value or [] if event.port is None else [(event.port, event.value)]
            for port, value in (*arrived, *event.outputs):
                self._dump.change(self._signals[event.path, port], step, True)
                self._change(event.path, f"{port}.value", step, value)
        for name, value in event.changes.items():
            self._change(event.path, name, step, value)

    def close(self, time: float) -> None:
        for event in self._waiting or ():
            self._show(event)
        self._dump.close(self._step(min(time, self._end)))

    def _step(self, time: float) -> int:
        step: int = round(max(time, self._start) * self._steps_per_unit)
        return step

    def _register(self, event: TraceEvent, has_values: bool) -> None:
        scope, ports = self._layouts[event.path]

        def register(name: str, kind: str, value: Any = None) -> None:
            if (event.path, name) not in self._signals:
                self._signals[event.path, name] = self._dump.register_var(
                    scope, _identifier(name), kind, 64 if kind == "real" else 1, value
                )

        for name, value in event.changes.items():
            kinds = {bool: "wire", int: "real", float: "real", RecordedAccumulator: "real"}
            kind = kinds.get(type(value), "string")
            unknown = math.nan if kind == "real" else None
            register(name, kind, _signal_value(kind, value) if has_values else unknown)
        for port in ports:
            register(port, "event")
            register(f"{port}.value", "string")

    def _change(self, path: str, name: str, step: int, value: Any) -> None:
        signal = self._signals[path, name]
        self._dump.change(signal, step, _signal_value(signal.type.value, value))


def _identifier(name: str) -> str:
    """Viewers read brackets as bit numbers, and a space ends a name."""
    if "'" not in name:
        name = name.replace(" ", "")
    return quote(name.replace("[", "(").replace("]", ")"), safe="(),'", errors="backslashreplace")


def _signal_value(kind: str, value: Any) -> Any:
    if isinstance(value, RecordedAccumulator):
        value = value.main_reading()
    if kind == "wire":
        return bool(value) if value in (0, 1) else "x"
    if kind == "real":
        return float(value) if isinstance(value, Real) else math.nan
    text = value if isinstance(value, str) else repr(value)
    return "".join(sign if " " <= sign <= "~" else ascii(sign)[1:-1] for sign in text)
