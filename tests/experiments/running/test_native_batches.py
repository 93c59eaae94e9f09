"""Batches with compiled classes: when they compile, what they check, and who uses the cache."""

import os
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import nbclient
import nbformat
import numpy as np
import psutil
import pytest

from conventions import Experiment, ModelError, optimize, simulate, verify
from conventions.experiments.running import native_policy
from conventions.experiments.running.native_check import exactly
from conventions.experiments.running.worker import idle_workers
from conventions.native import cache, linking, user_code
from tests.cli.running import COMMAND, conventions, environment
from tests.experiments.running.clusters import local_cluster
from tests.native.ovens import Oven

pytestmark = pytest.mark.skipif(bool(linking.unavailable()), reason="Nothing can be native here.")
MODEL = "tests.native.ovens:Oven"


@pytest.fixture(scope="module")
def filled_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled") / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONVENTIONS_CACHE", str(folder))
        user_code.compile_into_cache(user_code.code_to_compile([Oven]))
    return folder


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CONVENTIONS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "spare", None)
    return tmp_path / "cache"


@pytest.fixture
def compiled(filled_cache, empty_cache):
    """A cache in which the oven is compiled, but not checked."""
    return shutil.copytree(filled_cache, empty_cache)


@pytest.fixture
def new_workers():
    """A worker that has been used before may have the oven loaded."""
    while idle_workers():
        idle_workers().pop().stop()


@pytest.fixture
def every_batch_is_long(monkeypatch):
    monkeypatch.setattr(native_policy, "WATCHED_SECONDS", 0)
    monkeypatch.setattr(native_policy, "WORTH_COMPILING_SECONDS", 0)


@pytest.fixture
def refusals_undone(monkeypatch):
    monkeypatch.setattr(linking, "_forgotten", set())
    yield
    linking.engine.forget()


def ends_native(quirk="", runs=1, **how):
    """The check is made on one of the first runs. The last tells how it was made."""
    study = Experiment(Oven, [*[{"quirk": quirk}] * runs, {"quirk": "tells"}], until=20)
    results = study.run(**{"workers": 1} | how)
    assert not results.failures
    return results.rows[-1]["told"]


@pytest.mark.parametrize("workers", [0, 1])
def test_compiled_classes_are_used_unless_native_is_false(compiled, workers, capsys):
    for native, expected in [(None, True), (False, False), (True, True)]:
        assert ends_native(workers=workers, native=native) is expected
    assert capsys.readouterr().err == ""


def test_executors_and_clusters_use_the_cache(compiled, tmp_path):
    with ThreadPoolExecutor(1) as threads, local_cluster(tmp_path, 1) as client:
        assert ends_native(executor=threads) is ends_native(executor=client) is True


def test_only_a_long_batch_compiles_and_its_worker_changes_over(
    empty_cache, new_workers, request, capsys
):
    empty_cache.write_text("Not even a cache that cannot be written stands in the way.")
    assert ends_native(runs=20) is False
    assert capsys.readouterr().err == ""
    request.getfixturevalue("every_batch_is_long")
    assert ends_native(runs=20) is True
    compiling, advice = capsys.readouterr().err.splitlines()
    assert compiling == "Compiling Oven, has_frame (4 functions)."
    assert advice.startswith(f"The compiled code is not kept, because the cache {empty_cache} ")


def test_with_no_compiler_only_native_true_is_an_error(
    empty_cache, new_workers, every_batch_is_long, monkeypatch, capsys
):
    monkeypatch.setenv("CC", str(empty_cache / "absent"))
    assert ends_native(runs=20) is False
    assert capsys.readouterr().err == ""
    with pytest.raises(ModelError, match="needs a C compiler"):
        ends_native(native=True)
    with pytest.raises(ModelError, match="needs a C compiler"):
        optimize(Oven, {"marker": ["a"]}, minimize="times.mean", until=5, native=True)
    outcome = conventions("run", MODEL, "--until", 5, "--replications", 2, "--native")
    assert outcome.status == 2 and "build-essential" in outcome.err


@pytest.mark.parametrize("quirk", ["changes type", "crashes"])
def test_a_difference_is_told_and_remembered_and_python_is_used(
    compiled, refusals_undone, quirk, monkeypatch
):
    monkeypatch.setattr("conventions.experiments.running.native_check._ROUNDS", 2)
    with pytest.warns(UserWarning, match="both natively and in Python, and they differed"):
        assert ends_native(quirk) is False
    assert not list(compiled.rglob("*.module"))
    assert ends_native() is ends_native(workers=0) is False
    assert "other results than Python" in simulate(Oven(), until=1, native=True).native["Oven"]


