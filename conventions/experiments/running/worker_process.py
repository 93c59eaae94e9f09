"""What goes on inside a worker process: it makes the runs that it is sent, and reports each."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from conventions.basics.killing import kill_children
from conventions.basics.standard_streams import ForgivingStream, open_missing_streams
from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.packing import unpack
from conventions.experiments.running.run_maker import RunKey, failure_cause_of

# After this long a worker hands back the rest of its runs, so that others can share them.
_CHUNK_SECONDS = 0.25
_IDLE_SECONDS = 300
STARTED, DONE, UNUSABLE = range(3)


def serve(connection: Connection, lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    multiprocessing.current_process().daemon = False
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    open_missing_streams()
    # What a model prints must not get into a table or JSON on standard output.
    with suppress(OSError):
        os.dup2(2, 1)
    sys.stdout = sys.stderr = ForgivingStream(sys.stderr)
    entered = None
    # The connection is closed here, as a thread that a model has left may keep the process alive.
    with connection, suppress(EOFError, OSError):
        while connection.poll(_IDLE_SECONDS):
            setup, mode, runs = connection.recv()
            if setup is not None:
                packed, folder, sys.path[:], environment = setup
                os.chdir(folder)
                os.environ.clear()
                os.environ.update(environment)
                try:
                    run_maker = unpack(packed)
                except Exception as error:
                    connection.send((UNUSABLE, failure_cause_of(error).message))
                    return
            if setup is not None or mode != entered:
                make_run, entered = mode.enter(run_maker), mode
            connection.send((STARTED, ""))
            _make(make_run, runs, connection)


def _make(
    make_run: Callable[[int, int], Outcome], runs: list[RunKey], connection: Connection
) -> None:
    deadline = time.monotonic() + _CHUNK_SECONDS
    for run in runs:
        connection.send(make_run(*run))
        if time.monotonic() > deadline:
            break
    connection.send((DONE, ""))


def _end_with_parent(lifeline: Connection) -> None:
    """End this process when its parent asks for that, or has gone."""
    try:
        grace = 0.0
        with suppress(EOFError, OSError):
            grace = lifeline.recv()
        kill_children()
        if grace:
            # To the main thread, since only that runs a model's handler, and it may be asleep.
            if hasattr(signal, "pthread_kill"):
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
            else:
                signal.raise_signal(signal.SIGTERM)
            time.sleep(grace)
    finally:
        os._exit(1)
