"""The checks that need only a look at a model's nodes: loose ports, and warm-up left in."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from conventions.accumulators import Accumulator
from conventions.kernel.watcher import Watcher
from conventions.observe.findings import Finding


class Inspection(Watcher):
    def built(self, nodes: list[Any]) -> None:
        self._nodes = nodes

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
        if not loose:
            return Finding("ok", "Every port is coupled.")
        return Finding("advice", "These ports are not coupled. Is that meant?", _folded(loose))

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
