"""Jobs that travel together for a while."""

from collections import deque
from typing import Any

from conventions import (
    INFINITY,
    Count,
    Output,
    Outputs,
    Port,
    Tally,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.delay import Holding
from library.queueing.job import Job
from library.queueing.measures import share
from library.queueing.sources.source import is_random
from library.queueing.unserved import note_unbatched


def _check_kind(kind: Any) -> None:
    if is_random(kind):
        raise ValueError("all its batches are of one kind, so it cannot be a distribution.")


class Batch(Holding):
    """Gathers jobs, and sends them on as one job that has them as its ``members``.

    The batch has its oldest member's creation time and its most urgent member's priority.
    ``arrived`` and ``departed`` count members.
    """

    done = Output(Job, doc="The batches.")

    size: int = parameter(constant=True, validator=checks.whole(1), doc="Jobs in a full batch.")
    timeout: float | None = parameter(
        default=None,
        constant=True,
        validator=checks.optional(checks.not_negative),
        doc="Send a batch that is not full once its first member has waited this long.",
    )
    kind: Any = parameter(
        default="batch", constant=True, validator=_check_kind, doc="The kind of the batches."
    )

    gathered: deque[tuple[Job, float]] = state_variable(deque(), doc="Each job, and when it came.")
    number: int = state_variable(0)
    sent: Count = state_variable(Count())
    wait: Tally = state_variable(Tally())
    _came: int = state_variable(0)

    batches: int = statistic(doc="Batches sent.")
    mean_size: float = statistic(doc="The mean number of jobs in a batch.")
    mean_wait: float = statistic(doc="The mean time from a job's arrival until its batch left.")

    def time_advance(self) -> float:
        if len(self.gathered) >= self.size:
            return 0.0
        if self.gathered and self.timeout is not None:
            return max(0.0, self.gathered[0][1] + self.timeout - self.now)
        return INFINITY

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        if self._logs_:
            self._log_(job, "arrived")
        self.gathered.append((job, self.now))
        self._came += 1
        self.arrivals.add()
        self.content.set(len(self.gathered))

    def internal_transition(self, elapsed: float) -> Outputs:
        members: list[Job] = []
        while self.gathered and len(members) < self.size:
            job, arrival = self.gathered.popleft()
            members.append(job)
            self.wait.add(self.now - arrival)
            if self._logs_:
                self._log_(job, "started", "finished")
        self.number += 1
        self.sent.add()
        self.departures.add(len(members))
        self.content.set(len(self.gathered))
        batch = Job(
            created=min(job.created for job in members),
            kind=self.kind,
            priority=min(job.priority for job in members),
            number=self.number,
            members=tuple(members),
        )
        if self._logs_:
            self._log_(batch, "created")
        return [(self.done, batch)]

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.batches = self.sent.total
        self.mean_size = share(self.departed, self.batches)
        self.mean_wait = self.wait.mean
        waited = [self.now - arrival for _, arrival in self.gathered]
        note_unbatched(self, waited, self.wait, self._came)


class Unbatch(Holding):
    """Sends on the members of each batch at once, in order. Any other job passes as it is.

    ``arrived`` and ``departed`` count members.
    """

    done = Output(Job, doc="The members, one by one.")

    to_send: list[Job] = state_variable([])

    def time_advance(self) -> float:
        return 0.0 if self.to_send else INFINITY

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        if self._logs_:
            self._log_(job, "arrived")
        members = job.members or (job,)
        self.to_send.extend(members)
        self.arrivals.add(len(members))
        self.content.set(len(self.to_send))

    def internal_transition(self, elapsed: float) -> Outputs:
        jobs, self.to_send = self.to_send, []
        self.departures.add(len(jobs))
        self.content.set(0)
        return [(self.done, job) for job in jobs]
