"""Turns a recipe into running models, parents first and without recursion."""

import enum
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from conventions.accumulators import made_from_the_start
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.declaring.recipe import Recipe, fill, make_ports
from conventions.errors import ModelError, brief
from conventions.kernel import failures
from conventions.kernel.copying import UNCHANGEABLE, ParameterCopier, copy_initial
from conventions.kernel.node import Node, RunContext
from conventions.kernel.plan import Plan
from conventions.kernel.routes import RequestedCoupling, resolve_couplings

MAX_DEPTH = 10_000
_PLAIN_FACTORIES = (None, int, float)
_new_model = Recipe.__new__


class Builder:
    """Holds what is needed only while one model is being built, or can still grow."""

    def __init__(self, run: RunContext) -> None:
        self.run = run
        self.plans: dict[type, Plan] = {}
        self.by_recipe: dict[int, Node] = {}
        self.copier = ParameterCopier(run.clock)
        self.port_count = 0
        self.has_dynamic = self.has_parallel = False

    def build(self, recipe: Any) -> list[Node]:
        """Initialize every component. Return their nodes depth first, beginning with the root."""
        if not isinstance(recipe, Model) or recipe._node_ is not None or not _has_hooks(recipe):
            raise ModelError(f"Expected a model to run, but got {_not_a_model(recipe)}")
        return self.initialize_all(self.add(None, "", recipe))

    def initialize_all(self, top: Node) -> list[Node]:
        nodes = []
        pending = [top]
        while pending:
            node = pending.pop()
            nodes.append(node)
            children = self.initialize(node)
            if children:
                pending.extend(reversed(children))
        return nodes

    def add(self, parent: Node | None, name: str, recipe: Any) -> Node:
        """Make a component's node, running model and ports, which its parent couples."""
        plan = self.plans.get(type(recipe))
        if plan is None:
            plan = self.plans[type(recipe)] = Plan(type(recipe), self.run.native)
            self.has_dynamic |= plan.is_dynamic
            self.has_parallel |= plan.is_parallel
        node = Node(self.run, parent, name, recipe, plan)
        earlier = self.by_recipe.setdefault(id(recipe), node)
        if earlier is not node:
            raise ModelError(
                f"{failures.place(earlier)} and {failures.place(node)} are the same "
                f"{type(recipe).__name__} object. Make a new one for each component; for a list, "
                f"write [{type(recipe).__name__}(...) for _ in range(n)]."
            )
        model = node.model = fill(_new_model(plan.running_class), None, None, node)
        model._clock_ = self.run.clock
        if parent is not None:
            # The recipe's own ports have served for coupling, and would weigh on a large model.
            recipe._ports_ = None
        for port_name, declaration in plan.ports:
            held = make_ports(model, declaration, recipe._parameters_)
            for port in (held,) if type(held) is Port else held:
                # Siblings are added in list order, so this number orders receivers and their ports.
                port._order = self.port_count = self.port_count + 1
                port._node = node
            setattr(model, port_name, held)
        return node

    def initialize(self, node: Node) -> list[Node] | None:
        """Run a component's initialization hooks, and return its children."""
        plan = node.plan
        model = node.model
        parameters = model._parameters_ = self.private_parameters(node, plan)
        for name in plan.constant_parameters:
            setattr(model, name, getattr(parameters, name))
        if plan.is_atomic:
            self.initialize_atomic(node, plan)
        else:
            self.initialize_coupled(node, plan)
        return node.children

    def private_parameters(self, node: Node, plan: Plan) -> Any:
        recipe = node.recipe
        shared = recipe._parameters_
        for name in plan.parameter_names:
            if type(getattr(shared, name)) not in UNCHANGEABLE:
                break
        else:
            return shared
        private = object.__new__(type(shared))
        memo = self.copier.new_memo()
        for name in plan.parameter_names:
            try:
                setattr(private, name, self.copier.copy(getattr(shared, name), memo))
            except Exception as error:
                raise _uncopyable(node, f"the parameter '{name}'", error) from error
        return private

    def initialize_atomic(self, node: Node, plan: Plan) -> None:
        node.model.initial_elapsed = 0.0
        self.give_initial_values(node, plan)
        plan.give_hooks(node)
        hooks = node.hooks
        _call(node, "initialize_constants")
        _fix_constants(node, plan, "initialize_constants")
        _call(node, "initialize_state")
        self.check_state(node, plan, "initialize_state")
        node.time_advance = hooks.get("time_advance")
        node.external_transition = hooks.get("external_transition")
        node.internal_transition = hooks.get("internal_transition")

    def give_initial_values(self, node: Node, plan: Plan) -> None:
        model = node.model
        for name, value in plan.shared_initials:
            setattr(model, name, value)
        for name, value in plan.copied_initials:
            try:
                setattr(model, name, copy_initial(value, self.run.clock))
            except Exception as error:
                raise _uncopyable(node, f"the initial value of '{name}'", error) from error

    def check_state(self, node: Node, plan: Plan, hook: str) -> None:
        model = node.model
        for name in plan.uninitialized:
            if not hasattr(model, name):
                raise failures.left_unset(node, hook, name)
        for name in plan.changeable_state:
            held = getattr(model, name)
            if type(held) is defaultdict and held.default_factory not in _PLAIN_FACTORIES:
                start = self.run.clock.now
                held.default_factory = partial(made_from_the_start, held.default_factory, start)

    def initialize_coupled(self, node: Node, plan: Plan) -> None:
        if node.depth >= MAX_DEPTH:
            raise ModelError(
                f"{type(node.recipe).__name__} is nested more than {MAX_DEPTH:,} levels deep, "
                "which is the limit. A model that contains itself needs a parameter that stops it."
            )
        requested: list[RequestedCoupling] = []
        node.requested_couplings = requested
        if plan.is_dynamic:
            self.give_initial_values(node, plan)
        plan.give_hooks(node)
        _call(node, "initialize")
        node.requested_couplings = None
        _fix_constants(node, plan, "initialize")
        children: list[Node] = []
        for entry in plan.layout.components:
            if not hasattr(node.model, entry.name):
                raise failures.left_unset(node, "initialize", entry.name)
            self.add_children(node, entry.name, getattr(node.model, entry.name), children)
        node.children = children
        if plan.is_dynamic:
            self.check_state(node, plan, "initialize")
            for child in children:
                child.reuse = node.reuse or ""
        node.couplings = resolve_couplings(node, requested, self.by_recipe)

    def add_children(self, parent: Node, name: str, held: Any, children: list[Node]) -> None:
        if type(held) in self.plans or (isinstance(held, Model) and _has_hooks(held)):
            if held._node_ is not None:
                raise ModelError(
                    f"{failures.place(parent)}: the component '{name}' is a model that is already "
                    f"running, or has run. Make a new one: {type(held).__name__}(...)."
                )
            children.append(self.add(parent, name, held))
        elif isinstance(held, (list, tuple)):
            for index, item in enumerate(held):
                self.add_children(parent, f"{name}[{index}]", item, children)
        elif isinstance(held, dict):
            for key, item in held.items():
                self.add_children(parent, f"{name}[{key_text(parent, key)}]", item, children)
        elif held is not None:
            raise ModelError(
                f"{failures.place(parent)}: the component '{name}' must be a model, a list, "
                f"tuple or dict of models, or None, but it is {_not_a_model(held)}"
            )


