import dataclasses
import itertools
import math
import sys
from collections import Counter

import numpy as np
import pytest
import scipy.stats

from conventions import (
    Atomic,
    Experiment,
    Exponential,
    ModelError,
    Tally,
    grid,
    latin_hypercube,
    parameter,
    simulate,
    sobol,
    state_variable,
    statistic,
)
from conventions.experiments.results.intervals import estimate
from conventions.experiments.results.results import BatchWarning
from library import LoadBalancer
from tests.experiments.models import Draw, Report, Trouble


def here(*arguments, **options):
    return Experiment(*arguments, **options).run(workers=0)


def test_replications_differ_and_seeds_share_nothing():
    one, two = ({row["value"] for row in here(Draw(), None, 10, seed).rows} for seed in (1, 2))
    assert len(one) == len(two) == 10
    assert not one & two


def test_each_row_is_the_run_that_simulate_makes():
    settings = {"until": 20, "warmup": 2, "seed": 3, "resolution": 0.001, "strict": True}
    rows = here(LoadBalancer(rate=4), grid(balance=[0.2, 0.6]), 3, **settings).rows
    assert [(row["scenario"], row["replication"]) for row in rows] == [
        *itertools.product(range(2), range(3))
    ]
    for row in rows:
        model = LoadBalancer(rate=4, balance=row["balance"])
        alone = simulate(model, replication=row["replication"], **settings).statistics
        assert {name: row[name] for name in alone} == alone


def test_fixed_text_and_lists_are_not_swept():
    class Router(Atomic):
        policy: str = parameter(constant=True)
        route: list = parameter(constant=True)
        size: int = parameter()
        seen: list = statistic()

        def finalize(self, elapsed):
            self.seen = [self.policy, self.route]

    fixed = {"policy": "fifo", "route": [1, 2, 3]}
    rows = here(Router, grid(size=[1, 2]), parameters=fixed).rows
    assert [row["seen"] for row in rows] == [["fifo", [1, 2, 3]]] * 2


def test_a_scenario_inherits_nothing_from_another():
    rows = here(Draw(spread=0), [{"centre": 5}, {}, {"spread": 0}]).rows
    assert [(row["centre"], row["value"]) for row in rows] == [(5, 5), (0, 0), (0, 0)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: grid(centre=[]), "empty"),
        (lambda: grid(centre="abc"), r"write \['abc'\]"),
        (lambda: grid(centre=3), "must be a list"),
        (lambda: grid(centre={"a", "b"}), "no order"),
        (lambda: grid(centre=itertools.count()), "100,000 scenarios"),
        (lambda: grid(a=range(9999), b=range(9999), c=range(9999)), "100,000 scenarios"),
        (lambda: Experiment(Draw(), grid(center=[1])), "Did you mean 'centre'"),
        (lambda: Experiment(Draw(), []), "empty"),
        (lambda: Experiment(Draw(), {"centre": [1, 2]}), "grid"),
        (lambda: Experiment(Draw(), "cases.csv"), "read_scenarios"),
        (lambda: Experiment(Draw(), [1, 2]), "A scenario is a dict"),
        (lambda: Experiment(Draw(), itertools.repeat({})), "100,000 scenarios"),
        (lambda: Experiment(Draw(), replications=10**12), "5,000,000"),
        (lambda: Experiment(Draw(), replications=0), "replications"),
        (lambda: Experiment(Draw(), until=5, warmup=5), "warmup"),
        (lambda: Experiment(Draw(), timeout=0), "timeout"),
        (lambda: Experiment(Draw(), precision=0.1), "half-width"),
        (lambda: Experiment(Draw(), precision={"valu": 1}), "Did you mean 'value'"),
        (lambda: Experiment(Draw(), precision={"value": "-5%"}), "above 0"),
        (lambda: Experiment(LoadBalancer(), grid(balance=[1, 2])), "Scenario 1: .*balance=2"),
        (lambda: Experiment("Draw"), "Expected a model"),
        (lambda: Experiment(Draw()).run(workers=-1), "workers"),
        (lambda: Experiment(Draw()).run(executor=4), "executor must be"),
        (lambda: Experiment(Draw(), timeout=1).run(workers=0), "timeout"),
        (lambda: sobol({"a": (0, 1)}, 100), "64 or 128"),
        (lambda: latin_hypercube({"a": (2, 1)}, 5), "low below high"),
        (lambda: latin_hypercube({"a": (0, 1)}, 10**9), "100,000 scenarios"),
    ],
)
def test_a_wrong_study_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_the_summary_is_scipys_t_interval():
    results = here(Draw(centre=1e6), replications=12)
    values = [row["value"] for row in results.rows]
    for confidence in (0.95, 0.8):
        [line] = results.summary(confidence)
        expected = scipy.stats.ttest_1samp(values, 0).confidence_interval(confidence)
        assert (line["low"], line["high"]) == pytest.approx(tuple(expected), abs=1e-8)
        assert (line["n"], line["sd"]) == (12, pytest.approx(np.std(values, ddof=1)))


