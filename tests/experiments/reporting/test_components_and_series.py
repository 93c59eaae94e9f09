import pytest

from conventions import Experiment, grid
from conventions.experiments.reporting.component_tables import ComponentTables
from conventions.experiments.reporting.report import write_report
from tests.experiments.offices import Meters, Office
from tests.experiments.reporting.test_report import BROWSER, HOSTILE, seen_in_browser


def test_the_bottleneck_of_each_scenario_comes_first():
    # The rooms take 0.2, 0.4 and 0.6 for each job, and one job comes in each unit of time.
    study = Experiment(Office(steps=3), grid(service=[0.85, 0.3]), 2, until=300, keep="*")
    components = ComponentTables(study.run(workers=0))
    orders = [
        ["desk", "rooms[2]", "rooms[1]", "rooms[0]"],
        ["rooms[2]", "rooms[1]", "desk", "rooms[0]"],
    ]
    for scenario, order in enumerate(orders):
        stations, *others = components.tables(scenario)
        assert stations.columns[0].name == "utilization"
        assert [name for name, _ in stations.rows] == order
        assert [cells[0].is_largest for _, cells in stations.rows] == [True, False, False, False]
        for _, (cell, *_) in stations.rows:
            assert cell.bar == pytest.approx(100 * float(cell.mean), abs=5)
        assert components.busiest(scenario)[0] == order[0]
        assert [name for table in others for name, _ in table.rows] == ["door", "exit"]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_awkward_components_in_a_browser_as_narrow_as_a_phone(tmp_path):
    model = Meters(names=(HOSTILE, "$x^$" + "long" * 100))
    keep = ["*.height", "*.taken", "*.depth", "*.kinds"]
    results = Experiment(model, None, 2, until=10, every=5, keep=keep).run(workers=0)
    write_report(results, tmp_path / "report.html")
    seen = seen_in_browser(tmp_path)
    assert seen["title"] == "Meters: simulation results"
    assert (seen["foreign"], seen["brokenLinks"], seen["overflow"]) == (0, 0, 0)
    assert seen["pictures"][f"named[{HOSTILE!r}].height over time"]
    assert all(seen["pictures"].values())
    for text in (f"named[{HOSTILE!r}]", "(cm)", "How high the water is."):
        assert text in seen["text"]