@pytest.mark.parametrize("workers", [0, 1])
def test_an_unrepeatable_model_is_not_blamed_on_the_compiler(compiled, workers, capsys, recwarn):
    assert ends_native("unrepeatable", workers=workers) is False
    assert "does not give the same results twice" in capsys.readouterr().err
    assert not any("differed" in str(warning.message) for warning in recwarn)
    assert ends_native(workers=workers, native=True) is True


def test_the_check_tells_types_and_bits_apart():
    nan = float("nan")
    values = [0, 0.0, -0.0, False, np.float64(0), nan, [0], (0,), {0: 0}, {0.0: 0}, np.zeros(1)]
    values += [np.zeros(1, int), 0.1 + 0.2, 0.3, "0", None]
    assert len({ascii(exactly(value)) for value in values}) == len(values)
    assert exactly([nan, np.array([nan])]) == exactly([float("nan"), np.array([nan])])


@pytest.mark.parametrize("first", [True, False])
def test_a_store_resumes_and_verifies_across_native_and_python(compiled, tmp_path, first):
    Experiment(Oven(), replications=2, until=50).run(1, tmp_path / "store", native=first)
    study = Experiment(Oven(), replications=4, until=50)
    resumed = study.run(1, tmp_path / "store", native=not first)
    assert repr(resumed.rows) == repr(study.run(1, native=False).rows)
    assert verify(tmp_path / "store", Oven, workers=1, native=first).checked == 4
    assert conventions("verify", tmp_path / "store", "--workers", 1, "--no-native").status == 0


def test_the_check_of_an_endless_run_is_cut_short_and_a_timeout_ends_a_native_loop(
    compiled, tmp_path
):
    marker = tmp_path / "marker"
    scenarios = [{}, {"quirk": "spins", "marker": str(marker)}]
    results = Experiment(Oven, scenarios, warmup=1e12, timeout=0.3).run(1)
    assert [failure.kind for failure in results.failures] == ["timeout", "timeout"]
    assert marker.read_text().endswith("True")


@pytest.mark.skipif(os.name != "posix", reason="It sends signals.")
@pytest.mark.parametrize(("how", "sent"), [("--native", "SIGINT"), ("--workers=1", "SIGKILL")])
def test_a_native_loop_ends_with_its_command(compiled, tmp_path, how, sent):
    ends_native()
    marker = tmp_path / "marker"
    values = ["--set", "quirk=spins", "--set", f"marker={marker}"]
    command = psutil.Popen(
        [*COMMAND, "run", MODEL, *values, how],
        env=environment(),
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    started = [command]
    try:
        while command.poll() is None and not (marker.exists() and marker.read_text()):
            time.sleep(0.02)
        process, is_native = marker.read_text().split()
        started.append(psutil.Process(int(process)))
        assert is_native == "True"
        command.send_signal(getattr(signal, sent))
        command.wait(60)
        deadline = time.monotonic() + 60
        while is_running(started[1]):
            assert time.monotonic() < deadline
            time.sleep(0.02)
    finally:
        for each in filter(is_running, started):
            each.kill()


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_notebooks_class_is_compiled_and_an_edit_is_never_stale(empty_cache, tmp_path):
    lamp = """
class Lamp(Atomic):
    count: int = state_variable(0, statistic=True)
    def time_advance(self):
        return {}
    def internal_transition(self, elapsed):
        self.count += 1
"""
    cells = [
        "from conventions import *",
        lamp.format(1),
        "print(Experiment(Lamp(), until=10).run(1, native=True).rows[0]['count'])",
        "print(simulate(Lamp(), until=10).native)",
        lamp.format(2),
        "result = simulate(Lamp(), until=10)\nprint(result.statistics, result.native)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=tmp_path, timeout=200)
    printed = "".join(output.text for cell in notebook.cells for output in cell.outputs)
    assert printed.splitlines() == [
        "Compiling Lamp (2 functions).",
        "10",
        "{'Lamp': None}",
        "{'count': 5} {'Lamp': 'Lamp.time_advance is not compiled yet. To compile it, pass "
        "native=True.'}",
    ]
