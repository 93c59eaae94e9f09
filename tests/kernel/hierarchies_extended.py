"""Random hierarchies of every kind of model, as plain data and as behaviour that logs its calls.

A behaviour knows neither simulator. hierarchies_on_kernel.py makes models of them.
"""

import math
import random
from dataclasses import dataclass, replace

from tests.kernel.hierarchies import INPUTS, OUTPUTS, UNTIL
from tests.kernel.reference import DROP, SELF
from tests.kernel.reference_extended import Coordinator, Run, Simulator

REQUESTS = [("wish", None), ("asks", 0), ("asks", 1)]
# Only the outer two can change, so new components go both before and after others.
GROUPS = ("front", "fixed", "back")
KEYS = (3, "b", 1, "a")


@dataclass(frozen=True)
class Mix:
    """What a hierarchy is drawn from. ``parallel`` and ``dynamic`` are shares of coupled models."""

    kinds: tuple = ("classic", "classic", "bag", "output", "confluent")
    parallel: float = 0.5
    dynamic: float = 0.6
    inputs_make_requests: bool = True
    bags_are_sorted: bool = False


@dataclass(frozen=True)
class Leaf:
    script: int
    mix: Mix
    kind: str


@dataclass(frozen=True)
class Branch:
    script: int
    mix: Mix
    depth: int
    is_parallel: bool
    is_dynamic: bool


def random_shape(chance, mix, depth):
    script = chance.randrange(10**9)
    if chance.random() < (0.04, 0.55, 0.75, 1)[depth]:
        return Leaf(script, mix, chance.choice(mix.kinds))
    return Branch(script, mix, depth, chance.random() < mix.parallel, chance.random() < mix.dynamic)


def random_case(seed, mix=None, **of_root):
    """A root and its inputs from outside."""
    chance = random.Random(seed)
    shape = random_shape(chance, mix or Mix(), 0)
    times = chance.choices(range(UNTIL + 2), k=3)
    inputs = [
        (chance.choice([0, *times]), chance.choice(INPUTS), chance.randrange(10))
        for _ in range(chance.randrange(8))
    ]
    return replace(shape, **of_root) if isinstance(shape, Branch) else shape, inputs


