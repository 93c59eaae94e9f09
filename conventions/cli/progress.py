"""What a command shows while it works."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout

from conventions.cli.output import console, say


@contextmanager
def working(
    label: str, *, quiet_stdout: bool = True, if_stopped: str = ""
) -> Iterator[Callable[[float, float], None]]:
    """Show a progress bar on a terminal, and yield the function ``(done, total)`` that moves it.

    With ``quiet_stdout``, what models print goes to standard error.
    """
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    from conventions.experiments.results import BatchWarning

    bar = Progress(
        label,
        BarColumn(),
        MofNCompleteColumn(separator=" of "),
        TimeElapsedColumn(),
        "so far,",
        TimeRemainingColumn(),
        "to go",
        console=console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=not quiet_stdout and sys.stdout.isatty(),
    )
    task = bar.add_task(label, total=None)
    try:
        with ExitStack() as stack:
            if sys.stderr.isatty():
                stack.enter_context(bar)
            if quiet_stdout:
                stack.enter_context(redirect_stdout(sys.stderr))
            # Commands print these notes themselves, below the table.
            stack.enter_context(warnings.catch_warnings(action="ignore", category=BatchWarning))
            yield lambda done, total: bar.update(task, completed=done, total=total)
    except KeyboardInterrupt:
        say(f"Stopped. {if_stopped}".rstrip(), stderr=True)
        raise
