"""Ranges that are not fractions, and noise, in the designs and in sensitivity analysis."""

import math
import re

import pytest
import scipy.stats

from conventions import (
    Atomic,
    Choice,
    Empirical,
    ModelError,
    Poisson,
    Triangular,
    latin_hypercube,
    load_results,
    optimize,
    parameter,
    sensitivity,
    sobol,
    statistic,
)
from tests.experiments.models import Report, Trouble, begun


class Plane(Atomic):
    share: float = parameter(default=0.0, constant=True)
    count: int = parameter(default=0, constant=True)
    flag: bool = parameter(default=False, constant=True)
    y: float = statistic()

    def finalize(self, elapsed):
        self.y = 100 * self.share + self.count + 60 * self.flag


class Peak(Atomic):
    kind: object = parameter(constant=True)
    peaks: object = parameter(constant=True)
    y: float = statistic()

    def finalize(self, elapsed):
        self.y = 100 * (self.kind in self.peaks)


class Noisy(Atomic):
    """The mean of y is b, whatever a is."""

    a: float = parameter(constant=True)
    b: float = parameter(constant=True)
    y: float = statistic()
    shifted: float = statistic()

    def finalize(self, elapsed):
        noise = self.rng.standard_normal()
        self.y, self.shifted = self.b + self.a * noise, self.b + noise


def morris(model, ranges, **options):
    return sensitivity(model, ranges, method="morris", workers=0, **options)


def advised(table):
    found = re.findall(r"About ([\d,]+) replications would do", " ".join(table.notes))
    return int(found[0].replace(",", "")) if found else 0


@pytest.mark.parametrize(
    ("ranges", "effects"),
    [
        ({"share": (0, 1), "count": (0, 100), "flag": [False, True]}, [100, 100, 60]),
        ({"share": [1, 0], "count": (0, 2), "flag": (0, 1)}, [100, 2, 60]),
        ({"share": [0, 0.1, 0.1, 1], "count": range(50, 0, -7)}, [100, 49]),
        ({"count": [8, 1, 2, 4], "flag": (False, True)}, [7, 60]),
        ({"count": Choice([0, 5, 99], [99, 1, 0]), "share": Triangular(0, 0.2, 1)}, [5, 100]),
        ({"share": scipy.stats.uniform(0, 2), "count": Empirical([0] * 9 + [7])}, [200, 7]),
    ],
)
def test_morris_gives_the_effect_over_the_whole_of_any_range(ranges, effects):
    table = morris(Plane, ranges)
    for measure in ("mu", "mu_star", "mu_star_low", "mu_star_high"):
        assert [row[measure] for row in table] == pytest.approx(effects)
    assert table.notes == []


@pytest.mark.parametrize("values", [[1, 2, 3], [1, 2, 3, 4], [1, 2, 3, 4, 5], [*"abcd"], range(9)])
def test_morris_runs_every_listed_value_with_the_fewest_samples_that_it_takes(values):
    for peak in values:
        for seed in range(2):
            options = {"samples": len(values) - 1, "seed": seed, "parameters": {"peaks": [peak]}}
            assert morris(Peak, {"kind": values}, **options)[0]["mu_star"] > 0


def test_morris_links_names_and_does_not_scale_their_differences():
    [row] = morris(Peak, {"kind": [*"abcd"]}, parameters={"peaks": "ac"})
    assert 0 < row["mu_star"] <= 100
    [row] = morris(Peak, {"kind": [[1], None]}, parameters={"peaks": [None]})
    assert row["mu"] == pytest.approx(100)


def test_morris_refuses_a_list_too_long_to_run_but_takes_the_ends_of_a_range(tmp_path):
    with pytest.raises(ModelError, match="Raise samples to 29"):
        morris(Plane, {"count": list(range(30))})
    morris(Plane, {"count": (0, 30)}, store=tmp_path)
    assert {row["count"] for row in load_results(tmp_path).rows} == {0, 10, 20, 30}


