"""Ends processes in a way that they cannot refuse."""

import multiprocessing
import os
import signal
from contextlib import suppress
from typing import Any


def kill(process: Any) -> None:
    # A model may have a handler for the signal of terminate(), and loky's processes lack kill().
    if process.is_alive():
        with suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def kill_children() -> None:
    """End the processes that this one has started through ``multiprocessing``."""
    for child in multiprocessing.active_children():
        kill(child)
