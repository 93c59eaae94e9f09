"""Prints the outcome of one run, or of a batch."""

from collections.abc import Iterable
from typing import Any

from conventions.cli.output import print_table, say
from conventions.cli.series_text import print_series_of_batch, print_series_of_run
from conventions.data.wording import counted, value_text, values_text, with_unit
from conventions.experiments.reporting import summary_text
from conventions.experiments.results.results import Results
from conventions.experiments.results.samples import flattened
from conventions.experiments.studies.study import Study
from conventions.kernel.result import Result

MOST_SCENARIOS = 50
MOST_FAILURES = 3
MOST_KEPT = 100
MOST_COMPONENT_ROWS = 50

_ENDINGS = {"stop_run": ", when the model stopped it", "no_events": ", with no event left"}


def print_title(study: Study, what: str) -> None:
    title = f"{study.description.name}: {what}, {summary_text.settings_text(study.settings)}"
    say(title, style="bold")
    if study.fixed:
        say(values_text(study.fixed))


def print_run(study: Study, replication: int, result: Result, statistics: dict[str, Any]) -> None:
    """``statistics`` has the model's own and the kept ones."""
    print_title(study, f"replication {replication}")
    if study.swept:
        say(values_text(study.scenarios[0]))
    say()
    if statistics:
        rows = [
            [name, value_text(value), study.unit(name)]
            for name, value in flattened(statistics).items()
        ]
        print_table(["statistic", "value", "unit"], rows)
    else:
        _print_components(study, result)
    if "every" in study.settings:
        print_series_of_run(result)
    events = counted(result.internal_transitions + result.external_transitions, "transition")
    ending = _ENDINGS.get(result.reason, "")
    say(f"\nThe run ended at time {value_text(result.time)}{ending}, after {events}.")


def _print_components(study: Study, result: Result) -> None:
    say(f"{study.description.name} has no statistics of its own. Declare one with statistic().")
    rows = [
        [path, name, value_text(value)]
        for path, statistics in result.components.items()
        for name, value in flattened(statistics).items()
    ]
    if rows:
        say()
        print_table(["component", "statistic", "value"], rows[:MOST_COMPONENT_ROWS])
    if len(rows) > MOST_COMPONENT_ROWS:
        say(f"... and {len(rows) - MOST_COMPONENT_ROWS:,} more.")


def print_summary(results: Results) -> None:
    study = results.study
    print_title(study, summary_text.size_text(results))
    tables = summary_text.statistic_tables(results, MOST_SCENARIOS)
    numbers = {study._whole(table.statistic) for table in tables}
    kept = [one for one in tables if study._whole(one.statistic) in study._legend.statistics]
    # The model's own come first.
    hidden = len(kept[MOST_KEPT:])
    tables = tables[: len(tables) - hidden]
    estimate = summary_text.ESTIMATE_HEADINGS
    if study.swept or study.names:
        scenarios = summary_text.scenario_columns(study, MOST_SCENARIOS)
        headings = [*scenarios.headings, *estimate]
        names = study.heading(0).keys() - {"scenario"}
        if key := summary_text.scenario_key(study, MOST_SCENARIOS):
            say()
            print_table(key.headings, key.rows, right=set(key.headings) - names)
        for table in tables:
            title = with_unit(table.statistic, table.unit)
            say(f"\n{title}: {table.doc}" if table.doc else f"\n{title}", style="cyan")
            rows = [left + right for left, right in zip(scenarios.rows, table.rows, strict=True)]
            print_table(headings, rows, right=set(headings) - names)
    elif tables:
        say()
        rows = [[table.statistic, *row, table.unit] for table in tables for row in table.rows]
        print_table(["statistic", *estimate, "unit"], rows, right=estimate)
    if hidden:
        say(f"\n... and {counted(hidden, 'more kept statistic')}. --out and --json have them all.")
    print_series_of_batch(results)
    _print_what_is_not_shown(results, numbers)


def _print_what_is_not_shown(results: Results, shown: set[str]) -> None:
    study, remarks = results.study, []
    declared = list(study._statistics)
    if not (declared or study._legend.series):
        advice = ', or use --keep "*" for its components\'' if study.description.components else ""
        remarks.append(
            f"{study.description.name} has no statistics. Declare one with statistic(){advice}."
        )
    elif max(results.replications) == 1:
        remarks.append("One replication gives no interval. Add --replications 20.")
    if others := [name for name in declared if name not in shown]:
        remarks.append(f"Not numbers, so only in --out and --json: {', '.join(others)}.")
    if len(study.scenarios) > MOST_SCENARIOS:
        remarks.append(f"Only the first {MOST_SCENARIOS} scenarios are shown; --out keeps all.")
    if remarks:
        say("\n".join(["", *remarks]))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"\nNote: {note}", style="yellow", stderr=True)


def print_failures(results: Results) -> None:
    study, failures = results.study, results.failures
    for failure in failures[:MOST_FAILURES]:
        name = f" ({study.label(failure.scenario)})" if study.names else ""
        where = f"Scenario {failure.scenario}{name}, replication {failure.replication}"
        say(f"\n{where} failed: {failure.message}", style="red", stderr=True)
        if failure.traceback:
            say(failure.traceback, stderr=True)
        say(f"Replay it with: {failure.replay}", stderr=True)
    if len(failures) > MOST_FAILURES:
        more = counted(len(failures) - MOST_FAILURES, "more failure")
        say(f"\n... and {more}. The report that --out writes lists them.", stderr=True)