def test_estimates_at_the_edges():
    assert estimate([0.1] * 7) == (7, 0.1, 0, 0.1, 0.1)
    assert str(estimate([2.0])) == "Estimate(n=1, mean=2.0, sd=nan, low=nan, high=nan)"
    assert estimate([1.0, math.inf]).mean == math.inf
    assert math.isnan(estimate([-math.inf, math.inf]).mean)
    for size in (1e-300, 5e307):
        assert estimate([size, 3 * size]).sd == pytest.approx(size * math.sqrt(2), abs=0)


@pytest.mark.parametrize("nothing", [math.nan, None])
def test_runs_with_no_value_are_counted_and_left_out(nothing):
    with pytest.warns(BatchWarning, match="no value for value"):
        results = here(Report(make=lambda rng: 4 if rng.random() < 0.5 else nothing), None, 20)
    [line] = results.summary()
    count = sum(row["value"] == 4 for row in results.rows)
    assert 0 < count < 20
    assert (line["n"], line["missing"], line["mean"]) == (count, 20 - count, 4)


def test_the_summary_counts_failed_runs():
    with pytest.warns(BatchWarning, match="2 of 4 runs failed"):
        results = here(Trouble(how="raise"), grid(number=[6, 7]), 2)
    assert [(line["n"], line["failed"]) for line in results.summary()] == [(2, 0), (0, 2)]
    assert "2 of 4 runs failed" in repr(results)


def test_mappings_are_whole_in_rows_and_opened_in_tables():
    def waits(rng):
        tally = Tally()
        tally.add(2)
        tally.add(4)
        return {"wait": tally, 1: 5, "1": 6, "wait.mean": 7, "name": "text"}

    results = here(Report(make=waits), replications=2)
    assert results.rows[0]["value"]["wait"].mean == 3
    means = {line["statistic"]: line["mean"] for line in results.summary()}
    expected = {"value.wait.mean": 3, "value.1": 5, "value.'1'": 6, "value.'wait.mean'": 7}
    assert expected.items() <= means.items()
    assert "value.name" not in means
    assert list(results.to_pandas()["value.wait.maximum"]) == [4, 4]


def test_what_a_counter_never_counted_is_zero():
    makers = [lambda rng: Counter(["jam"] if rng.random() < 0.3 else []), lambda rng: Counter()]
    results = here(Report(), grid(make=makers), 20)
    jams = sum(row["value"]["jam"] for row in results.rows)
    assert 0 < jams < 20
    assert [(line["n"], line["mean"]) for line in results.summary()] == [(20, jams / 20), (20, 0)]
    assert results.to_pandas()["value.jam"].mean() == jams / 40


def test_names_that_clash_keep_separate_columns():
    class Clash(Atomic):
        scenario: str = parameter(default="base")
        mean: int = parameter(default=5)
        alive: int = parameter(default=1)
        left: int = statistic(reported_as="alive")
        replication: int = statistic()

        def finalize(self, elapsed):
            self.left, self.replication = 2, 9

    results = here(Clash())
    assert results.rows == [
        {"scenario": 0, "replication": 0, "parameter.scenario": "base", "mean": 5}
        | {"parameter.alive": 1, "alive": 2, "statistic.replication": 9}
    ]
    line = results.summary()[0]
    assert (line["statistic"], line["mean"], line["parameter.mean"]) == ("alive", 2, 5)


