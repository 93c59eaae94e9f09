"""What one run of a batch comes to: its statistics and anything else it gave, or why it failed."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from conventions.data.encoding import encode_statistics, to_json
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


# A run's statistics as JSON, or why it has none.
Outcome = str | FailureCause


def outcome_of(result: Result) -> str:
    statistics = encode_statistics(result.statistics)
    return with_part(statistics, "notes", to_json(result._notes)) if result._notes else statistics


def with_part(statistics: str, name: str, content: str) -> WithParts:
    outcome = WithParts(statistics)
    outcome.parts = {**parts_of(statistics), name: content}
    return outcome


def parts_of(outcome: Outcome) -> Mapping[str, str]:
    return outcome.parts if isinstance(outcome, WithParts) else {}


def notes_of(outcome: Outcome) -> list[Note]:
    return [Note(*note) for note in json.loads(parts_of(outcome).get("notes", "[]"))]
