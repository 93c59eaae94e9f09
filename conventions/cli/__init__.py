"""The ``conventions`` command: it parses, calls and prints."""

import sys
from collections.abc import Sequence
from typing import NoReturn


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, by default the one in ``sys.argv``, and exit with its status."""
    from conventions.cli.app import build_app
    from conventions.cli.error_messages import FAILED, reported
    from conventions.cli.leftover_threads import exit_despite_leftovers
    from conventions.cli.lost_output import guarded_streams

    given = list(sys.argv[1:] if arguments is None else arguments)
    status = FAILED
    try:
        with guarded_streams(), reported():
            # On Windows, Typer would otherwise take brackets and stars in values for file patterns.
            build_app()(given or ["--help"], prog_name="conventions", windows_expand_args=False)
        sys.exit(0)
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else FAILED
        raise
    finally:
        if arguments is None:
            exit_despite_leftovers(status)
