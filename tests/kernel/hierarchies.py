"""Random hierarchies as plain data, and the means to run one on the kernel and on the reference."""

import math
import random
from dataclasses import dataclass

from hypothesis import strategies as st

from conventions import (
    NO_EVENT,
    Atomic,
    Coupled,
    Input,
    Output,
    component,
    constant,
    parameter,
    state_variable,
)
from tests.kernel import reference
from tests.kernel.reference import DROP, SELF

# Neither list is in alphabetical order, so sorting by name would be seen.
INPUTS = [("zed", None), ("lanes", 0), ("lanes", 1), ("alpha", None)]
OUTPUTS = [("exits", 0), ("exits", 1), ("done", None)]
UNTIL = 12


@dataclass(frozen=True)
class Leaf:
    script: int


@dataclass(frozen=True)
class Branch:
    children: tuple
    links: tuple  # (sender, port, receiver, port, translation), in the order of the couple calls


def make_branch(children, seed):
    chance = random.Random(seed)
    ends = [SELF, *range(len(children))]
    density = chance.choice([0.05, 0.12, 0.25])
    links = [
        (sender, source, receiver, target, chance.choice([None, None, "mark", "filter"]))
        for sender in ends
        for receiver in ends
        if sender != receiver
        for source in (INPUTS if sender is SELF else OUTPUTS)
        for target in (OUTPUTS if receiver is SELF else INPUTS)
        if chance.random() < density
    ]
    chance.shuffle(links)
    return Branch(tuple(children), tuple(links))


seeds = st.integers(0, 10**6)
leaves = st.builds(Leaf, seeds)


def branches(children, least=0):
    return st.builds(make_branch, st.lists(children, min_size=least, max_size=3), seeds)


hierarchies = branches(leaves | branches(leaves | branches(leaves), 1), 2) | leaves
outside_inputs = st.lists(
    st.tuples(st.integers(0, UNTIL + 1), st.sampled_from(INPUTS), st.integers(0, 9)), max_size=5
)


class Behaviour:
    """What a leaf does, in whole units of time. It logs every call, and reacts to every value."""

    def __init__(self, leaf, path, log):
        self.chance = random.Random(leaf.script)
        self.note = lambda *call: log((path, *call))
        self.steps_left = 8
        self.memory = 0

    def pick(self):
        choices = [0, 0, 1, 1, 2, 3, math.inf] if self.steps_left > 0 else [math.inf]
        return choices[(self.chance.randrange(100) + self.memory) % len(choices)]

    def initialize(self):
        self.note("initialize")
        self.remaining = self.pick()
        return min(self.remaining, self.chance.choice([0, 0, 1, 2]))

    def time_advance(self):
        self.note("time_advance")
        return self.remaining

    def external(self, now, elapsed, port, value):
        self.note("external", now, elapsed, port, value)
        self.memory = (31 * self.memory + value) % 1009
        self.remaining = self.remaining - elapsed if self.memory % 2 else self.pick()

    def internal(self, now, elapsed):
        self.note("internal", now, elapsed)
        self.steps_left -= 1
        self.remaining = self.pick()
        ports = self.chance.choices(OUTPUTS, k=self.chance.randrange(4))
        return [(port, self.memory + number) for number, port in enumerate(ports)]

    def finalize(self, *times):
        self.note("finalize", *times)


class BranchBehaviour:
    def __init__(self, path, log):
        self.initialize = lambda: log((path, "initialize"))
        self.finalize = lambda *times: log((path, "finalize", *times))


def translation(kind, path, number, log, drop):
    def translate(value):
        log((path, "translate", number, value))
        return drop if kind == "filter" and value % 2 else 3 * value + number

    return translate if kind else None


def on_reference(shape, log, path=()):
    if isinstance(shape, Leaf):
        return reference.Simulator(Behaviour(shape, path, log))
    children = [on_reference(child, log, (*path, i)) for i, child in enumerate(shape.children)]
    links = {
        link[:4]: translation(link[4], path, number, log, DROP)
        for number, link in enumerate(shape.links)
    }
    return reference.Coordinator(BranchBehaviour(path, log), children, links, INPUTS, OUTPUTS)


