import multiprocessing
import os
import random
import socket
import sqlite3
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import scipy.stats
from loky import cpu_count

from conventions import ConventionsError, Experiment, ModelError, grid, simulate
from conventions.experiments.running.worker import idle_workers
from conventions.experiments.user_code.loading import load_model
from library import LoadBalancer
from tests.experiments.models import Draw, Report, Trouble, begun, eventually, run_python
from tests.experiments.running.clusters import local_cluster

STUDY = Experiment(LoadBalancer(), grid(balance=[0.2, 0.5, 0.7]), 9, seed=4, until=20)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), workers=2) as client:
        yield client


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("workers", [None, 1, 2, 3])
def test_any_number_of_workers_gives_the_same_table(workers):
    rows = STUDY.run(workers).rows
    assert rows == STUDY.run(workers=0).rows
    alone = simulate(LoadBalancer(balance=0.5), until=20, seed=4, replication=5).statistics
    assert alone.items() <= rows[9 + 5].items()


def test_executors_and_clusters_give_the_same_table(process_pool, cluster):
    expected = STUDY.run(workers=0).rows
    with ThreadPoolExecutor(2) as threads:
        for executor in (threads, process_pool, cluster, cluster.scheduler.address):
            assert STUDY.run(executor=executor).rows == expected


@pytest.mark.skipif(cpu_count() < 2, reason="There is one core.")
def test_long_work_gets_a_second_worker(tmp_path):
    def release_the_first(done, total):
        if done:
            (tmp_path / "go").touch()

    while idle_workers():
        idle_workers().pop().stop()
    study = Experiment(Trouble(how="hang", log=str(tmp_path)), grid(number=[7, 0]), timeout=30)
    assert not study.run(progress=release_the_first).failures


def check_only_run_7_fails(how, kind, words, **where):
    timeout = 2 if how == "hang" else None
    results = Experiment(Trouble(how=how), grid(number=range(10)), timeout=timeout).run(**where)
    assert [row["number"] for row in results.rows] == [0, 1, 2, 3, 4, 5, 6, 8, 9]
    [failure] = results.failures
    assert (failure.scenario, failure.parameters["number"], failure.kind) == (7, 7, kind)
    assert words in str(failure)
    assert failure.replay == (
        "conventions run tests.experiments.models:Trouble "
        f"--set how={how} --set number=7 --seed 0 --replication 0"
    )


@pytest.mark.parametrize(
    ("how", "kind", "words"),
    [
        ("raise", "error", "self.value = 1 / (self.number - 7)"),
        ("exit", "error", "SystemExit"),
        ("die", "crash", "exit status 3"),
        ("kill", "crash", "The run's process"),
        ("hang", "timeout", "2 s"),
    ],
)
def test_a_bad_run_fails_alone(how, kind, words):
    check_only_run_7_fails(how, kind, words)


def test_a_bad_run_costs_an_executor_nothing(process_pool, cluster):
    check_only_run_7_fails("die", "crash", "exit status 3", executor=process_pool)
    check_only_run_7_fails("hang", "timeout", "2 s", executor=cluster)


def test_a_worker_that_died_while_idle_is_replaced():
    [row] = Experiment(Report(make=lambda rng: os.getpid())).run(workers=1).rows
    psutil.Process(row["value"]).kill()
    assert len(Experiment(Draw(), replications=3).run(workers=1).rows) == 3


def test_finished_runs_do_not_wait_behind_a_long_one(tmp_path, process_pool):
    def release_once_reported(done, total):
        if done == 20:
            (tmp_path / "go").touch()

    numbers = [0] * 20 + [7] + [0] * 60
    study = Experiment(Trouble(how="hang", log=str(tmp_path)), grid(number=numbers), timeout=30)
    assert not study.run(1, executor=process_pool, progress=release_once_reported).failures


