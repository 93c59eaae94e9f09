"""A batch's results as one HTML file that needs nothing else, and runs no script."""

import os
from pathlib import Path
from typing import Any

import jinja2

from conventions.basics.text import visible
from conventions.data.wording import flowing, value_text, with_unit
from conventions.experiments.reporting import summary_text
from conventions.experiments.reporting.component_tables import ComponentTables
from conventions.experiments.reporting.pictures import series_pictures, statistic_pictures
from conventions.experiments.reporting.stored_report import with_digest
from conventions.experiments.results.columns import short_name
from conventions.experiments.results.results import Results
from conventions.experiments.studies.study import Study

MOST_SCENARIOS = 200
MOST_FAILURES = 50
# More kept statistics than this are shown only by component.
MOST_KEPT_IN_FULL = 8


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
    environment.filters["short_name"] = short_name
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
    is_few = len(study._legend.statistics) <= MOST_KEPT_IN_FULL
    in_full = study._statistics.values() if is_few else study.description.statistics
    wholes = {entry.name for entry in in_full}
    plotted = [name for name in plotter.main_statistics() if study._whole(name) in wholes]
    pictures, unplotted = statistic_pictures(plotter, plotted, max(results.replications) > 1)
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
                if study._whole(name) == entry.name and (name in tables or name in pictures)
            ],
        }
        for entry in in_full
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
        **_components_and_series(results),
    }


def _components_and_series(results: Results) -> dict[str, Any]:
    study, components, series = results.study, ComponentTables(results), results._series()
    shown, busy = range(min(len(study.scenarios), MOST_SCENARIOS)), components.by_utilization()
    pictures, empty = series_pictures(series, shown, busy) if series.names else ([], [])
    return {
        "components": [components.tables(scenario) for scenario in components.scenarios],
        "components_are_cut": components.is_cut,
        "busiest": list(map(components.busiest, shown)) if min(len(busy), len(shown)) > 1 else [],
        "series_count": len(series.names),
        "series": pictures,
        "empty_series": empty,
    }


def _setting(study: Study, name: str) -> str:
    if name in study.fixed:
        return value_text(study.fixed[name], 200)
    values = list(dict.fromkeys(value_text(scenario[name]) for scenario in study.scenarios))
    return "varied: " + (", ".join(values) if len(values) <= 12 else f"{len(values):,} values")
