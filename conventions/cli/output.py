"""Printing. Nothing given to these functions is taken for markup or can steer the terminal."""

import enum
import json
import math
import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from rich.console import Console

_PIPE_WIDTH = 100_000


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    # Output to a file or a pipe is never wrapped, so that a row stays one line.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _PIPE_WIDTH
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(
    text: str = "", *, style: str | None = None, stderr: bool = False, wrap: bool = False
) -> None:
    """Print text. Unless ``wrap`` is set, its lines stay whole, so a command can be copied."""
    from conventions.basics.text import visible

    console(stderr=stderr).print(visible(text, keep="\n\t"), style=style, soft_wrap=not wrap)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, right: Container[str] = ()
) -> None:
    """Print rows of text under ``headings``. The columns named in ``right`` hold numbers."""
    from rich.cells import cell_len
    from rich.table import Table

    from conventions.basics.text import visible
    from conventions.data.text_tables import aligned_lines

    heading, *body = [[visible(cell) for cell in row] for row in (headings, *rows)]
    numeric = {column for column, name in enumerate(headings) if name in right}
    screen, lines = console(), aligned_lines([heading, *body], numeric)
    # Speed trick: Rich takes a millisecond a row, so it lays out only tables that need wrapping.
    if max(map(cell_len, lines)) <= screen.width:
        say(lines[0], style="bold")
        for line in lines[1:]:
            print(line)
        return
    table = Table(box=None, pad_edge=False)
    for column, name in enumerate(heading):
        table.add_column(name, justify="right" if column in numeric else "left", overflow="fold")
    for row in body:
        table.add_row(*row)
    screen.print(table)


def print_json(data: Any) -> None:
    """Print strict JSON, in which NaN and the infinities are null."""
    print(json.dumps(_plain(data), allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, Fraction | Decimal):
        return _plain(float(value))
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return _plain(sorted(value, key=repr))
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    return getattr(value, "__name__", None) or str(value)
