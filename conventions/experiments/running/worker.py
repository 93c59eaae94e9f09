"""Starts, watches and ends a worker process.

The process reports each run as it ends. So when it dies or takes too long, it is known which run to
blame, and nothing finished is lost. A pool's futures would tell neither.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from typing import Any

from conventions.basics.killing import kill
from conventions.basics.standard_streams import open_missing_streams
from conventions.errors import ConventionsError
from conventions.experiments.results.outcomes import FailureCause, Outcome
from conventions.experiments.running.packing import PackedStudy
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.running.run_mode import RunMode
from conventions.experiments.running.worker_process import STARTED, UNUSABLE, serve

# As the program exits, a model's handler of SIGTERM gets this long.
_GRACE_SECONDS = 1.0
# A process that is told to end gets this long to end its own children first.
_ENDING_SECONDS = 0.2
_MOST_STARTS = 3

_start_lock = threading.Lock()
# By process, since a fork inherits its parent's.
_idle: dict[int, list["Worker"]] = {}


def idle_workers() -> list["Worker"]:
    return _idle.setdefault(os.getpid(), [])


def take_worker() -> "Worker":
    """An idle worker if there is one, or else a new one."""
    try:
        return idle_workers().pop()
    except IndexError:
        return Worker()


class Worker:
    """The handle of one worker process, which is started when needed."""

    connection: Connection

    def __init__(self) -> None:
        self.is_busy = False
        self.unfinished: deque[RunKey] = deque()
        self.started: float | None = None
        """When the process began its present runs; None while it is getting ready."""
        self._process: Any = None
        self._label = ""

    def begin(
        self, packed: PackedStudy, mode: RunMode, runs: Iterable[RunKey], timeout: float | None
    ) -> None:
        self._packed, self._mode, self._timeout = packed, mode, timeout
        self.unfinished = deque(runs)
        self.is_busy, self.started, self._starts = True, None, 0
        self._assigned = len(self.unfinished)
        self._send()

    @property
    def pace(self) -> float:
        """How many runs a second the process has made since it began its present ones."""
        seconds = time.monotonic() - (self.started or 0)
        return (self._assigned - len(self.unfinished)) / max(seconds, 1e-4)

    def collect(self) -> list[tuple[RunKey, Outcome]]:
        """The outcomes that have arrived. It does not wait."""
        outcomes: list[tuple[RunKey, Outcome]] = []
        is_alive = self._process.is_alive()
        try:
            while self.is_busy and self.connection.poll():
                message = self.connection.recv()
                self._heard = time.monotonic()
                if isinstance(message, str | FailureCause):
                    outcomes.append((self.unfinished.popleft(), message))
                else:
                    self._note(*message)
        except (EOFError, OSError):
            is_alive = False
        if self.is_busy and not is_alive:
            return outcomes + self._after_death()
        if self.is_busy and self.started and self._timeout and self.unfinished:
            if time.monotonic() - self._heard > self._timeout:
                self.stop()
                message = f"The run was ended at its timeout, {self._timeout:g} s."
                outcomes.append((self.unfinished.popleft(), FailureCause("timeout", "", message)))
        return outcomes

    def release(self) -> None:
        """Keep an idle process for the next batch, and end a busy one."""
        if self.is_busy:
            self.stop()
        elif self._process is not None:
            idle_workers().append(self)

    def stop(self, grace: float = 0) -> None:
        self._ask_to_end(grace)
        process, self._process, self._label, self.is_busy = self._process, None, "", False
        if process is not None:
            for at_exit in self._at_exit:
                at_exit.cancel()
            deadline = time.monotonic() + grace + _ENDING_SECONDS
            try:
                # Not join(timeout): it waits for a pipe that the process's children may hold.
                while process.is_alive() and time.monotonic() < deadline:
                    time.sleep(0.002)
            finally:
                kill(process)
            process.join()
            self.connection.close()
            self._lifeline.close()

    def _ask_to_end(self, grace: float) -> None:
        if self._process is not None and self._process.is_alive():
            with suppress(OSError):
                self._lifeline.send(grace)

    def _note(self, event: int, detail: str) -> None:
        if event == UNUSABLE:
            raise ConventionsError(
                f"A worker could not load the model. {detail}\n"
                "Every package that the model imports must be installed where the workers run. "
                "With workers=0 the runs are made in this process."
            )
        if event == STARTED:
            self.started = self._heard
        else:
            self.is_busy = False

    def _after_death(self) -> list[tuple[RunKey, Outcome]]:
        self._process.join(1)
        cause = _cause_of_death(self._process.exitcode)
        self.stop()
        if self.started is not None:
            crash = FailureCause("crash", "", f"The run's process {cause}.")
            return [(self.unfinished.popleft(), crash)] if self.unfinished else []
        if self._starts >= _MOST_STARTS:
            raise ConventionsError(f"A worker process {cause} before it could make any run.")
        self.is_busy = True
        self._send()
        return []

    def _send(self) -> None:
        if self._process is None:
            self._start()
        is_new = self._label != self._packed.label
        setup = (self._packed, os.getcwd(), sys.path, dict(os.environ)) if is_new else None
        self._label = self._packed.label
        with suppress(OSError):  # If the process has gone, collect() finds out.
            self.connection.send((setup, self._mode, list(self.unfinished)))

    def _start(self) -> None:
        from loky.backend import get_context

        self._starts += 1
        open_missing_streams()
        context = get_context("loky")
        self.connection, theirs = context.Pipe()
        their_lifeline, self._lifeline = context.Pipe(duplex=False)
        process = context.Process(target=serve, args=(theirs, their_lifeline), daemon=True)
        with _start_lock, theirs, their_lifeline, ExitStack() as restore:
            # Dask's workers are daemons, which may not have children lest they leave orphans.
            # The lifeline sees to that.
            this = multiprocessing.current_process()
            restore.callback(setattr, this, "daemon", this.daemon)
            this.daemon = False
            if threading.current_thread() is threading.main_thread():
                # The child inherits this, so Ctrl-C cannot make it print a traceback as it starts.
                previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
                restore.callback(signal.signal, signal.SIGINT, previous or signal.SIG_DFL)
            process.start()
        self._process = process
        # multiprocessing would send SIGTERM and wait without limit. These come before that, even
        # in a pool's process, where atexit is not run. All are asked before any is waited for.
        self._at_exit = [
            Finalize(None, self._ask_to_end, [_GRACE_SECONDS], exitpriority=1),
            Finalize(None, self.stop, [_GRACE_SECONDS], exitpriority=0),
        ]


def _cause_of_death(status: int | None) -> str:
    if status is None:
        return "stopped answering"
    if status < 0:
        hint = ", as happens when memory runs out" if status == -9 else ""
        return f"was killed by signal {-status} ({signal.strsignal(-status)}){hint}"
    return f"ended with exit status {status}"
