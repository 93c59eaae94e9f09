import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from conventions import Experiment, ModelError, grid, simulate
from conventions.experiments.results.intervals import estimate
from conventions.experiments.results.series import RunSeries, series_estimates
from library import ProcessCashier
from tests.experiments.offices import Meter, Office, ThreeJobs


def test_three_jobs_worked_by_hand():
    results = Experiment(ThreeJobs(), None, 2, until=12, every=4).run(workers=0)
    assert results.over_time("desk.queue_length") == [
        {"scenario": 0, "time": time, "n": 2, "mean": mean, "low": mean, "high": mean}
        for time, mean in [(0, 1.25), (4, 1), (8, 0)]
    ]
    assert [row["mean"] for row in results.over_time("desk.wait")] == [0, 3, 6]
    assert not results.over_time("desk.wait").notes


@pytest.mark.parametrize(
    ("settings", "noted"),
    [
        ({"until": 12, "every": 2}, "some runs have no observation of sizes"),
        ({"until": 50, "every": 2, "period": 5, "warmup": 3}, ""),
        ({"every": 3}, "ended at different times"),
    ],
)
def test_the_table_has_the_t_intervals_of_the_runs_made_alone(settings, noted):
    model = Meter(most=40 if "period" in settings else 6)
    results = Experiment(model, None, 7, 1, **settings).run(workers=0)
    runs = [simulate(model, seed=1, replication=r, **settings).over_time for r in range(7)]
    for name in ("height", "sizes", "by_kind.usual"):
        table = results.over_time(name, confidence=0.9)
        assert [row["time"] for row in table] == sorted(
            {time for run in runs for time in run[name]}
        )
        for row in table:
            values = np.array([run[name].get(row["time"], math.nan) for run in runs])
            values = values[~np.isnan(values)]
            assert row["n"] == len(values)
            if len(set(values)) > 1:
                ends = stats.t.interval(0.9, len(values) - 1, values.mean(), stats.sem(values))
                assert (row["low"], row["high"]) == pytest.approx(ends)
            elif len(values):
                assert row["mean"] == values[0]
    assert noted in " ".join(results.over_time("sizes").notes)


@pytest.mark.parametrize(
    "values",
    [[1], [math.nan], [math.inf, 1, 2], [1, math.inf, -math.inf], [0.1] * 3, [1e9 + 1, 1e9 + 2]],
)
def test_awkward_values_are_summed_up_as_statistics_are(values):
    runs = [RunSeries(["x"], [0], np.array([[value]], dtype=float)) for value in values]
    found, expected = series_estimates(runs, ["x"], 0.95)["x"], estimate(values)
    for field in ("n", "mean", "low", "high"):
        assert getattr(found, field)[0] == pytest.approx(
            getattr(expected, field), 1e-15, nan_ok=True
        )


def test_keep_picks_the_series():
    options = {"until": 20, "every": 10}
    results = Experiment(Office(), grid(steps=[1, 2]), keep="rooms[1].*", **options).run(0)
    table = results.over_time("rooms[1].queue_length")
    assert [(row["scenario"], row["steps"], row["time"]) for row in table] == [
        (1, 2, 0),
        (1, 2, 10),
    ]
    with pytest.raises(ModelError, match="only the series that keep picked"):
        results.over_time("desk.queue_length")
    with pytest.raises(ModelError, match="every would have no effect"):
        Experiment(Office(), keep="*.utilization", **options)
    with pytest.raises(ModelError, match=r"Did you mean '\*\.queue_length'"):
        Experiment(Office(), keep="*.queue_lenght", **options)
    with pytest.raises(ModelError, match="Give the study every="):
        Experiment(Office(), until=5).run(0).over_time("desk.queue_length")


def test_a_series_that_only_a_run_brings_about_can_be_kept():
    results = Experiment(Meter(), until=20, every=10, keep=["by_kind.usual", "by_kind.odd"]).run(0)
    assert len(results.over_time("by_kind.usual")) == 2
    assert results.notes == ["keep has 'by_kind.odd', which matched nothing in any run."]


def test_a_count_that_a_run_never_made_counted_nothing():
    name = "by_kind.rare"
    results = Experiment(Meter(), None, 12, until=10, every=10, keep=name).run(workers=0)
    totals = [row["kinds"]["rare"] for row in results.rows]
    assert min(totals) == 0 < max(totals)
    [row] = results.over_time(name)
    assert (row["n"], row["mean"]) == (12, pytest.approx(sum(totals) / 12 / 10))


def test_the_resources_of_a_process_model():
    results = Experiment(ProcessCashier(), until=20, every=10, keep="*.queue_length").run(0)
    alone = simulate(ProcessCashier(), until=20, every=10).over_time
    [name] = [name for name in alone if name.endswith(".queue_length")]
    assert {row["time"]: row["mean"] for row in results.over_time(name)} == alone[name]


def test_too_many_values_are_refused_after_the_first_run():
    done = []
    study = Experiment(Meter(), None, 1_000_000, until=200, every=1)
    with pytest.raises(ModelError, match="200 intervals in each of 1,000,000 runs"):
        study.run(workers=0, progress=lambda count, total: done.append(count))
    assert done == [0]


def test_the_plot_has_a_step_for_each_interval_and_a_band_for_each_scenario():
    scenarios = {"Few": {"most": 3}, "Many": {}}
    results = Experiment(Meter(), scenarios, 3, until=40, every=4, period=10).run(workers=0)
    ax = results.plot_over_time("height", ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().texts] == ["Few", "Many"]
    assert ax.get_ylabel() == "height (m)"
    for scenario, (line, band) in enumerate(zip(ax.lines, ax.collections, strict=True)):
        rows = [row for row in results.over_time("height") if row["scenario"] == scenario]
        assert list(line.get_xdata()) == [0, 4, 4, 8, 8, 10]
        assert list(line.get_ydata()[::2]) == [row["mean"] for row in rows]
        heights = set(band.get_paths()[0].vertices[:, 1])
        assert heights == {row[end] for row in rows for end in ("low", "high")}