class LeafBehaviour:
    """It works in whole units of time, and everything that it gets changes what it does next."""

    def __init__(self, leaf, path, log):
        self.kind = leaf.kind
        self.ordered = sorted if leaf.mix.bags_are_sorted else list
        self.chance = random.Random(leaf.script)
        self.note = lambda *call: log((path, *call))
        self.steps_left = 6
        self.memory = leaf.script % 1009

    def pick(self):
        choices = [0, 0, 1, 1, 2, 3, math.inf] if self.steps_left > 0 else [math.inf]
        return choices[(self.chance.randrange(100) + self.memory) % len(choices)]

    def sent(self):
        memory = self.memory + self.steps_left
        return [(OUTPUTS[memory // 4**i % 3], memory + i) for i in range(1, 1 + memory % 4)]

    def take(self, hook, now, elapsed, inputs):
        inputs = self.ordered((value, f"{port}") for port, value in inputs)
        self.note(hook, now, elapsed, inputs)
        for value, _ in inputs:
            self.memory = (31 * self.memory + value) % 1009

    def initialize(self):
        self.note("initialize")
        self.remaining = self.pick()
        return min(self.remaining, self.chance.choice([0, 0, 1, 2]))

    def time_advance(self):
        self.note("time_advance")
        return self.remaining

    def output(self, now):
        self.note("output", now)
        return self.sent()

    def internal(self, now, elapsed):
        self.note("internal", now, elapsed)
        outputs = self.sent()
        self.steps_left -= 1
        self.remaining = self.pick()
        return outputs

    def external(self, now, elapsed, inputs):
        self.take("external", now, elapsed, inputs)
        self.remaining = self.remaining - elapsed if self.memory % 2 else self.pick()

    def confluent(self, now, elapsed, inputs):
        self.take("confluent", now, elapsed, inputs)
        self.steps_left -= 1
        self.remaining = self.pick()

    def finalize(self, elapsed):
        self.note("finalize", elapsed)
        return self.memory


class BranchBehaviour:
    """Builds a random network, and changes it at random at each request."""

    def __init__(self, branch, path, log, drop):
        self.branch, self.is_parallel, self.drop = branch, branch.is_parallel, drop
        self.chance = random.Random(branch.script)
        self.note = lambda *call: log((path, *call))
        self.density = self.chance.choice([0.05, 0.1, 0.2])
        self.names, self.links = [], []
        self.changes_left = 12 // (1 + branch.depth)
        self.memory = 0

    def initialize(self, network):
        self.note("initialize")
        for _ in range(self.chance.randint(0 if self.branch.depth else 2, 4)):
            self.add(network, GROUPS)
        if self.branch.is_dynamic and self.branch.mix.inputs_make_requests:
            for port in self.chance.sample(INPUTS, 2):
                self.couple(network, (SELF, port, SELF, self.chance.choice(REQUESTS)))

    def restructure(self, network, now, port, value):
        self.note("restructure", now, port, value)
        self.memory = (31 * self.memory + value) % 1009
        for _ in range(min(self.changes_left, self.memory % 4)):
            self.changes_left -= 1
            self.chance.choice([self.add, self.add, self.remove, self.remove, self.rewire])(network)

    def finalize(self, *times):
        self.note("finalize", *times)
        return self.memory

    def add(self, network, groups=("front", "back")):
        name = self.chance.choice(groups), self.chance.choice(KEYS)
        if name not in self.names:
            network.add(name, random_shape(self.chance, self.branch.mix, self.branch.depth + 1))
            self.names.append(name)
            for link in self.possible_links():
                density = 0.2 if link[3] in REQUESTS else self.density
                if name in link[::2] and self.chance.random() < density:
                    self.couple(network, link)

    def remove(self, network):
        if removable := [name for name in self.names if name[0] != "fixed"]:
            name = self.chance.choice(removable)
            self.names.remove(name)
            self.links = [link for link in self.links if name not in link[::2]]
            self.note("removed", name, network.remove(name))

    def rewire(self, network):
        """Some links go and some come. One that does both gets another translation."""
        gone = self.chance.sample(self.links, min(2, len(self.links)))
        for link in gone:
            self.links.remove(link)
            network.uncouple(link)
        possible = self.possible_links()
        for link in gone[:1] + possible[:2]:
            if link not in self.links:
                self.couple(network, link)

    def possible_links(self):
        sources = [(name, port) for name in self.names for port in OUTPUTS]
        targets = [(name, port) for name in self.names for port in INPUTS]
        requests = [(SELF, port) for port in REQUESTS if self.branch.is_dynamic]
        outputs = [(SELF, port) for port in OUTPUTS]
        links = [(*a, *b) for a in sources for b in targets + requests + outputs if a[0] != b[0]]
        targets += requests if self.branch.mix.inputs_make_requests else []
        links += [(SELF, port, *target) for port in INPUTS for target in targets]
        self.chance.shuffle(links)
        return links

    def couple(self, network, link):
        number, drop = self.chance.randrange(9), self.drop
        translations = [
            None,
            None,
            lambda value: 3 * value + number,
            lambda value: drop if value % 2 else value + number,
        ]
        self.links.append(link)
        network.couple(link, self.chance.choice(translations))


def on_reference(shape, log, path=(), run=None):
    run = run or Run()
    if isinstance(shape, Leaf):
        return Simulator(run, LeafBehaviour(shape, path, log))
    return Coordinator(
        run,
        BranchBehaviour(shape, path, log, DROP),
        lambda name, child: on_reference(child, log, (*path, name), run),
        GROUPS,
        INPUTS,
        REQUESTS,
        OUTPUTS,
    )
