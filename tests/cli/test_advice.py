"""Notes and messages that keep a user from a wrong conclusion."""

import time

import pytest

from conventions import (
    Atomic,
    Count,
    Experiment,
    ModelError,
    compare,
    grid,
    latin_hypercube,
    optimize,
    parameter,
    sensitivity,
    sobol,
    state_variable,
)
from conventions.cli import progress
from library import LoadBalancer
from tests.cli.models import Shop
from tests.cli.running import conventions


class Ticker(Atomic):
    pace: float = parameter(default=1.0, constant=True)
    plain: int = state_variable(0, statistic=True)
    counted: Count = state_variable(Count(), statistic=True)
    phase: str = state_variable("on", statistic=True)

    def time_advance(self):
        return self.pace

    def internal_transition(self, elapsed):
        self.plain += 1
        self.counted.add()


def test_a_components_statistic_is_explained_wherever_one_is_named():
    name, model, ranges = "cluster.lost", LoadBalancer(), {"rate": (1, 2)}
    results = Experiment(model, grid(rate=[1, 2]), 2, until=20).run(workers=0)
    for ask in (
        lambda: compare(results, name),
        lambda: results.plot(name),
        lambda: Experiment(model, precision={name: 1}),
        lambda: optimize(model, ranges, minimize=name),
        lambda: sensitivity(model, ranges, name),
    ):
        with pytest.raises(ModelError, match=r"component 'cluster'.*keep=\['cluster.lost'\]"):
            ask()


def test_a_difference_that_is_not_exactly_nothing_is_not_the_same(tmp_path):
    Experiment(LoadBalancer(), grid(balance=[0.49, 0.51]), 5, until=50).run(0, tmp_path)
    printed = conventions("compare", tmp_path, "--confidence", 0.999999).out
    assert "cannot tell" in printed and "same" not in printed


@pytest.mark.parametrize(
    ("ranges", "best", "edge"),
    [
        ({"stock": (1, 5)}, 9, "upper"),
        ({"stock": [3, 1, 2]}, 0, "lower"),
        ({"stock": (1, 5)}, 3, None),
        ({"stock": [1, 2]}, 9, None),
        ({"rate": (1, 5)}, 9, "upper"),
        ({"rate": (1, 5)}, 3, None),
        ({"city": ["a", "b", "c"]}, 3, None),
    ],
)
def test_a_winner_at_the_edge_of_its_range_gets_a_note(ranges, best, edge):
    def miss(row):
        return abs(row["stock"] * row["rate"] - best)

    notes = optimize(Shop(), ranges, minimize=miss, trials=30, replications=1, workers=0).notes
    assert [f"at the {edge} edge" in note for note in notes] == [True] * bool(edge)


@pytest.mark.parametrize("options", [[], ["--replications", 2, "--workers", 0]])
def test_a_plain_count_with_a_warm_up_gets_a_note(options):
    command = ["run", "tests.cli.test_advice:Ticker", "--until", 10, "--json", *options]
    done = conventions(*command, "--warmup", 4)
    row = done.json()["runs"][0]
    assert (row["plain"], row["counted"]["total"]) == (10, 6)
    assert "plain state variable: plain. " in done.err
    assert conventions(*command).err == ""


@pytest.mark.parametrize(("endless", "finished"), [(True, 1), (False, 0)])
def test_runs_that_do_end_get_no_reminder(endless, finished, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0.5)
    with progress.working("Runs", endless=endless) as advance:
        advance(finished, 2)
        time.sleep(0.7)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
def test_a_range_gives_whole_numbers(design):
    results = Experiment(Shop(), design({"stock": range(1, 6)}, 16)).run(workers=0)
    assert {(type(row["stock"]), row["stock"]) for row in results.rows} == {
        (int, stock) for stock in range(1, 6)
    }
