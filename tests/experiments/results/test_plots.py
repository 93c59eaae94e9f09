import numpy as np
import pytest
from matplotlib import pyplot

from conventions import Experiment, ModelError, grid, latin_hypercube, simulate
from conventions.data.wording import estimate_text, value_texts
from library import SecurityCheck
from tests.cli.models import Clashing, Shop


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    scenarios = grid(rate=[3.0, 1.0, 2.0], city=["_a", "$x^{$"])
    return Experiment(Shop(), scenarios, replications=5).run(workers=0)


def texts(items):
    return [item.get_text() for item in items]


def test_intervals_are_those_of_the_summary(results):
    ax = results.plot("sales")
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("rate (1/h)", r"sales (\$/h\$)")
    assert texts(ax.get_legend().get_texts()) == ["city=_a", r"city=\$x^{\$"]
    rows = [row for row in results.summary() if (row["statistic"], row["city"]) == ("sales", "_a")]
    rows.sort(key=lambda row: row["rate"])
    line, _, [bars] = ax.containers[0]
    assert line.get_xydata().tolist() == [[row["rate"], row["mean"]] for row in rows]
    ends = [[[row["rate"], row["low"]], [row["rate"], row["high"]]] for row in rows]
    assert np.array(bars.get_segments()) == pytest.approx(np.array(ends))


def test_text_values_become_categories(results):
    ax = results.plot("waits.mean", x="city")
    assert texts(ax.get_xticklabels()) == ["_a", r"\$x^{\$"]
    assert len(ax.containers) == 3 and ax.get_ylabel() == "waits.mean (min)"


def medians(ax):
    return [line.get_ydata()[0] for line in ax.lines if line.get_color() == "C0"]


def test_boxes_show_the_replications(results):
    sales = np.reshape([row["sales"] for row in results.rows], (6, 5))
    assert medians(results.plot("sales", kind="box")) == pytest.approx(np.median(sales, axis=1))


def test_a_sequence_has_a_series_and_a_box_plot():
    model = SecurityCheck(travellers=300)
    results = Experiment(model, grid(processors=[1, 4]), replications=2).run(workers=0)
    ax = results.plot("queueing_times", replication=1)
    alone = simulate(SecurityCheck(travellers=300, processors=4), replication=1)
    assert list(ax.lines[1].get_ydata()) == list(alone.statistics["queueing_times"])
    assert ax.get_yscale() == "log"
    pooled = np.reshape([row["queueing_times"] for row in results.rows], (2, 600))
    boxes = results.plot("queueing_times", kind="box")
    assert medians(boxes) == pytest.approx(np.median(pooled, axis=1))


def test_with_no_name_each_main_statistic_is_drawn(results):
    labels = [ax.get_ylabel().split()[0] for ax in results.plot()]
    assert labels == ["waits.mean", "sales", "levels"]


def test_a_sample_is_a_scatter_and_too_large_for_boxes():
    scenarios = latin_hypercube({"rate": (1, 2), "discount": (0, 1)}, 50)
    results = Experiment(Shop(), scenarios).run(workers=0)
    [(line, _, _)] = results.plot("sales", x="discount").containers
    assert line.get_linestyle() == "None" and len(line.get_xdata()) == 50
    with pytest.raises(ModelError, match="at most 40 scenarios"):
        results.plot("sales", kind="box")


def test_a_parameter_and_a_statistic_of_one_name_are_kept_apart():
    results = Experiment(Clashing(), grid(mean=[1.0, 2.0]), replications=2).run(workers=0)
    assert results.plot("mean").containers[0][0].get_xydata().tolist() == [[1, 10], [2, 20]]


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        ("sails", {}, "Did you mean 'sales'"),
        ("waits", {}, "waits.mean"),
        ("sales", {"x": "stock"}, "a parameter that the scenarios vary"),
        ("sales", {"kind": "boxes"}, "Did you mean 'box'"),
        ("sales", {"kind": "series"}, "no series"),
        ("sales", {"replication": 1}, "use all runs"),
        ("levels", {"kind": "interval"}, "is a sequence"),
        ("levels", {"replication": 99}, "replication 99"),
    ],
)
def test_a_wrong_request_is_refused(results, statistic, options, message):
    with pytest.raises(ModelError, match=message):
        results.plot(statistic, **options)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.50123, 0.4989, 0.50356), ("0.5012", "0.4989 to 0.5036")),
        ((12345.6, 11000.2, 13691.0), ("12346", "11000 to 13691")),
        (
            (1e6 + 0.002, 1e6 + 0.001, 1e6 + 0.0034),
            ("1000000.0020", "1000000.0010 to 1000000.0034"),
        ),
        ((2.5e-9, 2.1e-9, 2.9e-9), ("2.50e-09", "2.10e-09 to 2.90e-09")),
        ((3.0, 3.0, 3.0), ("3", "3 to 3")),
        ((3.0, np.nan, np.nan), ("3", "-")),
        ((np.nan, np.nan, np.nan), ("-", "-")),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_deserves(numbers, text):
    assert estimate_text(*numbers) == text


def test_close_values_get_labels_that_differ():
    assert value_texts([1 / 3, 0.5]) == ["0.333333", "0.5"]
    assert value_texts([1.00000001, 1.00000002]) == ["1.00000001", "1.00000002"]
