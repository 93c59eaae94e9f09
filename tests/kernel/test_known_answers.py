"""Changing structure and rounds, on models whose answers are known without simulating them."""

import math

import pytest
from scipy import stats

from conventions import (
    INFINITY,
    NO_EVENT,
    Atomic,
    Coupled,
    DynamicCoupled,
    Exponential,
    Input,
    Level,
    Model,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    Request,
    Tally,
    Uniform,
    component,
    constant,
    parameter,
    simulate,
    state_variable,
    statistic,
)
from library import Source
from tests.library.support import assert_estimates, replicate

STAY = Uniform(1, 5)


class Customer(Atomic):
    """Stays for a random time, from when it is made or, if it is asleep, from when it is woken."""

    wake = Input()
    leaves = Output(int)

    number: int = parameter(constant=True)
    asleep: bool = parameter(default=False, constant=True)
    draw_stay = constant()
    remaining: float = state_variable(INFINITY)
    stay: float = state_variable(math.nan, statistic=True)

    def initialize_constants(self):
        self.draw_stay = self.sampler(STAY, "stay")

    def initialize_state(self):
        if not self.asleep:
            self.remaining = self.draw_stay()

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        self.remaining = self.draw_stay()

    def internal_transition(self, elapsed):
        self.stay, self.remaining = elapsed, INFINITY
        return [(self.leaves, self.number)]


class Shop(DynamicCoupled):
    left = Output(int)
    came = Request()
    gone = Request()

    limit = parameter(default=None)
    count: int = state_variable(0)
    stays: Tally = state_variable(Tally(), statistic=True)
    inside: Level = state_variable(Level(0))
    mean_inside: float = statistic()
    shares: dict = statistic()

    customers: dict[int, Customer] = component()
    door: Source = component()

    def initialize(self):
        self.customers = {}
        self.door = Source(interarrival=Exponential(mean=1), limit=self.limit)
        self.couple(self.door.job, self.came)

    def restructure(self, port, value):
        if port is self.came:
            self.count += 1
            customer = self.customers[self.count] = Customer(number=self.count)
            self.couple(customer.leaves, self.gone)
            self.couple(customer.leaves, self.left)
        else:
            self.stays.add(self.customers.pop(value).stay)
        self.inside.set(len(self.customers))

    def finalize(self, elapsed, total_elapsed, remaining):
        self.mean_inside, self.shares = self.inside.mean, dict(self.inside.shares)


class StaticShop(Coupled):
    left = Output(int)

    limit = parameter()
    customers: dict[int, Customer] = component()
    door: Source = component()

    def initialize(self):
        self.customers = {n: Customer(number=n, asleep=True) for n in range(1, self.limit + 1)}
        self.door = Source(interarrival=Exponential(mean=1), limit=self.limit)
        for n, customer in self.customers.items():
            self.couple(
                self.door.job, customer.wake, lambda job, n=n: n if job.number == n else NO_EVENT
            )
            self.couple(customer.leaves, self.left)


def test_the_number_in_a_shop_with_no_queue_is_poisson():
    runs = [run.statistics for run in replicate(Shop(), until=800, warmup=5)]
    assert_estimates([run["mean_inside"] for run in runs], 3)
    assert_estimates([run["stays"]["mean"] for run in runs], 3)
    assert_estimates([run["stays"]["sd"] for run in runs], 4 / math.sqrt(12))
    for number in range(6):
        poisson = math.exp(-3) * 3**number / math.factorial(number)
        assert_estimates([run["shares"][number] for run in runs], poisson, within=0.35)


@pytest.mark.parametrize("resolution", [None, 1])
@pytest.mark.parametrize("seed", range(3))
def test_the_shop_equals_one_that_holds_every_customer_from_the_start(seed, resolution):
    """With whole ticks, many customers leave together, and in the order in which they came."""
    settings = {"seed": seed, "resolution": resolution, "keep_outputs": True}
    dynamic = simulate(Shop(limit=100), **settings)
    static = simulate(StaticShop(limit=100), **settings)
    assert len(dynamic.outputs) == 100
    assert dynamic.outputs == static.outputs
    assert list(dynamic.components) == ["door"]
    stays = [static.components[f"customers[{n}]"]["stay"] for n in range(1, 101)]
    assert dynamic.statistics["stays"]["mean"] == pytest.approx(sum(stays) / 100)


class Booth(DynamicCoupled):
    """Each customer is replaced by another under the same key."""

    gone = Request()
    stays: list = state_variable([], statistic=True)
    customers: dict[int, Customer] = component()

    def initialize(self):
        self.customers = {}
        self.admit()

    def admit(self):
        self.customers[1] = Customer(number=1)
        self.couple(self.customers[1].leaves, self.gone)

    def restructure(self, port, value):
        self.stays.append(self.customers.pop(1).stay)
        self.admit()


def test_a_key_that_is_used_again_gives_independent_draws():
    stays = simulate(Booth(), until=1500).statistics["stays"]
    assert len({round(stay, 10) for stay in stays}) == len(stays) > 400
    assert stats.kstest(stays, stats.uniform(1, 4).cdf).pvalue > 0.001
    assert stats.pearsonr(stays[1:], stays[:-1]).pvalue > 0.001


class Trading(Model):
    """Sends its value at time 1, and takes any value that it gets."""

    into = Input()
    out = Output()

    first: str = parameter(constant=True)
    value: str = state_variable(statistic=True)
    remaining: float = state_variable(1)

    def initialize_state(self):
        self.value = self.first

    def time_advance(self):
        return self.remaining

    def internal_transition(self, elapsed):
        self.remaining = INFINITY
        return [(self.out, self.value)]


class Trader(Trading, Atomic):
    def external_transition(self, elapsed, port, value):
        self.value, self.remaining = value, self.remaining - elapsed


class ParallelTrader(Trading, ParallelAtomic):
    def external_transition(self, elapsed, inputs):
        [(_, self.value)] = inputs
        self.remaining -= elapsed


class Pair(Coupled):
    kinds = parameter()
    values = statistic()
    traders = component()

    def initialize(self):
        self.traders = a, b = self.kinds[0](first="a"), self.kinds[1](first="b")
        self.couple(a.out, b.into)
        self.couple(b.out, a.into)

    def finalize(self, elapsed, total_elapsed, remaining):
        self.values = [trader.value for trader in self.traders]


class ParallelPair(Pair, ParallelCoupled):
    pass


@pytest.mark.parametrize("first", [Trader, ParallelTrader])
@pytest.mark.parametrize("second", [Trader, ParallelTrader])
def test_two_models_swap_their_values_only_in_a_round(first, second):
    assert simulate(ParallelPair(kinds=(first, second))).statistics["values"] == ["b", "a"]
    assert simulate(Pair(kinds=(first, second))).statistics["values"] == ["a", "a"]
