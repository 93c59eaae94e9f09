"""What differs between a Dask cluster and other executors: how tasks get there, and get lost."""

import logging
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

from conventions.experiments.running.packing import PackedStudy

_log = logging.getLogger("conventions")


class Submitter:
    """Hands tasks to a ``concurrent.futures.Executor``."""

    loss: type[Exception] = BrokenExecutor
    """What a task raises if the process that had it has died."""
    retries = 1
    """How often a lost run is simply sent again."""

    def __init__(self, executor: Any, packed: PackedStudy) -> None:
        self._executor = self._given = executor
        self._packed = packed

    def slots(self) -> int:
        """How many tasks can be at work at once."""
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def submit(self, function: Callable[[PackedStudy, Any], Any], argument: Any) -> Any:
        """The future of ``function(packed, argument)``."""
        try:
            return self._executor.submit(function, self._packed, argument)
        except BrokenExecutor:
            if type(self._executor) is not ProcessPoolExecutor:
                raise
            self._replace_pool()
            return self._executor.submit(function, self._packed, argument)

    def after_loss(self) -> None:
        pass

    def tell_workers(self, function: Callable[[str], None], argument: str) -> None:
        """Call a function in each of the executor's processes, where that can be done."""

    def close(self) -> None:
        if self._executor is not self._given:
            self._executor.shutdown(wait=False, cancel_futures=True)

    def _replace_pool(self) -> None:
        """A pool that has lost a process is broken for good, so make another like it."""
        pool = self._executor
        self.close()
        self._executor = ProcessPoolExecutor(
            pool._max_workers, pool._mp_context, pool._initializer, pool._initargs
        )
        # If it breaks with no run in it, as when its initializer fails, the batch must end.
        self._executor.submit(int).result()
        if pool is self._given:
            _log.warning("A process of the pool has died, so the runs go on in a new pool.")


class _DaskSubmitter(Submitter):
    # The scheduler has already tried several workers.
    retries = 0

    def __init__(self, executor: Any, packed: PackedStudy) -> None:
        super().__init__(executor, packed)
        self.loss = sys.modules["distributed"].KilledWorker
        self._threads: int | None = None
        self._counted = 0.0
        self._send_study()

    def slots(self) -> int:
        if self._threads is None or time.monotonic() - self._counted > 1:
            before, self._threads = self._threads, sum(self._executor.nthreads().values())
            self._counted = time.monotonic()
            if self._threads == 0 and before != 0:
                _log.warning("The cluster has no worker. Waiting for one.")
        return self._threads or 1

    def submit(self, function: Callable[[PackedStudy, Any], Any], argument: Any) -> Any:
        return self._executor.submit(function, self._sent, argument, pure=False)

    def after_loss(self) -> None:
        # The task that holds the study may be the one that the scheduler has given up.
        self._send_study()

    def tell_workers(self, function: Callable[[str], None], argument: str) -> None:
        self._executor.run(function, argument)

    def _send_study(self) -> None:
        # As a task's result, it travels to each machine once, and survives the loss of any.
        self._sent = self._executor.submit(_itself, self._packed, pure=False)


def submitter_for(executor: Any, packed: PackedStudy) -> Submitter:
    distributed = sys.modules.get("distributed")
    is_dask = distributed is not None and isinstance(executor, distributed.Client)
    return (_DaskSubmitter if is_dask else Submitter)(executor, packed)


def _itself(packed: PackedStudy) -> PackedStudy:
    return packed