def port_of(model, key):
    name, index = key
    return getattr(model, name) if index is None else getattr(model, name)[index]


def port_text(key):
    return key[0] if key[1] is None else f"{key[0]}[{key[1]}]"


class Ported(Atomic):
    zed = Input()
    exits = Output(count=2)
    lanes = Input(count=2)
    done = Output()
    alpha = Input()

    shape = parameter()
    path = parameter()
    log = parameter()
    unit = parameter(constant=True)

    def whole(self, time):
        """A time in units. Only units that floats cannot hold are allowed any slack."""
        return time if self.unit == 1 else round(time / self.unit, 9)


class KernelLeaf(Ported):
    behaviour = state_variable()

    def initialize_constants(self):
        self.behaviour = Behaviour(self.shape, self.path, self.log)

    def initialize_state(self):
        self.initial_elapsed = self.behaviour.initialize() * self.unit

    def time_advance(self):
        return self.behaviour.time_advance() * self.unit

    def external_transition(self, elapsed, port, value):
        key = (port.name, port.index)
        assert port is port_of(self, key)
        self.behaviour.external(self.whole(self.now), self.whole(elapsed), key, value)

    def internal_transition(self, elapsed):
        outputs = self.behaviour.internal(self.whole(self.now), self.whole(elapsed))
        return [(port_of(self, key), value) for key, value in outputs]

    def finalize(self, elapsed):
        self.behaviour.finalize(self.whole(elapsed))


class Closed(Ported):
    """A whole coupled model as one equivalent atomic model."""

    inner = state_variable()
    last = state_variable(0)

    def initialize_constants(self):
        self.inner = on_reference(self.shape, self.log, self.path)
        self.inner.initialize()
        self.inner.schedule()

    def time_advance(self):
        return self.inner.next - self.last

    def external_transition(self, elapsed, port, value):
        self.last += elapsed
        self.inner.receive(self.last, (port.name, port.index), value)

    def internal_transition(self, elapsed):
        self.last += elapsed
        for key, value in self.inner.fire(self.last):
            yield port_of(self, key), value

    def finalize(self, elapsed):
        self.inner.finalize(self.last + elapsed)


class KernelBranch(Coupled):
    zed = Input()
    exits = Output(count=2)
    lanes = Input(count=2)
    done = Output()
    alpha = Input()

    shape = parameter()
    path = parameter()
    log = parameter()
    unit = parameter(constant=True)
    closed = parameter()
    behaviour = constant()

    single = component()
    listed = component()
    keyed = component()

    def initialize(self):
        self.behaviour = BranchBehaviour(self.path, self.log)
        self.behaviour.initialize()
        children = [
            on_kernel(child, self.log, self.unit, self.closed, (*self.path, i))
            for i, child in enumerate(self.shape.children)
        ]
        for number, (sender, source, receiver, target, kind) in enumerate(self.shape.links):
            self.couple(
                port_of(self if sender is SELF else children[sender], source),
                port_of(self if receiver is SELF else children[receiver], target),
                translation(kind, self.path, number, self.log, NO_EVENT),
            )
        self.keyed = dict(enumerate(children[2:]))
        self.listed = children[1:2]
        self.single = children[0] if children else None

    def finalize(self, elapsed, total_elapsed, remaining):
        times = (elapsed, total_elapsed, remaining)
        self.behaviour.finalize(*(Ported.whole(self, time) for time in times))


def on_kernel(shape, log, unit=1, closed=None, path=()):
    """``closed`` is the depth at which coupled models are replaced by atomic ones."""
    given = {"shape": shape, "path": path, "log": log, "unit": unit}
    if isinstance(shape, Leaf):
        return KernelLeaf(**given)
    return Closed(**given) if len(path) == closed else KernelBranch(**given, closed=closed)
