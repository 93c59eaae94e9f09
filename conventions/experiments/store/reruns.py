"""Makes stored runs again, and finds every value that is not the same to the bit."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from conventions.basics.text import shortened
from conventions.data.encoding import Described, decode_named, encode_statistics
from conventions.data.to_text import as_code
from conventions.data.wording import number_text
from conventions.experiments.results.outcomes import FailureCause, Outcome, parts_of
from conventions.experiments.results.samples import flattened
from conventions.experiments.results.series import series_from_json
from conventions.experiments.running.backlog import Backlog, Progress
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.running.runners import Runner

_ABSENT = Described("absent", "")


@attrs.frozen
class Difference:
    """A stored value that came out differently when :func:`verify` made its run again."""

    scenario: int
    replication: int
    statistic: str
    """The statistic's name, or "" if the run now fails. For a series it is the name and the first
    time that differs, as in ``desk.queue_length at time 60``."""
    stored: Any
    """The value in the store."""
    now: Any
    """The value that the run gives now, or the message with which it fails."""

    def __str__(self) -> str:
        run = f"Scenario {self.scenario}, replication {self.replication}"
        if not self.statistic:
            return f"{run} now fails: {self.now}"
        stored, now = as_code(self.stored), as_code(self.now)
        if max(len(stored), len(now)) > 80:
            pairs = enumerate(zip(stored, now, strict=False))
            start = max(0, next((at for at, (a, b) in pairs if a != b), 0) - 20)
            stored, now = (
                "..." * bool(start) + shortened(text[start:], 80) for text in (stored, now)
            )
        return f"{run}: {self.statistic} was {stored} and is now {now}."


def spread_sample(outcomes: Sequence[dict[int, Outcome]], size: int | None) -> list[RunKey]:
    """Good runs spaced evenly from the first to the last, or all of them."""
    good = [
        (scenario, replication)
        for scenario, runs in enumerate(outcomes)
        for replication in sorted(runs)
        if isinstance(runs[replication], str)
    ]
    if size is None or size >= len(good):
        return good
    return [good[round(place)] for place in np.linspace(0, len(good) - 1, size)]


def differences(
    stored: Sequence[dict[int, Outcome]],
    runs: list[RunKey],
    runner: Runner,
    progress: Progress | None = None,
) -> list[Difference]:
    found: list[Difference] = []
    done = 0

    def record(outcomes: list[tuple[RunKey, Outcome]]) -> None:
        nonlocal done
        for (scenario, replication), outcome in outcomes:
            before = stored[scenario][replication]
            for change in (*_changes(str(before), outcome), *_series_changes(before, outcome)):
                found.append(Difference(scenario, replication, *change))
        done += len(outcomes)
        if progress and outcomes:
            progress(done, len(runs))

    runner(Backlog(runs, len(runs)), record)
    return sorted(found, key=lambda one: (one.scenario, one.replication))


def _changes(stored: str, now: Outcome) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(now, FailureCause):
        yield "", None, now.message
        return
    if now == stored:
        return
    statistics = decode_named(stored)
    # A statistic added to the model since takes nothing from the stored ones.
    kept = {name: value for name, value in decode_named(now).items() if name in statistics}
    before, after = flattened(statistics), flattened(kept)
    for name in before | after:
        old, new = before.get(name, _ABSENT), after.get(name, _ABSENT)
        if encode_statistics({name: old}) != encode_statistics({name: new}):
            yield name, old, new


def _series_changes(stored: Outcome, now: Outcome) -> Iterator[tuple[str, Any, Any]]:
    """The first difference in each stored series."""
    old_text, new_text = (parts_of(outcome).get("series") for outcome in (stored, now))
    if old_text is None or old_text == new_text or isinstance(now, FailureCause):
        return
    after = series_from_json(new_text).by_name() if new_text else {}
    for name, before in series_from_json(old_text).by_name().items():
        series = after.get(name, {})
        for time in before | series:
            old, new = before.get(time, _ABSENT), series.get(time, _ABSENT)
            if repr(old) != repr(new):
                yield f"{name} at time {number_text(time)}", old, new
                break
