"""DEVStone, the usual test of DEVS kernels, against the models that ship with xdevs."""

from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

from xdevs.examples.devstone.devstone import DEVStone
from xdevs.sim import Coordinator

from benchmarks.race import Race, Work
from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Output,
    Outputs,
    ParallelAtomic,
    ParallelCoupled,
    Port,
    component,
    parameter,
    simulate,
    state_variable,
)


class Link(Atomic):
    into = Input(int)
    out = Output(int)

    remaining: float = state_variable(INFINITY)

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.remaining = 0.0

    def internal_transition(self, elapsed: float) -> Outputs:
        self.remaining = INFINITY
        return [(self.out, 0)]


class ParallelLink(ParallelAtomic):
    into = Input(int)
    out = Output(int)

    remaining: float = state_variable(INFINITY)

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, inputs: list[tuple[Port, Any]]) -> None:
        self.remaining = 0.0

    def internal_transition(self, elapsed: float) -> Outputs:
        self.remaining = INFINITY
        return [(self.out, 0)]


class Stone(Coupled):
    LINK: ClassVar[type] = Link

    into = Input(int)
    second_into = Input(int)
    out = Output(int)
    second_out = Output(int)

    kind: str = parameter()
    width: int = parameter()
    depth: int = parameter()

    inner: "Stone | Link" = component()
    chain: list[Link] = component()

    def initialize(self) -> None:
        kind = self.kind
        if self.depth == 1:
            self.inner, self.chain = self.LINK(), []
        else:
            self.inner = type(self)(kind=kind, width=self.width, depth=self.depth - 1)
            self.chain = [self.LINK() for _ in range(self.width - 1)]
            if kind == "HO":
                self.couple(self.into, self.inner.second_into)
        self.couple(self.into, self.inner.into)
        self.couple(self.inner.out, self.out)
        for link in self.chain:
            self.couple(self.second_into if kind == "HO" else self.into, link.into)
            if kind == "HO":
                self.couple(link.out, self.second_out)
        if kind != "LI":
            # The last link is listed first, which gives the transition counts of Parallel DEVS.
            for later, earlier in pairwise(self.chain):
                self.couple(earlier.out, later.into)


class ParallelStone(Stone, ParallelCoupled):
    LINK: ClassVar[type] = ParallelLink


def here(stone: type[Stone], kind: str, size: int, **options: Any) -> Work:
    inputs = [(0, "into", 0), (0, "second_into", 0)]
    result = simulate(stone(kind=kind, width=size, depth=size), inputs=inputs, **options)
    return {"internal": result.internal_transitions, "external": result.external_transitions}


def run_xdevs(kind: str, size: int, counting: bool) -> Any:
    model = DEVStone("stone", kind, size, size, 0, 0, counting)
    coordinator = Coordinator(model)
    coordinator.initialize()
    coordinator.simulate_time()
    return model


def race(stone: type[Stone], kind: str, size: int) -> Race:
    work: dict[str, int] = {}

    def count() -> None:
        # Counting slows xdevs down, so its transitions are counted in a run that is not timed.
        counted = run_xdevs(kind, size, counting=True)
        work.update(internal=counted.n_internals, external=counted.n_externals)

    def in_xdevs() -> Work:
        run_xdevs(kind, size, counting=False)
        return work

    per_level = size - 1 if kind == "LI" else size * (size - 1) // 2
    expected = dict.fromkeys(("internal", "external"), (per_level * (size - 1) + 1, 0))
    name = f"{'Parallel ' * (stone is ParallelStone)}DEVStone {kind}"
    return Race(name, partial(here, stone, kind, size), {"xdevs": in_xdevs}, expected, count)


def races(tiny: bool) -> list[Race]:
    size = 6 if tiny else 60
    classic = [race(Stone, kind, size) for kind in ("LI", "HI", "HO")]
    return classic + [race(ParallelStone, kind, size) for kind in ("HI", "HO")]
