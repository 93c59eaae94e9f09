"""Where jobs end."""

from typing import Any

from conventions import Count, Input, Port, Tally, state_variable, statistic
from library.queueing.job import Job
from library.queueing.measures import ByKind, Measuring


class Sink(Measuring):
    """Takes jobs out of the system, and measures how long each was in it."""

    job = Input(Job, doc="Jobs that arrive.")

    arrivals: Count = state_variable(Count())
    time_in_system: Tally = state_variable(
        statistic=True, doc="Summary of the times from a job's creation to its arrival here."
    )
    time_in_system_by_kind: dict[Any, Tally] = state_variable(
        statistic=True, doc="The same for each kind, with by_kind=True."
    )

    arrived: int = statistic(doc="Jobs that ended here.")
    throughput: float = statistic(doc="Jobs per unit of time.")
    mean_time_in_system: float = statistic(
        doc="The mean time from a job's creation to its arrival here."
    )

    def initialize_state(self) -> None:
        self.time_in_system = self._new_tally()
        self.time_in_system_by_kind = ByKind(self.by_kind)

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        if self._logs_:
            self._log_(job, "left")
        self.arrivals.add()
        self.time_in_system.add(self.now - job.created)
        if self.by_kind:
            self._add_by_kind(self.time_in_system_by_kind, job, self.now - job.created)

    def finalize(self, elapsed: float) -> None:
        self.arrived = self.time_in_system.count
        # A subclass that writes its own transition may have only tallied its jobs.
        self.arrivals.add(self.arrived - self.arrivals.total)
        self.throughput = self.arrivals.rate
        self.mean_time_in_system = self.time_in_system.mean
