"""Every distribution, the derivation of streams, and the accumulators."""

from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np
import scipy.stats

from conventions import (
    Atomic,
    Choice,
    Count,
    Coupled,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    Level,
    Lognormal,
    Normal,
    Poisson,
    Tally,
    Triangular,
    Uniform,
    Weibull,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import Truncated
from tests.release.figures import Case

DISTRIBUTIONS = {
    "Choice": Choice(["a", 2, 3.5, None]),
    "Choice with weights": Choice([1, 2, 3, 4], [0.1, 0, 0.7, 0.2]),
    "Empirical": Empirical([3, 1.5, 4, 1, 5.25]),
    "Empirical of an array": Empirical(np.array([3, 1, 2])),
    "Exponential": Exponential(mean=2),
    "Gamma": Gamma(0.7, 3),
    "Lognormal": Lognormal(2, 1.5),
    "Normal": Normal(1, 2),
    "Poisson": Poisson(3.5),
    "Triangular": Triangular(1, 2, 6),
    "Truncated": Truncated(Normal(1, 1), low=0, high=2.5),
    "Uniform": Uniform(-1, 3),
    "Weibull": Weibull(1.5, 2),
    "SciPy, continuous": scipy.stats.expon(1, 2),
    "SciPy, discrete": scipy.stats.randint(2, 9),
    "whole number": 3,
    "NumPy number": np.float32(0.1),
}


class Drawing(Atomic):
    distribution: object = parameter(constant=True)

    first: object = statistic()
    draws: list = statistic()
    quantiles: list = statistic()

    def finalize(self, elapsed):
        draw = self.sampler(self.distribution, "value")
        self.draws = [draw() for _ in range(700)]
        self.first = self.draws[0]
        self.quantiles = Distribution.of(self.distribution).quantiles(np.array([0.01, 0.5, 0.9]))


class Streams(Atomic):
    own: float = statistic()
    named: list = statistic()

    def finalize(self, elapsed):
        self.own = self.rng.random()
        self.named = [self.sampler(Uniform(0, 1), name)() for name in ("", "a:b", "größe")]


class Inner(Coupled):
    leaf: Streams = component()
    own: float = statistic()

    def initialize(self):
        self.leaf = Streams()

    def finalize(self, elapsed, total_elapsed, remaining):
        self.own = self.rng.random()


class Paths(Coupled):
    one: Inner = component()
    row: list = component()
    named: dict = component()

    def initialize(self):
        self.one = Inner()
        self.row = [Streams(), Inner()]
        self.named = {"é": Streams(), 7: Streams(), (1, 2): Streams()}


class Gathering(Atomic):
    draw: object = constant()
    gap: float = state_variable(0.0)
    count: Count = state_variable(Count(), statistic=True)
    amount: Count = state_variable(Count(), statistic=True)
    tally: Tally = state_variable(Tally(quantiles=[0.1, 0.5], bins=[-1, 0, 2]), statistic=True)
    unused: Tally = state_variable(Tally(), statistic=True)
    level: Level = state_variable(Level(2), statistic=True)
    late: dict = state_variable(defaultdict(Count))
    signs: Counter = state_variable(Counter(), statistic=True)

    shares: dict = statistic()
    late_rates: list = statistic()

    def initialize_constants(self):
        self.draw = self.sampler(Normal(0.5, 2), "value")

    def time_advance(self):
        return self.gap

    def internal_transition(self, elapsed):
        value = self.draw()
        self.count.add()
        self.amount.add(value)
        self.tally.add(value)
        self.level.set(round(value))
        self.late[int(self.now // 25)].add()
        self.signs[value > 0] += 1
        self.gap = self.rng.exponential(0.5)

    def finalize(self, elapsed):
        self.shares = self.level.shares
        self.late_rates = [count.rate for count in self.late.values()]


CASES = {name: Case(Drawing(distribution=given)) for name, given in DISTRIBUTIONS.items()}
CASES |= {
    "streams by path": Case(Paths()),
    "streams of the first seed": Case(Streams(), seed=0, replication=0),
    "streams of a large seed": Case(Streams(), seed=2**70, replication=10**6),
    "accumulators": Case(Gathering()),
    "accumulators, ticks of a third": Case(Gathering(), 59.9, 14.9, Fraction(1, 3)),
}
