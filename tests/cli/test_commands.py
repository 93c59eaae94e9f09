import re
import shlex

import pytest
import typer

from conventions.cli.app import build_app
from tests.cli.running import ROOT, conventions

SHOP = "tests.cli.models:Shop"
STEP = """
from conventions import Atomic, parameter, statistic

class Step(Atomic):
    size: float = parameter(constant=True)
    side: str = parameter(default="a")
    height: float = statistic(unit="m")

    def finalize(self, elapsed):
        self.height = self.size + self.rng.random()
"""


def command(line):
    return conventions(*shlex.split(line))


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "step.py").write_text(STEP)
    made = command("run step.py:Step --sweep size=1,3 --sweep side=a,5 --replications 4 --out out")
    assert made.status == 0
    return tmp_path


def test_describe():
    text = command(f"describe {SHOP}").out
    assert re.search(r"^rate +float +1 +1/h +Sales \[per\] hour\.$", text, re.M)
    assert re.search(r"^service +Distribution \| float +1$", text, re.M)
    assert re.search(
        r"^risk +float +\(required\)$", command("describe tests.cli.models:Fragile").out, re.M
    )
    found = command(f"describe {SHOP} --json").json()
    assert found["parameters"][6] == {
        "name": "route",
        "type": "list[int]",
        "unit": "",
        "doc": "",
        "value": [1],
    }
    assert [entry["name"] for entry in found["statistics"]] == [
        "waits",
        "sales",
        "nothing",
        "levels",
    ]


def test_a_baseline_that_gives_a_parameter_twice_is_refused(stored):
    assert "'size' twice" in command("compare out --baseline size=1,size=3,side=5").err


def test_compare_finds_the_baseline_by_its_values(stored):
    rows = command("compare out --baseline size=3,side=5 --json").json()["comparisons"]
    assert [row["baseline"] for row in rows] == [3, 3, 3]
    assert [row["difference"] for row in rows] == pytest.approx([-2, -2, 0])
    text = command("compare out --baseline 3").out
    assert "height (m)" in text
    assert re.findall("lower|higher|cannot tell|same", text) == ["lower", "lower", "same"]
    assert len(command("compare out --all-pairs --json").json()["comparisons"]) == 6
    for baseline, message in [("size=3", "2 scenarios have"), ("size=2", "No scenarios have")]:
        refused = command(f"compare out --baseline {baseline}")
        assert refused.status == 2 and message in refused.err


def test_verify_names_what_differs(stored):
    assert command("verify out --all --json").json()["checked"] == 16
    (stored / "step.py").write_text(STEP.replace("self.size +", "self.size -"))
    done = command("verify out --sample 2")
    assert done.status == 1 and "height" in done.out and "Step" in done.out
    assert len(command("verify out --sample 2 --json").json()["differences"]) == 2
    (stored / "moved.py").write_text(STEP)
    assert command("verify out --model moved.py:Step").status == 0


def test_report_needs_no_model_and_overwrites_only_pages(stored):
    (stored / "step.py").unlink()
    assert command("report out --out shared/again.html").status == 0
    assert (stored / "shared/again.html").read_bytes() == (stored / "out/report.html").read_bytes()
    assert command("report out --out out/results.sqlite").status == 2
    assert command("report nowhere").status == 2


def test_sensitivity_tells_what_matters(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f'model = "{SHOP}"\n[ranges]\nrate = "1..3"\ndiscount = "0..9"')
    line = f"sensitivity {study.as_posix()} --statistic sales --set stock=5 --workers 0"
    rate, discount = command(f"{line} --samples 64 --json").json()["indices"]
    assert rate["total_low"] < 1 < rate["total_high"] and discount["total"] == 0
    # Over its whole range, rate moves sales by 2 times the stock.
    text = command(f"{line} --method morris --samples 4").out
    assert re.search(r"^rate +10 ", text, re.M) and re.search(r"^discount +0 ", text, re.M)


def test_optimize_finds_the_even_balance():
    best = command(
        "optimize library:LoadBalancer --range balance=0..1 --minimize loss_probability "
        "--until 100 --trials 20 --replications 3 --final-replications 5 --workers 0 --json"
    ).json()
    # Within 0.15 of the even balance, the loss is within 0.012 of its least.
    assert best["parameters"]["balance"] == pytest.approx(0.5, abs=0.15)
    assert (best["n"], len(best["trials"])) == (5, 20)


def test_optimize_weighs_several_terms():
    line = f"optimize {SHOP} --range stock=1..2 --trials 10 --workers 0 --maximize sales"
    assert "stock=2" in command(line).out
    assert "stock=1" in command(f"{line} --maximize stock=-2").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"optimize {SHOP} --range rate=1..2", "--minimize or --maximize"),
        (f"optimize {SHOP} --minimize sales", "--range"),
        (f"sensitivity {SHOP} --range rate=1,2", "Write 1..2"),
        (f"sensitivity {SHOP} --range rate=1..2 --method sobel", "Did you mean 'sobol'"),
        (f"sensitivity {ROOT.as_posix()}/examples/load_balancer.toml", "also varies balance"),
        ("rnu", "No such command"),
    ],
)
def test_wrong_input(line, message):
    done = command(line)
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize(
    "name", ["describe", "run", "report", "compare", "sensitivity", "optimize", "verify"]
)
def test_the_reference_page_lists_every_option(name):
    page = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    section = page.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    parameters = typer.main.get_command(build_app()).commands[name].params
    flags = [flag for each in parameters for flag in each.opts if flag.startswith("--")]
    assert flags and [flag for flag in flags if not re.search(f"`{flag}[ `]", section)] == []