def _call(node: Node, hook: str) -> None:
    function = node.hooks.get(hook)
    if function is not None:
        try:
            function(node.model)
        except Exception as error:
            raise failures.explained(node, hook, error) from error


def _fix_constants(node: Node, plan: Plan, hook: str) -> None:
    """Put the parameters out of reach, and note the constants to compare when the run ends."""
    model = node.model
    model._parameters_ = None
    if plan.constant_names:
        constants = node.constants = []
        for name in plan.constant_names:
            try:
                constants.append(getattr(model, name))
            except AttributeError:
                raise failures.left_unset(node, hook, name) from None


def key_text(parent: Node, key: Any) -> str:
    """A dict key as it stands in a path. Paths seed the streams, so it must never vary."""
    if isinstance(key, enum.Enum):
        return f"{type(key).__name__}.{key.name}"
    key = key.item() if isinstance(key, np.generic) else key
    if isinstance(key, tuple):
        parts = [key_text(parent, part) for part in key]
        return f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"
    if type(key) in (str, int, float, bool):
        return repr(key)
    raise ModelError(
        f"{failures.place(parent)}: a dict of components has the key {brief(key)}. Keys become "
        "part of a path, so use text, numbers, enum members or tuples of those."
    )


def _has_hooks(model: Any) -> bool:
    return hasattr(model, "_hooks_")


def _not_a_model(given: Any) -> str:
    if isinstance(given, type) and issubclass(given, Model):
        return f"the class {given.__name__}. Add brackets to make a model: {given.__name__}()."
    return f"{brief(given)}."


def _uncopyable(node: Node, what: str, error: Exception) -> ModelError:
    return ModelError(
        f"{failures.place(node)}: each run needs its own copy of {what}, which cannot be copied "
        f"({error}). Give plain data, such as a list or a file's name, and open or make the "
        "object in an initialization hook."
    )
