# cython: boundscheck=False, wraparound=False
"""Runs the events of a model that has rounds or a changing structure, in place of the loop.

An event outside any parallel model goes as in loop.py. A round goes like this:

1. Each chosen component, in order, makes its outputs: by ``output`` if it has that hook, and
   otherwise by its internal transition. The values follow their routes, and wait at the ends.
2. Each component in the round's scope that has inputs, or has a transition left to make, makes its
   transitions, in order.
3. The values that left the scope are delivered one by one.

After either, the requests are handed to ``restructure``, one by one.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT
from conventions.kernel import failures
from conventions.kernel.imminent import Imminent, Place
from conventions.kernel.loop import Loop
from conventions.kernel.node import Node
from conventions.kernel.routes import Junction

INFINITY = math.inf
_SPLIT_INPUTS = (
    "Inputs of one instant came one by one, and not as one list, because they came outside a "
    "round. For one list, derive the coupled models around this one from ParallelCoupled."
)


class Coordinator:
    """It keeps its clock, schedule and counts in ``loop``. A rank is then only an index."""

    def __init__(self, loop: Loop, nodes: list[Node]) -> None:
        self.loop = loop
        is_reversed = any(watcher.reverses_ties for watcher in nodes[0].run.watchers)
        self.imminent = Imminent(loop, nodes[0], is_reversed)
        self.imminent.add(nodes)
        self.free_ranks: list[int] = []
        self.requests: deque[tuple[Port, Any]] = deque()
        # The round under way: its scope, who has a part in its second step, and what has left it.
        self.scope: Any = None
        self.involved: list[Place] = []
        self.leaving: list[tuple[Port, Any]] = []

    def start(self, nodes: list[Node]) -> None:
        """Take in a new component and all inside it, with their time beginning now."""
        loop = self.loop
        self.imminent.add(nodes)
        for node in nodes:
            node.began = loop.reading
            if node.children is None:
                if self.free_ranks:
                    node.rank = self.free_ranks.pop()
                    loop.atomics[node.rank] = node
                else:
                    node.rank = len(loop.atomics)
                    loop.atomics.append(node)
                    loop.schedule.grow(node.rank + 1)
                loop.schedule_first(node)

    def drop(self, node: Node) -> None:
        """Cancel a removed component's event, and the requests that wait for it."""
        node.place, node.due = None, INFINITY
        if node.children is None:
            self.loop.schedule.set(node.rank, INFINITY)
            self.free_ranks.append(node.rank)

    def next_due(self) -> float:
        return self.loop.reading if self.imminent.choose() else self.loop.next_due()

    def run(self, limit: float, just_one: bool) -> None:
        """Run the events and rounds due at or before ``limit``, or just the first of them."""
        loop = self.loop
        while not loop.clock.stop_requested and loop.reading <= limit:
            chosen = self.imminent.choose()
            if not chosen:
                due = loop.next_due()
                if due > limit or due == INFINITY:
                    return
                loop.move_to(due)
                chosen = self.imminent.choose()
            first = chosen[0]
            if first.scope is None:
                self.fire(first)
            else:
                self.run_round(first.scope, chosen, ())
            self.serve_requests()
            if just_one:
                return

    def enter(self, inputs: list[tuple[Port, Any]]) -> None:
        """Deliver values from outside. At a parallel root, they join a round."""
        if self.imminent.top.is_parallel:
            self.run_round(self.imminent.top, self.imminent.choose(), inputs)
        else:
            self.carry_in(inputs)
        self.serve_requests()

    def carry_in(self, inputs: Any) -> None:
        for port, value in inputs:
            for watcher in self.loop.watchers or ():
                watcher.entering(port, value)
            self.carry(port._route or [], value)

    def run_round(self, scope: Place, chosen: list[Place], inputs: Any) -> None:
        if self.loop.watchers is not None:
            for watcher in self.loop.watchers:
                watcher.round_begins(scope.node)
        self.scope = scope
        if inputs:
            self.carry_in(inputs)
        for place in chosen:
            self.fire(place)
            while place.empties_itself and place.node.due == self.loop.reading:
                if place.has_sent:
                    break
                self.fire(place)
        self.scope = None
        self.imminent.put_in_order(self.involved)
        for place in self.involved:
            self.finish_round(place)
            # Speed trick: those of the next round need not pile up in the schedule.
            if place.node.due == self.loop.reading:
                self.imminent.take(place)
        del self.involved[:]
        if self.leaving:
            for port, value in self.leaving:
                self.arrive(port, value)
            del self.leaving[:]

    def fire(self, place: Place) -> None:
        """Have a component that is due make its outputs, and send them."""
        loop, node = self.loop, place.node
        if node.last_instant != loop.reading:
            node.last_instant = loop.reading
            node.transitions_at_instant = 0
        node.transitions_at_instant += 1
        if node.transitions_at_instant > loop.zero_delay_limit:
            limit, in_rounds = loop.zero_delay_limit, self.scope is not None
            raise failures.endless_instant(node, loop.atomics, limit, in_rounds)
        loop.internal_transitions += 1
        if place.output is None:
            outputs = self.internal_transition(place)
        else:
            try:
                outputs = place.output(node.model)
                # A copy, since the transition may empty the list that the outputs were kept in.
                if type(outputs) is list or isinstance(outputs, Iterator):
                    outputs = list(outputs)
            except Exception as error:
                raise failures.explained(node, "output", error) from error
            if self.scope is None:
                self.internal_transition(place)
            else:
                if place.first_port is None:
                    self.involved.append(place)
                place.has_sent = True
        if outputs is not None:
            self.send(node, outputs)
            if node.native is not None:
                node.native.take_back(outputs)

    def internal_transition(self, place: Place) -> Any:
        node, outputs = place.node, None
        if node.internal_transition is not None:
            try:
                if node.native is None:
                    outputs = node.internal_transition(node.model, node.advance)
                else:
                    outputs = node.native.internal_transition(node.model, node.advance)
                if outputs is not None and type(outputs) is not list:
                    outputs = list(outputs) if isinstance(outputs, Iterator) else outputs
            except Exception as error:
                raise failures.explained(node, "internal_transition", error) from error
            if place.output is not None and outputs is not None and outputs != []:
                raise failures.outputs_from(node, "internal_transition", outputs)
        self.loop.reschedule(node, -1.0)
        return outputs

    def send(self, node: Node, outputs: Any) -> None:
        if type(outputs) is not list and not isinstance(outputs, (list, tuple)):
            raise failures.wrong_outputs(node, outputs, None)
        for item in outputs:
            pair = tuple(item) if isinstance(item, (tuple, list)) else ()
            if len(pair) != 2 or type(pair[0]) is not Port:
                raise failures.wrong_outputs(node, outputs, item)
            port = pair[0]
            if port._node is not node or not port._is_output:
                raise failures.wrong_outputs(node, outputs, item)
            if port._route is not None:
                self.carry(port._route, pair[1])

    def carry(self, route: list[Any], value: Any) -> None:
        """Take a value to each end of a route."""
        # A stack, not recursion: a route may branch at each of thousands of levels.
        unfinished: Any = None
        index = 0
        while index < len(route) or unfinished:
            if index == len(route):
                route, index, value = unfinished.pop()
            step = route[index]
            index += 1
            if type(step) is Port:
                self.arrive(step, value)
                continue
            if type(step) is Junction:
                branch, carried = step.route(), value
            else:
                coupling, branch = step
                try:
                    carried = coupling.apply(value)
                except Exception as error:
                    hook = f"the translation from {coupling}"
                    raise failures.explained(coupling.node, hook, error, coupling.source) from error
                if carried is NO_EVENT:
                    continue
            if index < len(route):
                unfinished = unfinished or []
                unfinished.append((route, index, value))
            route, index, value = branch, 0, carried

    def arrive(self, port: Port, value: Any) -> None:
        if port._is_output and port._declaration.is_request:
            self.requests.append((port, value))
            return
        node = port._node
        place = node.place
        if self.scope is not None:
            if port._is_output or place.scope is not self.scope:
                self.leaving.append((port, value))
            elif place.first_port is None:
                place.first_port, place.first_value = port, value
                if not place.has_sent:
                    self.involved.append(place)
            elif place.later_inputs is None:
                place.later_inputs = [(port, value)]
            else:
                place.later_inputs.append((port, value))
        elif port._is_output:
            self.loop.keep(port, value)
        elif place.is_parallel:
            if place.last_lone_input == self.loop.reading:
                detail = f"It first happened at time {self.loop.clock.now:g}."
                node.run.notes.add(node.label(), _SPLIT_INPUTS, detail)
            place.last_lone_input = self.loop.reading
            self.receive_all(node, [(port, value)])
        else:
            self.loop.receive(port, value)

    def finish_round(self, place: Place) -> None:
        node = place.node
        inputs = [] if place.first_port is None else [(place.first_port, place.first_value)]
        if place.later_inputs is not None:
            inputs.extend(place.later_inputs)
        place.first_port = place.first_value = place.later_inputs = None
        if place.has_sent:
            place.has_sent = False
            if inputs and place.confluent_transition is not None:
                self.confluent_transition(place, inputs)
                return
            self.internal_transition(place)
        if not place.is_parallel:
            for port, value in inputs:
                self.loop.receive(port, value)
        elif inputs:
            self.receive_all(node, inputs)

    def receive_all(self, node: Node, inputs: list[tuple[Port, Any]]) -> None:
        self.loop.external_transitions += 1
        elapsed = self.loop.elapsed(node)
        if node.external_transition is not None:
            try:
                if node.native is None:
                    returned = node.external_transition(node.model, elapsed, inputs)
                else:
                    returned = node.native.external_transition_of_all(node.model, elapsed, inputs)
            except Exception as error:
                raise failures.explained(node, "external_transition", error) from error
            if returned is not None:
                raise failures.outputs_from(node, "external_transition", returned)
        self.loop.reschedule(node, node.advance - elapsed)

    def confluent_transition(self, place: Place, inputs: list[tuple[Port, Any]]) -> None:
        node = place.node
        self.loop.external_transitions += 1
        try:
            returned = place.confluent_transition(node.model, node.advance, inputs)
        except Exception as error:
            raise failures.explained(node, "confluent_transition", error) from error
        if returned is not None:
            raise failures.outputs_from(node, "confluent_transition", returned)
        self.loop.reschedule(node, -1.0)

    def serve_requests(self) -> None:
        loop = self.loop
        while self.requests:
            port, value = self.requests.popleft()
            node = port._node
            if node.place is None:
                continue
            if node.last_instant != loop.reading:
                node.last_instant = loop.reading
                node.transitions_at_instant = 0
            node.transitions_at_instant += 1
            if node.transitions_at_instant > loop.zero_delay_limit:
                raise failures.endless_requests(node, port, loop.zero_delay_limit)
            node.structure.restructure(port, value)
