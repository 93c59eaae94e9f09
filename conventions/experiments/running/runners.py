"""Gets runs made: in this process, by local workers, or by an executor."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import wait
from typing import Any

import attrs

from conventions.errors import ModelError
from conventions.experiments.running.backlog import Backlog, OutcomeReceiver
from conventions.experiments.running.executors import connected, run_on_executor
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.running.packing import PackedStudy, pack
from conventions.experiments.running.run_maker import RunMaker
from conventions.experiments.running.worker import Worker, idle_workers, take_worker
from conventions.kernel.settings import checked_whole

Runner = Callable[[Backlog, OutcomeReceiver], None]

# About what starting a process takes.
_WORTH_MORE_WORKERS_SECONDS = 0.5
_MOST_WORKERS = 1024
_MANY_RUNS = 100


@contextmanager
def runner_for(
    run_maker: RunMaker,
    timeout: float | None,
    workers: int | None,
    executor: Any,
    native: NativePolicy,
) -> Iterator[Runner]:
    if workers is not None and checked_whole("workers", workers) > _MOST_WORKERS:
        raise ModelError(f"workers is limited to {_MOST_WORKERS:,}, but got {workers}.")
    if workers == 0 and (timeout or executor is not None):
        raise ModelError(
            "workers=0 makes the runs in this process, so it cannot go with "
            f"{'a timeout' if timeout else 'an executor'}. Leave workers out."
        )
    packed = None
    try:
        packed = None if workers == 0 else pack(run_maker)
    except ModelError as error:
        if workers or timeout or executor is not None:
            raise
        warnings.warn(f"Using one core only. {error}", stacklevel=5)
    with connected(executor) as pool, native.batch(run_maker, packed, timeout):
        if packed is None:
            runner = partial(_run_here, run_maker, native)
        elif pool is None:
            runner = partial(_run_on_workers, packed, native, timeout, workers)
        else:
            runner = partial(run_on_executor, pool, packed, native, timeout, workers)
        yield partial(native.run, runner)


def _run_here(
    run_maker: RunMaker, native: NativePolicy, backlog: Backlog, record: OutcomeReceiver
) -> None:
    while backlog:
        if run_maker.native is not native.mode.native:
            run_maker = attrs.evolve(run_maker, native=native.mode.native)
        [run] = backlog.take(1)
        record([(run, run_maker.outcome(*run))])


def _run_on_workers(
    packed: PackedStudy,
    native: NativePolicy,
    timeout: float | None,
    workers: int | None,
    backlog: Backlog,
    record: OutcomeReceiver,
) -> None:
    from loky import cpu_count

    most = workers or cpu_count()
    allowed = workers or max(1, min(most, len(idle_workers())))
    taken: list[Worker] = []
    first_start = None
    try:
        while backlog or any(worker.is_busy for worker in taken):
            for worker in taken:
                if backlog and not worker.is_busy:
                    worker.begin(packed, native.mode, backlog.chunk(allowed), timeout)
            while backlog and len(taken) < allowed:
                taken.append(take_worker())
                taken[-1].begin(packed, native.mode, backlog.take(1), timeout)
            busy = [worker for worker in taken if worker.is_busy]
            if all(len(worker.unfinished) > _MANY_RUNS for worker in busy):
                # Speed trick: waking for each tiny run would cost more than the run.
                time.sleep(0.002)
            wait([worker.connection for worker in busy], 0.05)
            for worker in busy:
                record(worker.collect())
                first_start = first_start or worker.started
                if not worker.is_busy:
                    backlog.returned(worker.unfinished, worker.pace)
            if first_start and time.monotonic() - first_start > _WORTH_MORE_WORKERS_SECONDS:
                allowed = most
    finally:
        for worker in taken:
            worker.release()
