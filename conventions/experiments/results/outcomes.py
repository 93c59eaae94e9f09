"""What one run of a batch comes to: its statistics and anything else it gave, or why it failed."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from conventions.data.encoding import encode_statistics, to_json
from conventions.experiments.results.series import series_as_json
from conventions.experiments.studies.legend import Legend, merged_legend
from conventions.kernel.result import Result
from conventions.notes import Note


class FailureCause(NamedTuple):
    """Why a run has no statistics. A Failure is this, together with which run it was."""

    kind: str
    error: str
    message: str
    traceback: str = ""


class WithParts(str):
    """The statistics of a run that has other parts too, each as JSON under its name.

    Most runs have none and are plain text, so that millions of them fit in memory.
    """

    parts: dict[str, str]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.parts = {name: _shared(name, content) for name, content in state["parts"].items()}


# A run's statistics as JSON, or why it has none.
Outcome = str | FailureCause


class FinishedRun(NamedTuple):
    result: Result
    legend: Legend
    """What is kept of it besides the model's own statistics."""
    starts: list[float]
    """The start of each of its intervals, which it has even if it has no series."""

    @property
    def statistics(self) -> dict[str, Any]:
        return self.result.statistics | {
            name: self.result.components[kept.component][kept.statistic]
            for name, kept in self.legend.statistics.items()
        }


def outcome_of(run: FinishedRun) -> str:
    result, legend, starts = run
    outcome = encode_statistics(run.statistics)
    if result._notes:
        outcome = with_part(outcome, "notes", to_json(result._notes))
    if starts:
        outcome = with_part(outcome, "series", series_as_json(result.over_time, starts))
    return with_part(outcome, "legend", legend.as_json()) if any(legend) else outcome


def with_part(statistics: str, name: str, content: str) -> WithParts:
    outcome = WithParts(statistics)
    outcome.parts = {**parts_of(statistics), name: _shared(name, content)}
    return outcome


def _shared(name: str, content: str) -> str:
    """Most runs have the same legend, which then takes memory once."""
    return sys.intern(content) if name == "legend" else content


def parts_of(outcome: Outcome) -> Mapping[str, str]:
    return outcome.parts if isinstance(outcome, WithParts) else {}


def legend_of(scenarios: Iterable[Mapping[int, Outcome]]) -> Legend:
    texts = (parts_of(runs[number]).get("legend") for runs in scenarios for number in sorted(runs))
    return merged_legend(filter(None, texts))


def notes_of(outcome: Outcome) -> list[Note]:
    return [Note(*note) for note in json.loads(parts_of(outcome).get("notes", "[]"))]
