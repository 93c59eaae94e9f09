# cython: boundscheck=False, wraparound=False
"""The event loop. Cython compiles this file as it stands, with the C types in loop.pxd.

An event goes like this:

1. Take the component that is due first; of several, the one with the lowest rank.
2. Move the clock to its time, and run its internal transition whole.
3. Ask for its time advance, and schedule it again.
4. Deliver its outputs one by one, each along its port's route. Every receiver makes an external
   transition, is asked for its time advance, and is scheduled again.
"""

import copy
import math
from collections.abc import Iterator
from typing import Any

from conventions.basics.dates import is_number
from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT
from conventions.errors import brief
from conventions.kernel import failures
from conventions.kernel.node import Node, RunContext
from conventions.kernel.schedule import Schedule
from conventions.kernel.ticks import Ticks

INFINITY = math.inf


class Loop:
    """Runs the events of a built model. ``reading`` is the time, in ticks if there are ticks."""

    def __init__(
        self, run: RunContext, atomics: list[Node], ticks: Ticks | None, zero_delay_limit: int
    ) -> None:
        self.clock = run.clock
        self.watchers = run.watchers or None
        self.atomics = atomics
        self.ticks = ticks
        self.zero_delay_limit = zero_delay_limit
        self.schedule = Schedule(len(atomics))
        self.reading = 0.0
        self.internal_transitions = 0
        self.external_transitions = 0
        self.kept_outputs: list[tuple[float, str, Any]] = []
        for rank, node in enumerate(atomics):
            node.rank = rank
            self.schedule_first(node)

    def next_due(self) -> float:
        rank = self.schedule.first()
        return INFINITY if rank < 0 else self.atomics[rank].due

    def move_to(self, reading: float) -> None:
        self.clock.now = self.reading = reading
        if self.ticks is not None:
            self.clock.now = self.ticks.present(reading)

    def run(self, limit: float, just_one: bool) -> None:
        """Run the events due at or before ``limit``, or just the first of them."""
        clock, schedule, atomics = self.clock, self.schedule, self.atomics
        while not clock.stop_requested:
            rank = schedule.first()
            if rank < 0:
                return
            node = atomics[rank]
            due = node.due
            if due > limit:
                return
            if due != self.reading:
                # Speed trick: move_to written out, which spares the interpreted loop a call.
                clock.now = self.reading = due
                if self.ticks is not None:
                    clock.now = self.ticks.present(due)
            if node.last_instant != due:
                node.last_instant = due
                node.transitions_at_instant = 1
            else:
                node.transitions_at_instant += 1
                if node.transitions_at_instant > self.zero_delay_limit:
                    raise failures.endless_instant(node, atomics, self.zero_delay_limit)

            self.internal_transitions += 1
            outputs = None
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
            self.reschedule(node, -1.0)
            if outputs is not None:
                self.send(node, outputs)
                if node.native is not None:
                    node.native.take_back(outputs)
            if just_one:
                return

    def send(self, node: Node, outputs: Any) -> None:
        listed = outputs if type(outputs) is list else _as_list(node, outputs)
        for item in listed:
            pair = item if type(item) is tuple else _as_tuple(item)
            if len(pair) != 2 or type(pair[0]) is not Port:
                raise failures.wrong_outputs(node, outputs, item)
            port = pair[0]
            if port._node is not node or not port._is_output:
                raise failures.wrong_outputs(node, outputs, item)
            if port._route is not None:
                self.deliver(port._route, pair[1])

    def deliver(self, route: list[Any], value: Any) -> None:
        for step in route:
            if type(step) is not Port:
                self.deliver_translated(step, value)
                continue
            port = step
            if port._is_output:
                self.keep(port, value)
            else:
                self.receive(port, value)

    def deliver_translated(self, first_step: Any, first_value: Any) -> None:
        # A stack, not recursion: a value may be translated at each of thousands of levels.
        pending = [(first_step, first_value)]
        while pending:
            step, value = pending.pop()
            if type(step) is Port:
                self.deliver([step], value)
                continue
            coupling, route = step
            try:
                value = coupling.apply(value)
            except Exception as error:
                hook = f"the translation from {coupling}"
                raise failures.explained(coupling.node, hook, error, coupling.source) from error
            if value is not NO_EVENT:
                for step in reversed(route):
                    pending.append((step, value))

    def receive(self, port: Port, value: Any) -> None:
        node = port._node
        self.external_transitions += 1
        elapsed = self.elapsed(node)
        if node.external_transition is not None:
            try:
                if node.native is None:
                    returned = node.external_transition(node.model, elapsed, port, value)
                else:
                    returned = node.native.external_transition(node.model, elapsed, port, value)
            except Exception as error:
                raise failures.explained(node, "external_transition", error, port) from error
            if returned is not None:
                raise failures.outputs_from(node, "external_transition", returned, port)
        self.reschedule(node, node.advance - elapsed)

    def keep(self, port: Port, value: Any) -> None:
        try:
            self.kept_outputs.append((self.clock.now, str(port), copy.deepcopy(value)))
        except Exception as error:
            mistake = f"could not copy {brief(value)} ({error}). Send plain data on this port."
            raise failures.hook_error(port._node, "keep_outputs", mistake, port) from error

    def elapsed(self, node: Node) -> float:
        """The time since a node's last transition: at most its time advance, and that when due."""
        if self.reading == node.due:
            return node.advance
        elapsed = self.reading - node.last
        if self.ticks is not None:
            elapsed = self.ticks.time(elapsed)
        return elapsed if elapsed < node.advance else node.advance

    def reschedule(self, node: Node, unchanged: float) -> None:
        """Schedule a node after a transition. The advance ``unchanged`` keeps its time exactly."""
        if node.time_advance is None:
            advance = INFINITY
        elif node.native is None or not (advance := node.native.advance_in_slot(node.model)) >= 0:
            try:
                if node.native is None:
                    returned = node.time_advance(node.model)
                else:
                    returned = node.native.time_advance(node.model)
            except Exception as error:
                raise failures.explained(node, "time_advance", error) from error
            advance = returned if type(returned) is float else _as_float(returned)
            if not advance >= 0:
                if self.ticks is None or self.ticks.nearest(advance) != 0:
                    raise failures.wrong_time_advance(node, returned)
                advance = 0.0
        if advance != unchanged:
            # Speed trick: as one expression, this would make an object of each number.
            due = self.reading + advance
            if self.ticks is not None:
                due = self.reading + self.ticks.nearest(advance)
            if due != node.due:
                node.due = due
                self.schedule.set(node.rank, due)
        node.last = self.reading
        node.advance = advance
        if self.watchers is not None:
            self.tell_watchers(node)

    def schedule_first(self, node: Node) -> None:
        """Schedule a node as if its last transition came ``initial_elapsed`` ago."""
        given = node.model.initial_elapsed
        elapsed = given if type(given) is float else _as_float(given)
        if not 0 <= elapsed < INFINITY:
            raise failures.wrong_initial_elapsed(node, given)
        node.due, now = INFINITY, self.reading
        self.reading -= elapsed if self.ticks is None else self.ticks.nearest(elapsed)
        self.reschedule(node, -1.0)
        self.reading = now
        if node.due < now and elapsed > node.advance:
            raise failures.wrong_initial_elapsed(node, given, node.advance)
        if node.due < now or elapsed == node.advance:
            # After time 0, going back and forward again by the same time may round.
            node.due = now
            self.schedule.set(node.rank, now)

    def tell_watchers(self, node: Node) -> None:
        due = node.due if self.ticks is None else self.ticks.time(node.due)
        for watcher in self.watchers or ():
            watcher.scheduled(node, due)


def _as_list(node: Node, outputs: Any) -> list[Any]:
    if not isinstance(outputs, (list, tuple)):
        raise failures.wrong_outputs(node, outputs, None)
    return list(outputs)


def _as_tuple(item: Any) -> tuple[Any, ...]:
    return tuple(item) if isinstance(item, (tuple, list)) else ()


def _as_float(given: Any) -> float:
    """A real number as a float, and anything else as NaN, which no check lets through."""
    if type(given) is int or is_number(given):
        try:
            return float(given)
        except OverflowError:
            return -INFINITY if given < 0 else INFINITY
    return math.nan
