"""Prints the series of one run, or of a batch."""

import math

from conventions.cli.output import print_table, say
from conventions.data.wording import MISSING, estimate_text, number_text, with_unit
from conventions.experiments.results.results import Results
from conventions.experiments.results.series import SeriesEstimate
from conventions.experiments.studies.study import Study
from conventions.kernel.result import Result

MOST_INTERVALS = 50
MOST_SERIES_OF_A_RUN = 20
MOST_SERIES_OF_A_BATCH = 6
MOST_SCENARIOS = 5
_SIDE_BY_SIDE = 4


def print_series_of_run(result: Result) -> None:
    over_time = result.over_time
    names = list(over_time)[:MOST_SERIES_OF_A_RUN]
    times = list(over_time[names[0]]) if names else []
    for first in range(0, len(names), _SIDE_BY_SIDE):
        headings = ["time", *names[first : first + _SIDE_BY_SIDE]]
        rows = [
            [number_text(time), *(_value_text(over_time[name][time]) for name in headings[1:])]
            for time in times[:MOST_INTERVALS]
        ]
        say()
        print_table(headings, rows, right=headings)
    cuts = _cut(len(over_time), len(names), "series") + _cut(
        len(times), MOST_INTERVALS, "intervals"
    )
    _print_cuts(cuts, "--json has them all")


def print_series_of_batch(results: Results) -> None:
    study, series = results.study, results._series()
    # Queues and waits matter more than rates.
    names = sorted(series.names, key=lambda name: study._legend.series[name].kind == "count")
    del names[MOST_SERIES_OF_A_BATCH:]
    scenarios = range(min(len(study.scenarios), MOST_SCENARIOS))
    estimates = [series.estimates(scenario, names) for scenario in scenarios]
    longest = 0
    for name in names:
        found = {each: estimates[each][name] for each in scenarios if name in estimates[each]}
        if found:
            longest = max(longest, _print_one(study, name, found))
            for note in series.notes(name, found):
                say(note)
    cuts = _cut(len(series.names), len(names), "series") + _cut(
        longest, MOST_INTERVALS, "intervals"
    )
    cuts += _cut(len(study.scenarios), MOST_SCENARIOS, "scenarios") if names else []
    _print_cuts(cuts, "--out and --json have them all")


def _print_one(study: Study, name: str, found: dict[int, SeriesEstimate]) -> int:
    """Print a series with a column for each scenario, and return how many intervals it has."""
    times = sorted({time for one in found.values() for time in one.times})
    headings, columns = ["time"], []
    for scenario, one in found.items():
        ends = zip(one.times[:MOST_INTERVALS], one.mean, one.low, one.high, strict=False)
        columns.append({time: estimate_text(*estimate) for time, *estimate in ends})
        headings += [study.label(scenario) if len(study.scenarios) > 1 else "mean", "95% interval"]
    rows = [
        [number_text(time), *(cell for one in columns for cell in one.get(time, (MISSING,) * 2))]
        for time in times[:MOST_INTERVALS]
    ]
    unit = study._legend.series[name].unit_of_values
    say(f"\n{with_unit(name, unit)} over time", style="cyan")
    print_table(headings, rows, right=headings)
    return len(times)


def _value_text(value: float) -> str:
    return MISSING if math.isnan(value) else number_text(value)


def _cut(total: int, shown: int, plural: str) -> list[str]:
    return [f"{shown} of {total:,} {plural}"] if total > shown else []


def _print_cuts(cuts: list[str], where: str) -> None:
    if cuts:
        say(f"\nOver time, only {' and '.join(cuts)} are shown. --keep picks series; {where}.")
