import math
import pickle
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from conventions import Experiment, ModelError, compare, grid, optimize, sensitivity, simulate
from conventions.experiments.studies.keep_patterns import matches
from tests.experiments.offices import Meters, Office


def means(results, name):
    return [row["mean"] for row in results.summary() if row["statistic"] == name]


def test_a_kept_statistic_is_that_of_the_same_run_made_alone():
    keep = ["desk.mean_wait", "*.utilization"]
    results = Experiment(Office(), None, 3, seed=4, until=50, keep=keep).run(workers=0)
    for row in results.rows:
        alone = simulate(Office(), until=50, seed=4, replication=row["replication"]).components
        assert {name: row[name] for name in row if "." in name} == {
            "desk.mean_wait": alone["desk"]["mean_wait"],
            "desk.utilization": alone["desk"]["utilization"],
            "rooms[0].utilization": alone["rooms[0]"]["utilization"],
        }
    table = results.to_pandas()
    assert table.attrs == {"seed": 4}
    assert means(results, "desk.mean_wait") == [pytest.approx(table["desk.mean_wait"].mean())]
    assert (
        results.plot("desk.mean_wait", ax=Figure().add_subplot()).get_ylabel() == "desk.mean_wait"
    )


@settings(derandomize=True, max_examples=300)
@given(st.text("ab.*[?", max_size=6), st.text("ab.[?", max_size=7))
def test_only_the_star_is_special(pattern, name):
    expected = re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name)
    assert matches(pattern, name) == bool(expected)


def test_units_and_parts_under_keys_with_points_and_quotes():
    results = Experiment(Meters(), None, 8, until=6, keep="named[*").run(workers=0)
    results = pickle.loads(pickle.dumps(results))
    units = ["named['a.b'].depth", 'named["it\'s"].sizes.mean', "named['a.b'].sizes.count"]
    assert list(map(results.study.unit, units)) == ["cm", "kg", ""]
    rare = results.samples(0)["named['a.b'].kinds.rare"]
    assert len(rare) == 8
    assert min(rare.values()) == 0 < max(rare.values())


def test_a_statistic_of_the_model_with_a_components_name_keeps_its_own_numbers():
    results = Experiment(Meters(), until=6, keep="first.depth").run(workers=0)
    depth = simulate(Meters(), until=6).components["first"]["depth"]
    assert means(results, "first.depth") == [-1]
    assert means(results, "component.first.depth") == [depth]
    assert results.study.unit("first.depth") == "own"
    assert results.study.unit("component.first.depth") == "cm"


def test_a_component_that_only_some_scenarios_have():
    scenarios = grid(steps=[1, 3, 2])
    results = Experiment(Office(), scenarios, 2, until=20, keep="rooms[2].utilization").run(0)
    assert list(map(math.isnan, means(results, "rooms[2].utilization"))) == [True, False, True]
    assert not results.notes


@pytest.mark.parametrize(
    ("keep", "advice"),
    [
        ("desk.mean_wiat", "Did you mean 'desk.mean_wait'"),
        ("*.utilisation", r"Did you mean '\*.utilization'"),
        ("dsk.*", r"Did you mean 'desk.\*'"),
        ("desk", r"Did you mean 'desk.\*'"),
        ("utilization", r"Did you mean '\*.utilization'"),
        ("rooms.utilization", r"Did you mean 'rooms\[\*\].utilization'"),
        ("desk.*,exit.*", "each pattern by itself"),
        (["desk.*", "rooms[2].*"], r"keep has 'rooms\[2\].\*', which matches no statistic"),
        ("desk.queue_length", "only series over time"),
        (True, "keep is a list of names"),
        ([""], "keep is a list of names"),
    ],
)
def test_a_pattern_that_matches_nothing_is_refused_before_any_run(keep, advice):
    with pytest.raises(ModelError, match=advice):
        Experiment(Office(), grid(steps=[1, 2]), until=1e12, keep=keep)


def test_a_name_that_is_not_kept_is_refused_before_any_run():
    with pytest.raises(ModelError, match=r"keep=\['desk.mean_wait'\]"):
        Experiment(Office(), until=1e12, precision={"desk.mean_wait": 1})
    ranges, options = {"steps": (1, 3)}, {"until": 1e12, "keep": "desk.*"}
    for start in (
        lambda name: Experiment(Office(), precision={name: 1}, **options),
        lambda name: sensitivity(Office(), ranges, name, **options),
        lambda name: optimize(Office(), ranges, minimize=name, **options),
    ):
        with pytest.raises(ModelError, match=r"Did you mean 'desk\.mean_wait'"):
            start("desk.mean_wiat")


def test_kept_statistics_serve_precision_and_compare():
    name, scenarios = "desk.utilization", grid(service=[0.2, 0.6])
    study = Experiment(Office(), scenarios, until=60, keep="desk.*", precision={name: 0.04})
    results = study.run(workers=0)
    assert results.replications[1] > results.replications[0] == 10
    [row] = compare(results, name)
    assert row["low"] < 0.6 - 0.2 < row["high"]


def test_kept_statistics_serve_searches_in_which_the_components_change():
    keep = ["desk.utilization", "rooms[2].utilization"]
    options = {"until": 40, "workers": 0, "keep": keep}
    ranges = {"service": [0.1, 0.7], "steps": [1, 3]}
    best = optimize(Office(), ranges, minimize=keep[0], replications=2, **options)
    assert best.parameters["service"] == 0.1
    table = sensitivity(Office(), ranges, keep[0], method="morris", samples=4, **options)
    effects = {row["parameter"]: row["mu_star"] for row in table}
    assert effects["service"] > 0.3
    assert effects["steps"] == 0


def test_a_kept_state_variable_is_said_to_include_the_warm_up():
    results = Experiment(Meters(), until=9, warmup=2, keep="named['a.b'].*").run(workers=0)
    assert "plain state variable: named['a.b'].taken." in results.notes[-1]
