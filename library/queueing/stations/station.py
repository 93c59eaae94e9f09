"""A waiting line and its servers: what every station shares, and the plain station."""

from collections import deque
from collections.abc import Callable, Mapping
from heapq import heappop, heappush
from typing import Any, Literal

from conventions import (
    INFINITY,
    Count,
    Input,
    Level,
    Output,
    Outputs,
    Port,
    Tally,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job, JobDuration, job_sampler
from library.queueing.long_line import line_up
from library.queueing.measures import ByKind, Measuring, share
from library.queueing.unserved import note_unserved


def check_capacity(station: Any, field: Any, capacity: Any) -> None:
    if capacity is not None:
        checks.whole(1)(capacity)
        if checks.is_number(station.servers) and capacity < station.servers:
            raise ValueError(
                f"it counts the jobs in service too, so with {station.servers} servers it must be "
                f"{station.servers} or more. Add the number of servers to the places for waiting."
            )


class BaseStation(Measuring):
    """The ports, parameters and statistics of every station. A subclass has the transitions."""

    job = Input(Job, doc="Jobs that arrive.")
    done = Output(Job, doc="Jobs that have been served.")
    turned_away = Output(Job, doc="Jobs that found the station full.")

    service: JobDuration = parameter(
        validator=checks.by_job(checks.duration),
        doc="The service time. It can be a number or a distribution, a dict of those by kind of "
        "job, or a function of the job.",
    )
    servers: int = parameter(
        default=1,
        constant=True,
        validator=checks.whole(1),
        doc="How many jobs can be served at once.",
    )
    capacity: int | None = parameter(
        default=None,
        validator=check_capacity,
        doc="The most jobs inside, waiting and in service together. None is no limit.",
    )
    order: Literal["fifo", "lifo", "priority"] = parameter(
        default="fifo",
        constant=True,
        validator=checks.one_of("fifo", "lifo", "priority"),
        doc='Who is served next: "fifo" the first to arrive, "lifo" the last to arrive, or '
        '"priority" the job with the lowest priority number.',
    )

    draw_service: Callable[[Job], float] = constant()
    places: float = constant(doc="The capacity as a number.")

    inside: int = state_variable(0)
    arrivals: Count = state_variable(Count())
    departures: Count = state_variable(Count())
    losses: Count = state_variable(Count())
    queue_length: Level = state_variable(Level(0, max_values=0))
    busy: Level = state_variable(Level(0, max_values=0))
    wait: Tally = state_variable(
        statistic=True, doc="Summary of the waits of the jobs whose service began."
    )
    wait_by_kind: dict[Any, Tally] = state_variable(
        statistic=True, doc="The same for each kind, with by_kind=True."
    )

    mean_wait: float = statistic(doc="The mean wait of the jobs whose service began.")
    mean_queue_length: float = statistic(
        doc="Jobs waiting, not those in service, averaged over time."
    )
    max_queue_length: int = statistic(doc="The most jobs that were waiting at once.")
    mean_in_system: float = statistic(doc="Jobs inside, averaged over time.")
    utilization: float = statistic(doc="Share of the servers' time spent serving.")
    throughput: float = statistic(doc="Jobs served per unit of time.")
    loss_probability: float = statistic(doc="Share of arrivals that found the station full.")
    arrived: int = statistic(doc="Jobs that came, lost ones included.")
    departed: int = statistic(doc="Jobs that left served.")
    lost: int = statistic(doc="Jobs that found the station full.")
    in_system: int = statistic(doc="Jobs still inside at the end.")

    def initialize_constants(self) -> None:
        self.draw_service = job_sampler(self, self.service, "service")
        self.places = INFINITY if self.capacity is None else self.capacity

    def initialize_state(self) -> None:
        self.wait = self._new_tally()
        self.wait_by_kind = ByKind(self.by_kind)

    def finalize(self, elapsed: float) -> None:
        self.mean_wait = self.wait.mean
        self.mean_queue_length = self.queue_length.mean
        self.max_queue_length = int(self.queue_length.maximum)
        self.mean_in_system = self.queue_length.mean + self.busy.mean
        self.utilization = share(self.busy.mean, self._mean_servers())
        self.throughput = self.departures.rate
        self.arrived = self.arrivals.total
        self.departed = self.departures.total
        self.lost = self.losses.total
        self.loss_probability = share(self.lost, self.arrived)
        self.in_system = self.inside

    def _mean_servers(self) -> float:
        return self.servers


def _priority_of(entry: tuple[Job, float, float]) -> float:
    return entry[0].priority


class Station(BaseStation):
    """One waiting line in front of one or more equal servers."""

    draw_any_service: Callable[[], float] | None = constant(
        doc="The same as draw_service, but quicker, where the time does not depend on the job."
    )

    waiting: deque[tuple[Job, float, float]] = state_variable(
        deque(), doc="Each job with its time of arrival and of service. The next is on the left."
    )
    leaving: list[tuple[float, int, Port, Job]] = state_variable(
        [], doc="A heap of the jobs in service or turned away: when, a ticket for ties, and where."
    )
    ticket: int = state_variable(0)
    remaining: float = state_variable(INFINITY)

    def initialize_constants(self) -> None:
        super().initialize_constants()
        by_job = isinstance(self.service, Mapping) or callable(self.service)
        self.draw_any_service = None if by_job else self.sampler(self.service, "service")

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        if self.waiting:
            waited = [self.now - entry[1] for entry in self.waiting]
            quiet = None if self.order == "fifo" else elapsed
            note_unserved(self, waited, self.wait, came=self.ticket + len(waited), quiet=quiet)

    def _log_arrival(self, job: Job) -> None:
        self._log_(job, "arrived")
        if self.inside < self.servers:
            self._log_(job, "started")
        elif self.inside >= self.places:
            self._log_(job, "turned_away")

    # Speed trick: these hooks run for every job, so they call as few helpers as they can, and
    # keep in local variables what they read often.

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        now, draw, inside = self.now, self.draw_any_service, self.inside
        self.arrivals.add()
        if self._logs_:
            self._log_arrival(job)
        # Drawn on arrival, so that a job takes as long whatever the servers, capacity and order.
        service = self.draw_service(job) if draw is None else draw()
        if inside < self.servers:
            self.inside = inside = inside + 1
            self.busy.set(inside)
            self.wait.add(0.0)
            if self.by_kind:
                self._add_by_kind(self.wait_by_kind, job, 0.0)
            self.ticket += 1
            heappush(self.leaving, (now + service, self.ticket, self.done, job))
        elif inside < self.places:
            self.inside = inside + 1
            if self.order == "fifo":
                self.waiting.append((job, now, service))
            elif self.order == "lifo":
                self.waiting.appendleft((job, now, service))
            else:
                self.waiting = line_up(self.waiting, (job, now, service), _priority_of)
            self.queue_length.set(len(self.waiting))
        else:
            self.losses.add()
            self.ticket += 1
            heappush(self.leaving, (now, self.ticket, self.turned_away, job))
        due = self.leaving[0][0]
        self.remaining = due - now if due > now else 0.0

    def internal_transition(self, elapsed: float) -> Outputs:
        now, leaving = self.now, self.leaving
        _, _, port, leaver = heappop(leaving)
        if port is self.done:
            self.departures.add()
            self.inside -= 1
            if self._logs_:
                self._log_(leaver, "finished")
                if self.waiting:
                    self._log_(self.waiting[0][0], "started")
            if self.waiting:
                job, arrival, service = self.waiting.popleft()
                self.queue_length.set(len(self.waiting))
                self.wait.add(now - arrival)
                if self.by_kind:
                    self._add_by_kind(self.wait_by_kind, job, now - arrival)
                self.ticket += 1
                heappush(leaving, (now + service, self.ticket, port, job))
            else:
                self.busy.set(self.inside)
        due = leaving[0][0] if leaving else INFINITY
        self.remaining = due - now if due > now else 0.0
        return [(port, leaver)]
