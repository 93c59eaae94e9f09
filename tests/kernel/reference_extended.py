"""The textbook's abstract simulators for Classic, Parallel and dynamic structure DEVS, in one tree.

Like reference.py, it is slow and recursive, and imports nothing from the package that it checks.
Outside a round, messages are Zeigler's: ``fire`` and ``receive``. A round has Chow's two phases:
``collect`` makes the outputs, and ``transit`` hands out the bags. A coordinator whose behaviour has
``restructure`` is Barros's network with its executive.
"""

import itertools
import math
from collections import Counter, deque
from typing import Any, NamedTuple

from tests.kernel.reference import DROP, SELF


class Message(NamedTuple):
    """``place`` sorts bags and requests: when the value was sent, and each turn that it took."""

    place: tuple
    port: Any
    value: Any


class Run:
    """What all the simulators of a run share. ``seen`` counts the cases that tests must reach."""

    def __init__(self):
        self.requests = []
        self.serial = itertools.count()
        self.seen = Counter()
        self.receivers = set()

    def message(self, port, value):
        return Message((next(self.serial),), port, value)

    def serve_requests(self, now):
        requests, self.requests = self.requests, []
        for owner, (_, port, value) in sorted(requests, key=lambda request: request[1].place):
            if owner.is_removed:
                self.seen["request to a removed model"] += 1
            else:
                owner.restructure(now, port, value)
        self.receivers.clear()


class Simulator:
    """``behaviour.kind`` is "classic", "bag", "output" or "confluent". Each has more hooks."""

    def __init__(self, run, behaviour):
        self.run, self.behaviour = run, behaviour
        self.is_parallel = behaviour.kind != "classic"
        self.has_output = behaviour.kind in ("output", "confluent")
        self.is_imminent = False

    def everything(self):
        yield self

    def initialize(self, now):
        self.last = now - self.behaviour.initialize()

    def schedule(self):
        self.next = self.last + self.behaviour.time_advance()

    def fire(self, now):
        sent = self.collect(now)
        self.transit(now, [])
        return sent

    def receive(self, now, message):
        self.transit(now, [message])

    def collect(self, now):
        self.is_imminent = True
        if self.has_output:
            outputs = self.behaviour.output(now)
        else:
            outputs = self.make(self.behaviour.internal, now)
        return [self.run.message(port, value) for port, value in outputs]

    def transit(self, now, bag):
        inputs = [message[1:] for message in sorted(bag, key=lambda message: message.place)]
        was_imminent, self.is_imminent = self.is_imminent, False
        if inputs:
            self.run.receivers.add(self)
            self.run.seen[f"{self.behaviour.kind} gets several"] += len(inputs) > 1
            self.run.seen[f"{self.behaviour.kind} collides"] += was_imminent
            self.run.seen["due but passed over"] += not was_imminent and self.next == now
        if was_imminent and inputs and self.behaviour.kind == "confluent":
            self.make(self.behaviour.confluent, now, inputs)
            return
        if was_imminent and self.has_output:
            self.make(self.behaviour.internal, now)
        for some in [inputs] if self.is_parallel and inputs else [[one] for one in inputs]:
            self.make(self.behaviour.external, now, some)

    def make(self, transition, now, *inputs):
        outputs = transition(now, now - self.last, *inputs)
        self.last = now
        self.schedule()
        return outputs

    def finalize(self, now):
        return self.behaviour.finalize(now - self.last)


