"""Every example runs, and finds what its opening lines say."""

import math
import subprocess
import sys

import pytest

from tests.cli.running import ROOT, conventions, environment
from tests.library.support import erlang_a

EXAMPLES = ROOT / "examples"
# For a study: the scenario, a statistic, and its exact value.
ANSWERS = {
    "crossing": (1, "green_share_1", pytest.approx(80 / 130)),
    "decay": (3, "final_value", pytest.approx(math.exp(-2), abs=0.0001)),
    "integrator": (0, "final_value", pytest.approx(2.6)),
    "traffic_light": (0, "green_share", pytest.approx(27 / 90)),
    "colours": (2, "shown", ["blue"] * 5),
}
PRINTED = {
    "assembly_shop": "wait_for_crew",
    "call_centre": f"Erlang A says {erlang_a(2.5, 1 / 4, 1 / 3, 10)[1]:.1%}",
    "emergency_department": "A doctor more in the evening",
    "production_line": "parts_per_hour",
    "security_check": "Cheapest: 3 processors",
}


@pytest.mark.parametrize("study", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_study(study):
    outcome = conventions("run", study, "--json", "--workers", 0, "--replications", 2)
    assert outcome.status == 0, outcome.err
    runs = outcome.json()["runs"]
    assert runs
    if study.stem in ANSWERS:
        scenario, statistic, answer = ANSWERS[study.stem]
        assert [run[statistic] for run in runs if run["scenario"] == scenario] == [answer] * 2


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script(script, tmp_path):
    done = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env=environment(MPLBACKEND="Agg", PYTHONUTF8="1"),
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Warning" not in done.stderr
    assert PRINTED.get(script.stem, "") in done.stdout
    if script.stem == "security_check":
        assert (tmp_path / "results" / "security_check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("model", "until"),
    [
        ("assembly_shop.py:AssemblyShop", 60),
        ("call_centre.py:CallCentre", 90),
        ("emergency_department.py:EmergencyDepartment", 300),
        ("production_line.py:ProductionLine", 150),
        ("security_check.py:CostedSecurityCheck", 1500),
    ],
)
def test_models_of_the_scripts_pass_strict_mode(model, until):
    outcome = conventions("run", EXAMPLES / model, "--until", until, "--strict")
    assert outcome.status == 0, outcome.err
