"""Runs on a ``concurrent.futures.Executor`` or a Dask cluster.

Each task hands its runs to a worker process of its own. So a run that crashes or times out costs
the executor nothing, and threads use separate cores.
"""

import logging
import os
import queue
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import attrs

from conventions.errors import ConventionsError, ModelError, brief
from conventions.experiments.backlog import Backlog, Record
from conventions.experiments.builds import present_versions
from conventions.experiments.extras import import_extra
from conventions.experiments.job import Run
from conventions.experiments.parcels import Parcel
from conventions.experiments.results import Outcome
from conventions.experiments.worker import hire

_CONNECT_SECONDS = 5
_HOLD_SECONDS = 1.0
# The labels of parcels whose batch has been interrupted.
_abandoned: set[str] = set()


@attrs.frozen
class _Chunk:
    runs: list[Run] = attrs.field(repr=False)
    timeout: float | None
    versions: dict[str, str]


class _Report(NamedTuple):
    outcomes: list[tuple[Run, Outcome]]
    unfinished: list[Run]
    pace: float


@contextmanager
def connected(executor: Any) -> Iterator[Any]:
    """The executor itself or, for an address, a Dask client that lasts for the block."""
    if not isinstance(executor, str):
        if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
            raise ModelError(
                "executor must be a concurrent.futures.Executor, a Dask client or a scheduler's "
                f"address, but got {brief(executor)}."
            )
        yield executor
        return
    distributed = import_extra("distributed", "cluster", "Running on a cluster")
    try:
        # A client that fails on a malformed address cannot be closed.
        distributed.comm.get_address_host_port(executor)
        client = distributed.Client(executor, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"No Dask scheduler answers at {brief(executor)} ({error}). Give the address that "
            "'dask scheduler' printed, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        yield client
    finally:
        client.close()


def run_on_executor(
    executor: Any,
    parcel: Parcel,
    timeout: float | None,
    workers: int | None,
    backlog: Backlog,
    record: Record,
) -> None:
    distributed = sys.modules.get("distributed")
    is_dask = distributed is not None and isinstance(executor, distributed.Client)
    options = {"pure": False} if is_dask else {}
    versions = _releases()
    in_flight: set[Any] = set()
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    slots, counted = workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1, 0.0
    try:
        with _explained():
            # As a task's result, it travels to each machine once, and survives the loss of any.
            sent = executor.submit(_itself, parcel, **options) if is_dask else parcel
            if is_dask and not executor.nthreads():
                logging.getLogger("conventions").warning("Waiting for the cluster's first worker.")
        while backlog or in_flight:
            with _explained():
                if is_dask and not workers and time.monotonic() - counted > 1:
                    slots, counted = sum(executor.nthreads().values()) or 1, time.monotonic()
                while backlog and len(in_flight) < (workers or 2 * slots):
                    chunk = _Chunk(backlog.chunk(slots), timeout, versions)
                    in_flight.add(future := executor.submit(_make_chunk, sent, chunk, **options))
                    future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=0.2)
                except queue.Empty:
                    continue
                in_flight.remove(future)
                report = future.result()
            record(report.outcomes)
            backlog.returned(report.unfinished, report.pace)
    finally:
        if in_flight:
            _abandon(parcel.label)
            with suppress(Exception):  # The cluster may be what failed.
                for future in in_flight:
                    future.cancel()
                if is_dask:
                    executor.run(_abandon, parcel.label)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except ConventionsError:
        raise
    except (Exception, CancelledError) as error:
        raise ConventionsError(
            f"The executor failed with {type(error).__name__}: {error}\n"
            "Check that it is running, and that this package is installed wherever it runs. "
            "With a store, the finished runs are kept."
        ) from error


def _releases() -> dict[str, str]:
    return {name: ".".join(full.split(".")[:2]) for name, full in present_versions().items()}


def _itself(parcel: Parcel) -> Parcel:
    return parcel


def _abandon(label: str) -> None:
    _abandoned.add(label)


def _make_chunk(parcel: Parcel, chunk: _Chunk) -> _Report:
    for name, release in _releases().items():
        if chunk.versions.get(name) != release:
            raise ConventionsError(
                f"A worker has {name} {release} and this program has {chunk.versions.get(name)}, "
                "so their numbers could differ. Install the same versions on both."
            )
    outcomes: list[tuple[Run, Outcome]] = []
    worker = hire()
    try:
        worker.begin(parcel, chunk.runs, chunk.timeout)
        while worker.is_busy and parcel.label not in _abandoned:
            worker.connection.poll(0.05)
            arrived = worker.collect()
            if not outcomes:
                held_since = time.monotonic()
            outcomes += arrived
            # Finished runs must not wait, unsaved, behind a long one. That one starts again.
            if time.monotonic() - held_since > _HOLD_SECONDS:
                break
        return _Report(outcomes, list(worker.unfinished), worker.pace)
    finally:
        worker.release()
