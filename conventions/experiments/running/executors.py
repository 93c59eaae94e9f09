"""Runs on a ``concurrent.futures.Executor`` or a Dask cluster.

Each task hands its runs to a worker process of its own. So a run that crashes or times out costs
the executor nothing, and threads use separate cores.
"""

import queue
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

import attrs

from conventions.basics.extras import import_extra
from conventions.errors import ConventionsError, ModelError, brief
from conventions.experiments.results.outcomes import FailureCause, Outcome
from conventions.experiments.running.backlog import Backlog, OutcomeReceiver
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.running.packing import PackedStudy
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.running.run_mode import RunMode
from conventions.experiments.running.submitters import Submitter, submitter_for
from conventions.experiments.running.worker import take_worker
from conventions.experiments.user_code.versions import present_versions

_CONNECT_SECONDS = 5
_HOLD_SECONDS = 1.0
# The labels of packed studies whose batch has been interrupted.
_abandoned: set[str] = set()
_LOST = FailureCause(
    "crash",
    "",
    "The executor lost its worker each time that it had this run, even with no other run beside "
    "it. The run may need more memory than a worker is allowed.",
)


@attrs.frozen
class _Chunk:
    runs: list[RunKey] = attrs.field(repr=False)
    mode: RunMode = attrs.field(repr=False)
    timeout: float | None
    versions: dict[str, str]


class _ChunkResult(NamedTuple):
    outcomes: list[tuple[RunKey, Outcome]]
    unfinished: list[RunKey]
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
    packed: PackedStudy,
    native: NativePolicy,
    timeout: float | None,
    workers: int | None,
    backlog: Backlog,
    record: OutcomeReceiver,
) -> None:
    with _explained():
        submitter = submitter_for(executor, packed)
    tasks = _Tasks(submitter, native, backlog, timeout, workers)
    with closing(submitter):
        try:
            while backlog or tasks.in_flight or tasks.suspects:
                with _explained():
                    tasks.submit_more()
                    outcomes = tasks.next_outcomes()
                record(outcomes)
        finally:
            if tasks.in_flight:
                _abandon(packed.label)
                with suppress(Exception):  # The cluster may be what failed.
                    for future in tasks.in_flight:
                        future.cancel()
                    submitter.tell_workers(_abandon, packed.label)


class _Tasks:
    """The tasks that an executor has.

    A dying worker takes innocent runs with it. So runs that keep getting lost wait until the others
    are made, and are then tried one at a time. Only a run that is lost alone fails.
    """

    def __init__(
        self,
        submitter: Submitter,
        native: NativePolicy,
        backlog: Backlog,
        timeout: float | None,
        workers: int | None,
    ) -> None:
        self.in_flight: dict[Any, list[RunKey]] = {}
        self.suspects: deque[RunKey] = deque()
        self._submitter, self._native, self._backlog = submitter, native, backlog
        self._timeout, self._workers = timeout, workers
        self._versions = _releases()
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._losses: Counter[RunKey] = Counter()
        self._alone: Any = None

    def submit_more(self) -> None:
        slots = self._submitter.slots()
        while self._backlog and len(self.in_flight) < (self._workers or 2 * slots):
            self._submit(self._backlog.chunk(self._workers or slots))
        if self.suspects and not self.in_flight:
            self._alone = self._submit([self.suspects.popleft()])

    def next_outcomes(self) -> list[tuple[RunKey, Outcome]]:
        """Those of the next task to end, or none if that takes more than a moment."""
        try:
            future = self._ended.get(timeout=0.2)
        except queue.Empty:
            return []
        runs = self.in_flight.pop(future)
        try:
            result: _ChunkResult = future.result()
        except self._submitter.loss:
            self._submitter.after_loss()
            if future is self._alone:
                return [(runs[0], _LOST)]
            self._try_again(runs)
            return []
        self._backlog.returned(result.unfinished, result.pace)
        return result.outcomes

    def _submit(self, runs: list[RunKey]) -> Any:
        chunk = _Chunk(runs, self._native.mode, self._timeout, self._versions)
        future = self._submitter.submit(_make_chunk, chunk)
        self.in_flight[future] = runs
        future.add_done_callback(self._ended.put)
        return future

    def _try_again(self, runs: list[RunKey]) -> None:
        self._losses.update(runs)
        retries = self._submitter.retries
        self._backlog.returned([run for run in runs if self._losses[run] <= retries], pace=0)
        self.suspects += [run for run in runs if self._losses[run] > retries]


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


def _abandon(label: str) -> None:
    _abandoned.add(label)


def _make_chunk(packed: PackedStudy, chunk: _Chunk) -> _ChunkResult:
    for name, release in _releases().items():
        if chunk.versions.get(name) != release:
            raise ConventionsError(
                f"A worker has {name} {release} and this program has {chunk.versions.get(name)}, "
                "so their numbers could differ. Install the same versions on both."
            )
    outcomes: list[tuple[RunKey, Outcome]] = []
    worker = take_worker()
    try:
        worker.begin(packed, chunk.mode, chunk.runs, chunk.timeout)
        while worker.is_busy and packed.label not in _abandoned:
            worker.connection.poll(0.05)
            arrived = worker.collect()
            if not outcomes:
                held_since = time.monotonic()
            outcomes += arrived
            # Finished runs must not wait, unsaved, behind a long one. That one starts again.
            if time.monotonic() - held_since > _HOLD_SECONDS:
                break
        return _ChunkResult(outcomes, list(worker.unfinished), worker.pace)
    finally:
        worker.release()