def test_a_cluster_outlives_a_killed_worker(tmp_path, cluster):
    ours = set(cluster.run(os.getpid).values())
    killed = []

    def kill_the_worker_with_run_7(done, total):
        if done and not killed:
            eventually(lambda: any(number == 7 for number, _, _ in begun(tmp_path)))
            [(child, worker)] = [run[1:] for run in begun(tmp_path) if run[0] == 7]
            assert worker in ours
            killed.append(psutil.Process(child))
            psutil.Process(worker).kill()
            eventually(lambda: not killed[0].is_running() or killed[0].status() == "zombie")
            (tmp_path / "go").touch()

    model = Trouble(how="hang", log=str(tmp_path))
    study = Experiment(model, grid(number=[0, 7, *range(8, 20)]))
    results = study.run(executor=cluster, progress=kill_the_worker_with_run_7)
    assert [number for number, _, _ in begun(tmp_path)].count(7) == 2
    assert results.rows == study.run(workers=0).rows


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("conventions.experiments.running.executors._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{silent.getsockname()[1]}"
        for address in (place, f"tpc://{place}", ""):
            with pytest.raises(ModelError, match="No Dask scheduler answers"):
                STUDY.run(executor=address)


def test_a_closed_executor_is_reported():
    with ThreadPoolExecutor(1) as threads:
        pass
    with pytest.raises(ConventionsError, match="The executor failed with RuntimeError"):
        STUDY.run(executor=threads)


SHOP = """
from __future__ import annotations
import dataclasses, enum, functools, threading
import attrs
import settings
import parts.sizes
from conventions import *
from parts.ovens import Oven

LOCK = threading.Lock()

class Mood(enum.Enum):
    CALM = 1

@dataclasses.dataclass(frozen=True, slots=True)
class Tray:
    size: int = 2

@attrs.define
class Rack:
    trays: list = attrs.Factory(lambda: [Tray()])

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1

@functools.singledispatch
def price(thing):
    return 0

@price.register(Tray)
def _(thing):
    return 30

def by_name():
    return 40

class Shop(Coupled):
    mood: Mood = parameter(default=Mood.CALM, constant=True)
    total: list = statistic()
    oven: Oven = component()

    def initialize(self):
        self.oven = Oven()

    def finalize(self, elapsed, total_elapsed, remaining):
        from late import Late
        from parts import ovens
        with LOCK:
            settings.choose(5)
        self.total = [
            self.oven.heat, settings.CHOSEN, parts.sizes.LARGE, factorial(4), Late().value,
            Rack().trays[0].size, self.mood is Mood.CALM, ovens.Oven is Oven,
            price(Tray()), globals()["by_name"](),
        ]
"""
SIBLINGS = {
    "settings.py": "import parts\nCHOSEN = 0\ndef choose(n):\n    global CHOSEN\n    CHOSEN = n\n",
    "late.py": "class Late:\n    value = 11\n",
    "parts/__init__.py": "import settings\n",
    "parts/sizes.py": "import parts\nLARGE = 9\n",
    "parts/ovens.py": (
        "from conventions import *\n"
        "class Oven(Atomic):\n    heat: int = state_variable(200, statistic=True)\n"
    ),
}


def test_the_users_files_reach_workers_that_cannot_read_them(project, cluster):
    (project / "parts").mkdir()
    files = {"shop.py": SHOP, **SIBLINGS}
    for name, text in files.items():
        (project / name).write_text(text)
    study = Experiment(load_model("shop.py:Shop"))
    assert study.run(workers=1).rows[0]["total"] == [200, 5, 9, 24, 11, 2, True, True, 30, 40]
    for name in files:
        (project / name).unlink()
    sys.modules["parts.sizes"].LARGE = 10
    for where in ({"workers": 1}, {"executor": cluster}):
        assert study.run(**where).rows[0]["total"] == [200, 5, 10, 24, 11, 2, True, True, 30, 40]


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    printed = run_python(
        tmp_path,
        """
        from conventions import Atomic, Experiment, statistic
        print("started")

        def in_a_function():
            class Local(Top):
                pass
            return Local

        class Top(Atomic):
            value: float = statistic()

            def finalize(self, elapsed):
                self.value = self.rng.random()

        cell = {"Top": Top, "__name__": "__main__"}
        exec("class Typed(Top):\\n def finalize(self, elapsed): self.value = 5", cell)
        for model in (Top, in_a_function(), cell["Typed"]):
            study = Experiment(model(), replications=4)
            print(study.run(workers=2).rows == study.run(workers=0).rows != [])
        """,
    )
    assert printed.split() == ["started", "True", "True", "True"]


def test_a_notebook_runs_resumes_and_shows_a_batch(tmp_path):
    import nbclient
    import nbformat

    cells = [
        "from conventions import Atomic, Experiment, statistic, verify",
        "class Cell(Atomic):\n    value: float = statistic()\n"
        "    def finalize(self, elapsed):\n        self.value = self.rng.random()",
        "first = Experiment(Cell(), replications=4).run(workers=2, store='kept')",
    ]
    cells += [
        cells[1],
        "more = Experiment(Cell(), replications=6)\n"
        "assert more.run(store='kept').rows == more.run(workers=0).rows\n"
        "assert verify('kept', Cell)\nfirst",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=120)
    assert "<td>value</td>" in notebook.cells[-1].outputs[0].data["text/html"]


def test_a_scipy_distribution_arrives_as_it_was():
    far = scipy.stats.Normal(mu=1000, sigma=1)
    [row] = Experiment(Report(make=lambda rng: float(far.mean()))).run(workers=1).rows
    assert row["value"] == 1000


@pytest.mark.parametrize("draw", [random.random, np.random.rand, np.random.default_rng(1).random])
def test_a_generator_that_workers_would_copy_is_pointed_out(draw):
    with pytest.warns(UserWarning, match="random generator of its own") as caught:
        Experiment(Report(make=lambda rng: draw())).run(workers=1)
    assert caught[0].filename == __file__


def test_what_cannot_be_sent_runs_here_or_is_refused():
    connection = sqlite3.connect(":memory:")
    study = Experiment(Report(make=lambda rng: connection.execute("SELECT 4").fetchone()[0]))
    with pytest.warns(UserWarning, match="one core"):
        assert study.run().rows[0]["value"] == 4
    with pytest.raises(ModelError, match="cannot be sent"):
        study.run(workers=2)
    connection.close()
    with pytest.raises(ModelError, match="__subclasses__"):
        Experiment(Report(make=lambda rng: len(Draw.__subclasses__()))).run(workers=1)


def test_the_largest_study_starts_at_once():
    def stop(done, total):
        if done:
            raise KeyboardInterrupt(done, total)

    with pytest.raises(KeyboardInterrupt) as stopped:
        Experiment(Draw(), replications=5_000_000).run(workers=1, progress=stop)
    assert stopped.value.args == (1, 5_000_000)


def test_a_batch_finds_nothing_that_an_earlier_one_left_on_a_class(tmp_path):
    class Prices:
        @classmethod
        def of_bread(cls, rng):
            if not hasattr(cls, "cached"):
                cls.cached = int((tmp_path / "price").read_text())
            return cls.cached

    for price in (1, 2):
        (tmp_path / "price").write_text(str(price))
        assert Experiment(Report(make=Prices.of_bread)).run(workers=1).rows[0]["value"] == price


@pytest.mark.parametrize("make", [lambda rng: random.random(), lambda rng: np.random.normal()])
def test_a_draw_from_a_modules_generator_is_pointed_out(make):
    with pytest.warns(UserWarning, match="random generator of its own"):
        Experiment(Report(make=make)).run(workers=1)


def test_a_generator_seeded_from_the_run_is_not_pointed_out(recwarn):
    def make(rng):
        return np.random.default_rng(rng.integers(9)).random() + random.Random(1).random()

    assert Experiment(Report(make=make)).run(workers=1).rows
    assert not recwarn
