"""Classic DEVS as the textbook has it: a simulator for each atomic model, under coordinators.

It is slow and recursive, and imports nothing from the package that it checks. A port is a
(name, index) pair, and SELF stands for the coupled model in a link.
"""

import math

SELF = None
DROP = object()


class Simulator:
    def __init__(self, behaviour):
        self.behaviour = behaviour

    def initialize(self):
        self.last = -self.behaviour.initialize()

    def schedule(self):
        self.next = self.last + self.behaviour.time_advance()

    def fire(self, now):
        outputs = self.behaviour.internal(now, now - self.last)
        self.last = now
        self.schedule()
        yield from outputs

    def receive(self, now, port, value):
        self.behaviour.external(now, now - self.last, port, value)
        self.last = now
        self.schedule()

    def finalize(self, now):
        self.behaviour.finalize(now - self.last)


class Coordinator:
    def __init__(self, behaviour, children, links, inputs, outputs):
        """``links`` maps (sender, port, receiver, port) to a translation or None."""
        self.behaviour = behaviour
        self.children = children
        self.links = links
        self.inputs = inputs
        self.outputs = outputs

    @property
    def next(self):
        return min((child.next for child in self.children), default=math.inf)

    @property
    def last(self):
        return max((child.last for child in self.children), default=-math.inf)

    def initialize(self):
        self.behaviour.initialize()
        for child in self.children:
            child.initialize()

    def schedule(self):
        for child in self.children:
            child.schedule()

    def fire(self, now):
        sender = next(i for i, child in enumerate(self.children) if child.next == now)
        for port, value in self.children[sender].fire(now):
            self.deliver_inside(now, sender, port, value)
            yield from self.linked(sender, port, value, SELF, self.outputs)

    def receive(self, now, port, value):
        self.deliver_inside(now, SELF, port, value)

    def deliver_inside(self, now, sender, port, value):
        for receiver, child in enumerate(self.children):
            for target, translated in self.linked(sender, port, value, receiver, self.inputs):
                child.receive(now, target, translated)

    def linked(self, sender, port, value, receiver, targets):
        for target in targets:
            if (sender, port, receiver, target) in self.links:
                translate = self.links[sender, port, receiver, target]
                translated = translate(value) if translate else value
                if translated is not DROP:
                    yield target, translated

    def finalize(self, now):
        for child in self.children:
            child.finalize(now)
        last = self.last if self.last > -math.inf else 0
        self.behaviour.finalize(now - last, now, self.next - now)


def run(root, until, inputs):
    """Return what left the root, as (time, port, value)."""
    root.initialize()
    root.schedule()
    waiting = sorted(inputs, key=lambda entry: entry[0])
    outputs = []
    while True:
        if waiting and waiting[0][0] <= min(root.next, until):
            root.receive(*waiting.pop(0))
        elif (now := root.next) <= until:
            outputs += [(now, port, value) for port, value in root.fire(now)]
        else:
            break
    root.finalize(until)
    return outputs
