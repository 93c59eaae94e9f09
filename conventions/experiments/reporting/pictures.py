"""Draws the pictures of a report, each as an address that holds the image itself."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from conventions.experiments.results.over_time import OverTime
from conventions.experiments.results.plots import MOST_BOXES, Plotter
from conventions.experiments.results.series_plots import draw_series

MOST_PICTURES = 40
MOST_PARAMETERS = 6
MOST_SERIES = 24

# Text stays text, so the browser's fonts draw any script; the salt makes ids repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "report"}


class Picture(NamedTuple):
    caption: str
    address: str


class SeriesPicture(NamedTuple):
    name: str
    doc: str
    address: str
    notes: list[str]


def statistic_pictures(
    plotter: Plotter, names: list[str], is_replicated: bool
) -> tuple[dict[str, list[Picture]], list[str]]:
    """Each statistic's pictures, and the statistics that the limit left without any."""
    pictures: dict[str, list[Picture]] = {}
    unplotted = []
    for name in names:
        if sum(map(len, pictures.values())) < MOST_PICTURES:
            drawings = _drawings(plotter, name, is_replicated)
            pictures[name] = [Picture(caption, _address(draw)) for caption, draw in drawings]
        else:
            unplotted.append(name)
    return pictures, unplotted


def series_pictures(
    series: OverTime, scenarios: range, busiest: list[str]
) -> tuple[list[SeriesPicture], list[str]]:
    """The pictures, those of the ``busiest`` components first, and the series with nothing in."""
    ranks = {component: rank for rank, component in enumerate(busiest)}
    for name in series.names:
        ranks.setdefault(name.rpartition(".")[0], len(ranks))
    legend = series.study._legend.series
    # Within a component, its queues and waits matter more than its rates.
    names = sorted(
        legend, key=lambda name: (ranks[name.rpartition(".")[0]], legend[name].kind == "count")
    )
    candidates = names[: 4 * MOST_SERIES]
    estimates = [series.estimates(scenario, candidates) for scenario in scenarios]
    pictures: list[SeriesPicture] = []
    empty = []
    for name in candidates:
        found = {each: estimates[each][name] for each in scenarios if name in estimates[each]}
        if found and not any(np.any(np.nan_to_num(one.mean)) for one in found.values()):
            empty.append(name)
        elif found and len(pictures) < MOST_SERIES:
            address = _address(partial(draw_series, study=series.study, name=name, found=found))
            notes = series.notes(name, found)
            pictures.append(SeriesPicture(name, legend[name].doc, address, notes))
    return pictures, empty


def _drawings(
    plotter: Plotter, name: str, is_replicated: bool
) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    is_sequence = name in plotter.sequences
    if is_sequence:
        yield f"Series of {name}", partial(plotter.series, name=name)
    elif plotter.by_name:
        yield f"{name} by scenario", partial(plotter.intervals, name=name)
    else:
        for x in plotter.usual_x[:MOST_PARAMETERS]:
            yield f"{name} against {x}", partial(plotter.intervals, name=name, x=x)
    has_spread = is_sequence or is_replicated
    if has_spread and len(plotter.scenarios) <= MOST_BOXES:
        yield f"Box plot of {name}", partial(plotter.boxes, name=name)


def _address(draw: Callable[[Axes], None]) -> str:
    image = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure = Figure(figsize=(6, 3.6), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
