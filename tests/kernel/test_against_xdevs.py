"""Parallel DEVS against xdevs, which is another project's simulator of it."""

import math
import os
import random
from collections import Counter, defaultdict

import pytest
from xdevs import models, sim

from benchmarks import devstone
from conventions import (
    Input,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    component,
    parameter,
    simulate,
    state_variable,
)

PORTS = 2
UNTIL = 15
SELF = None


def random_network(chance, depth=0):
    """A leaf is (seed, has its own confluent rule). A branch is a dict."""
    if depth and (depth == 3 or chance.random() < 0.65):
        return chance.randrange(10**6), chance.random() < 0.5
    children = [random_network(chance, depth + 1) for _ in range(chance.randint(2, 4))]
    ends = [SELF, *range(len(children))]
    links = [
        (sender, source, receiver, target)
        for sender in ends
        for receiver in ends
        for source in range(PORTS)
        for target in range(PORTS)
        if sender != receiver and chance.random() < 0.2
    ]
    return {"children": children, "links": links}


class Behaviour:
    """Logs its transitions. A bag has no order in the theory, so it sorts its inputs."""

    def __init__(self, seed, log):
        self.chance, self.log = random.Random(seed), log
        self.memory = self.now = 0
        self.steps_left = 10
        self.plan()

    def plan(self):
        delays = [0, 0, 1, 1, 2, 3, math.inf] if self.steps_left > 0 else [math.inf]
        self.remaining = delays[(self.chance.randrange(7) + self.memory) % len(delays)]

    def outputs(self):
        return [((self.memory + i) % PORTS, self.memory + i) for i in range(self.memory % 3 + 1)]

    def change(self, kind, elapsed, inputs=()):
        self.now += elapsed
        self.log((kind, self.now, sorted(inputs)))
        self.memory = (31 * self.memory + len(kind) + sum(p + v for p, v in inputs)) % 1009
        self.steps_left -= kind != "external"
        if kind == "external" and self.memory % 2:
            self.remaining -= elapsed
        else:
            self.plan()


class OurLeaf(ParallelAtomic):
    into = Input(count=PORTS)
    out = Output(count=PORTS)
    make_behaviour = parameter(constant=True)
    behaviour = state_variable()

    def initialize_state(self):
        self.behaviour = self.make_behaviour()

    def time_advance(self):
        return self.behaviour.remaining

    def sent(self):
        return [(self.out[index], value) for index, value in self.behaviour.outputs()]

    def internal_transition(self, elapsed):
        outputs = self.sent()
        self.behaviour.change("internal", elapsed)
        return outputs

    def external_transition(self, elapsed, inputs):
        self.behaviour.change("external", elapsed, [(port.index, v) for port, v in inputs])


class OurConfluentLeaf(OurLeaf):
    def output(self):
        return self.sent()

    def internal_transition(self, elapsed):
        self.behaviour.change("internal", elapsed)

    def confluent_transition(self, elapsed, inputs):
        self.behaviour.change("confluent", elapsed, [(port.index, v) for port, v in inputs])


class OurBranch(ParallelCoupled):
    into = Input(count=PORTS)
    out = Output(count=PORTS)
    given = parameter()
    links = parameter()
    children = component()

    def initialize(self):
        self.children = self.given
        couple_all(self, self.children, self.links, self.couple)


def couple_all(parent, children, links, couple):
    for sender, source, receiver, target in links:
        couple(
            (parent.into if sender is SELF else children[sender].out)[source],
            (parent.out if receiver is SELF else children[receiver].into)[target],
        )


def ours(shape, log, path=()):
    if isinstance(shape, tuple):
        kind = OurConfluentLeaf if shape[1] else OurLeaf
        return kind(make_behaviour=lambda: Behaviour(shape[0], log(path).append))
    children = [ours(child, log, (*path, i)) for i, child in enumerate(shape["children"])]
    return OurBranch(given=children, links=shape["links"])


def with_ports(model):
    model.into = [models.Port(int, f"into{index}") for index in range(PORTS)]
    model.out = [models.Port(int, f"out{index}") for index in range(PORTS)]
    for into, out in zip(model.into, model.out, strict=True):
        model.add_in_port(into)
        model.add_out_port(out)
    return model


class TheirLeaf(models.Atomic):
    """It keeps the confluent rule that xdevs gives by default."""

    def initialize(self):
        pass

    def exit(self):
        pass

    def ta(self):
        return self.behaviour.remaining

    def received(self):
        return [(index, value) for index, port in enumerate(self.into) for value in port.values]

    def lambdaf(self):
        for index, value in self.behaviour.outputs():
            self.out[index].add(value)

    def deltint(self):
        self.behaviour.change("internal", self.ta())

    def deltext(self, e):
        self.behaviour.change("external", e, self.received())


class TheirConfluentLeaf(TheirLeaf):
    def deltcon(self):
        self.behaviour.change("confluent", self.ta(), self.received())


def theirs(shape, log, path=()):
    if isinstance(shape, tuple):
        leaf = with_ports((TheirConfluentLeaf if shape[1] else TheirLeaf)(str(path)))
        leaf.behaviour = Behaviour(shape[0], log(path).append)
        return leaf
    branch = with_ports(models.Coupled(str(path)))
    children = [theirs(child, log, (*path, i)) for i, child in enumerate(shape["children"])]
    for child in children:
        branch.add_component(child)
    couple_all(branch, children, shape["links"], branch.add_coupling)
    return branch


def compare(seed):
    """Return the transitions, on which the two agreed."""
    shape = random_network(random.Random(seed))
    found, expected = defaultdict(list), defaultdict(list)
    simulate(ours(shape, lambda path: found[path]), until=UNTIL)
    coordinator = sim.Coordinator(theirs(shape, lambda path: expected[path]))
    coordinator.initialize()
    while coordinator.time_next <= UNTIL:
        coordinator.simulate(num_iters=1)
    assert found == expected, f"seed {seed}"
    return [transition for transitions in found.values() for transition in transitions]


def test_random_networks_make_the_same_transitions():
    seen = Counter()
    for seed in range(100 * int(os.environ.get("REFERENCE_SEEDS", 1))):
        for kind, _, inputs in compare(seed):
            seen.update([kind, "bag"] if len(inputs) > 1 else [kind])
    assert min(seen[kind] for kind in ("internal", "external", "confluent", "bag")) > 500


@pytest.mark.parametrize("kind", ["LI", "HI", "HO"])
@pytest.mark.parametrize("size", [2, 3, 9])
def test_devstone_makes_as_many_transitions(kind, size):
    counted = devstone.run_xdevs(kind, size, counting=True)
    expected = {"internal": counted.n_internals, "external": counted.n_externals}
    assert devstone.here(devstone.ParallelStone, kind, size) == expected
