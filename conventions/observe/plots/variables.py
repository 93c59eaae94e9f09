"""Finds state variables by names such as ``line.oven.remaining``, and follows them in a run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Generic, TypeVar

from conventions.declaring.declarations import StateVariable
from conventions.errors import ModelError, did_you_mean
from conventions.kernel.node import Node, could_name, growing_paths
from conventions.kernel.watcher import StoppedByWatcher, Watcher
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

    def leave(self, time: float) -> None:
        """Hear that its component is being removed."""
        error = ModelError(
            f"{self.node.label()} is removed at time {time:g}, so {self.label} cannot be followed "
            "through the run. Choose a variable of a component that stays."
        )
        raise StoppedByWatcher(error)


V = TypeVar("V", bound=Variable)


class Follower(Watcher, Generic[V]):
    """Makes a ``V`` for each named variable, and tells it of every transition of its component.

    With ``takes_newcomers``, that includes the variables of components that are added later.
    """

    def __init__(
        self,
        names: str | Iterable[str],
        make: Callable[[Node, StateVariable], V],
        takes_newcomers: bool = False,
    ) -> None:
        self._takes_newcomers = takes_newcomers
        self._names, self._make = as_names(names, "variables"), make
        self._by_node: dict[Node, list[V]] = defaultdict(list)
        self.variables: list[V] = []

    def built(self, nodes: list[Node]) -> None:
        known = _variables_of(nodes)
        growing = growing_paths(nodes) if self._takes_newcomers else []
        for name in self._names or [""]:
            if not _named(name, known) and not could_name(name, growing):
                raise _unknown(name, known, nodes[0].label())
        self._follow(known)

    def initialized(self, nodes: list[Node]) -> None:
        if self._takes_newcomers:
            self._follow(_variables_of(nodes))

    def _follow(self, known: list[Variable]) -> None:
        by_label = {one.label: one for one in self.variables}
        for found in dict.fromkeys(one for name in self._names for one in _named(name, known)):
            variable = by_label.get(found.label)
            if variable is None:
                self.variables.append(variable := self._make(found.node, found.declaration))
            variable.node = found.node
            self._by_node[found.node].append(variable)
            if not found.node.plan.is_atomic:
                variable.update(found.node.run.clock.now)
        if len(self.variables) > MOST_VARIABLES:
            error = ModelError(
                f"That names {len(self.variables):,} state variables, and a plot holds "
                f"{MOST_VARIABLES}. Choose fewer."
            )
            raise StoppedByWatcher(error)

    def removed(self, nodes: list[Node]) -> None:
        for node in nodes:
            for variable in self._by_node.pop(node, ()):
                variable.leave(node.run.clock.now)

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        return partial(self._restructure, node, function) if hook == "restructure" else function

    def _restructure(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        returned = function(*arguments)
        self.scheduled(node, math.inf)
        return returned

    def scheduled(self, node: Node, due: float) -> None:
        for variable in self._by_node.get(node, ()):
            variable.update(node.run.clock.now)

    def warmed_up(self) -> None:
        for node in self._by_node:
            self.scheduled(node, math.inf)


def _variables_of(nodes: list[Node]) -> list[Variable]:
    return [Variable(node, entry) for node in nodes for entry in node.plan.layout.state_variables]


def _named(name: str, known: list[Variable]) -> list[Variable]:
    pattern = matcher(name)
    return [
        one
        for one in known
        if pattern.fullmatch(one.label) and not ("*" in name and one.declaration.name[0] == "_")
    ]


def _unknown(name: str, known: list[Variable], model_name: str) -> ModelError:
    labels = [one.label for one in known if not one.declaration.name.startswith("_")]
    alike = [label for label in labels if label.endswith(f".{name}")]
    advice = f"Did you mean '{alike[0]}'?" if alike else did_you_mean(name, labels)
    return ModelError(f"{model_name} has no state variable {name!r}. {advice}")
