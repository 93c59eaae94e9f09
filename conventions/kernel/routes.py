"""Checks couplings, and flattens the hierarchy into one route for each output port.

A route lists, in the order of delivery, the atomic inputs that a value reaches, the root outputs
that keep it, and the translations that lead to further routes.
"""

from operator import attrgetter
from typing import Any

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import could_match, type_name
from conventions.errors import ModelError
from conventions.kernel import failures
from conventions.kernel.node import Node

# Added to the order of a model's own outputs, which come after all of its components' inputs.
_LEAVING = 1 << 40

# What ``couple`` was given: a source, a target, and a translation or None.
RequestedCoupling = tuple[Port, Port, Any]


class Coupling:
    """A checked link between two running ports, inside the coupled model ``node``."""

    __slots__ = ("apply", "node", "order", "source", "target", "translate")

    def __init__(self, node: Node, source: Port, target: Port, translate: Any) -> None:
        self.node = node
        self.source = source
        self.target = target
        self.translate = translate
        self.apply = None if translate is None else node.run.native.quickest(translate)
        self.order = target._order + (_LEAVING if target._is_output else 0)

    def __str__(self) -> str:
        return f"{_name(self.node, self.source)} to {_name(self.node, self.target)}"


def resolve_couplings(
    node: Node, requested: list[RequestedCoupling], by_recipe: dict[int, Node]
) -> list[Coupling]:
    """Check the couplings that ``initialize`` asked for, and put them in order of delivery."""
    couplings = []
    for source, target, translate in requested:
        coupling = Coupling(
            node, _running(node, source, by_recipe), _running(node, target, by_recipe), translate
        )
        _check(coupling)
        couplings.append(coupling)
    couplings.sort(key=attrgetter("order"))
    # After sorting, the links into one target are neighbours.
    sources: set[int] = set()
    current = None
    for coupling in couplings:
        if coupling.target is not current:
            current = coupling.target
            sources.clear()
        if coupling.source._order in sources:
            raise _refusal(coupling, "They are already coupled. Remove one of the two calls.")
        sources.add(coupling.source._order)
    return couplings


def _running(node: Node, port: Port, by_recipe: dict[int, Node]) -> Port:
    """The running port for a port that ``initialize`` took from itself or from a recipe."""
    if port._node is node:
        return port
    child = by_recipe.get(id(port._owner))
    if child is None or child.parent is not node:
        raise ModelError(
            f"{failures.place(node)}: cannot couple {port!r}, because that "
            f"{type(port._owner).__name__} is not one of this model's own components. Declare it "
            "with component() and assign it in initialize."
        )
    held = getattr(child.model, port._declaration.name)
    running: Port = held if port.index is None else held[port.index]
    return running


def _check(coupling: Coupling) -> None:
    source, target = coupling.source, coupling.target
    own_source, own_target = source._node is coupling.node, target._node is coupling.node
    if source._is_output == own_source or target._is_output != own_target:
        raise _refusal(
            coupling,
            "A coupling goes from this model's input or a component's output, "
            "to a component's input or this model's output.",
        )
    if own_source and own_target:
        raise _refusal(
            coupling, "A model's input cannot go straight to its output. Put a component between."
        )
    if source._node is target._node:
        raise _refusal(
            coupling,
            "A component cannot send to itself. Keep the value in its state, "
            "or send it through another component.",
        )
    sent, wanted = source._declaration, target._declaration
    if coupling.translate is None and sent.type is not wanted.type:
        if not could_match(sent, wanted):
            raise _refusal(
                coupling,
                f"One sends {type_name(sent.type)} and the other takes {type_name(wanted.type)}. "
                "Give couple a translate= function, or change a type.",
            )


def _name(node: Node, port: Port) -> str:
    return f"self.{port}" if port._node is node else f"{port._node.name}.{port}"


def _refusal(coupling: Coupling, reason: str) -> ModelError:
    return ModelError(f"{failures.place(coupling.node)}: cannot couple {coupling}. {reason}")


def flatten(nodes: list[Node], keep_outputs: bool) -> None:
    """Give a route to each atomic output and root input. ``nodes`` come parents first."""
    for port in nodes[0].ports():
        if keep_outputs if port._is_output else nodes[0].children is None:
            port._route = [port]
    coupled = [node for node in nodes if node.couplings]
    # A route is made of those after it: inputs need the children's, outputs the parent's.
    for node in reversed(coupled):
        for coupling in node.couplings or ():
            if not coupling.source._is_output:
                _extend(coupling)
    for node in coupled:
        for coupling in node.couplings or ():
            if coupling.source._is_output:
                _extend(coupling)


def _extend(coupling: Coupling) -> None:
    source, target = coupling.source, coupling.target
    if source._route is None:
        source._route = []
    receiver: Node = target._node
    is_end = receiver.children is None
    if coupling.translate is not None:
        source._route.append((coupling, [target] if is_end else target._route or []))
    elif is_end:
        source._route.append(target)
    elif target._route is not None:
        source._route.extend(target._route)
