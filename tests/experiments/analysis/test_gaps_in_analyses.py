"""Values that are missing or infinite, and notes on runs, in every analysis and its command."""

import math
from collections import Counter

import pytest
import scipy.stats

from conventions import (
    Atomic,
    Choice,
    ConventionsError,
    Experiment,
    Input,
    ModelError,
    Tally,
    compare,
    grid,
    leave_note,
    optimize,
    parameter,
    sensitivity,
    state_variable,
    statistic,
)
from conventions.experiments.results.results import BatchWarning
from tests.cli.running import conventions
from tests.experiments.models import Draw, Report

QUICK = {"replications": 4, "final_replications": 4, "workers": 0}


class Quiet(Atomic):
    """Design 1 waits 0.1 less in every run, but reports ``gap`` in the quiet ones."""

    design: int = parameter(default=0, constant=True)
    gap: object = parameter(default=math.nan, constant=True)
    wait: object = statistic()

    def finalize(self, elapsed):
        load = self.rng.random()
        self.wait = self.gap if self.design and load < 0.5 else load - 0.1 * self.design


class Tank(Atomic):
    """Leaves a note if it is small, and has a statistic that a warm-up does not restart."""

    size: int = parameter(default=1, constant=True)
    spilt: int = state_variable(0, statistic=True)
    depth: Tally = state_variable(Tally(), statistic=True)
    cost: float = statistic()

    def finalize(self, elapsed):
        self.cost = abs(self.size - 4)
        if self.size < 3:
            leave_note(self, "The tank ran dry.", detail=f"It held {self.size}.")


def noted(notes, words):
    [note] = [note for note in notes if words in note]
    return note


@pytest.mark.parametrize("gap", [math.nan, None, "none"])
def test_compare_says_when_pairs_are_dropped(gap):
    results = Experiment(Quiet(gap=gap), grid(design=[0, 1]), 40).run(0)
    loads = [row["wait"] for row in results.rows[:40]]
    busy = [load - 0.1 for load in loads if load >= 0.5]
    with pytest.warns(BatchWarning, match="Pairs of runs are left out for wait"):
        [row] = table = compare(results)
    assert row["difference"] == pytest.approx(-0.1)
    note = noted(table.notes, "Pairs")
    assert f"lacks {40 - len(busy)} of 40 pairs" in note
    assert f"differ by +{sum(busy) / len(busy) - sum(loads) / 40:.3g}" in note


def test_the_compare_command_shows_dropped_pairs(tmp_path):
    Experiment(Quiet(), grid(design=[0, 1]), 10).run(0, tmp_path)
    done = conventions("compare", tmp_path)
    assert "missing" in done.out and done.err.count("Pairs of runs are left out") == 1
    assert noted(conventions("compare", tmp_path, "--json").json()["notes"], "Pairs")


def test_compare_says_when_values_are_infinite_or_absent(tmp_path):
    results = Experiment(Quiet(), grid(design=[1], gap=[math.inf, 0]), 10).run(0, tmp_path)
    assert noted(compare(results).notes, "infinite value for wait")
    assert "infinite values" in conventions("compare", tmp_path).out
    results = Experiment(Report(), grid(make=[1, None]), 3).run(0)
    assert noted(compare(results).notes, "lacks 3 of 3 pairs")


def test_compare_says_when_replications_are_unequal_and_is_otherwise_silent():
    scenarios = grid(spread=[0.1, 1])
    assert compare(Experiment(Draw(), scenarios, 10).run(0)).notes == []
    results = Experiment(Draw(), scenarios, precision={"value": 0.3}).run(0)
    assert noted(compare(results).notes, "different numbers of replications")


def test_none_in_place_of_a_counter_is_missing_and_not_zero():
    results = Experiment(Report(), grid(make=[Counter(a=2), Counter(), None]), 2).run(0)
    assert [row["n"] for row in results.summary()] == [2, 2, 0]
    assert [row["mean"] for row in results.summary()][:2] == [2, 0]


def test_plots_say_what_they_cannot_draw():
    from matplotlib.figure import Figure

    results = Experiment(Report(), grid(make=[1, math.inf]), 3).run(0)
    for kind, words in [("interval", "1 missing or infinite mean"), ("box", "3 missing")]:
        ax = results.plot("value", kind=kind, ax=Figure().subplots())
        assert words in ax.get_title(loc="left")


def test_every_note_on_the_runs_reaches_each_analysis_once():
    options = {"until": 2, "warmup": 1, "workers": 0}
    results = Experiment(Tank(), grid(size=[1, 2, 5]), 3, until=2, warmup=1).run(0)
    with pytest.warns(BatchWarning, match="ran dry") as warned:
        best = optimize(Tank(), {"size": (1, 6)}, minimize="cost", replications=3, **options)
        table = sensitivity(Tank(), {"size": (1, 6)}, "cost", samples=8, **options)
    assert len(warned) == 2
    for notes in (compare(results, "cost").notes, best.notes, table.notes):
        assert noted(notes, "ran dry") and noted(notes, "warm-up does not restart")
    assert "6 of 48 runs, in 2 scenarios (size=1; size=2)" in noted(best.notes, "ran dry")


