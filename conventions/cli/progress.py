"""What a command shows while it works."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout

from conventions.cli.output import console, say

ENDLESS = "With no --until, a run goes on while any event is left."
_PATIENCE_SECONDS = 5.0


def reminder_after(seconds: float, text: str) -> threading.Timer:
    """A timer, not yet started, that says ``text`` on standard error unless it is cancelled."""
    timer = threading.Timer(seconds, say, [text], {"stderr": True})
    timer.daemon = True
    return timer


@contextmanager
def working(
    label: str,
    *,
    quiet_stdout: bool = True,
    if_stopped: str = "",
    shown: bool = True,
    endless: bool = False,
) -> Iterator[Callable[[float, float], None]]:
    """Show a progress bar on a terminal, and yield the function ``(done, total)`` that moves it.

    With ``quiet_stdout``, what models print goes to standard error. ``endless`` means that the
    runs have no end time, which the user is told if there is no bar and none ends soon.
    """
    from rich.progress import (
        BarColumn,
        Progress,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    from conventions.data.wording import number_text
    from conventions.experiments.results.results import BatchWarning

    bar = Progress(
        label,
        BarColumn(bar_width=20),
        "{task.fields[count]}",
        TimeElapsedColumn(),
        "{task.fields[then]}",
        TimeRemainingColumn(),
        console=console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=not quiet_stdout and sys.stdout.isatty(),
    )
    task = bar.add_task(label, total=None, count="", then="")
    reminder = reminder_after(_PATIENCE_SECONDS, f"Still running. {ENDLESS} Ctrl-C stops it.")

    def advance(done: float, total: float) -> None:
        if done:
            reminder.cancel()
        count = f"{number_text(done)} of {number_text(total)}"
        bar.update(task, completed=done, total=total, count=count, then="so far; to go:")

    try:
        with ExitStack() as stack:
            if shown and sys.stderr.isatty():
                stack.enter_context(bar)
            elif endless and not sys.stderr.isatty():
                stack.callback(reminder.cancel)
                reminder.start()
            if quiet_stdout:
                stack.enter_context(redirect_stdout(sys.stderr))
            # Commands print these notes themselves, below the table.
            stack.enter_context(warnings.catch_warnings(action="ignore", category=BatchWarning))
            warnings.showwarning = _show_warning
            yield advance
    except KeyboardInterrupt as interrupt:
        notes = getattr(interrupt, "__notes__", [])
        sentences = ["Stopped.", *notes, if_stopped, ENDLESS if endless else ""]
        say(" ".join(filter(None, sentences)), stderr=True)
        raise


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    """Give the line only if it is the user's."""
    from conventions.basics.users_files import is_users_file

    place = f" ({filename}, line {lineno})" if is_users_file(filename) else ""
    say(f"Warning: {message}{place}", style="yellow", stderr=True)
