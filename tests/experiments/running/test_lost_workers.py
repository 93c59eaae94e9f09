"""A run that takes an executor's own process with it fails alone."""

import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from conventions import Atomic, ConventionsError, Experiment, grid, parameter, statistic
from tests.experiments.running.clusters import local_cluster

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and fork")

FORK = multiprocessing.get_context("fork") if sys.platform == "linux" else None


class Deadly(Atomic):
    """Run 2 kills the executor's process that has it, but with ``once`` only the first time."""

    number: int = parameter(default=0, constant=True)
    once: str = parameter(default="", constant=True)
    tester: int = parameter(default=os.getpid(), constant=True)
    value: str = statistic()

    def finalize(self, elapsed):
        if self.number == 2 and not (self.once and Path(self.once).exists()):
            if self.once:
                Path(self.once).touch()
            assert os.getppid() != self.tester
            os.kill(os.getppid(), signal.SIGKILL)
            signal.pause()
        self.value = os.environ.get("POOL_GREETING", "")


def check_that_run_2_fails_alone(executor):
    results = Experiment(Deadly(), grid(number=range(6))).run(executor=executor)
    assert [row["number"] for row in results.rows] == [0, 1, 3, 4, 5]
    [failure] = results.failures
    assert (failure.scenario, failure.kind) == (2, "crash")
    assert "lost its worker each time" in failure.message
    return results


def greet():
    os.environ["POOL_GREETING"] = "hello"


def test_a_task_that_dask_gives_up_fails_only_the_run_to_blame(tmp_path):
    with local_cluster(tmp_path, workers=1, allowed_failures=0) as client:
        check_that_run_2_fails_alone(client)


def test_a_broken_pool_is_replaced_by_one_like_it(caplog):
    with ProcessPoolExecutor(1, FORK, greet) as pool:
        results = check_that_run_2_fails_alone(pool)
    assert {row["value"] for row in results.rows} == {"hello"}
    assert caplog.text.count("go on in a new pool") == 1


def test_a_pool_that_breaks_once_fails_no_run(tmp_path):
    study = Experiment(Deadly(once=str(tmp_path / "killed")), grid(number=range(6)))
    with ProcessPoolExecutor(1, FORK) as pool:
        assert len(study.run(executor=pool).rows) == 6
    assert (tmp_path / "killed").exists()


def test_a_pool_that_cannot_start_ends_the_batch():
    with (
        ProcessPoolExecutor(1, FORK, os._exit, [1]) as pool,
        pytest.raises(ConventionsError, match="executor failed with BrokenProcessPool"),
    ):
        Experiment(Deadly(), replications=3).run(executor=pool)
