"""Arrivals that were recorded."""

from collections.abc import Mapping, Sequence
from typing import Any

from conventions import INFINITY, Outputs, constant, parameter, state_variable
from library import checks
from library.queueing.source import BaseSource


def _as_arrivals(arrivals: Any) -> tuple[Any, ...]:
    if hasattr(arrivals, "columns"):  # A pandas DataFrame.
        arrivals = arrivals.to_dict("records")
    return checks.as_tuple(arrivals)


def _check_arrivals(arrivals: Sequence[Any]) -> None:
    latest = 0.0
    for index, arrival in enumerate(arrivals):
        record = arrival if isinstance(arrival, Mapping) else {"time": arrival}
        if "time" not in record:
            raise ValueError(f"arrivals[{index}] has no 'time', only {list(record)}.")
        time, priority = record["time"], record.get("priority", 0)
        checks.check_part(f"for the time {time!r} of arrivals[{index}]", checks.not_negative, time)
        checks.check_part(f"for the priority of arrivals[{index}]", checks.finite, priority)
        if time < latest:
            raise ValueError(
                f"arrivals[{index}] comes at {time}, before the one above it at {latest}. These "
                "are times since the start, not gaps: sort them, or add the gaps up."
            )
        latest = time


class ReplaySource(BaseSource):
    """Sends a job at each of the given times."""

    arrivals: Sequence[float | Mapping[str, Any]] = parameter(
        converter=_as_arrivals,
        validator=_check_arrivals,
        doc='Times in order, or records such as {"time": 2.5, "kind": "urgent", "size": 3}.',
    )

    times: Sequence[float] = constant()
    records: Sequence[Mapping[str, Any]] = constant(doc="What else is known of each job.")

    stops_short: bool = state_variable(False)

    def initialize_constants(self) -> None:
        super().initialize_constants()
        records = [
            dict(arrival) if isinstance(arrival, Mapping) else {"time": arrival}
            for arrival in self.arrivals[: self.limit]
        ]
        self.times = (*(record.pop("time") for record in records), INFINITY)
        self.records = records

    def initialize_state(self) -> None:
        self._plan_next()

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs = []
        if not self.stops_short:
            self.number += 1
            self.departures.add()
            outputs.append((self.job, self._draw_job(self.records[self.number - 1])))
        self._plan_next()
        return outputs

    def _plan_next(self) -> None:
        time = self.times[self.number]
        self.gap = max(0.0, time - self.now)
        # A long gap can miss the recorded time by its last bit. From nearby, the sum is exact.
        self.stops_short = not self.stops_short and self.now + self.gap != time
        if self.stops_short:
            self.gap *= 1 - 1e-9
