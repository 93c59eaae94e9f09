"""Differences between scenarios, paired on their common random numbers."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from conventions.data.printed_tables import Table
from conventions.errors import ModelError, brief
from conventions.experiments.analysis.baseline import baseline_number
from conventions.experiments.results.columns import columns
from conventions.experiments.results.intervals import checked_confidence, estimate
from conventions.experiments.results.results import BatchWarning, Results
from conventions.experiments.results.statistic_names import chosen_statistics, refuse_component
from conventions.experiments.studies.study import Study

MAX_COMPARISONS = 1_000_000
_MOST_NAMED = 5
_COLUMNS = ("statistic", "n", "difference", "low", "high", "significant", "missing")


def compare(
    results: Results,
    statistic: str | Iterable[str] | None = None,
    *,
    baseline: int | str | Mapping[str, Any] | None = 0,
    confidence: float = 0.95,
) -> Table:
    """How far each scenario's mean lies above the baseline's, as a list of dicts.

    Each replication is paired with the same replication of the baseline. The intervals are widened
    (Bonferroni) so that all of them hold together with the given confidence; name only the
    statistics that you need. ``significant`` says that an interval does not contain 0.

    :param statistic: A name or several. By default, every number.
    :param baseline: A scenario's number, name or parameter values, or None to compare every pair.
    """
    if not isinstance(results, Results):
        raise ModelError(
            f"compare needs the results of Experiment.run or load_results, not {brief(results)}."
        )
    study, count = results.study, len(results.study.scenarios)
    if count < 2:
        raise ModelError("These results have one scenario, and a comparison needs two or more.")
    asked = [statistic] if isinstance(statistic, str) else list(statistic or ())
    for name in asked:
        refuse_component(name, study.description, study.keep)
    names = chosen_statistics(asked, results._statistic_names())
    total = len(names) * (math.comb(count, 2) if baseline is None else count - 1)
    if total > MAX_COMPARISONS:
        raise ModelError(
            f"That makes {total:,} comparisons, and the limit is {MAX_COMPARISONS:,}. "
            "Choose a baseline, or fewer statistics."
        )
    each = 1 - (1 - checked_confidence(confidence)) / total
    pairs: Iterable[tuple[int, int]] = itertools.combinations(range(count), 2)
    if baseline is not None:
        chosen = baseline_number(study, baseline)
        pairs = [(chosen, other) for other in range(count) if other != chosen]
    samples = [results.samples(scenario) for scenario in range(count)]
    taken = [*study.heading(0), *_COLUMNS, *_baseline_columns(study, 0)]
    swept = columns(study.swept, taken, "parameter")
    table = Table(notes=results.notes)
    infinite: dict[str, None] = {}
    for first, second in pairs:
        values = {swept[name]: value for name, value in study.scenarios[second].items()}
        heading = study.heading(second) | values | _baseline_columns(study, first)
        shared = min(results.replications[first], results.replications[second])
        for name in names:
            before, after = samples[first].get(name, {}), samples[second].get(name, {})
            paired = [(before[run], after[run]) for run in before if run in after]
            found = estimate([new - old for old, new in paired], each)
            if any(math.isinf(old) or math.isinf(new) for old, new in paired):
                infinite[name] = None
            table.append(
                {**heading, "statistic": name, "n": found.n}
                | {"difference": found.mean, "low": found.low, "high": found.high}
                | {"significant": found.low > 0 or found.high < 0, "missing": shared - found.n}
            )
    if gaps := _notes_on_gaps(results, table, list(infinite)):
        warnings.warn(" ".join(gaps), BatchWarning, stacklevel=2)
    table.notes += gaps
    if len(set(results.replications)) > 1:
        table.notes.append(
            "The scenarios have different numbers of replications. Each difference uses only "
            "those that both have, so it is not exactly the difference of their means."
        )
    if total > 1:
        table.notes.append(
            f"The {total:,} intervals hold together with {100 * confidence:g}% confidence."
        )
    if max(results.replications) < 2:
        table.notes.append("An interval needs two replications or more.")
    return table


def _notes_on_gaps(results: Results, table: Table, infinite: list[str]) -> list[str]:
    notes = []
    if rows := [row for row in table if row["missing"]]:
        worst = max(rows, key=lambda row: row["missing"])
        name, scenario, baseline = worst["statistic"], worst["scenario"], worst["baseline"]
        ours, theirs = (results._estimated(0.95)[one].get(name) for one in (scenario, baseline))
        gap = ours.mean - theirs.mean if ours and theirs else math.nan
        means = (
            f" Over all their runs, the means differ by {gap:+.3g}." if math.isfinite(gap) else ""
        )
        notes.append(
            f"Pairs of runs are left out for {_some(row['statistic'] for row in rows)}, where a "
            "run failed or has no value. If such runs are unlike the rest, as quiet ones are, a "
            f"difference can mislead, even in its sign. For {name}, scenario {scenario} "
            f"({results.study.label(scenario)}) against {baseline} lacks {worst['missing']:,} of "
            f"{worst['missing'] + worst['n']:,} pairs.{means}"
        )
    if infinite:
        notes.append(
            f"Some runs have an infinite value for {_some(infinite)}. A difference with one has "
            "no interval, and a pair with the same infinity in both runs is left out."
        )
    return notes


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    others = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {others:,} more" if others > 0 else "")


def _baseline_columns(study: Study, scenario: int) -> dict[str, Any]:
    name = {"baseline_name": study.names[scenario]} if study.names else {}
    return {"baseline": scenario, **name}