class Coordinator:
    """A child's name is (group, key). The groups are in order, and so are the keys of each.

    The behaviour builds and changes the network by calling add, remove, couple and uncouple.
    """

    def __init__(self, run, behaviour, simulator_of, groups, inputs, requests, outputs):
        self.run, self.behaviour, self.simulator_of = run, behaviour, simulator_of
        self.is_parallel = behaviour.is_parallel
        self.groups = {group: {} for group in groups}
        self.inputs, self.requests, self.outputs = inputs, requests, outputs
        self.links = {}
        self.mail = {}
        self.unstarted = []
        self.is_removed = False

    @property
    def children(self):
        return {name: child for group in self.groups.values() for name, child in group.items()}

    @property
    def next(self):
        return min((child.next for child in self.children.values()), default=math.inf)

    @property
    def last(self):
        return max([self.changed, *(child.last for child in self.children.values())])

    def everything(self):
        yield self
        for child in self.children.values():
            yield from child.everything()

    def initialize(self, now):
        self.born, self.changed = now, -math.inf
        self.behaviour.initialize(self)
        self.unstarted = []
        for child in self.children.values():
            child.initialize(now)

    def schedule(self):
        for child in self.children.values():
            child.schedule()

    def finalize(self, now):
        for child in self.children.values():
            child.finalize(now)
        last = self.last if self.last > -math.inf else self.born
        return self.behaviour.finalize(now - last, now - self.born, self.next - now)

    # Where a value goes.

    def route(self, sender, message):
        """(receiver, message) for each coupling in the order of delivery. Requests stop here."""
        ends = [(name, target) for name in self.children for target in self.inputs]
        ends += [(SELF, target) for target in self.requests + self.outputs]
        for turn, (receiver, target) in enumerate(ends):
            if (sender, message.port, receiver, target) in self.links:
                translate = self.links[sender, message.port, receiver, target]
                value = translate(message.value) if translate else message.value
                passed = Message((*message.place, turn), target, value)
                if value is DROP:
                    continue
                if target in self.requests:
                    self.run.requests.append((self, passed))
                else:
                    yield receiver, passed

    def due(self, now):
        names = [name for name, child in self.children.items() if child.next == now]
        return names if self.is_parallel else names[:1]

    # One event at a time.

    def fire(self, now):
        if self.is_parallel:
            yield from whole_round(self, now, [])
            return
        [sender] = self.due(now)
        for message in self.children[sender].fire(now):
            yield from self.deliver(now, sender, message)

    def receive(self, now, message):
        assert not list(self.deliver(now, SELF, message))

    def deliver(self, now, sender, message):
        for receiver, passed in self.route(sender, message):
            if receiver is SELF:
                yield passed
            else:
                self.children[receiver].receive(now, passed)

    # Rounds.

    def collect(self, now):
        leaving = []
        imminent = self.due(now)
        self.run.seen["several in a round"] += len(imminent) > 1
        for sender in imminent:
            self.mail.setdefault(sender, [])
            for message in self.children[sender].collect(now):
                leaving += self.post(sender, message)
        return leaving

    def post(self, sender, message):
        for receiver, passed in self.route(sender, message):
            if receiver is SELF:
                yield passed
            else:
                self.mail.setdefault(receiver, []).append(passed)

    def transit(self, now, bag):
        for message in bag:
            assert not list(self.post(SELF, message))
        mail, self.mail = self.mail, {}
        for name, child in self.children.items():
            if name in mail:
                child.transit(now, mail[name])

    # Changes of structure.

    def restructure(self, now, port, value):
        self.changed = now
        self.behaviour.restructure(self, now, port, value)
        while self.unstarted:
            self.start(self.unstarted[0])

    def start(self, child):
        self.unstarted.remove(child)
        child.initialize(self.changed)
        child.schedule()

    def add(self, name, shape):
        child = self.groups[name[0]][name] = self.simulator_of(name, shape)
        self.unstarted.append(child)

    def remove(self, name):
        child = self.groups[name[0]].pop(name)
        self.links = {link: how for link, how in self.links.items() if name not in link[::2]}
        if child in self.unstarted:
            self.run.seen["removed at once"] += 1
            self.start(child)
        self.run.seen["removed when due"] += child.next == self.changed
        self.run.seen["removed a receiver"] += not self.run.receivers.isdisjoint(child.everything())
        self.run.seen["removed a coupled model"] += isinstance(child, Coordinator)
        for part in child.everything():
            part.is_removed = True
        return child.finalize(self.changed)

    def couple(self, link, translate):
        assert link not in self.links
        self.links[link] = translate

    def uncouple(self, link):
        self.run.seen["uncoupled"] += 1
        del self.links[link]


def whole_round(top, now, bag):
    """Run one round with this bag from outside, and return the messages that left ``top``."""
    leaving = top.collect(now) if top.next == now else []
    top.transit(now, bag)
    return leaving


def run(root, until, inputs):
    """Return what left the root, as (time, port, value)."""
    root.initialize(0)
    root.schedule()
    waiting = deque(sorted(inputs, key=lambda entry: entry[0]))
    outputs = []
    while (now := min(root.next, waiting[0][0] if waiting else math.inf)) <= until:
        arriving = [root.run.message(*entry[1:]) for entry in waiting if entry[0] == now]
        if root.is_parallel:
            root.run.seen["input joins a round"] += bool(arriving) and root.next == now
            for _ in arriving:
                waiting.popleft()
            outputs += [(now, *message[1:]) for message in whole_round(root, now, arriving)]
        elif arriving:
            waiting.popleft()
            root.receive(now, arriving[0])
        else:
            outputs += [(now, *message[1:]) for message in root.fire(now)]
        root.run.serve_requests(now)
    root.finalize(until)
    return outputs
