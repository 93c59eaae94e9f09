"""What the plots share: making a figure, saving it, and keeping users' text as text."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from conventions.basics.text import for_matplotlib, printable, shortened_in_middle
from conventions.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FileName: TypeAlias = str | os.PathLike[str]
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_LONGEST_LABEL = 60


def check_picture_name(out: FileName | None) -> None:
    """Called before the run, which may be long."""
    if out is not None and Path(out).suffix.lower() not in PICTURE_SUFFIXES:
        raise ModelError(
            f"Cannot save a plot as {os.fspath(out)!r}. "
            f"End the name in one of {', '.join(PICTURE_SUFFIXES)}."
        )


def blank_figure(width: float, height: float, out: FileName | None) -> "Figure":
    """Only a figure to be shown involves pyplot."""
    if out is None:
        from matplotlib.pyplot import figure as make
    else:
        from matplotlib.figure import Figure as make  # type: ignore[assignment]

    return make(figsize=(width, height), layout="constrained")


def tidy(panel: Any) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)
    panel.set_axisbelow(True)


def new_figure(rows: int, height: float, out: FileName | None) -> tuple["Figure", list[Any]]:
    """Panels above one another on one time axis."""
    figure = blank_figure(8, height, out)
    panels = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    for panel in panels:
        tidy(panel)
    panels[-1].set_xlabel("time")
    return figure, panels


def saved(figure: "Figure", out: FileName | None) -> "Figure":
    if out is not None:
        try:
            Path(out).parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(out, dpi=120)
        except OSError as error:
            raise ModelError(f"Cannot write the plot to {out}: {error.strerror}.") from error
    return figure


def label(text: str) -> str:
    short = shortened_in_middle(text, _LONGEST_LABEL, _LONGEST_LABEL // 2, "…")
    return for_matplotlib(printable(short))
