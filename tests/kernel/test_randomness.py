import hashlib
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

from conventions import (
    Atomic,
    Choice,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    ModelError,
    Normal,
    Poisson,
    SimulationError,
    Triangular,
    Uniform,
    Weibull,
    parameter,
    simulate,
    statistic,
)
from conventions.kernel import streams
from tests.kernel.parts import Group, Script

CONTINUOUS = [
    (Exponential(2), stats.expon(scale=2)),
    (Uniform(-1, 3), stats.uniform(-1, 4)),
    (Normal(5, 2), stats.norm(5, 2)),
    (Lognormal(2, 2), stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(2))),
    (Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    (Gamma(0.7, 3), stats.gamma(0.7, scale=3)),
    (Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
    (stats.skewnorm(4), stats.skewnorm(4)),
    (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
]
DISCRETE = [
    (Poisson(0.5), stats.poisson(0.5)),
    (
        Choice([9, 0, 1, 2], [0, 1, 3, 4]),
        stats.rv_discrete(values=([0, 1, 2], [1 / 8, 3 / 8, 0.5])),
    ),
    (Empirical(np.array([2, 0, 2, 1])), stats.rv_discrete(values=([0, 1, 2], [0.25, 0.25, 0.5]))),
    (stats.binom(2, 0.3), stats.binom(2, 0.3)),
]
OURS = [given for given, _ in CONTINUOUS + DISCRETE if isinstance(given, Distribution)]


class Drawer(Atomic):
    source = parameter(default=Uniform(0, 1), constant=True)
    size = parameter(default=3, constant=True)
    stream = parameter(default="x", constant=True)
    values = statistic()
    own = statistic()

    def finalize(self, elapsed):
        self.values = [self.sampler(self.source, self.stream)() for _ in range(self.size)]
        self.own = self.rng.random()


def draws(source, size):
    return simulate(Drawer(source=source, size=size), seed=1).statistics["values"]


@pytest.mark.parametrize(("given", "theory"), CONTINUOUS)
def test_continuous_distributions_against_scipy(given, theory):
    assert stats.kstest(draws(given, 5000), theory.cdf).pvalue > 0.001
    shares = np.linspace(0.01, 0.99, 9)
    assert Distribution.of(given).quantiles(shares) == pytest.approx(theory.ppf(shares))
    assert Distribution.of(given).support == theory.support()


@pytest.mark.parametrize(("given", "theory"), DISCRETE)
def test_discrete_distributions_against_scipy(given, theory):
    values = draws(given, 5000)
    assert {type(value) for value in values} == {int}
    counts = np.bincount(np.minimum(values, 2))
    assert stats.chisquare(counts, 5000 * np.diff([0, *theory.cdf([0, 1]), 1])).pvalue > 0.001
    shares = np.array([0.01, 0.3, 0.7, 0.99])
    assert Distribution.of(given).quantiles(shares) == list(theory.ppf(shares))
    assert Distribution.of(given).support == theory.support()


def test_lognormal_takes_the_mean_and_sd_of_its_values():
    assert CONTINUOUS[3][1].stats() == pytest.approx((2, 4))


def test_a_scipy_normal_keeps_its_parameters_on_the_way_to_a_worker():
    model = Drawer(source=stats.truncate(stats.Normal(mu=100, sigma=1), lb=0))
    arrived = pickle.loads(pickle.dumps(model))
    assert arrived.source.icdf(0.5) == pytest.approx(100)


def test_changing_a_drawn_list_does_not_reach_the_next_run():
    routes = Choice([["a"]])
    step = (1, lambda model: model.sampler(model.held, "route")().pop())
    simulate(Script(start=routes, steps=[step]))
    assert routes.values == (["a"],)


def test_a_number_is_drawn_as_it_is():
    assert draws(2.5, 3) == [2.5] * 3


@pytest.mark.parametrize("given", [given for given, _ in CONTINUOUS + DISCRETE])
def test_values_do_not_depend_on_the_block_size(given, monkeypatch):
    usual = draws(given, 100)
    monkeypatch.setattr(streams, "FIRST_BLOCK", 1)
    monkeypatch.setattr(streams, "LARGEST_BLOCK", 7)
    assert draws(given, 100) == usual


def test_published_numbers_stay_the_same():
    """The one test that pins digits. If it fails, every user's published results have moved."""
    digest = hashlib.sha256(b"7:2:8:parts[0]:x").digest()
    words = [int.from_bytes(digest[start : start + 4], "little") for start in range(0, 32, 4)]
    as_documented = np.random.Generator(np.random.PCG64(np.random.SeedSequence(words)))
    drawn = simulate(Group(members=[Drawer()]), seed=7, replication=2).components["parts[0]"]
    assert drawn["values"] == list(as_documented.random(3))
    assert drawn["own"] == 0.7039026895578219
    assert [draws(given, 20)[-1] for given in OURS] == pytest.approx(
        [
            1.5878613696356785,
            1.5377012168427915,
            6.086441007985721,
            2.2229481841913357,
            2.9055080927653063,
            5.169721132774054,
            1.7148193967424288,
            1,
            2,
            2,
        ],
        rel=1e-12,
    )


def test_every_seed_replication_path_and_name_has_its_own_stream():
    values = []
    for seed, replication in itertools.product([0, 1, 2, 12, 2**32, 2**70], [0, 1, 2, 21]):
        for stream in ("", "x"):
            group = Group(members=[Drawer(stream=stream), Drawer(stream=stream)])
            for drawn in simulate(group, seed=seed, replication=replication).components.values():
                values += drawn["values"] + ([drawn["own"]] if stream else [])
    assert len(set(values)) == len(values) == 24 * 2 * 7


def test_adding_a_component_disturbs_no_other():
    alone = simulate(Group(members={"b": Drawer()})).components
    beside = simulate(Group(members={"a": Drawer(), "b": Drawer()})).components
    assert alone["parts['b']"] == beside["parts['b']"] != beside["parts['a']"]


def test_scenarios_share_random_numbers():
    assert draws(Exponential(2), 50) == [2 * value for value in draws(Exponential(1), 50)]


def test_one_name_cannot_serve_two_distributions():
    step = (1, lambda model: [model.sampler(Exponential(mean), "x") for mean in (1, 2)])
    with pytest.raises(SimulationError, match="'x' is already used"):
        simulate(Script(steps=[step]))


@pytest.mark.parametrize("given", [*OURS, Choice(["a, b", "c"]), Normal(np.float64(-1.5), 0)])
def test_distributions_print_and_parse(given):
    assert Distribution.parse(str(given)) == given
    assert hash(Distribution.parse(str(given))) == hash(given)


def test_the_printed_form():
    assert str(Distribution.parse(" exponential( 2 ) ")) == "Exponential(mean=2)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Exponental(2)", "Did you mean 'Exponential'"),
        ("Exponential(rate=2)", r"Write Exponential\(mean=...\)"),
        ("Exponential(0)", "mean of Exponential must be a finite number above 0"),
        ("Exponential('2')", "mean of Exponential"),
        ("Exponential(inf)", "finite"),
        ("Exponential(print(1))", "no distribution 'print'"),
        ("Exponential(2", "is not a distribution"),
        ("Normal(0, -1)", "sd of Normal"),
        ("Uniform(2, 1)", "low <= high"),
        ("Triangular(0, 5, 1)", "low <= mode <= high"),
        ("Choice([1, 2], [0, 0])", "not all 0"),
        ("Choice([1, 2], [1])", "one weight for each"),
        ("Choice({'a', 'b'})", "needs a list"),
        ("Empirical([])", "at least one"),
        ("Empirical([1, None])", r"samples\[1\]"),
    ],
)
def test_wrong_distributions(text, message):
    with pytest.raises(ModelError, match=message):
        Distribution.parse(text)
