"""Checks couplings, and flattens the hierarchy into one route for each output port.

A route lists, in the order of delivery, the atomic inputs that a value reaches, the root outputs
that keep it, and the translations that lead to further routes. In a model whose structure changes,
it also lists requests, and junctions, which lead to routes that can change.
"""

from operator import attrgetter
from typing import Any

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import could_match, type_name
from conventions.errors import ModelError
from conventions.kernel import failures
from conventions.kernel.node import Node
from conventions.kernel.plan import Plan

# Added to the order of a model's own outputs, which come after all of its components' inputs.
_LEAVING = 1 << 40
_TWICE = "They are already coupled. Remove one of the two calls."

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
        return f"{port_name(self.node, self.source)} to {port_name(self.node, self.target)}"


class Junction:
    """The couplings from one port inside a dynamic model, by their order.

    Its route is made again when a value next comes, which takes as long as the deliveries do.
    """

    __slots__ = ("_route", "couplings")

    def __init__(self) -> None:
        self.couplings: dict[int, Coupling] = {}
        self._route: list[Any] | None = None

    def add(self, coupling: Coupling) -> None:
        if self.couplings.setdefault(coupling.order, coupling) is not coupling:
            raise _refusal(coupling, _TWICE)
        self._route = None

    def remove(self, coupling: Coupling) -> None:
        del self.couplings[coupling.order]
        self._route = None

    def route(self) -> list[Any]:
        if self._route is None:
            self._route = []
            # A new dict, since one that has shrunk takes as long to go through as it ever did.
            if len(self.couplings) > 1:
                self.couplings = dict(sorted(self.couplings.items()))
            for coupling in self.couplings.values():
                _add_steps(self._route, coupling)
        return self._route


def resolve_couplings(
    node: Node, requested: list[RequestedCoupling], by_recipe: dict[int, Node]
) -> list[Coupling]:
    """Check the couplings that ``initialize`` asked for, and put them in order of delivery."""
    couplings = []
    for asked in requested:
        couplings.append(checked_coupling(node, asked, by_recipe))
    couplings.sort(key=attrgetter("order"))
    # After sorting, the links into one target are neighbours.
    sources: set[int] = set()
    current = None
    for coupling in couplings:
        if coupling.target is not current:
            current = coupling.target
            sources.clear()
        if coupling.source._order in sources:
            raise _refusal(coupling, _TWICE)
        sources.add(coupling.source._order)
    return couplings


def checked_coupling(node: Node, asked: RequestedCoupling, by_recipe: dict[int, Node]) -> Coupling:
    source = running_port(node, asked[0], by_recipe, "couple")
    coupling = Coupling(node, source, running_port(node, asked[1], by_recipe, "couple"), asked[2])
    _check(coupling)
    return coupling


def running_port(node: Node, port: Port, by_recipe: dict[int, Node], verb: str) -> Port:
    """The running port for a port that a hook took from itself or from a recipe."""
    if port._node is node:
        return port
    child = by_recipe.get(id(port._owner))
    if child is None or child.parent is not node:
        advice = "Declare it with component() and assign it in initialize."
        if node.structure is not None:
            advice = (
                "It has been removed, and its couplings with it, or it was never added. "
                "Put a new component in a dict of components before restructure returns."
            )
        raise ModelError(
            f"{failures.place(node)}: cannot {verb} {port!r}, because that "
            f"{type(port._owner).__name__} is not one of this model's own components. {advice}"
        )
    held = getattr(child.model, port._declaration.name)
    running: Port = held if port.index is None else held[port.index]
    return running


def _check(coupling: Coupling) -> None:
    source, target = coupling.source, coupling.target
    own_source, own_target = source._node is coupling.node, target._node is coupling.node
    sent, wanted = source._declaration, target._declaration
    # Speed trick: a request counts as an output, and only a dynamic model has one.
    sender: Node = source._node
    sender_plan: Plan = sender.plan
    to_request = target._is_output and wanted.is_request
    if (sender_plan.is_dynamic and sent.is_request) or (to_request and not own_target):
        raise _refusal(
            coupling,
            "A request is only a target, and only inside the model that declares it. To reach it "
            "from outside, give that model an Input(), and couple that to the request there.",
        )
    if own_target and not target._is_output and "restructure" in coupling.node.model._hooks_:
        raise _refusal(
            coupling,
            "A model's own input cannot be a target. For its values to go to restructure, "
            f"declare it as {wanted.name} = Request(), not Input().",
        )
    if source._is_output == own_source or target._is_output != own_target:
        raise _refusal(
            coupling,
            "A coupling goes from this model's input or a component's output, "
            "to a component's input or this model's output.",
        )
    if own_source and own_target and not to_request:
        raise _refusal(
            coupling, "A model's input cannot go straight to its output. Put a component between."
        )
    if source._node is target._node and not own_source:
        raise _refusal(
            coupling,
            "A component cannot send to itself. Keep the value in its state, "
            "or send it through another component.",
        )
    if coupling.translate is None and sent.type is not wanted.type:
        if not could_match(sent, wanted):
            raise _refusal(
                coupling,
                f"One sends {type_name(sent.type)} and the other takes {type_name(wanted.type)}. "
                "Give couple a translate= function, or change a type.",
            )


def port_name(node: Node, port: Port) -> str:
    return f"self.{port}" if port._node is node else f"{port._node.name}.{port}"


def _refusal(coupling: Coupling, reason: str) -> ModelError:
    return ModelError(f"{failures.place(coupling.node)}: cannot couple {coupling}. {reason}")


def route_root(root: Node, keep_outputs: bool) -> None:
    """Give a route to each of the root's ports at which values end."""
    for port in root.ports():
        if keep_outputs if port._is_output else root.children is None:
            port._route = [port]


def flatten(nodes: list[Node]) -> None:
    """Give a route to each atomic output and coupled input. ``nodes`` come parents first."""
    coupled = [node for node in nodes if node.couplings and node.structure is None]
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
    source = coupling.source
    if source._route is None:
        source._route = []
    _add_steps(source._route, coupling)


def _add_steps(route: list[Any], coupling: Coupling) -> None:
    target = coupling.target
    receiver: Node = target._node
    is_end = receiver.children is None
    if coupling.translate is not None:
        route.append((coupling, [target] if is_end else target._route or []))
    elif is_end:
        route.append(target)
    elif target._route is not None:
        route.extend(target._route)
