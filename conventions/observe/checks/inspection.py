"""The checks for a forgotten line: loose ports, restarted countdowns, unused hooks, warm-up."""

import inspect
import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from conventions.accumulators import Accumulator
from conventions.declaring.class_checks import names_used_by
from conventions.declaring.port import Port
from conventions.kernel.node import Node
from conventions.kernel.routes import Coupling
from conventions.kernel.watcher import Watcher, gathered, messages
from conventions.observe.checks.findings import Finding

_SILENT = "coupled, but its model never sent anything"
# A loose port's name, what is wrong with it, and the role of its model if that was silent.
_Loose = tuple[str, str, Hashable]


class Inspection(Watcher):
    def __init__(self) -> None:
        self._senders: set[Node] = set()
        self._sending_roles: set[Hashable] = set()
        self._classes: set[type] = set()
        # The input being handled after some time had passed: its port, and the advance before it.
        self._early_input: tuple[Port, float] | None = None
        self._restarted: dict[str, None] = {}
        self._nodes: dict[Node, None] = {}
        # A coupled model's port has two sides: in its parent, and in itself.
        self._coupled: set[tuple[Node | None, Port]] = set()
        # Those that were there when the warm-up ended.
        self._warmed: set[Node] = set()
        # What was found in components as they were removed.
        self._loose: list[_Loose] = []
        self._plain: list[tuple[str, str]] = []

    def built(self, nodes: list[Node]) -> None:
        self._nodes.update(dict.fromkeys(nodes))
        for node in nodes:
            for coupling in node.couplings or ():
                self.coupled(coupling)
            if type(node.model) not in self._classes:
                self._classes.add(type(node.model))
                _note_unused_hook(node)

    def initialized(self, nodes: list[Node]) -> None:
        self.built(nodes)

    def coupled(self, coupling: Coupling) -> None:
        self._coupled |= {(coupling.node, coupling.source), (coupling.node, coupling.target)}

    def warmed_up(self) -> None:
        self._warmed = set(self._nodes)

    def removed(self, nodes: list[Node]) -> None:
        self._loose += self._loose_ports(nodes)
        self._plain += _plain_statistics(filter(self._warmed.__contains__, nodes))
        for node in nodes:
            del self._nodes[node]
            self._senders.discard(node)
            self._coupled -= {(side, port) for side in (node, node.parent) for port in node.ports()}

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        watch = dict.fromkeys(("internal_transition", "output"), self._internal)
        watch["external_transition"] = self._external
        return partial(watch[hook], node, function) if hook in watch else function

    def _internal(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        outputs = gathered(function(*arguments))
        if node not in self._senders and any(messages(node, outputs)):
            self._senders.add(node)
            self._sending_roles.add(_role(node))
        return outputs

    def _external(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        elapsed, port = arguments[1], arguments[2][0][0] if node.plan.is_parallel else arguments[2]
        # An elapsed time too small to change the advance would look forgotten.
        if 0 < node.advance - elapsed < node.advance < math.inf:
            self._early_input = port, node.advance
        return function(*arguments)

    def scheduled(self, node: Node, due: float) -> None:
        if self._early_input and self._early_input[1] == node.advance:
            self._restarted[f"{node.label()}.{self._early_input[0].name}"] = None
        self._early_input = None

    def countdown(self) -> Finding:
        if not self._restarted:
            return Finding("ok", "No input started a time advance over.")
        return Finding(
            "advice",
            "These inputs started a running time advance over, which put its event off. That is "
            "right for a timeout. Otherwise, subtract the time that has passed in "
            "external_transition: self.remaining -= elapsed.",
            _folded((name, "") for name in self._restarted),
        )

    def ports(self) -> Finding:
        found = self._loose + self._loose_ports(self._nodes)
        loose = [(name, fault) for name, fault, role in found if role not in self._sending_roles]
        if not loose:
            return Finding("ok", "Every port is coupled.")
        return Finding(
            "advice", "Nothing passes through these ports. Is that meant?", _folded(loose)
        )

    def _loose_ports(self, nodes: Iterable[Node]) -> list[_Loose]:
        coupled = self._coupled
        loose: list[_Loose] = []
        for node in nodes:
            for port in node.ports():
                name = f"{node.label()}.{port}"
                if port._declaration.is_request:
                    if (node, port) not in coupled:
                        loose.append((name, "a request that nothing feeds", None))
                elif node.parent is not None and (node.parent, port) not in coupled:
                    fault = "an output that goes nowhere", "an input that nothing feeds"
                    loose.append((name, fault[not port._is_output], None))
                elif node.children is not None and (node, port) not in coupled:
                    fault = (
                        "an output that nothing inside feeds",
                        "an input that goes nowhere inside",
                    )
                    loose.append((name, fault[not port._is_output], None))
                elif port._is_output and (node.parent, port) in coupled and self._is_silent(node):
                    loose.append((name, _SILENT, _role(node)))
        return loose

    def _is_silent(self, node: Node) -> bool:
        """Whether it made internal transitions, and none of them had an output."""
        return node.plan.is_atomic and node.transitions_at_instant > 0 and node not in self._senders

    def warmup(self) -> Finding:
        plain = self._plain + _plain_statistics(filter(self._warmed.__contains__, self._nodes))
        if not plain:
            return Finding("ok", "No statistic is a plain state variable.")
        return Finding(
            "advice",
            "These statistics are plain state variables, so they still include the warm-up. "
            "Gather those that should not in a Count, Tally or Level.",
            _folded(plain),
        )


def _role(node: Node) -> Hashable:
    """Its class and its path, less the keys of the dicts whose members come and go."""
    steps: list[Hashable] = [type(node.model)]
    while node.parent is not None:
        holder, structure = node.name.partition("[")[0], node.parent.structure
        steps.append(holder if structure and holder in structure.growing() else node.name)
        node = node.parent
    return tuple(steps)


def _note_unused_hook(node: Node) -> None:
    """Such a method is not refused, since a model may have it for a purpose of its own."""
    model_class = type(node.model)
    hook, base = (
        ("confluent_transition", "ParallelAtomic")
        if node.plan.is_atomic
        else ("restructure", "DynamicCoupled")
    )
    is_written = inspect.isfunction(inspect.getattr_static(model_class, hook, None))
    if is_written and hook not in node.model._hooks_ and hook not in names_used_by(model_class):
        text = f"Its {hook} is never called. To make that a hook, derive its class from {base}."
        node.run.notes.add(node.label(), text, "")


def _plain_statistics(nodes: Iterable[Node]) -> list[tuple[str, str]]:
    return [
        (f"{node.path()}.{entry.name}".lstrip("."), "")
        for node in nodes
        for entry in node.plan.layout.state_variables
        if entry.statistic and not _restarts(getattr(node.model, entry.name))
    ]


def _restarts(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_restarts, value.values()))
    if isinstance(value, list | tuple) and value:
        return all(map(_restarts, value))
    return isinstance(value, Accumulator)


def _folded(entries: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each (name, remark), with names that differ only in their indexes as one."""
    alike = defaultdict(list)
    for name, remark in dict.fromkeys(entries):
        alike[re.sub(r"\[.*?\]", "[]", name), remark].append(name)
    return [
        (f"{names[0]} and {len(names) - 1:,} more like it" if len(names) > 1 else names[0])
        + (f": {remark}" if remark else "")
        for (_, remark), names in alike.items()
    ]