@pytest.mark.parametrize("line", ["optimize --minimize cost", "sensitivity --samples 8"])
def test_commands_give_a_note_once(line):
    words = [*line.split(), f"{__file__}:Tank", "--range", "size=1..6", "--workers", 0]
    done = conventions(*words)
    assert (done.out + done.err).count("ran dry") == 1
    assert noted(conventions(*words, "--json").json()["notes"], "ran dry")


@pytest.mark.parametrize("wrap", [lambda counts: counts, lambda counts: {"by": counts}])
def test_a_search_takes_a_key_that_a_counter_lacks_for_zero(wrap):
    values = [wrap(Counter(late=3)), wrap(Counter(early=1)), None, wrap(Counter())]
    name = "value.late" if wrap(None) is None else "value.by.late"
    best = optimize(Report(), {"make": values}, minimize=name, **QUICK)
    means = [trial["mean"] for trial in best.trials]
    assert means == pytest.approx([3, 0, math.nan, 0], nan_ok=True)
    assert not any("No run counted" in note for note in best.notes)
    best = optimize(Report(), {"make": values}, minimize=name + "r", **QUICK)
    assert f"Did you mean '{name}'" in noted(best.notes, "No run counted")


@pytest.mark.parametrize(
    ("values", "objective"),
    [
        ([None, 5, 2], "value"),
        ([None, 5, 2], "make"),
        (["closed", 5, 2], "value"),
        ([None, 5, 2], lambda row: row["value"]),
        ([None, 5, 2], lambda row: 1 * row["value"]),
        ([{}, {"a": 5}, {"a": 2}], "value.a"),
        ([{}, {"a": 5}, {"a": 2}], lambda row: row["value"]["a"]),
        ([math.nan, {"a": 5}, {"a": 2}], "value.a"),
    ],
)
def test_a_trial_without_a_value_is_ruled_out(values, objective):
    best = optimize(Report(), {"make": values}, minimize=objective, **QUICK)
    assert best.mean == 2 and math.isnan(best.trials[0]["mean"])
    assert noted(best.notes, "1 trial was ruled out")


def test_a_mistake_in_an_objective_ends_the_search_at_once():
    def search(objective, error, message):
        def progress(done, total):
            raise AssertionError("A trial was finished.")

        with pytest.raises(error, match=message):
            optimize(Tank(), {"size": (3, 9)}, minimize=objective, progress=progress, **QUICK)

    search("depth.meen", ModelError, "Did you mean 'depth.mean'")
    search("depth", ModelError, "several parts")
    search(lambda row: row["cots"], KeyError, "Did you mean 'cost'")
    search(lambda row: row["cost"] + "1", TypeError, "unsupported operand")
    with pytest.raises(ConventionsError, match=r"No trial .* value was None"):
        optimize(Report(), {"make": [None]}, minimize="value", **QUICK)


def test_a_winner_with_an_infinite_objective_gets_a_note():
    best = optimize(Report(), {"make": [1, math.inf]}, maximize="value", **QUICK)
    assert noted(best.notes, "infinite")


@pytest.mark.parametrize("others", [{}, {"spread": (0.01, 0.02)}])
def test_a_value_of_weight_zero_is_never_tried(others):
    ranges = {"centre": Choice([1, 2, 3, 4], weights=[0, 1, 1, 1]), **others}
    best = optimize(Draw(), ranges, minimize="value", trials=12, **QUICK)
    assert {trial["centre"] for trial in best.trials} == {2, 3, 4}
    assert noted(best.notes, "best centre is at the lower edge")


def test_precision_stops_at_an_infinite_value():
    def sometimes(rng):
        return math.inf if rng.random() < 0.5 else 1.0

    def either_sign(rng):
        return math.copysign(math.inf, rng.standard_normal())

    scenarios = grid(make=[sometimes, either_sign])
    results = Experiment(Report(), scenarios, precision={"value": 0.1}).run(0)
    assert results.replications == [10, 10]
    [note] = results.notes
    assert "and 1 more. It was infinite" in note and "max_replications" not in note


@pytest.mark.parametrize("sign", [1, -1])
def test_precision_notes_a_skewed_statistic(sign):
    model = Report(make=lambda rng: sign * rng.lognormal(0, 1.5))
    results = Experiment(model, replications=60, precision={"value": 100}).run(0)
    skewness = scipy.stats.skew([row["value"] for row in results.rows], bias=False)
    start = min(count for count in (100, 200, 500, 1000, 2000) if count >= 25 * skewness**2)
    assert f"Start with {start:,} replications" in noted(results.notes, "value is skewed")
    assert Experiment(model, replications=60).run(0).notes == []


def test_normal_values_seldom_get_the_note_on_skewness():
    def notes(seed):
        return Experiment(Draw(), seed=seed, precision={"value": 100}).run(0).notes

    # One in twenty is expected, and more than 12 in 100 has a chance of 0.0015.
    assert sum(bool(notes(seed)) for seed in range(100)) <= 12


def test_every_trial_gets_the_inputs_of_an_iterator():
    class Till(Atomic):
        sale = Input()
        price: int = parameter(constant=True)
        takings: int = state_variable(0, statistic=True)

        def external_transition(self, elapsed, port, value):
            self.takings += self.price

    inputs = ((time, "sale", None) for time in range(3))
    best = optimize(Till, {"price": (1, 2)}, maximize="takings", inputs=inputs, **QUICK)
    assert [trial["mean"] for trial in best.trials] == [3, 6]
