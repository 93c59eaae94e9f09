"""Small models that the tests bend into faulty and sound ones."""

import dataclasses

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Level,
    Output,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)


@dataclasses.dataclass
class Job:
    stamps: list = dataclasses.field(default_factory=list)


class Scripted(Atomic):
    """Fires once, at ``at``. Each hook runs the function given for it."""

    take = Input()
    give = Output()
    script: dict = parameter(constant=True)
    at: float = parameter(default=INFINITY, constant=True)
    fixed: object = constant()
    held: object = state_variable(None)
    fired: bool = state_variable(False)
    total: int = statistic()

    def act(self, hook, *arguments):
        return self.script[hook](self, *arguments) if hook in self.script else None

    def initialize_constants(self):
        self.fixed = self.act("fixed")

    def initialize_state(self):
        self.held = self.act("held")

    def time_advance(self):
        self.act("advance")
        return INFINITY if self.fired else self.at - self.now

    def external_transition(self, elapsed, port, value):
        self.act("external", value)

    def internal_transition(self, elapsed):
        self.fired = True
        return self.act("internal")

    def finalize(self, elapsed):
        self.total = 0
        self.act("finalize")


def scripted(at=INFINITY, **script):
    return Scripted(at=at, script=script)


class Wired(Coupled):
    members: list = parameter()
    links: list = parameter(default=[])
    parts: list = component()

    def initialize(self):
        self.parts = self.members
        for source, target, *translate in self.links:
            self.couple(self.parts[source].give, self.parts[target].take, *translate)


class Ticker(Atomic):
    """Sends 1, 2, 3, ... at a fixed period."""

    take = Input()
    give = Output()
    period: float = parameter(constant=True)
    sent: int = state_variable(0, statistic=True)

    def time_advance(self):
        return self.period

    def internal_transition(self, elapsed):
        self.sent += 1
        return [(self.give, self.sent)]


class Server(Atomic):
    """Holds one value for a fixed time, and loses any that come meanwhile."""

    take = Input()
    give = Output()
    duration: float = parameter(constant=True)
    inside: object = state_variable(None)
    remaining: float = state_variable(INFINITY)
    lost: int = state_variable(0, statistic=True)
    busy: Level = state_variable(Level(), statistic=True)

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        if self.remaining == INFINITY:
            self.inside, self.remaining = value, self.duration
            self.busy.set(1)
        else:
            self.lost += 1
            self.remaining -= elapsed

    def internal_transition(self, elapsed):
        done, self.inside, self.remaining = self.inside, None, INFINITY
        self.busy.set(0)
        return [(self.give, done)]


def line(period, duration):
    return Wired(members=[Ticker(period=period), Server(duration=duration)], links=[(0, 1)])


class Keyed(Coupled):
    """Components under keys of the user's choosing."""

    members: dict = parameter()
    parts: dict = component()

    def initialize(self):
        self.parts = self.members
