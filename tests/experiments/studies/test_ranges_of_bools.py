"""A range from 0 to 1 for a parameter that is a bool."""

from pathlib import Path

import pytest

from conventions import (
    Atomic,
    BatchWarning,
    Experiment,
    ModelError,
    grid,
    latin_hypercube,
    load_results,
    parameter,
    sobol,
    statistic,
)
from tests.cli.running import conventions


class Switch(Atomic):
    flag: bool = parameter(default=False, constant=True)
    maybe: bool | None = parameter(default=None)
    forced: bool = parameter(default=False, converter=bool)
    halved: bool = parameter(default=False, converter=lambda share: share > 0.5)
    on: float = statistic()

    def finalize(self, elapsed):
        self.on = 1.0 if self.flag else 0.0


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
@pytest.mark.parametrize("name", ["flag", "maybe", "forced"])
def test_fractions_get_a_warning_and_a_note_that_the_store_keeps(project, design, name):
    with pytest.warns(BatchWarning, match=rf"{name} is declared as a bool.*\[False, True\]"):
        results = Experiment(Switch, design({name: (0, 1)}, 4)).run(0, "kept")
    assert load_results("kept").notes == results.notes


def test_a_store_of_fractions_asks_for_a_new_folder(project):
    Experiment(Switch, sobol({"flag": (0, 1)}, 4)).run(0, "kept")
    with pytest.raises(ModelError, match="has been corrected. Use a new folder"):
        Experiment(Switch, sobol({"flag": [False, True]}, 4)).run(0, "kept")


@pytest.mark.parametrize(
    "scenarios", [grid(flag=[0, 1, True], maybe=[None]), latin_hypercube({"halved": (0, 1)}, 4)]
)
def test_values_that_are_meant_get_no_note(scenarios):
    assert Experiment(Switch, scenarios).run(0).notes == []


def test_a_study_file_gives_each_value_to_half_of_the_scenarios(project):
    text = f"model = '{__file__}:Switch'\nsamples = 8\n[ranges]\nflag = '0..1'"
    Path("study.toml").write_text(text)
    runs = conventions("run", "study.toml", "--json", "--workers", 0).json()["runs"]
    assert sorted(run["on"] for run in runs) == [0] * 4 + [1] * 4
