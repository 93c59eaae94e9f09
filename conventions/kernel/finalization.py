"""Ends a run: calls finalize children first, and gathers the statistics."""

import copy
import math
from collections import Counter, deque
from typing import Any

from conventions.accumulators import Accumulator
from conventions.kernel import failures
from conventions.kernel.copying import UNCHANGEABLE
from conventions.kernel.loop import Loop
from conventions.kernel.node import Node
from conventions.kernel.plan import Plan

_NUMBERS = (int, float)


def finalize(nodes: list[Node], loop: Loop) -> None:
    """Finalize ``nodes``, which come depth first with each parent before its children."""
    open_parents: list[Node] = []
    for node in nodes:
        while open_parents and open_parents[-1] is not node.parent:
            _finalize_coupled(open_parents.pop(), loop)
        if node.children is None:
            _finalize_atomic(node, loop)
        else:
            open_parents.append(node)
    while open_parents:
        _finalize_coupled(open_parents.pop(), loop)


def _finalize_atomic(node: Node, loop: Loop) -> None:
    plan = node.plan
    _check_accumulators(node, plan)
    function = node.hooks.get("finalize")
    _finish(node, plan, function, () if function is None else (loop.elapsed(node),))


def _finalize_coupled(node: Node, loop: Loop) -> None:
    plan = node.plan
    _check_accumulators(node, plan)
    # A request counts as a transition inside the model.
    last, due = node.last_instant if node.transitions_at_instant else -math.inf, math.inf
    for child in node.children or ():
        if child.last > last:
            last = child.last
        if child.due < due:
            due = child.due
    node.last, node.due = last, due
    function = node.hooks.get("finalize")
    elapsed = loop.reading - (last if last > -math.inf else node.began)
    remaining, age = due - loop.reading, loop.reading - node.began
    if loop.ticks is not None:
        elapsed, remaining = loop.ticks.time(elapsed), loop.ticks.time(remaining)
        age = loop.ticks.time(age) if node.began else node.run.clock.now
    if function is not None:
        for entry in plan.layout.components:
            setattr(node.model, entry.name, node.finished_components(entry.name))
    _finish(node, plan, function, (elapsed, age, remaining))


def _check_accumulators(node: Node, plan: Plan) -> None:
    for name, initial in plan.copied_initials:
        if isinstance(initial, Accumulator) and isinstance(getattr(node.model, name), (int, float)):
            raise failures.replaced_accumulator(node, name, type(initial))


def _finish(node: Node, plan: Plan, function: Any, times: tuple[float, ...]) -> None:
    model = node.model
    if function is not None:
        try:
            function(model, *times)
        except Exception as error:
            raise failures.explained(node, "finalize", error) from error
    if plan.has_dict:
        for name in vars(model):
            raise failures.hook_error(node, "a hook", failures.undeclared(model, name))
    if node.constants is not None:
        for index, name in enumerate(plan.constant_names):
            if getattr(model, name, failures) is not node.constants[index]:
                raise failures.rebound_constant(node, name)
    statistics = node.statistics = {}
    for reported_name, name in plan.statistics:
        try:
            statistics[reported_name] = getattr(model, name)
        except AttributeError:
            raise failures.left_unset(node, "finalize", name) from None


def stop_statistics(node: Node) -> None:
    """Have the accumulators among a removed component's statistics stand still from now on."""
    node.statistics = _stopped(node.statistics)


def _stopped(value: Any) -> Any:
    if isinstance(value, Accumulator):
        return copy.copy(value)
    if type(value) in (list, tuple):
        return type(value)([_stopped(item) for item in value])
    if isinstance(value, dict):
        stopped = value.copy()
        for key, item in value.items():
            stopped[key] = _stopped(item)
        return stopped
    return value


def statistics_by_path(nodes: list[Node]) -> dict[str, dict[str, Any]]:
    """Every node's statistics as plain data that no longer refers to the run."""
    by_path = {}
    for node in nodes:
        statistics = node.statistics or {}
        for name, value in statistics.items():
            if type(value) not in UNCHANGEABLE:
                statistics[name] = _plain(value)
        by_path[node.path()] = statistics
    return by_path


def _plain(value: Any) -> Any:
    if isinstance(value, Accumulator):
        return value._readings()
    if isinstance(value, dict):
        plain = {key: _plain(item) for key, item in value.items()}
        # In a Counter, a batch takes a missing key for 0.
        starts_at_zero = getattr(value, "default_factory", None) in _NUMBERS
        return Counter(plain) if starts_at_zero or isinstance(value, Counter) else plain
    if type(value) in (list, tuple, deque):
        return type(value)([item if type(item) in UNCHANGEABLE else _plain(item) for item in value])
    return value
