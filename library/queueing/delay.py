"""Time that passes with no server: walking, transport, cooling."""

from collections.abc import Callable
from heapq import heappop, heappush

from conventions import (
    INFINITY,
    Count,
    Input,
    Level,
    Output,
    Outputs,
    Port,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job, JobDuration, job_sampler
from library.queueing.logging_block import LoggingBlock


class Holding(LoggingBlock):
    """A block that keeps jobs for a while, and counts them."""

    job = Input(Job, doc="Jobs that arrive.")

    arrivals: Count = state_variable(Count())
    departures: Count = state_variable(Count())
    content: Level = state_variable(Level(0, max_values=0))

    arrived: int = statistic(doc="Jobs that came.")
    departed: int = statistic(doc="Jobs that left.")
    in_system: int = statistic(doc="Jobs still inside at the end.")
    mean_in_system: float = statistic(doc="Jobs inside, averaged over time.")
    throughput: float = statistic(doc="Jobs that left, per unit of time.")

    def finalize(self, elapsed: float) -> None:
        self.arrived, self.departed = self.arrivals.total, self.departures.total
        self.in_system, self.mean_in_system = self.content.value, self.content.mean
        self.throughput = self.departures.rate


class Delay(Holding):
    """Keeps each job for a time of its own. Nothing queues, so one job may pass another."""

    done = Output(Job, doc="Jobs whose time is up.")

    duration: JobDuration = parameter(
        validator=checks.by_job(checks.duration),
        doc="How long a job stays. It can be a number or a distribution, a dict of those by kind "
        "of job, or a function of the job.",
    )

    draw_duration: Callable[[Job], float] = constant()

    leaving: list[tuple[float, int, Job]] = state_variable([], doc="A heap: when, ticket, job.")
    ticket: int = state_variable(0)

    def initialize_constants(self) -> None:
        self.draw_duration = job_sampler(self, self.duration, "duration")

    def time_advance(self) -> float:
        remaining = self.leaving[0][0] - self.now if self.leaving else INFINITY
        return remaining if remaining > 0 else 0.0

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        if self._logs_:
            self._log_(job, "arrived", "started")
        self.ticket += 1
        heappush(self.leaving, (self.now + self.draw_duration(job), self.ticket, job))
        self.arrivals.add()
        self.content.set(len(self.leaving))

    def internal_transition(self, elapsed: float) -> Outputs:
        _, _, job = heappop(self.leaving)
        if self._logs_:
            self._log_(job, "finished")
        self.departures.add()
        self.content.set(len(self.leaving))
        return [(self.done, job)]
