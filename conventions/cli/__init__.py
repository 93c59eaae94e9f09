"""The ``conventions`` command: it parses, calls and prints."""

import sys
from collections.abc import Sequence
from typing import NoReturn


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, by default the one in ``sys.argv``, and exit with its status."""
    from conventions.cli.app import build_app
    from conventions.cli.output import prepare_streams
    from conventions.cli.problems import reported

    prepare_streams()
    given = list(sys.argv[1:] if arguments is None else arguments)
    with reported():
        # On Windows, Typer would otherwise expand brackets and stars in values as file patterns.
        build_app()(given or ["--help"], prog_name="conventions", windows_expand_args=False)
    sys.exit(0)
