"""Loading a model by name, and telling whether its code is still what a store was made with."""

import os
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from conventions import Experiment, ModelError, load_results, verify
from conventions.experiments.user_code.loading import load_model, model_name
from tests.experiments.models import ROOT, forget, run_python

FILES = {
    "bakery.py": '''
import dataclasses, enum
import attrs
import prices
from conventions import *
from ovens import Oven

SHIFTS = {"early", "late", "night"}
UNUSED = 100

class Size(enum.Enum):
    SMALL = 20
    LARGE = 21

@dataclasses.dataclass
class Tray:
    loaves: int = 12

@attrs.frozen
class Rack:
    trays: int = 13

def doubled(value, factor=2):
    return value * factor

class Bakery(Coupled):
    """Bakes."""

    staff: int = parameter(default=3, constant=True, doc="People.")
    income: float = statistic()
    oven: Oven = component()

    def initialize(self):
        self.oven = Oven()

    @property
    def rent(self):
        return 14

    def finalize(self, elapsed, total_elapsed, remaining):
        """Adds up."""
        from taxes import tax  # Needed only here.
        self.income = (
            doubled(self.oven.heat) + prices.LOAF + tax() + len(SHIFTS) + self.staff - self.rent
            + Tray().loaves + Rack().trays + sum(size.value for size in {Size.SMALL, Size.LARGE})
        )
''',
    "ovens.py": """
from conventions import *

class Appliance(Atomic):
    heat: float = state_variable(200, statistic=True)
    waits: Tally = state_variable(Tally(bins=[1, 2]))

class Oven(Appliance):
    def finalize(self, elapsed):
        self.heat += self.rng.random()
""",
    "prices.py": "LOAF = 4\nCAKE = 9\n",
    "taxes.py": "def tax():\n    return 6\n",
}


@pytest.fixture
def bakery(project):
    for name, text in FILES.items():
        Path(name).write_text(text)
    return project


def change(old, new):
    [name] = [name for name, text in FILES.items() if old in text]
    Path(name).write_text(FILES[name].replace(old, new))


def run(folder, replications):
    forget(folder)
    return Experiment(load_model("bakery.py:Bakery"), None, replications).run(0, "kept")


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("+ tax()", "- tax()", "Bakery"),
        ("default=3", "default=4", "Bakery"),
        ("return 14", "return 15", "Bakery"),
        ("heat +=", "heat -=", "Oven"),
        ("(200", "(201", "Appliance"),
        ("value * factor", "value + factor", "doubled"),
        ("factor=2", "factor=3", "doubled"),
        (', "night"', "", "SHIFTS"),
        ("= 21", "= 22", "Size"),
        ("= 12", "= 11", "Tray"),
        ("= 13", "= 11", "Rack"),
        ("LOAF = 4", "LOAF = 5", "LOAF"),
        ("return 6", "return 7", "tax"),
    ],
)
def test_a_change_anywhere_in_reach_is_named(bakery, old, new, name):
    run(bakery, 1)
    change(old, new)
    with pytest.raises(ModelError, match=f"The definition of {name} has changed"):
        run(bakery, 2)
    found = verify("kept", workers=0)
    assert not found.ok
    assert found.changes == [f"The definition of {name} has changed."]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# Needed only here.", "\n\n        # Another remark."),
        ('"""Bakes."""', '"""Bakes bread."""'),
        ('"""Adds up."""', ""),
        ("People.", "Bakers."),
        ("UNUSED = 100", "UNUSED = 5\nrent = 3"),
        ("CAKE = 9", "CAKE = 8"),
    ],
)
def test_a_change_with_no_effect_is_allowed(bakery, old, new):
    run(bakery, 1)
    change(old, new)
    assert len(run(bakery, 2).rows) == 2


def test_a_file_edited_after_its_import_is_not_taken_for_the_code_that_ran(bakery):
    loaded = load_model("bakery.py:Bakery")
    change("+ tax()", "- tax()")
    Experiment(loaded).run(0, "kept")
    with pytest.raises(ModelError, match="Bakery has changed"):
        run(bakery, 2)


def test_verify_reads_the_files_anew_and_leaves_this_programs_imports_alone(bakery):
    run(bakery, 1)
    imported = {name: sys.modules[name] for name in ("bakery", "prices")}
    change("LOAF = 4", "LOAF = 5")
    assert verify("kept").changes == ["The definition of LOAF has changed."]
    assert imported.items() <= sys.modules.items()


def test_a_stored_failure_has_a_command_that_replays_it(project):
    Path("odd.py").write_text(
        "import enum\nfrom conventions import *\nSide = enum.Enum('Side', 'LEFT RIGHT')\n"
        "class Odd(Atomic):\n side: Side = parameter(constant=True)\n"
        " label: object = parameter(constant=True)\n"
        " def finalize(self, elapsed):\n"
        "  raise ValueError(self.side.name, self.label, self.now, self.rng.random())\n"
    )
    model = load_model("odd.py:Odd")(side=sys.modules["odd"].Side.RIGHT, label="5")
    Experiment(model, None, 2, 3, until=2.5, warmup=1, resolution=Fraction(1, 60)).run(0, "kept")
    failure = load_results("kept").failures[1]
    words = failure.replay if os.name == "nt" else shlex.split(failure.replay)
    command = f"{sys.executable} -m {words}" if os.name == "nt" else [sys.executable, "-m", *words]
    replayed = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert replayed.returncode == 1
    assert failure.message.partition("ValueError")[2] in replayed.stderr


