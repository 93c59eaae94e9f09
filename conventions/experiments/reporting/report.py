"""A batch's results as one HTML file that needs nothing else, and runs no script."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from conventions.basics.text import visible
from conventions.data.wording import flowing, value_text, with_unit
from conventions.experiments.reporting import summary_text
from conventions.experiments.reporting.stored_report import with_digest
from conventions.experiments.results.plots import MOST_BOXES, Plotter
from conventions.experiments.results.results import Results
from conventions.experiments.studies.study import Study

MOST_SCENARIOS = 200
MOST_FAILURES = 50
MOST_PICTURES = 40
MOST_PARAMETERS = 6

# Text stays text, so the browser's fonts draw any script; the salt makes ids repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "report"}


class _Picture(NamedTuple):
    caption: str
    address: str


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """Write the report to ``path``. An earlier one there is kept until the new one is whole."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("conventions.experiments.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: visible(value, keep="\n\t") if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(_contents(results))
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f"{target.name}.part")
    try:
        draft.write_bytes(with_digest(page.encode()))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _contents(results: Results) -> dict[str, Any]:
    study, plotter = results.study, results._plotter()
    tables = {
        table.statistic: table for table in summary_text.statistic_tables(results, MOST_SCENARIOS)
    }
    pictures, unplotted = _pictures(plotter, is_replicated=max(results.replications) > 1)
    statistics = [
        {
            "title": with_unit(entry.name, entry.unit),
            "doc": entry.doc,
            "parts": [
                {
                    "name": name if name != entry.name else "",
                    "pictures": pictures.get(name, []),
                    "rows": tables[name].rows if name in tables else [],
                }
                for name in (*tables, *plotter.sequences)
                if name.partition(".")[0] == entry.name and (name in tables or name in pictures)
            ],
        }
        for entry in study.description.statistics
    ]
    return {
        "study": study,
        "doc": flowing(study.description.doc),
        "size": summary_text.size_text(results),
        "settings": summary_text.settings_text(study.settings),
        "notes": results.notes,
        "statistics": statistics,
        "unplotted": unplotted,
        "key": summary_text.scenario_key(study, MOST_SCENARIOS),
        "estimate_headings": summary_text.ESTIMATE_HEADINGS,
        "scenarios": summary_text.scenario_columns(study, MOST_SCENARIOS),
        "parameters": [
            (entry, _setting(study, entry.name)) for entry in study.description.parameters
        ],
        "failure_count": len(results.failures),
        "failures": [
            (study.label(each.scenario), each) for each in results.failures[:MOST_FAILURES]
        ],
        "replay": study.replay(0, 0),
        "is_stored": results.store is not None,
    }


def _setting(study: Study, name: str) -> str:
    if name in study.fixed:
        return value_text(study.fixed[name], 200)
    values = list(dict.fromkeys(value_text(scenario[name]) for scenario in study.scenarios))
    return "varied: " + (", ".join(values) if len(values) <= 12 else f"{len(values):,} values")


def _pictures(plotter: Plotter, is_replicated: bool) -> tuple[dict[str, list[_Picture]], list[str]]:
    """Each statistic's pictures, and the statistics that the limit left without any."""
    pictures: dict[str, list[_Picture]] = {}
    unplotted = []
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        for name in plotter.main_statistics():
            if sum(map(len, pictures.values())) < MOST_PICTURES:
                drawings = _drawings(plotter, name, is_replicated)
                pictures[name] = [_Picture(caption, _address(draw)) for caption, draw in drawings]
            else:
                unplotted.append(name)
    return pictures, unplotted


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
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    draw(figure.add_subplot())
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
