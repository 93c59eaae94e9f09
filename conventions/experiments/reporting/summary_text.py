"""The text of a batch's summary, which the terminal and the report both show."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from conventions.basics.text import visible
from conventions.data.wording import counted, estimate_text, value_text, value_texts
from conventions.experiments.results.columns import parameter_heading
from conventions.experiments.results.results import Results
from conventions.experiments.studies.study import Study


class StatisticTable(NamedTuple):
    """One statistic, with a row of text for each scenario."""

    statistic: str
    unit: str
    doc: str
    rows: list[list[str]]


class ScenarioTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


ESTIMATE_HEADINGS = ["mean", "95% interval", "n"]


def scenario_key(study: Study, most: int) -> ScenarioTable | None:
    """What each name stands for, where the tables of statistics leave that out."""
    has_key = study.names and all(study.names) and study.varied_within_names != study.swept
    return _scenario_table(study, study.swept, most) if has_key else None


def scenario_columns(study: Study, most: int) -> ScenarioTable:
    """The columns that say which scenario a row of a statistic's table is about."""
    shown = study.varied_within_names if scenario_key(study, most) else study.swept
    return _scenario_table(study, shown, most)


def _scenario_table(study: Study, parameters: list[str], most: int) -> ScenarioTable:
    shown = study.scenarios[:most]
    columns = [value_texts([scenario[name] for scenario in shown]) for name in parameters]
    if study.names:
        columns.insert(0, value_texts(study.names[:most]))
    return ScenarioTable(
        [*study.heading(0), *(parameter_heading(study, name) for name in parameters)],
        [[str(number), *(column[number] for column in columns)] for number in range(len(shown))],
    )


def statistic_tables(results: Results, most_scenarios: int) -> list[StatisticTable]:
    """The rows under ESTIMATE_HEADINGS for each statistic that is a number."""
    study = results.study
    found: dict[str, StatisticTable] = {}
    for row in results.summary():
        if row["scenario"] >= most_scenarios:
            break
        name = row["statistic"]
        if name not in found:
            doc = study._statistics[study._whole(name)].doc
            found[name] = StatisticTable(name, study.unit(name), visible(doc), [])
        found[name].rows.append(
            [*estimate_text(row["mean"], row["low"], row["high"]), str(row["n"])]
        )
    return list(found.values())


def settings_text(settings: Mapping[str, Any]) -> str:
    """Such as "until 1000, seed 1", without the settings that are at their defaults."""
    words = []
    for name, value in settings.items():
        if value is True:
            words.append(name)
        elif value or name in ("seed", "replication") or (name == "until" and value is not None):
            words.append(f"{name} {value_text(value)}")
    return ", ".join(words)


def size_text(results: Results) -> str:
    """Such as "5 scenarios, 20 replications each"."""
    least, most = min(results.replications), max(results.replications)
    text = ("" if least == most else f"{least:,} to ") + counted(most, "replication")
    scenarios = len(results.replications)
    return text if scenarios == 1 else f"{counted(scenarios, 'scenario')}, {text} each"