def test_code_with_no_source_is_still_watched(tmp_path):
    def typed(value):
        names = {"__name__": "__main__"}
        exec(
            "from conventions import *\nclass Typed(Atomic):\n x: int = statistic()\n"
            f" def finalize(self, elapsed): self.x = {value}",
            names,
        )
        return names["Typed"]

    Experiment(typed(1)).run(0, tmp_path)
    Experiment(typed(1), replications=2).run(0, tmp_path)
    with pytest.raises(ModelError, match="Typed has changed"):
        Experiment(typed(2), replications=2).run(0, tmp_path)
    with pytest.raises(ModelError, match=r"verify\(folder, Typed\)"):
        verify(tmp_path)
    assert "x was 1 and is now 2" in str(verify(tmp_path, typed(2), workers=0))


def test_a_script_can_be_extended_moved_and_verified(bakery, monkeypatch):
    for count in (1, 2):
        script = FILES["bakery.py"] + (
            "from conventions import Experiment\n"
            f"Experiment(Bakery(), replications={count}).run(0, 'kept')\nopen('ended', 'w')"
        )
        environment = {"PYTHONHASHSEED": str(count), "CONVENTIONS_INTERPRETED": str(count - 1)}
        run_python(bakery, script, name="bakery.py", **environment)
    Path("ended").unlink()
    Path("moved").mkdir()
    for name in [*FILES, "kept"]:
        Path(name).rename(Path("moved", name))
    assert load_results("moved/kept").study.model == "moved/bakery.py:Bakery"
    found = verify("moved/kept")
    assert (found.ok, found.checked, found.changes) == (True, 2, [])
    assert not Path("ended").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bakry.py:Bakery", "Did you mean 'bakery.py'"),
        ("bakery.py:Bakry", "Did you mean 'Bakery'"),
        ("bakery.py", "Say which model"),
        ("bakery.py:Tray", "has no model 'Tray'"),
        ("prices.py:Price", "defines no model"),
        ("Bakery", "does not name a model"),
        ("libary:LoadBalancer", "Did you mean 'library'"),
        ("library:LoadBalancr", "Did you mean 'LoadBalancer'"),
        ("a/b:Bakery", "neither a .py file nor a module"),
    ],
)
def test_a_wrong_name_gets_advice(bakery, name, message):
    with pytest.raises(ModelError, match=message):
        load_model(name)


def test_names_lead_to_classes_and_back(bakery):
    assert model_name(load_model("library.systems:LoadBalancer")) == "library:LoadBalancer"
    assert model_name(load_model("ovens:Oven", bakery)) == "ovens.py:Oven"
    Path("queue.py").write_text(FILES["ovens.py"])
    assert model_name(load_model("queue.py:Oven")) == "queue.py:Oven"
    assert hasattr(sys.modules["queue"], "SimpleQueue")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("1 / 0", ZeroDivisionError), ("def (", SyntaxError), ("import nowhere_", ImportError)],
)
def test_an_error_in_the_users_file_is_the_cause(bakery, line, cause):
    change("UNUSED = 100", line)
    with pytest.raises(ModelError, match=r"Loading bakery\.py failed") as raised:
        load_model("bakery.py:Bakery")
    assert isinstance(raised.value.__cause__, cause)


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("RATES = types.MappingProxyType({'a': 111})", "RATES['a']"),
        ("RATES = {'a': 111}.values()", "sum(RATES)"),
        ("__rate = 111", "__rate"),
        ("class Rates: _a_ = 111", "Rates._a_"),
        ("class Kind(type): a = 111\nclass Rates(metaclass=Kind): pass", "Rates.a"),
        ("import rates\ndef read(module): return module.A", "read(rates)"),
    ],
)
def test_a_value_in_an_odd_place_reaches_workers_and_is_watched(project, definition, use):
    def run(number):
        forget(project)
        Path("rates.py").write_text(f"A = {number}")
        Path("odd.py").write_text(
            f"import types\nfrom conventions import *\n{definition.replace('111', str(number))}\n"
            f"def rate(): return {use}\n"
            "class Odd(Atomic):\n"
            "    value: int = statistic()\n"
            "    def finalize(self, elapsed): self.value = rate()\n"
        )
        return Experiment(load_model("odd.py:Odd")).run(workers=1, store="kept")

    assert [row["value"] for row in run(1).rows] == [1]
    assert [row["value"] for row in run(1).rows] == [1]
    with pytest.raises(ModelError, match="has changed"):
        run(22)
