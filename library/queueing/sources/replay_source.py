"""Arrivals that were recorded."""

import reprlib
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from conventions import INFINITY, Outputs, Records, constant, leave_note, parameter, state_variable
from library import checks
from library.queueing.sources.records import (
    Columns,
    JobDetails,
    Record,
    headings_for,
    is_blank,
    survey_of,
)
from library.queueing.sources.source import GroupSource


def _as_arrivals(arrivals: Any) -> Sequence[Any]:
    if isinstance(arrivals, Records):
        return arrivals
    if hasattr(arrivals, "columns"):  # A pandas DataFrame.
        arrivals = arrivals.to_dict("records")
    return checks.as_tuple(arrivals)


def _as_record(arrival: Any) -> Record:
    return arrival if isinstance(arrival, Mapping) else {"time": arrival}


def _time_of(record: Record, index: int) -> Any:
    headings = headings_for("time", record)
    if not headings:
        raise ValueError(f"arrivals[{index}] has no 'time', only {reprlib.repr(list(record))}.")
    if len(headings) > 1:
        raise ValueError(f"arrivals[{index}] has a time under each of {headings}. Keep one.")
    return record[headings[0]]


def _check_arrivals(arrivals: Sequence[Any]) -> None:
    latest = 0.0
    numbered = (
        survey_of(arrivals).examples.items()
        if isinstance(arrivals, Records)
        else enumerate(map(_as_record, arrivals))
    )
    for index, record in numbered:
        time, priority = _time_of(record, index), record.get("priority")
        if is_blank(time):
            raise ValueError(
                f"the time of arrivals[{index}] is blank. Fill it in, or drop the row."
            )
        checks.check_part(f"for the time {time!r} of arrivals[{index}]", checks.not_negative, time)
        if not is_blank(priority):
            checks.check_part(f"for the priority of arrivals[{index}]", checks.finite, priority)
        if time < latest:
            raise ValueError(
                f"arrivals[{index}] comes at {time}, before the one above it at {latest}. These "
                "are times since the start, not gaps: sort them, or add the gaps up."
            )
        latest = time


class ReplaySource(GroupSource):
    """Sends a job at each of the given times."""

    arrivals: Sequence[float | Mapping[str, Any]] = parameter(
        converter=_as_arrivals,
        validator=_check_arrivals,
        doc='Times in order, or records such as {"time": 2.5, "kind": "urgent", "size": 3}, '
        "which `read_records` reads from a file.",
    )

    times: Sequence[float] = constant()
    records: Sequence[Mapping[str, Any]] = constant(doc="What else is known of each job.")

    stops_short: bool = state_variable(False)
    _jobs_beyond_arrivals: int = state_variable(0)

    def initialize_constants(self) -> None:
        super().initialize_constants()
        if isinstance(self.arrivals, Records):
            survey = survey_of(self.arrivals)
            self.times = survey.times
            self.records = JobDetails(self.arrivals, self._columns_of(survey.examples.values()))
            return
        # With groups, there is no telling how many arrivals will reach the limit.
        needed = self.limit if self._size_of_next_group is None and not self.now else None
        given = [_as_record(arrival) for arrival in self.arrivals[:needed]]
        columns = self._columns_of(given)
        records = [columns.read(record) for record in given]
        times = [record.pop(headings_for("time", record)[0]) for record in records]
        self.times = (*times, INFINITY)
        self.records = records

    def initialize_state(self) -> None:
        missed = bisect_left(self.times, self.now)
        if missed:
            leave_note(
                self,
                "It was added during the run, and skipped the arrivals that were already past. "
                "Their times count from the start of the run. To count them from the addition, "
                "add self.now to each in restructure.",
                detail=f"It skipped {missed:,} of them, at time {self.now:g}.",
            )
        self._jobs_beyond_arrivals = -missed
        self._plan_next()

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs = []
        if not self.stops_short:
            outputs = self._outputs_of_arrival(
                self.records[self.number - self._jobs_beyond_arrivals]
            )
            self._jobs_beyond_arrivals += len(outputs) - 1
        self._plan_next()
        return outputs

    def _columns_of(self, records: Collection[Record]) -> Columns:
        columns = Columns(records, self.attributes)
        for reason in columns.passed_over:
            leave_note(self, reason)
        return columns

    def _plan_next(self) -> None:
        next_arrival = self.number - self._jobs_beyond_arrivals
        time = INFINITY if self.number == self.limit else self.times[next_arrival]
        self.gap = max(0.0, time - self.now)
        # A long gap can miss the recorded time by its last bit. From nearby, the sum is exact.
        self.stops_short = not self.stops_short and self.now + self.gap != time
        if self.stops_short:
            self.gap *= 1 - 1e-9
