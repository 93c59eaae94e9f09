"""Whole models, compiled as a user's are: the same results and failures, and a way to stop them."""

import os
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

from conventions import BatchWarning, Experiment, Exponential, Gamma, SimulationError, simulate
from conventions.distributions import FLOAT_DRAWS
from conventions.kernel.streams import make_stream
from conventions.native import linking, user_code
from tests.native import models
from tests.native.both_ways import exactly, functions_in, needs_native

pytestmark = needs_native

MISTAKES = ["division", "misspelt reading", "misspelt writing", "parameter", "unset", "name"]
MISTAKES += ["tally", "sampler", "chained", "recursion", "result"]
PRESS_CTRL_C = """
import signal
from conventions import Simulation, SimulationError
from conventions.native import linking
from tests.native.models import *

def time_is_up(*_):
    raise TimeoutError

def stop(model):
    assert linking.is_linked(getattr(model, "spin", model.external_transition).__code__)
    print(model, end=" ", flush=True)
    try:
        Simulation(model, until=1e18).finish()
    except (KeyboardInterrupt, SimulationError) as error:
        print(type(error.__cause__ or error).__name__)

signal.signal(signal.SIGINT, signal.default_int_handler)
for loop in ["run", "while", "for", "comprehension", "generator", "recursion", "errors"]:
    stop(Stuck(presses=True, loop=loop))
stop(Idle(presses=True))
stop(StuckProcess(presses=True))
stop(StuckProcess(presses=True, yields=True))
signal.signal(signal.SIGINT, time_is_up)
for _ in range(5):
    stop(Stuck(presses=True, loop="errors"))
"""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    classes = [value for value in vars(models).values() if isinstance(value, type)]
    user_code.compile_user_code(*classes)


def test_every_function_that_the_models_lead_to_is_compiled():
    whole = compile(Path(models.__file__).read_text(), models.__file__, "exec")
    left = [code.co_qualname for code in functions_in(whole) if not linking.is_linked(code)]
    # Only Python ever calls these.
    assert left == ["counted", "Street.initialize", "Hoarder.finalize"]


def all_of(model, native):
    result = simulate(model, until=40, seed=2, warmup=5, keep_outputs=True, native=native)
    assert [reason is None for reason in result.native.values()] == [native] * len(result.native)
    return exactly([result.statistics, result.components, result.outputs])


@pytest.mark.parametrize("model", [models.Street(), models.Hoarder(), models.Clinic()], ids=repr)
def test_the_results_are_those_of_python(model):
    assert all_of(model, True) == all_of(model, False)


def test_a_global_or_a_method_that_changes_between_runs_is_seen(monkeypatch):
    seen = {all_of(models.Street(), True)}
    for change in [(models, "MARKUP", 2), (models.Discounting, "share", staticmethod(int))]:
        monkeypatch.setattr(*change)
        seen.add(all_of(models.Street(), False))
        assert all_of(models.Street(), True) == all_of(models.Street(), False)
    assert len(seen) == 3


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(
    "hook", ["time_advance", "external_transition", "internal_transition", "process"]
)
def test_a_failure_has_the_same_message_and_the_users_own_lines(hook, mistake):
    kind = models.ClumsyProcess if hook == "process" else models.Clumsy
    inputs = [(0.5, "inbox", 1)] * (hook == "external_transition")

    def failure(native):
        with pytest.raises(SimulationError) as caught:
            simulate(kind(mistake=mistake, hook=hook), until=3, inputs=inputs, native=native)
        frames = traceback.extract_tb(getattr(caught.value.__cause__, "__traceback__", None))
        own = [
            (one.name, one.lineno, one.line) for one in frames if one.filename == models.__file__
        ]
        assert own or mistake == "result"
        # The very depth at which a recursion is stopped is not the same.
        return str(caught.value), own[:20]

    assert failure(True) == failure(False)


@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize("distribution", [Exponential(2), Gamma(0.3, 5), Gamma(2, 0.5)], ids=repr)
def test_a_sampler_gives_the_values_of_draw(distribution, native):
    assert set(FLOAT_DRAWS) == {Exponential, Gamma}, "Add the new distribution to this test."
    model = models.Drawer(distribution=distribution)
    drawn = simulate(model, until=400, seed=5, replication=2, native=native).statistics["drawn"]
    assert exactly(drawn) == exactly(distribution.draw(make_stream(5, 2, "", "values"), 1200))


@pytest.mark.skipif(os.name != "posix", reason="It sends signals.")
def test_ctrl_c_and_other_signals_stop_every_endless_loop():
    command = [sys.executable, "-c", PRESS_CTRL_C]
    try:
        done = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=60
        )
    except subprocess.TimeoutExpired as error:
        pytest.fail(f"This never stopped: {error.stdout.splitlines()[-1]}")
    ends = [line.split()[-1] for line in done.stdout.splitlines()]
    assert ends == ["KeyboardInterrupt"] * 10 + ["TimeoutError"] * 5, done.stderr


def test_a_timeout_ends_an_endless_native_process():
    study = Experiment(models.StuckProcess, [{"yields": True}, {}], until=5, timeout=0.3)
    with pytest.warns(BatchWarning):
        results = study.run(workers=1, native=True)
    assert [failure.kind for failure in results.failures] == ["timeout"]