def test_a_statistic_that_cannot_be_kept_fails_its_run():
    [failure] = here(Report(make=lambda rng: object())).failures
    assert "The statistic 'value' holds a value of type object" in failure.message


def test_labels_stay_text_in_a_terminal_and_a_notebook():
    results = here(Report(), grid(other=["<script>alert(1)</script>", "\x1b[31mred\n"]))
    assert "<script>" not in results._repr_html_()
    assert "&lt;script&gt;" in results._repr_html_()
    assert "\\x1b[31mred\\n" in repr(results)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModelError, match="pip install pandas"):
        here(Draw()).to_pandas()


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
def test_a_design_puts_one_sample_in_every_slice(design):
    ranges = {"a": (2, 4), "b": Exponential(mean=3), "c": scipy.stats.norm(), "d": ["x", "y"]}
    scenarios = design(ranges, 16, seed=5)
    shares = {"a": scipy.stats.uniform(2, 2), "b": scipy.stats.expon(scale=3), "c": ranges["c"]}
    for name, reference in shares.items():
        assert sorted(int(16 * reference.cdf(one[name])) for one in scenarios) == [*range(16)]
    assert Counter(one["d"] for one in scenarios) == {"x": 8, "y": 8}
    assert scenarios == design(ranges, 16, seed=5) != design(ranges, 16, seed=6)


def test_a_larger_sobol_sample_extends_a_smaller_one():
    assert sobol({"a": (0, 1)}, 16)[:8] == sobol({"a": (0, 1)}, 8)


def test_a_value_that_is_changed_later_does_not_relabel_the_results():
    @dataclasses.dataclass
    class Layout:
        doors: int = 0

    route, weights, layout, policy = [0], np.zeros(1), Layout(), object()
    batches = []
    for number in (1, 2):
        route[0] = weights[0] = layout.doors = number
        batches.append(here(Report(make=route), [{"other": (weights, layout, [policy])}]))
    for number, results in enumerate(batches, 1):
        [row] = results.rows
        assert row["make"] == row["value"] == [number]
        assert row["other"] == (np.array([number]), Layout(number), [policy])


def test_an_iterator_that_a_converter_would_use_up_is_refused():
    class Route(Atomic):
        stops: list = parameter(default=(), converter=list)

    with pytest.raises(ModelError, match="'stops' was given an iterator"):
        Experiment(Route(stops=map(int, "12")))
    with pytest.raises(ModelError, match="'stops' was given an iterator"):
        Experiment(Route(), grid(stops=[[1], reversed([1, 2])]))


def test_a_quantile_with_a_point_has_a_plain_name_and_a_histogram_has_no_unit():
    class Waits(Atomic):
        wait: Tally = state_variable(
            Tally(quantiles=[0.999], bins=[0, 1]), statistic=True, unit="s"
        )

    results = here(Waits())
    assert "wait.p99.9" in [row["statistic"] for row in results.summary()]
    assert [results.study.unit(name) for name in ("wait.p99.9", "wait.histogram")] == ["s", ""]


def test_a_data_frame_of_scenarios_gets_advice_that_works():
    frame = pytest.importorskip("pandas").DataFrame({"centre": [1.0, 2.0], "spread": 0.0})
    with pytest.raises(ModelError, match=r"to_dict\('records'\)"):
        Experiment(Draw(), frame)
    assert [row["value"] for row in here(Draw(), frame.to_dict("records")).rows] == [1, 2]


def test_a_run_with_no_counter_has_blanks_in_the_table_and_not_zeros():
    table = Experiment(Report(), grid(make=[Counter("a"), Counter("b"), None])).run(0).to_pandas()
    assert repr(list(table["value.a"])) == "[1.0, 0.0, nan]"
