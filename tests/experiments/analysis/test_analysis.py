import math

import pytest
import scipy.stats

from conventions import (
    Atomic,
    ConventionsError,
    Experiment,
    ModelError,
    Normal,
    compare,
    grid,
    optimize,
    parameter,
    sensitivity,
    simulate,
    statistic,
)
from library import LoadBalancer
from tests.experiments.models import Draw, Report, Trouble


def half_width(values):
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    return (high - low) / 2


def values_of(results, scenario):
    return [row["value"] for row in results.rows if row["scenario"] == scenario]


def test_precision_stops_at_the_same_point_whatever_runs_it(tmp_path):
    def study(width):
        return Experiment(Draw(), grid(spread=[0.01, 1, 2]), precision={"value": width})

    results = study(0.3).run(workers=0)
    assert results.replications[0] == 10
    for scenario in (1, 2):
        values = values_of(results, scenario)
        assert half_width(values) <= 0.3 < half_width(values[: len(values) * 4 // 5])
    assert study(0.3).run(workers=2).rows == results.rows

    def interrupt(done, total):
        if done > 100:
            raise KeyboardInterrupt

    study(1).run(0, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        study(0.3).run(2, tmp_path, progress=interrupt)
    assert study(0.3).run(0, tmp_path).rows == results.rows
    assert study(1).run(0, tmp_path).rows == results.rows


def test_precision_as_a_share_of_the_mean_has_a_cap():
    study = Experiment(
        Draw(), grid(centre=[-10, 0]), precision={"value": "2%"}, max_replications=300
    )
    results = study.run(workers=0)
    [reached, _] = results.summary()
    assert half_width(values_of(results, 0)) <= 0.02 * abs(reached["mean"])
    assert 10 < results.replications[0] < results.replications[1] == 300
    assert "not within ±2% in scenario 1 (centre=0)" in results.notes[0]


def test_precision_says_when_it_cannot_judge():
    results = Experiment(Report(), grid(make=[0, math.nan]), precision={"value": 1}).run(0)
    assert results.replications == [10, 10]
    assert "rare event" in " ".join(results.notes)
    assert "not within ±1.0 in scenario 1" in " ".join(results.notes)
    with pytest.raises(ModelError, match=r"several parts.*value\.mean"):
        Experiment(Report(make={"mean": 1}), precision={"value": 1}).run(0)


def test_comparisons_are_paired_t_intervals_that_hold_together():
    results = Experiment(Draw(), grid(centre=[0, 5], spread=[1, 1.5]), 15).run(0)
    for baseline, count in [(0, 3), ({"centre": 5, "spread": 1}, 3), (None, 6)]:
        table = compare(results, baseline=baseline)
        assert len(table) == count
        for row in table:
            ours, theirs = values_of(results, row["scenario"]), values_of(results, row["baseline"])
            assert row["significant"] == (row["scenario"] // 2 != row["baseline"] // 2)
            if (row["scenario"] - row["baseline"]) % 2:
                expected = scipy.stats.ttest_rel(ours, theirs).confidence_interval(1 - 0.05 / count)
                assert (row["low"], row["high"]) == pytest.approx(tuple(expected))


def test_a_gap_in_either_scenario_drops_the_pair():
    def with_gaps(rng):
        draw = rng.random()
        return math.nan if draw < 0.3 else draw + 1 / (draw < 0.7)

    results = Experiment(Report(), grid(make=[lambda rng: rng.random(), with_gaps]), 30).run(0)
    pairs = sum(0.3 <= value < 0.7 for value in values_of(results, 0))
    [row] = table = compare(results)
    assert (row["n"], row["missing"]) == (pairs, 30 - pairs)
    assert (row["low"], row["high"]) == pytest.approx((1, 1))
    assert "runs failed" in str(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "valeu"}, "Did you mean 'value'"),
        ({"baseline": 4}, "from 0 to 3"),
        ({"baseline": {"centre": 9}}, "No scenarios have"),
        ({"baseline": {"centre": 0}}, "2 scenarios have"),
        ({"baseline": {"center": 0}}, "Did you mean 'centre'"),
        ({"confidence": 95}, "0.95 for 95%"),
    ],
)
def test_a_wrong_comparison_is_refused(options, message):
    results = Experiment(Draw(), grid(centre=[0, 5], spread=[1, 2]), 2).run(0)
    with pytest.raises(ModelError, match=message):
        compare(results, **options)


class Ishigami(Atomic):
    x1: float = parameter(constant=True)
    x2: float = parameter(constant=True)
    x3: float = parameter(constant=True)
    y: float = statistic()
    linear: float = statistic()
    flat: float = statistic()

    def finalize(self, elapsed):
        self.y = math.sin(self.x1) * (1 + 0.1 * self.x3**4) + 7 * math.sin(self.x2) ** 2
        self.linear, self.flat = 3 * self.x1 - 2 * self.x2, 1.0


def test_sobol_indices_are_ishigamis():
    ranges = dict.fromkeys(["x1", "x2", "x3"], (-math.pi, math.pi))
    table = sensitivity(Ishigami, ranges, "y", samples=2048)
    first, second = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8
    joint = 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    known = {"first_order": [first, second, 0], "total": [first + joint, second, joint]}
    for measure, parts in known.items():
        for row, part in zip(table, parts, strict=True):
            low, high = row[f"{measure}_low"], row[f"{measure}_high"]
            assert low < part / (first + second + joint) < high < low + 0.15


def test_sobol_indices_follow_the_given_distributions_and_the_seed():
    def indices():
        ranges = {"x1": Normal(0, 1), "x2": Normal(5, 3)}
        return sensitivity(Ishigami, ranges, "linear", parameters={"x3": 0}, workers=0)

    table = indices()
    for row, known in zip(table, [9 / 45, 36 / 45], strict=True):
        assert row["total_low"] < known < row["total_high"]
    assert table == indices()


def test_morris_finds_the_slopes_of_a_plane():
    ranges = {"x1": (0, 2), "x2": (0, 1), "x3": Normal(0, 1)}
    table = sensitivity(Ishigami, ranges, ["linear", "flat"], method="morris", workers=0)
    assert [row["mu"] for row in table[:3]] == pytest.approx([6, -2, 0])
    assert [row["mu_star"] for row in table[:3]] == pytest.approx([6, 2, 0])
    assert table.notes == ["flat is the same in every scenario."]


def test_sensitivity_never_passes_over_a_gap():
    with pytest.raises(ConventionsError, match=r"(?s)runs failed.*number=7"):
        sensitivity(Trouble(how="raise"), {"number": (5, 8)}, samples=8, workers=0)
    table = sensitivity(Report(), {"make": [1, 2, math.nan]}, samples=8, workers=0)
    assert math.isnan(table[0]["total"])
    assert "no finite value" in table.notes[0]


def test_the_best_balance_is_even():
    best = optimize(
        LoadBalancer(),
        {"balance": (0, 1)},
        minimize="loss_probability",
        trials=30,
        replications=4,
        until=400,
        workers=0,
    )
    balance = best.parameters["balance"]
    assert balance == pytest.approx(0.5, abs=0.1)
    erlang = sum(share * 2 * share / (1 + 2 * share) for share in (balance, 1 - balance))
    assert abs(best.mean - erlang) < best.high - best.low < 0.01


def test_the_winner_is_measured_on_replications_that_the_search_never_saw():
    def search(workers):
        options = {"trials": 12, "replications": 2, "final_replications": 5, "workers": workers}
        return optimize(Draw(), {"spread": (-1, 1)}, maximize="value", **options)

    best = search(0)
    runs = [simulate(Draw(**best.parameters), replication=r).statistics["value"] for r in range(7)]
    assert best.search_mean == pytest.approx(sum(runs[:2]) / 2)
    assert best.search_mean == max(trial["mean"] for trial in best.trials)
    assert (best.n, best.mean) == (5, pytest.approx(sum(runs[2:]) / 5))
    assert search(2).trials == best.trials


@pytest.mark.parametrize(
    "cost", [{"value": 1, "number": -2}, lambda row: row["value"] - 2 * row["number"]]
)
def test_a_cost_of_several_numbers_avoids_values_that_fail(cost):
    model = Trouble(how="raise")
    best = optimize(model, {"number": (4, 7)}, minimize=cost, trials=20, workers=0)
    assert best.parameters == {"number": 6}
    assert best.mean == pytest.approx(-5.5, abs=best.high - best.low)
    assert [trial["number"] for trial in best.trials] == [4, 5, 6, 7]
    assert "ruled out" in str(best)


def test_a_search_takes_whole_numbers_and_choices_together():
    ranges = {"number": (10, 40), "how": ["dear", "cheap"]}

    def cost(row):
        return abs(row["number"] - 25) + 100 * (row["how"] == "dear")

    best = optimize(Trouble(), ranges, minimize=cost, trials=30, replications=1, workers=0)
    assert best.parameters == {"number": pytest.approx(25, abs=3), "how": "cheap"}
    assert all(type(trial["number"]) is int for trial in best.trials)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either minimize or maximize"),
        ({"minimize": "valu"}, "Did you mean 'value'"),
        ({"minimize": "value.mean"}, "is a number"),
        ({"minimize": lambda row: None}, "must return a number"),
        ({"minimize": lambda row: math.nan}, "No trial gave a value"),
    ],
)
def test_a_wrong_objective_is_refused(options, message):
    with pytest.raises(ConventionsError, match=message):
        optimize(Draw(), {"centre": (0, 1)}, trials=2, workers=0, **options)


def test_a_precision_that_cannot_apply_says_why():
    results = Experiment(Report(make={"mean": 1}), precision={"value.meen": 1}).run(0)
    [note] = results.notes
    assert "had no effect. Did you mean 'value.mean'?" in note
    with pytest.raises(ModelError, match=r"starts with 2,000 .* max_replications is 1,000"):
        Experiment(Draw(), replications=2000, precision={"value": 1})
