"""What a diagram shows: the hierarchy as boxes and links, with long arrays folded."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import attrs

from conventions.basics.text import printable
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.errors import ModelError
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher
from conventions.simulation import Simulation

MOST_BOXES = 500


@attrs.frozen
class End:
    """A port, or a folded group of ports, on a box."""

    box: str
    key: str
    label: str


@attrs.define
class Box:
    """A component, or a folded group of them. ``children`` is None unless its inside is drawn."""

    key: str
    title: str
    kind: str
    folded: bool = False
    inputs: list[End] = attrs.Factory(list)
    outputs: list[End] = attrs.Factory(list)
    children: list["Box"] | None = None


@attrs.frozen
class Link:
    source: End
    target: End
    translation: str
    count: int

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.translation, f"×{self.count}" * (self.count > 1)]))


class _Structure(Watcher):
    """Gets the nodes of a model that is built and never started."""

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        return (lambda model: math.inf) if hook == "time_advance" else function

    def built(self, nodes: list[Node]) -> None:
        self.nodes = nodes


class Outline:
    """``root`` is the outermost box, and ``links`` are all the couplings drawn."""

    def __init__(self, model: Model, depth: int, fold: int, settings: dict[str, Any]) -> None:
        structure = _Structure()
        with Simulation(model, _watchers=[structure], **settings):
            pass
        self._depth, self._fold = depth, fold
        self._numbers = _tie_numbers(structure.nodes)
        self._ends: dict[Port, End] = {}
        self._opened: list[Node] = []
        self._box_count = 0
        self.root = self._box(structure.nodes[:1])
        links = Counter(
            (self._ends[link.source], self._ends[link.target], _function_name(link.translate))
            for node in self._opened
            for link in node.couplings or ()
        )
        self.links = [Link(*link, count) for link, count in links.items()]

    def _box(self, nodes: list[Node]) -> Box:
        self._box_count += 1
        if self._box_count > MOST_BOXES:
            raise ModelError(
                f"This diagram would have more than {MOST_BOXES} boxes. Give a smaller depth or "
                "fold, or draw one of the components."
            )
        first = nodes[0]
        classes = list(dict.fromkeys(type(node.recipe).__name__ for node in nodes))
        kind = ", ".join(classes[:3]) + ", …" * (len(classes) > 3)
        box = Box(f"n{self._box_count}", kind, "", folded=len(nodes) > 1)
        if first.parent is not None:
            box.title = f"{self._number(nodes)}{_span([node.name for node in nodes])}"
            box.kind = f"{len(nodes):,} × {kind}" if box.folded else kind
        traits = [("dynamic", first.plan.is_dynamic), ("parallel", first.plan.is_parallel)]
        if words := ", ".join(word for word, holds in traits if holds and len(classes) == 1):
            box.kind = f"{box.kind} ({words})".lstrip()
        is_opened = first.children is not None and first.depth < self._depth and not box.folded
        self._add_ports(box, nodes, is_opened)
        if is_opened:
            self._opened.append(first)
            arrays = groupby(first.children or (), lambda child: child.name.partition("[")[0])
            box.children = [
                self._box(group) for _, array in arrays for group in self._groups(array)
            ]
            for name in first.structure.growing() if first.structure else ():
                self._box_count += 1
                later = Box(f"n{self._box_count}", f"{name}[…]", "may be added", folded=True)
                box.children.append(later)
        return box

    def _add_ports(self, box: Box, nodes: list[Node], is_opened: bool) -> None:
        ends: dict[tuple[bool, str], End] = {}
        for node in nodes:
            for _, array in groupby(node.ports(), lambda port: port.name):
                for group in self._groups(array):
                    is_output, label = group[0]._is_output, _span([str(port) for port in group])
                    if group[0]._declaration.is_request:
                        if not is_opened:
                            continue
                        label += " (request)"
                    if (is_output, label) not in ends:
                        end = ends[is_output, label] = End(box.key, f"p{len(ends)}", label)
                        (box.outputs if is_output else box.inputs).append(end)
                    self._ends.update(dict.fromkeys(group, ends[is_output, label]))

    def _groups(self, array: Iterator[Any]) -> list[list[Any]]:
        """Each item alone; or for a long array the first two, the middle as one, and the last."""
        items = list(array)
        if len(items) <= self._fold:
            return [[item] for item in items]
        return [items[:1], items[1:2], items[2:-1], items[-1:]]

    def _number(self, nodes: list[Node]) -> str:
        low, high = self._numbers[nodes[0]][0], self._numbers[nodes[-1]][1]
        return "" if high < low else f"{low} · " if high == low else f"{low}–{high} · "


def _tie_numbers(nodes: list[Node]) -> dict[Node, list[int]]:
    """The first and last place in the tie-breaking order that each component takes, from 1."""
    numbers, count = {}, 0
    for node in nodes:
        numbers[node] = [count + 1, count := count + (node.children is None)]
    for node in reversed(nodes):
        if node.children:
            numbers[node][1] = numbers[node.children[-1]][1]
    return numbers


def _span(names: list[str]) -> str:
    text = names[0] if len(names) == 1 else f"{names[0]} … [{names[-1].partition('[')[2]}"
    return printable(text)


def _function_name(translate: Any) -> str:
    if translate is None:
        return ""
    name = str(getattr(translate, "__name__", ""))
    return name if name.isidentifier() else "translate"
