"""Gathers the commands into one Typer application."""

import importlib
import pkgutil
import platform
from typing import Annotated

import numpy as np
import typer

from conventions import __version__
from conventions.basics.backend import loop_in_use
from conventions.cli import commands

DISPLAY_ORDER = [
    *("new", "describe", "run", "report", "compare", "sensitivity", "optimize"),
    *("verify", "trace", "diagram", "check", "fit"),
]


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        # Plain help starts faster, and takes no square bracket for markup.
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_conventions)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(found, key=DISPLAY_ORDER.index):
        app.command(name)(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from conventions.native import linking

        library = "library in Python" if linking.unavailable() else "native library"
        print(
            f"devs-conventions {__version__} ({loop_in_use()} loop), {library}, "
            f"Python {platform.python_version()}, NumPy {np.__version__}"
        )
        raise typer.Exit


def _conventions(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and whether the loop and the library are compiled.",
        ),
    ] = False,
) -> None:
    """Run and study discrete-event simulation models.

    \b
    Try: conventions describe library:LoadBalancer
         conventions run library:LoadBalancer --until 1000 --replications 20
    """
