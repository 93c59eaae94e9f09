import csv
import html
import re
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

from conventions import (
    Atomic,
    Experiment,
    ModelError,
    compare,
    load_results,
    parameter,
    read_scenarios,
    statistic,
)
from tests.cli.models import Shop
from tests.cli.running import conventions
from tests.experiments.reporting.test_report import BROWSER, HOSTILE, seen_in_browser

SHOP = "tests.cli.models:Shop"
CASES = "Name,Rate,Stock\nBig,3,2\nToday,1,1\n"


class Person(Atomic):
    name: str = parameter(default="")
    scenario_name: str = parameter(default="own")
    age: int = statistic()

    def finalize(self, elapsed):
        self.age = 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="cases.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def stored(text=CASES, *options):
    options = ["--replications", 3, "--workers", 0, "--out", "out", *options]
    done = conventions("run", SHOP, "--scenarios", saved(text), *options)
    assert done.status == 0, done.err
    return done.out


def names_in(file, model=Shop):
    return Experiment(model, read_scenarios(file, model)).study.names


def exported(file):
    with open(f"out/{file}", encoding="utf-8", newline="") as lines:
        return list(dict.fromkeys(row["scenario_name"] for row in csv.DictReader(lines)))


def test_names_reach_the_tables_the_exports_and_the_store():
    printed = stored()
    assert re.search(r"^ +0 +Big +3 +2$", printed, re.M)
    assert re.search(r"^ +1 +Today +1\.\d+ +\S+ to \S+ +3$", printed, re.M)
    assert exported("runs.csv") == exported("summary.csv") == ["Big", "Today"]
    results = load_results("out")
    for rows in (results.rows, results.summary()):
        assert {(row["scenario_name"], row["rate"]) for row in rows} == {("Big", 3), ("Today", 1)}
    assert conventions("verify", "out", "--workers", 0).status == 0


def test_scenarios_are_plain_dicts_that_take_their_names_along():
    scenarios = read_scenarios(saved(CASES), Shop)
    assert scenarios == [{"rate": 3, "stock": 2}, {"rate": 1, "stock": 1}]
    study = Experiment(Shop, [*scenarios[::-1], {"rate": 9}]).study
    assert study.names == ["Today", "Big", ""]
    assert study.label(2) == "rate=9, stock=1"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("rate\n1\n2", []),
        ("Scenario,rate\n1,1\n2,2", []),
        ("Name,rate\n,1\n,2", []),
        ("Label,Name,rate\nx,007,1\ny,,2", ["007", ""]),
        ("Scenario,Label,rate\n1,1e3,1\n2,None,2", ["1e3", "None"]),
    ],
)
def test_which_column_holds_the_names(text, names):
    assert names_in(saved(text)) == names


def test_years_in_a_workbook_are_names():
    book = openpyxl.Workbook()
    for row in (["Scenario", "rate"], [2030, 1], ["1.0", 2]):
        book.active.append(row)
    book.save("cases.xlsx")
    assert names_in("cases.xlsx") == ["2030", "1.0"]


def test_a_name_that_may_be_misread_is_refused():
    Path("cases.csv").write_bytes("Name,rate\nTrès calme,1".encode("cp1252"))
    with pytest.raises(ModelError, match=r"row 2, column A.*UTF-8"):
        names_in("cases.csv")


def test_a_models_own_parameters_keep_their_names():
    assert names_in(saved("Name\nAda"), Person) == []
    scenarios = read_scenarios(saved("Name,Case\nAda,First"), Person)
    [row] = Experiment(Person, scenarios).run(workers=0).rows
    assert (row["name"], row["scenario_name"]) == ("Ada", "First")
    assert row["parameter.scenario_name"] == "own"
    assert Experiment(Person).run(workers=0).rows[0]["scenario_name"] == "own"


def test_renaming_makes_no_run_again():
    for scenarios, names in [({"A": {}}, ["A"]), ({"B": {}}, ["B"]), ([{}], [])]:
        done = []
        Experiment(Shop, scenarios).run(0, "out", progress=lambda n, _, to=done: to.append(n))
        assert done[0] == (names != ["A"])
        assert load_results("out").study.names == names


def test_the_baseline_by_name():
    stored()
    [row] = compare(load_results("out"), "sales", baseline="Today")
    assert (row["scenario_name"], row["baseline_name"]) == ("Big", "Today")
    assert row["difference"] == pytest.approx(5)
    printed = conventions("compare", "out", "--baseline", "Today").out
    assert re.search(r"^0 \(Big\) +1 \(Today\) +5 .*higher$", printed, re.M)
    assert "Did you mean 'Today'" in conventions("compare", "out", "--baseline", "Tody").err


def test_a_baseline_that_could_mean_two_scenarios_is_refused():
    stored("Name,rate\n1,1\n0,2\nTwin,3\nTwin,4\n2030,5\nrate=1,6")
    for name, message in [("1", "number of another"), ("Twin", "3: Twin, rate=4")]:
        done = conventions("compare", "out", "--baseline", name)
        assert done.status == 2 and message in done.err
    for options, number in [([], 0), (["--baseline", "2030"], 4), (["--baseline", "rate=1"], 5)]:
        rows = conventions("compare", "out", "--json", *options).json()["comparisons"]
        assert rows[0]["baseline"] == number


def test_names_in_a_study_file():
    study = f'model = "{SHOP}"\n[[scenarios]]\nname = "Today"\n[[scenarios]]\nrate = 2\nname = '
    done = conventions("run", saved(study + '"Busy"', "study.toml"), "--json", "--workers", 0)
    found = [(row["scenario_name"], row["rate"]) for row in done.json()["runs"]]
    assert found == [("Today", 1), ("Busy", 2)]
    assert "quotation marks" in conventions("run", saved(study + "1.10", "study.toml")).err


@pytest.mark.parametrize("scenarios", [{"rate": 1}, {1: {"rate": 1}}])
def test_a_dict_that_is_not_of_named_scenarios_is_refused(scenarios):
    with pytest.raises(ModelError, match="with names"):
        Experiment(Shop, scenarios)


def test_plots_go_by_name():
    stored()
    results = load_results("out")
    ax = results.plot("sales", ax=Figure().add_subplot())
    box = results.plot("sales", kind="box", ax=Figure().add_subplot())
    for each in (ax, box):
        assert [tick.get_text() for tick in each.get_xticklabels()] == ["Big", "Today"]
    assert [int(mean) for mean in ax.containers[0][0].get_ydata()] == [6, 1]
    assert results.plot("sales", x="rate", ax=Figure().add_subplot()).get_xlabel() == "rate (1/h)"
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.findall('alt="(sales[^"]*)"', page) == ["sales by scenario"]


def test_with_a_sweep_each_name_gets_a_line():
    stored(CASES, "--sweep", "discount=1,2")
    ax = load_results("out").plot("sales", ax=Figure().add_subplot())
    assert ax.get_xlabel() == "discount (%)"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Big", "Today"]


def test_names_stay_text():
    printed = stored(f"Name,rate\n{HOSTILE},1\n=1+1,2\n$x^{{$ [red]\x1b[2J,3")
    assert "$x^{$ [red]\\x1b[2J" in printed
    assert "\x1b" not in conventions("compare", "out").out
    assert "'=1+1" in exported("runs.csv")
    assert HOSTILE in html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    if BROWSER:
        seen = seen_in_browser(Path("out").resolve())
        assert HOSTILE in seen["cells"] and (seen["foreign"], seen["overflow"]) == (0, 0)
