"""Small models that the tests assemble."""

from itertools import pairwise

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Output,
    component,
    constant,
    parameter,
    state_variable,
)


class Ticker(Atomic):
    out = Output()

    gap = parameter(default=1, constant=True)
    says = parameter(default=None, constant=True)
    sent = state_variable(0, statistic=True)

    def time_advance(self):
        return self.gap

    def internal_transition(self, elapsed):
        self.sent += 1
        return [(self.out, self.says)]


class Relay(Atomic):
    """Holds one value for ``delay``, then passes it on."""

    into = Input()
    out = Output()

    delay = parameter(default=0, constant=True)
    held = state_variable([], statistic=True)
    passed = state_variable(0, statistic=True)

    def time_advance(self):
        return self.delay if self.held else INFINITY

    def external_transition(self, elapsed, port, value):
        self.held.append(value)

    def internal_transition(self, elapsed):
        self.passed += 1
        return [(self.out, self.held.pop(0))]


class Recorder(Atomic):
    into = Input()

    got = state_variable([], statistic=True)

    def external_transition(self, elapsed, port, value):
        self.got.append((self.now, value))


class Script(Atomic):
    """Calls ``action(self)`` at each ``(time, action)``, and ``self.held`` is its to use."""

    out = Output()

    steps = parameter(default=(), constant=True)
    start = parameter(default=None)
    first = constant()
    held = state_variable(statistic=True)
    done = state_variable(0)

    def initialize_constants(self):
        self.first = self.start

    def initialize_state(self):
        self.held = self.first

    def time_advance(self):
        return self.steps[self.done][0] - self.now if self.done < len(self.steps) else INFINITY

    def internal_transition(self, elapsed):
        self.done += 1
        self.steps[self.done - 1][1](self)


class Group(Coupled):
    """Holds ``members``, and lets ``wire(self, *members)`` couple them."""

    into = Input()
    out = Output()

    members = parameter()
    wire = parameter(default=None)
    parts = component()

    def initialize(self):
        self.parts = self.members
        if self.wire:
            self.wire(self, *self.parts)


def in_a_row(group, *members):
    for sender, receiver in pairwise(members):
        group.couple(sender.out, receiver.into)


def through(group, *members):
    group.couple(group.into, members[0].into)
    in_a_row(group, *members)
    group.couple(members[-1].out, group.out)
