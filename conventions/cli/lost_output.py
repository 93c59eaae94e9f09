"""What a command does when its standard output or standard error cannot be written."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

from conventions.basics.standard_streams import ForgivingStream, open_missing_streams
from conventions.cli.error_messages import FAILED
from conventions.cli.output import say


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Let the block finish its work whatever becomes of its text. Lost text fails it at the end."""
    open_missing_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Text that the terminal cannot show comes out as escapes, not as an error.
            stream.reconfigure(errors="backslashreplace")
    out, err = ForgivingStream(sys.stdout), ForgivingStream(sys.stderr)
    status: Any = 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        except SystemExit as ending:
            status = ending.code
        out.flush()
        # A broken pipe only means that the reader, such as head, has seen enough.
        if out.failure and not isinstance(out.failure, BrokenPipeError):
            cause = out.failure.strerror
            say(f"Error: Cannot write to standard output: {cause}.", style="red", stderr=True)
        err.flush()
    sys.exit(status or (FAILED if out.failure or err.failure else 0))


@contextmanager
def ending_with_the_reader() -> Iterator[None]:
    """For work that only prints, and may never end: exit once standard output fails."""
    out = sys.stdout
    if not isinstance(out, ForgivingStream):
        yield
        return
    out.exits_on_failure = True
    try:
        yield
    finally:
        out.exits_on_failure = False
