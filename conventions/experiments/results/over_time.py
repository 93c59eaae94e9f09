"""The series of a batch: their means as a table, and the notes on what those means cover."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.results.columns import columns
from conventions.experiments.results.outcomes import Outcome, parts_of
from conventions.experiments.results.series import (
    SeriesEstimate,
    series_estimates,
    series_from_json,
)
from conventions.experiments.studies.keep_patterns import is_picked
from conventions.experiments.studies.study import Study

_Parameters = Callable[[int], dict[str, Any]]
_COLUMNS = ("time", "n", "mean", "low", "high")


class OverTime:
    """Works out the series of a batch from its runs."""

    def __init__(self, study: Study, outcomes: list[dict[int, Outcome]]) -> None:
        self.study, self._outcomes = study, outcomes
        self.names = list(study._legend.series)

    def check_name(self, name: Any) -> None:
        study = self.study
        if "every" not in study.settings:
            raise ModelError(
                "These results have no series. Give the study every=, which is the length of an "
                "interval, and run it again."
            )
        if name in self.names:
            return
        advice = did_you_mean(name, self.names)
        if study.keep and not is_picked(study.keep, str(name)):
            advice += f" They have only the series that keep picked: {', '.join(study.keep)}."
        raise ModelError(f"These results have no series {brief(name)}. {advice}")

    def estimates(
        self, scenario: int, names: Sequence[str], confidence: float = 0.95
    ) -> dict[str, SeriesEstimate]:
        runs = self._outcomes[scenario]
        texts = (parts_of(runs[replication]).get("series") for replication in sorted(runs))
        counts = {name for name in names if self.study._legend.series[name].kind == "count"}
        found = map(series_from_json, filter(None, texts))
        return series_estimates(found, names, confidence, counts)

    def of_one(self, name: str, confidence: float = 0.95) -> dict[int, SeriesEstimate]:
        """A series in each scenario that has it."""
        self.check_name(name)
        found = (self.estimates(each, [name], confidence) for each in range(len(self._outcomes)))
        return {scenario: one[name] for scenario, one in enumerate(found) if one}

    def heading(self, scenario: int, parameters_of: _Parameters | None = None) -> dict[str, Any]:
        """The first columns of a scenario's rows."""
        study = self.study
        swept = columns(study.swept, [*study.heading(0), "series", *_COLUMNS], "parameter")
        values = parameters_of(scenario) if parameters_of else study.scenarios[scenario]
        return study.heading(scenario) | {swept[name]: values[name] for name in swept}

    def long_columns(self) -> list[str]:
        return [*self.heading(0), "series", *_COLUMNS]

    def long_rows(self, parameters_of: _Parameters | None = None) -> Iterator[dict[str, Any]]:
        """The rows of all the series, with a column that says which."""
        for scenario in range(len(self._outcomes)):
            heading = self.heading(scenario, parameters_of)
            for name, estimate in self.estimates(scenario, self.names).items():
                yield from rows_of(heading | {"series": name}, estimate)

    def notes(self, name: str, found: dict[int, SeriesEstimate]) -> list[str]:
        """A note for each way in which the means of a series leave runs out."""
        notes = []
        if any(np.any(one.runs < np.max(one.runs, initial=0)) for one in found.values()):
            notes.append(
                "The runs ended at different times. Each mean is over the runs that lasted into "
                "its interval, which may be unlike the rest."
            )
        partial = sum(int(np.sum((one.n > 0) & (one.n < one.runs))) for one in found.values())
        if partial:
            total = sum(len(one.times) for one in found.values())
            is_tally = self.study._legend.series[name].kind == "tally"
            notes.append(
                f"In {partial:,} of {total:,} intervals, some runs have no "
                f"{'observation' if is_tally else 'value'} of {name}. "
                "The mean there is over the n runs that do."
            )
        return notes


def rows_of(heading: dict[str, Any], found: SeriesEstimate) -> Iterator[dict[str, Any]]:
    arrays = (found.n, found.mean, found.low, found.high)
    for cells in zip(found.times, *(array.tolist() for array in arrays), strict=True):
        yield heading | dict(zip(_COLUMNS, cells, strict=True))
