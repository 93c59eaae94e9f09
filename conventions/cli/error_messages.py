"""Turns an error into a short message and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from conventions.cli.output import say
from conventions.errors import ConventionsError, ModelError

FAILED = 1
WRONG_INPUT = 2
INTERRUPTED = 130


@contextmanager
def reported() -> Iterator[None]:
    """End the program with a message if the block fails in a way that the user can mend."""
    try:
        yield
    except ConventionsError as error:
        print_error(error)
        sys.exit(WRONG_INPUT if isinstance(error, ModelError) else FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        say(f"Error: {cause}", style="red", stderr=True)
        is_path = FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        sys.exit(WRONG_INPUT if isinstance(error, is_path | PermissionError) else FAILED)


def print_error(error: BaseException) -> None:
    """Print the lines of the user's own code that led to ``error``, then its message."""
    if lines := users_lines(error):
        say(lines, stderr=True)
    say(f"Error: {error}", style="red", stderr=True)


def users_lines(error: BaseException) -> str:
    import traceback

    from conventions.basics.tracebacks import is_framework_frame
    from conventions.basics.users_files import is_users_file

    cause = error.__cause__
    if isinstance(cause, SyntaxError):
        return "".join(traceback.format_exception_only(cause)[:-1]).rstrip()
    steps = list(traceback.walk_tb(cause.__traceback__ if cause else None))
    # A validator that refuses a value has done its job; the fault is not in its code.
    if steps and steps[0][0].f_globals.get("__name__") == "conventions.declaring.layout":
        return ""
    shown = [
        (frame, line)
        for frame, line in steps
        if not is_framework_frame(frame)
        and (is_users_file(frame.f_code.co_filename) or not isinstance(error, ModelError))
    ]
    lines = traceback.StackSummary.extract(iter(shown)).format()
    return "".join(["Traceback (most recent call last):\n", *lines]).rstrip() if lines else ""
