"""Chooses which of the components that are due now go next, where ranks alone cannot tell.

Components that fall due leave the schedule, and are listed in their *group*. A group is a coupled
model together with the coupled models inside it that break ties in the same way. A parallel group
chooses all that it lists, and any other group its first.
"""

import math
from heapq import heappop, heappush
from operator import attrgetter
from typing import Any

from conventions.kernel.loop import Loop
from conventions.kernel.node import Node

INFINITY = math.inf
_KEY = attrgetter("key")


class Place:
    """Where a component stands in the order of ties.

    Keys sort in the order of the component list. A component that can be added has its parent's
    key in front of its own, so adding one changes no other key.
    """

    __slots__ = (
        "confluent_transition",
        "empties_itself",
        "first_port",
        "first_value",
        "group",
        "has_sent",
        "is_listed",
        "is_parallel",
        "key",
        "last_lone_input",
        "later_inputs",
        "listed",
        "node",
        "number",
        "output",
        "prefix",
        "scope",
    )

    def __init__(self, node: Node, group: Any, prefix: tuple[int, ...], number: int) -> None:
        self.node = node
        self.prefix, self.number, self.key = prefix, number, (*prefix, number)
        self.group: Any = group
        self.is_parallel: bool = node.plan.is_parallel
        self.is_listed = False
        # The outermost parallel group around it, whose rounds it takes part in.
        self.scope: Any = None if self.group is None else self.group.scope
        # Groups only: the places that were due when last seen, or else a heap of (key, place).
        self.listed: Any = None
        # Atomic models only: the two hooks that a round adds, and what it has done so far.
        self.output = node.hooks.get("output")
        self.confluent_transition = node.hooks.get("confluent_transition")
        self.has_sent = False
        # Whether it goes on in a round until nothing in it is due, as the queueing blocks do.
        self.empties_itself: bool = getattr(node.model, "_empties_in_a_round_", False)
        self.last_lone_input = -1.0
        # Speed trick: a list for each of a round's receivers would set off the garbage collector.
        self.first_port: Any = None
        self.first_value: Any = None
        self.later_inputs: Any = None

    def make_group(self) -> None:
        self.listed = []
        if self.is_parallel and self.scope is None:
            self.scope = self


class Imminent:
    """The components that are due at the loop's present reading."""

    def __init__(self, loop: Loop, root: Node, is_reversed: bool) -> None:
        self.loop = loop
        self.direction = -1 if is_reversed else 1
        self.count = 0
        self.top = Place(root, None, (), 0)
        self.top.make_group()

    def add(self, nodes: list[Node]) -> None:
        """Give a place to each of these nodes, which come depth first."""
        for node in nodes:
            parent, group = node.parent, self.top
            prefix: tuple[int, ...] = ()
            if parent is not None:
                outer = parent.place
                group = outer.group if outer.listed is None else outer
                if parent.structure is None:
                    prefix = outer.prefix
                else:
                    prefix = (*outer.key, self.direction * parent.structure.position(node))
            self.count += self.direction
            place = node.place = Place(node, group, prefix, self.count)
            if node.children is not None and place.is_parallel != group.is_parallel:
                place.make_group()

    def choose(self) -> list[Place]:
        """The atomic models that go next, in order. There are none unless one is due now."""
        loop = self.loop
        while (rank := loop.schedule.first()) >= 0:
            node = loop.atomics[rank]
            if node.due != loop.reading:
                break
            self.take(node.place)
        chosen: list[Place] = []
        self.choose_in(self.top, chosen)
        return chosen

    def take(self, place: Place) -> None:
        """Move a component that is due now from the schedule to its group's list."""
        self.loop.schedule.set(place.node.rank, INFINITY)
        while place.group is not None and not place.is_listed:
            place.is_listed, group = True, place.group
            if group.is_parallel:
                group.listed.append(place)
            else:
                heappush(group.listed, (place.key, place))
            place = group

    def choose_in(self, place: Place, chosen: list[Place]) -> bool:
        """Add those that go next in a place. If there are none, its group must stop listing it."""
        listed = place.listed
        if listed is None:
            place.is_listed = place.node.due == self.loop.reading
            if place.is_listed:
                chosen.append(place)
            return place.is_listed
        if place.is_parallel:
            self.put_in_order(listed)
            place.listed = []
            for inner in listed:
                if self.choose_in(inner, chosen):
                    place.listed.append(inner)
        else:
            while listed and not self.choose_in(listed[0][1], chosen):
                heappop(listed)
        place.is_listed = len(place.listed) > 0
        return place.is_listed

    def put_in_order(self, places: list[Place]) -> None:
        # Speed trick: as a rule they are in order already, and their numbers show it.
        for index in range(1, len(places)):
            earlier, later = places[index - 1], places[index]
            if earlier.prefix is not later.prefix or earlier.number > later.number:
                places.sort(key=_KEY)
                return
