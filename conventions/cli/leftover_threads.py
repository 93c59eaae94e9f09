"""Ends the command although a model has left a thread or a process running in it."""

import os
import sys
import threading

from conventions.cli.output import say

_PATIENCE_SECONDS = 3


def exit_despite_leftovers(status: int) -> None:
    """Call it as the command exits. Python itself would wait for them without limit."""
    timer = threading.Timer(_PATIENCE_SECONDS, _end_leftovers, [status])
    timer.daemon = True
    timer.start()


def _end_leftovers(status: int) -> None:
    from multiprocessing import active_children

    from conventions.basics.killing import kill_children

    threads = set(threading.enumerate()) - {threading.main_thread()}
    if active_children() or not all(thread.daemon for thread in threads):
        warning = "Warning: The model left a thread or a process running. It ends with the command."
        try:
            say(warning, style="yellow", stderr=True)
            sys.stdout.flush()
            kill_children()
        finally:
            os._exit(status)
