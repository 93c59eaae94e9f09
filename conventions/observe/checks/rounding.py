"""Finds times that would tie if floating-point sums were exact."""

import math
from typing import Any

from conventions.declaring.port import Port
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher
from conventions.observe.checks.findings import Finding
from conventions.watchers.tracing.events import time_text

MOST_KEPT = 100
_MOST_DECIMALS = 9


def nearly_tie(early: float, late: float) -> bool:
    """Whether two times differ, but only as rounding would make them.

    Long sums drift further, so more is allowed near a round number, where random times seldom meet.
    """
    gap = late - early
    if not 0 < gap <= 1e-10 * early:
        return False
    return gap <= 1e-14 * early or math.isclose(early, float(f"{early:.6g}"), rel_tol=1e-10)


class NearTies(Watcher):
    """Compares each event's time with the one before, and with the due time that it replaces."""

    def __init__(self, warmup: float) -> None:
        self._warmup = warmup
        self._due: dict[Node, float] = {}
        self._last, self._last_name = 0.0, "the start"
        self._decimals = 0
        self._found: dict[tuple[str, str], str] = {}

    def scheduled(self, node: Node, due: float) -> None:
        if node in self._due:
            now = node.run.clock.now
            if now != self._last:
                self._event(now, node.label())
            # An input may cancel the very event that it should have tied with.
            if due != self._due[node]:
                self._compare(now, self._last_name, self._due[node], node.label())
        self._due[node] = due

    def removed(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node in self._due:
                self._compare(self._last, self._last_name, self._due.pop(node), node.label())

    def entering(self, port: Port, value: Any) -> None:
        self._event(port._node.run.clock.now, f"the input on '{port}'")

    def finding(self, until: float) -> Finding:
        for node, due in self._due.items():
            self._compare(until, "the run's end", due, node.label())
        if not self._found:
            return Finding("ok", "No two times differ only by rounding.")
        advice = f"resolution={10.0**-self._decimals:g}"
        if self._decimals > _MOST_DECIMALS:
            advice = "a resolution that divides the fixed delays, such as 1e-6 or Fraction(1, 60)"
        return Finding(
            "advice",
            "These times miss a tie only by rounding, so rounding decides what comes first. "
            f"To make them tie, run with {advice}.",
            self._found.values(),
        )

    def _event(self, now: float, name: str) -> None:
        self._compare(self._last, self._last_name, now, name)
        self._compare(self._warmup, "the warm-up's end", now, name)
        self._last, self._last_name = now, name

    def _compare(self, early: float, first: str, late: float, second: str) -> None:
        while self._decimals <= _MOST_DECIMALS and not math.isclose(
            early, round(early, self._decimals), rel_tol=1e-10
        ):
            self._decimals += 1
        if nearly_tie(early, late) and len(self._found) < MOST_KEPT:
            line = f"{first} at {time_text(early)}, and {second} at {time_text(late)}"
            self._found.setdefault((first, second), line)
