"""Finds state variables by names such as ``line.oven.remaining``, and follows them in a run."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from conventions.declaring.declarations import StateVariable
from conventions.errors import ModelError, did_you_mean
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher
from conventions.watchers.tracing.paths import as_names, matcher

MOST_VARIABLES = 12


class Variable:
    """One state variable of one running component."""

    def __init__(self, node: Node, declaration: StateVariable) -> None:
        self.node, self.declaration = node, declaration
        self.label = f"{node.path()}.{declaration.name}".lstrip(".")

    @property
    def value(self) -> Any:
        return getattr(self.node.model, self.declaration.name)

    def update(self, time: float) -> None:
        """Hear that the value may have changed."""


V = TypeVar("V", bound=Variable)


class Follower(Watcher, Generic[V]):
    """Makes a ``V`` for each named variable, and tells it of every transition of its component."""

    def __init__(
        self, names: str | Iterable[str], make: Callable[[Node, StateVariable], V]
    ) -> None:
        self._names, self._make = as_names(names, "variables"), make
        self._by_node: dict[Node, list[V]] = defaultdict(list)
        self.variables: list[V] = []

    def built(self, nodes: list[Node]) -> None:
        known = [
            Variable(node, entry) for node in nodes for entry in node.plan.layout.state_variables
        ]
        for found in _chosen(self._names, known, nodes[0].label()):
            self.variables.append(self._make(found.node, found.declaration))
            self._by_node[found.node].append(self.variables[-1])

    def scheduled(self, node: Node, due: float) -> None:
        for variable in self._by_node.get(node, ()):
            variable.update(node.run.clock.now)

    def warmed_up(self) -> None:
        for variable in self.variables:
            variable.update(variable.node.run.clock.now)


def _chosen(names: tuple[str, ...], known: list[Variable], model_name: str) -> list[Variable]:
    public = [one for one in known if not one.declaration.name.startswith("_")]
    chosen: dict[Variable, None] = {}
    for name in names or [""]:
        pattern = matcher(name)
        found = [one for one in (public if "*" in name else known) if pattern.fullmatch(one.label)]
        if not found:
            labels = [one.label for one in public]
            alike = [label for label in labels if label.endswith(f".{name}")]
            advice = f"Did you mean '{alike[0]}'?" if alike else did_you_mean(name, labels)
            raise ModelError(f"{model_name} has no state variable {name!r}. {advice}")
        chosen.update(dict.fromkeys(found))
    if len(chosen) > MOST_VARIABLES:
        raise ModelError(
            f"That names {len(chosen):,} state variables, and a plot holds {MOST_VARIABLES}. "
            "Choose fewer."
        )
    return list(chosen)
