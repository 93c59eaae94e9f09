"""The hierarchies of hierarchies_extended.py, as this package's models."""

from conventions import (
    NO_EVENT,
    Atomic,
    Coupled,
    DynamicCoupled,
    Input,
    Model,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    Request,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from tests.kernel.hierarchies import port_of
from tests.kernel.hierarchies_extended import BranchBehaviour, Leaf, LeafBehaviour, on_reference
from tests.kernel.reference import SELF


class Ported(Model):
    zed = Input()
    exits = Output(count=2)
    lanes = Input(count=2)
    done = Output()
    alpha = Input()

    shape = parameter(constant=True)
    path = parameter(constant=True)
    log = parameter(constant=True)
    unit = parameter(constant=True)
    closed = parameter(constant=True)
    memory = statistic()

    def whole(self, time):
        """A time in units. Only units that floats cannot hold are allowed any slack."""
        return time if self.unit == 1 else round(time / self.unit, 9)

    def key_of(self, port):
        key = (port.name, port.index)
        assert port is port_of(self, key)
        return key

    def keyed(self, inputs):
        assert type(inputs) is list
        return [(self.key_of(port), value) for port, value in inputs]

    def ported(self, outputs):
        return [(port_of(self, key), value) for key, value in outputs]


class AnyLeaf(Ported):
    behaviour = state_variable()

    def initialize_state(self):
        self.behaviour = LeafBehaviour(self.shape, self.path, self.log)
        self.initial_elapsed = self.behaviour.initialize() * self.unit

    def time_advance(self):
        return self.behaviour.time_advance() * self.unit

    def internal_transition(self, elapsed):
        return self.ported(self.behaviour.internal(self.whole(self.now), self.whole(elapsed)))

    def finalize(self, elapsed):
        self.memory = self.behaviour.finalize(self.whole(elapsed))


class ClassicLeaf(AnyLeaf, Atomic):
    def external_transition(self, elapsed, port, value):
        inputs = [(self.key_of(port), value)]
        self.behaviour.external(self.whole(self.now), self.whole(elapsed), inputs)


class BagLeaf(AnyLeaf, ParallelAtomic):
    def external_transition(self, elapsed, inputs):
        self.behaviour.external(self.whole(self.now), self.whole(elapsed), self.keyed(inputs))


class OutputLeaf(BagLeaf):
    def output(self):
        return self.ported(self.behaviour.output(self.whole(self.now)))

    def internal_transition(self, elapsed):
        self.behaviour.internal(self.whole(self.now), self.whole(elapsed))


class ConfluentLeaf(OutputLeaf):
    def confluent_transition(self, elapsed, inputs):
        self.behaviour.confluent(self.whole(self.now), self.whole(elapsed), self.keyed(inputs))


class Network:
    """Carries out a behaviour's orders on a coupled model."""

    def __init__(self, model):
        self.model = model

    def add(self, name, shape):
        model = self.model
        child = on_kernel(shape, model.log, model.unit, model.closed, (*model.path, name))
        getattr(model, name[0])[name[1]] = child

    def remove(self, name):
        return getattr(self.model, name[0]).pop(name[1]).memory

    def port(self, name, key):
        return port_of(self.model if name is SELF else getattr(self.model, name[0])[name[1]], key)

    def couple(self, link, translate):
        self.model.couple(self.port(*link[:2]), self.port(*link[2:]), translate)

    def uncouple(self, link):
        self.model.uncouple(self.port(*link[:2]), self.port(*link[2:]))


class StaticBranch(Ported, Coupled):
    behaviour = constant()
    front = component()
    fixed = component()
    back = component()

    def initialize(self):
        self.back, self.fixed, self.front = {}, {}, {}
        self.behaviour = BranchBehaviour(self.shape, self.path, self.log, NO_EVENT)
        self.behaviour.initialize(Network(self))

    def finalize(self, elapsed, total_elapsed, remaining):
        times = [self.whole(time) for time in (elapsed, total_elapsed, remaining)]
        self.memory = self.behaviour.finalize(*times)


class DynamicBranch(StaticBranch, DynamicCoupled):
    wish = Request()
    asks = Request(count=2)

    def restructure(self, port, value):
        self.behaviour.restructure(Network(self), self.whole(self.now), self.key_of(port), value)


class ParallelBranch(StaticBranch, ParallelCoupled):
    pass


class DynamicParallelBranch(DynamicBranch, ParallelCoupled):
    pass


class AnyClosed(Ported):
    """A whole coupled model, with its requests, as one equivalent atomic model."""

    inner = state_variable()

    def initialize_state(self):
        self.inner = on_reference(self.shape, self.log, self.path)
        self.inner.initialize(self.now)
        self.inner.schedule()

    def time_advance(self):
        return self.inner.next - self.now

    def finalize(self, elapsed):
        self.memory = self.inner.finalize(self.now)


class ClassicClosed(AnyClosed, Atomic):
    def external_transition(self, elapsed, port, value):
        self.inner.receive(self.now, self.inner.run.message(self.key_of(port), value))

    def internal_transition(self, elapsed):
        outputs = self.ported(message[1:] for message in self.inner.fire(self.now))
        self.inner.run.serve_requests(self.now)
        return outputs


class ParallelClosed(AnyClosed, ParallelAtomic):
    def output(self):
        return self.ported(message[1:] for message in self.inner.collect(self.now))

    def confluent_transition(self, elapsed, inputs):
        bag = [self.inner.run.message(port, value) for port, value in self.keyed(inputs)]
        self.inner.transit(self.now, bag)
        self.inner.run.serve_requests(self.now)

    def external_transition(self, elapsed, inputs):
        self.confluent_transition(elapsed, inputs)

    def internal_transition(self, elapsed):
        self.confluent_transition(elapsed, [])


LEAVES = {"classic": ClassicLeaf, "bag": BagLeaf, "output": OutputLeaf, "confluent": ConfluentLeaf}
BRANCHES = {
    (False, False): StaticBranch,
    (False, True): DynamicBranch,
    (True, False): ParallelBranch,
    (True, True): DynamicParallelBranch,
}


def on_kernel(shape, log, unit=1, closed=None, path=()):
    """With ``closed``, that class takes the place of each coupled component of the root."""
    given = {"shape": shape, "path": path, "log": log, "unit": unit, "closed": closed}
    if isinstance(shape, Leaf):
        return LEAVES[shape.kind](**given)
    if closed and path:
        return closed(**given)
    return BRANCHES[shape.is_parallel, shape.is_dynamic](**given)
