"""The checks for a forgotten line: loose ports, restarted countdowns, and warm-up left in."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from conventions.accumulators import Accumulator
from conventions.declaring.port import Port
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher, gathered, messages
from conventions.observe.checks.findings import Finding


class Inspection(Watcher):
    def __init__(self) -> None:
        self._senders: set[Node] = set()
        # The input being handled after some time had passed: its port, and the advance before it.
        self._early_input: tuple[Port, float] | None = None
        self._restarted: dict[tuple[Node, str], None] = {}

    def built(self, nodes: list[Node]) -> None:
        self._nodes = nodes

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        watch = {"internal_transition": self._internal, "external_transition": self._external}
        return partial(watch[hook], node, function) if hook in watch else function

    def _internal(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        outputs = gathered(function(*arguments))
        if any(messages(node, outputs)):
            self._senders.add(node)
        return outputs

    def _external(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        _, elapsed, port, _ = arguments
        # An elapsed time too small to change the advance would look forgotten.
        if 0 < node.advance - elapsed < node.advance < math.inf:
            self._early_input = port, node.advance
        return function(*arguments)

    def scheduled(self, node: Node, due: float) -> None:
        if self._early_input and self._early_input[1] == node.advance:
            self._restarted[node, self._early_input[0].name] = None
        self._early_input = None

    def countdown(self) -> Finding:
        if not self._restarted:
            return Finding("ok", "No input started a time advance over.")
        return Finding(
            "advice",
            "These inputs started a running time advance over, which put its event off. That is "
            "right for a timeout. Otherwise, subtract the time that has passed in "
            "external_transition: self.remaining -= elapsed.",
            _folded((f"{node.label()}.{port}", "") for node, port in self._restarted),
        )

    def ports(self) -> Finding:
        # A coupled model's port has two sides: in its parent, and in itself.
        coupled = {
            (node, port)
            for node in self._nodes
            for coupling in node.couplings or ()
            for port in (coupling.source, coupling.target)
        }
        loose = []
        for node in self._nodes:
            for port in node.ports():
                name = f"{node.label()}.{port}"
                if node.parent is not None and (node.parent, port) not in coupled:
                    fault = "an output that goes nowhere", "an input that nothing feeds"
                    loose.append((name, fault[not port._is_output]))
                elif node.children is not None and (node, port) not in coupled:
                    fault = (
                        "an output that nothing inside feeds",
                        "an input that goes nowhere inside",
                    )
                    loose.append((name, fault[not port._is_output]))
                elif port._is_output and (node.parent, port) in coupled and self._is_silent(node):
                    loose.append((name, "coupled, but its model never sent anything"))
        if not loose:
            return Finding("ok", "Every port is coupled.")
        return Finding(
            "advice", "Nothing passes through these ports. Is that meant?", _folded(loose)
        )

    def _is_silent(self, node: Node) -> bool:
        """Whether it made internal transitions, and none of them had an output."""
        return node.transitions_at_instant > 0 and node not in self._senders

    def warmup(self) -> Finding:
        plain = [
            (f"{node.path()}.{entry.name}".lstrip("."), "")
            for node in self._nodes
            for entry in node.plan.layout.state_variables
            if entry.statistic and not _restarts(getattr(node.model, entry.name))
        ]
        if not plain:
            return Finding("ok", "No statistic is a plain state variable.")
        return Finding(
            "advice",
            "These statistics are plain state variables, so they still include the warm-up. "
            "Gather those that should not in a Count, Tally or Level.",
            _folded(plain),
        )


def _restarts(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_restarts, value.values()))
    if isinstance(value, list | tuple) and value:
        return all(map(_restarts, value))
    return isinstance(value, Accumulator)


def _folded(entries: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each (name, remark), with names that differ only in their indexes as one."""
    alike = defaultdict(list)
    for name, remark in entries:
        alike[re.sub(r"\[.*?\]", "[]", name), remark].append(name)
    return [
        (f"{names[0]} and {len(names) - 1:,} more like it" if len(names) > 1 else names[0])
        + (f": {remark}" if remark else "")
        for (_, remark), names in alike.items()
    ]
