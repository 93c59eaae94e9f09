"""Small dynamic and parallel models, for the tests of what the framework does with them."""

from conventions import (
    INFINITY,
    Atomic,
    Count,
    DynamicCoupled,
    Exponential,
    Input,
    Level,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    Request,
    Tally,
    component,
    parameter,
    state_variable,
)
from library import Source


class Guest(Atomic):
    """Stays for a while, and then sends its number."""

    call = Input()
    leaves = Output()

    number: object = parameter(default=0, constant=True)
    stay: float = parameter(default=INFINITY, constant=True)

    remaining: float = state_variable()
    draw: float = state_variable(statistic=True)
    calls: Count = state_variable(Count(), statistic=True)
    present: Level = state_variable(Level(1), statistic=True)

    def initialize_state(self):
        self.remaining, self.draw = self.stay, self.rng.random()

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        self.remaining -= elapsed
        self.calls.add()

    def internal_transition(self, elapsed):
        self.remaining = INFINITY
        return [(self.leaves, self.number)]


class Inn(DynamicCoupled):
    came = Request(doc="A guest arrives.")
    gone = Request()

    stay: float = parameter(default=2.5, constant=True)
    gap: object = parameter(default=Exponential(mean=1))

    count: int = state_variable(0)
    draws: Tally = state_variable(Tally(), statistic=True)
    inside: Level = state_variable(Level(0), statistic=True)

    guests: dict = component()
    door: Source = component()

    def initialize(self):
        self.guests, self.door = {}, Source(interarrival=self.gap)
        self.couple(self.door.job, self.came)

    def restructure(self, port, value):
        if port is self.came:
            self.count += 1
            guest = self.guests[self.count] = Guest(number=self.count, stay=self.stay)
            self.couple(guest.leaves, self.gone)
        else:
            self.draws.add(self.guests.pop(value).draw)
        self.inside.set(len(self.guests))


class Puppet(DynamicCoupled):
    """Its restructure calls each function that comes on ``do`` with the model itself."""

    do = Input()
    call = Input()
    out = Output()
    asked = Request()

    parts: dict = component()
    row: list = component()

    def initialize(self):
        self.parts, self.row = {"first": Guest()}, [Guest()]
        self.couple(self.do, self.asked)

    def restructure(self, port, value):
        value(self)


def script(*steps):
    """A Puppet's inputs: the first step at time 1, the second at time 2, and so on."""
    return [(time, "do", step) for time, step in enumerate(steps, start=1)]


def add(key, model):
    return lambda puppet: puppet.parts.__setitem__(key, model)


def remove(key):
    return lambda puppet: puppet.parts.__delitem__(key)


class Swapper(ParallelAtomic):
    """Sends its value at time 1, and takes the sum of any that it gets."""

    into = Input(int)
    out = Output(int)

    first: int = parameter(default=1, constant=True)

    value: int = state_variable(statistic=True)
    remaining: float = state_variable(1.0)

    def initialize_state(self):
        self.value = self.first

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, inputs):
        self.remaining -= elapsed
        self.value = sum(value for _, value in inputs)

    def internal_transition(self, elapsed):
        self.remaining = INFINITY
        return [(self.out, self.value)]


class Negator(Swapper):
    """Takes the negative of what comes just as it is due."""

    def output(self):
        yield self.out, self.value

    def internal_transition(self, elapsed):
        self.remaining = INFINITY

    def confluent_transition(self, elapsed, inputs):
        self.remaining, self.value = INFINITY, -sum(value for _, value in inputs)


class Pair(ParallelCoupled):
    left: object = parameter(default=Swapper(first=1))
    right: object = parameter(default=Negator(first=2))

    a: Swapper = component()
    b: Swapper = component()

    def initialize(self):
        self.a, self.b = self.left, self.right
        self.couple(self.a.out, self.b.into)
        self.couple(self.b.out, self.a.into)