def test_a_parameter_that_never_moved_gets_a_note():
    [note] = morris(Plane, {"share": (0, 1), "count": Poisson(0.01)}).notes
    assert note.startswith("count was 0 in every scenario")


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
def test_designs_take_false_to_true_and_pass_over_a_weight_of_zero(design):
    scenarios = design({"flag": (False, True), "count": Choice([1, 2, 3], [0, 1, 1])}, 8)
    assert sorted(scenario["flag"] for scenario in scenarios) == [False] * 4 + [True] * 4
    assert sorted(scenario["count"] for scenario in scenarios) == [2] * 4 + [3] * 4


def test_a_search_gives_a_bool_no_fractions():
    best = optimize(Plane, {"flag": (0, 1)}, minimize="y", replications=1, workers=0)
    assert [trial["flag"] for trial in best.trials] == [False, True]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"count": (0.2, 0.8)}, "holds no whole number"),
        ({"count": (0, 10**30)}, "more than 100,000 whole numbers"),
        ({"flag": (0.2, 0.8)}, r"\[False, True\]"),
    ],
)
def test_a_range_that_does_not_suit_its_parameter_is_refused(ranges, message):
    with pytest.raises(ModelError, match=message):
        sensitivity(Plane, ranges)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_noise_that_decides_the_result_gets_a_note_with_any_seed(method):
    def table(name, most, seed=0):
        ranges = {"a": (0, most), "b": (0, 1)}
        return sensitivity(Noisy, ranges, name, method=method, samples=16, seed=seed, workers=0)

    for seed in range(5):
        assert advised(table("y", 1, seed)) >= 50
    assert table("y", 0.002).notes == table("shifted", 1).notes == []


def test_the_advised_replications_make_the_noise_harmless():
    ranges = {"a": (0, 0.2), "b": (0, 1)}
    first = morris(Noisy, ranges, statistic="y", samples=4)
    second = morris(Noisy, ranges, statistic="y", samples=4, replications=advised(first))
    assert first[0]["mu_star"] > 0.05 > second[0]["mu_star"]


def test_a_gap_in_the_further_replications_costs_no_result():
    calls = iter([1.0, 2.0, 1.0, 2.0])

    def first_runs_only(rng):
        return next(calls, math.nan)

    table = morris(Report(make=first_runs_only), {"other": [0, 1]}, samples=2)
    assert table[0]["mu_star"] == pytest.approx(1)
    assert "may depend on the seed" in table.notes[0]


def test_a_stored_analysis_makes_no_run_twice_and_can_be_extended(tmp_path):
    def analyse(samples):
        model, steps = Trouble(log=str(tmp_path)), []
        options = {"samples": samples, "store": tmp_path / "out"}
        morris(model, {"number": (1, 5)}, progress=lambda *step: steps.append(step), **options)
        assert steps == sorted(steps) and {total for _, total in steps} == {steps[-1][0]}
        return len(begun(tmp_path))

    assert analyse(6) == analyse(6) <= analyse(12)


def test_the_designs_of_the_first_release_give_its_numbers():
    class Bowl(Noisy):
        def finalize(self, elapsed):
            self.y = self.shifted = self.a * self.a + self.a * self.b

    ranges = {"a": (0, 1), "b": [1, 2, 3, 4]}
    table = morris(Bowl, ranges, statistic="y", samples=8)
    assert [row["mu_star"] for row in table] == [3.375, 2.0]
    table = sensitivity(Bowl, ranges, "y", samples=8, workers=0)
    totals = [1.2587875523526697, 0.39091175031349024]
    assert [row["total"] for row in table] == pytest.approx(totals, rel=1e-12)
    ranges["b"] = Choice(range(9), weights=range(1, 10))
    best = optimize(Bowl, ranges, minimize="y", trials=6, replications=1, workers=0)
    assert [trial["b"] for trial in best.trials] == [6, 4, 5, 8, 3, 4]
