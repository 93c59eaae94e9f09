"""A farm that starts and retires servers as its load changes: a structure that changes in a run.

The dispatcher decides and the farm carries the decisions out, since only a coupled model can change
its own components.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from conventions import (
    INFINITY,
    NO_EVENT,
    Atomic,
    Count,
    DynamicCoupled,
    Exponential,
    Input,
    Level,
    Output,
    Outputs,
    Port,
    Request,
    Tally,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing import Job, Sink, Source
from library.queueing.job import Duration
from library.queueing.measures import share


class FarmServer(Atomic):
    """Starts up, and then serves one job at a time. It says so whenever it becomes free."""

    job = Input(Job)
    done = Output(Job)
    free = Output(int)

    number: int = parameter(constant=True)
    startup: float = parameter(constant=True)
    serving: Job | None = state_variable(None)
    remaining: float = state_variable()

    def initialize_state(self) -> None:
        self.remaining = self.startup

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        self.serving, self.remaining = job, job.attributes["service"]

    def internal_transition(self, elapsed: float) -> Outputs:
        job, self.serving, self.remaining = self.serving, None, INFINITY
        if job is None:
            return [(self.free, self.number)]
        return [(self.done, job), (self.free, self.number)]


class FarmDispatcher(Atomic):
    """Keeps the line of jobs, gives them to free servers, and asks for more servers or fewer."""

    job = Input(Job)
    free = Input(int)
    assigned = Output(tuple[int, Job], doc="A server's number, and the job for it.")
    start = Output(int)
    retire = Output(int)

    min_servers: int = parameter(constant=True)
    max_servers: int = parameter(constant=True)
    jobs_per_server: float = parameter(constant=True)

    must_decide: bool = state_variable(True)
    line: deque[Job] = state_variable(deque())
    last_number: int = state_variable(0)
    starting: list[int] = state_variable([])
    idle: list[int] = state_variable([])
    busy: list[int] = state_variable([])
    waits: Tally = state_variable(Tally(), statistic=True)
    waiting: Level = state_variable(Level(0), statistic=True)
    in_service: Level = state_variable(Level(0), statistic=True)

    def time_advance(self) -> float:
        return 0.0 if self.must_decide else INFINITY

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        if port is self.job:
            self.line.append(value)
        else:
            (self.busy if value in self.busy else self.starting).remove(value)
            self.idle.append(value)
        self.must_decide = True

    def internal_transition(self, elapsed: float) -> Outputs:
        self.must_decide = False
        outputs = self.resize() + self.assign()
        self.waiting.set(len(self.line))
        self.in_service.set(len(self.busy))
        return outputs

    def servers_wanted(self) -> int:
        """The scaling rule."""
        needed = math.ceil((len(self.line) + len(self.busy)) / self.jobs_per_server)
        return max(self.min_servers, min(needed, self.max_servers))

    def resize(self) -> list[tuple[Port, Any]]:
        requests: list[tuple[Port, Any]] = []
        surplus = len(self.starting) + len(self.idle) + len(self.busy) - self.servers_wanted()
        for _ in range(-surplus):
            self.last_number += 1
            self.starting.append(self.last_number)
            requests.append((self.start, self.last_number))
        # A busy server is never retired, because its job would go with it.
        for _ in range(min(surplus, len(self.starting) + len(self.idle))):
            requests.append((self.retire, (self.starting or self.idle).pop()))
        return requests

    def assign(self) -> list[tuple[Port, Any]]:
        assignments: list[tuple[Port, Any]] = []
        while self.line and self.idle:
            number, job = self.idle.pop(), self.line.popleft()
            self.busy.append(number)
            self.waits.add(self.now - job.created)
            assignments.append((self.assigned, (number, job)))
        return assignments


def job_for(number: int, assignment: tuple[int, Job]) -> Any:
    """A translation that lets through only the jobs that are meant for one server."""
    return assignment[1] if assignment[0] == number else NO_EVENT


def check_max_servers(farm: Any, field: Any, value: Any) -> None:
    checks.whole(max(1, farm.min_servers))(value)


class ServerFarm(DynamicCoupled):
    """One first-come line in front of servers that are started and retired with the load.

    The farm wants one server for every ``jobs_per_server`` jobs inside, rounded up and kept within
    its bounds. When it has too many, it retires those that are still starting up, and then idle
    ones. A busy server always finishes its job. The first ``min_servers`` start up at time 0.
    """

    done = Output(Job, doc="Jobs that have been served.")
    start = Request(int, doc="The number of a server to add.")
    retire = Request(int, doc="The number of a server to remove.")

    interarrival: Duration = parameter(
        default=Exponential(mean=0.25), validator=checks.takes_time, doc="The gap between arrivals."
    )
    service: Duration = parameter(
        default=Exponential(mean=1), validator=checks.duration, doc="The service time."
    )
    startup: Duration = parameter(
        default=0, validator=checks.duration, doc="The time until a new server can take a job."
    )
    min_servers: int = parameter(
        default=1, validator=checks.whole(0), doc="The fewest servers to keep."
    )
    max_servers: int = parameter(
        default=10, validator=check_max_servers, doc="The most servers to have at once."
    )
    jobs_per_server: float = parameter(
        default=2,
        validator=checks.positive,
        doc="How many jobs, waiting or in service, call for one server.",
    )
    server_cost: float = parameter(
        default=1,
        constant=True,
        validator=checks.not_negative,
        doc="The cost of one server for one unit of time, from when it begins to start up.",
    )
    waiting_cost: float = parameter(
        default=1,
        constant=True,
        validator=checks.not_negative,
        doc="The cost of one job's waiting for one unit of time.",
    )

    draw_startup: Callable[[], float] = constant()
    size: Level = state_variable(Level(0))
    starts: Count = state_variable(Count())

    mean_wait: float = statistic(doc="The mean wait of the jobs whose service began.")
    mean_queue_length: float = statistic(
        doc="Jobs waiting, not those in service, averaged over time."
    )
    mean_servers: float = statistic(doc="Servers, even those starting up, averaged over time.")
    utilization: float = statistic(doc="Share of the servers' time spent serving.")
    start_rate: float = statistic(doc="Servers started per unit of time.")
    cost: float = statistic(doc="The cost of servers and of waiting, per unit of time.")

    # The servers are listed first, so that at a tie a departure comes before an arrival.
    servers: dict[int, FarmServer] = component()
    dispatcher: FarmDispatcher = component()
    source: Source = component()
    sink: Sink = component()

    def initialize(self) -> None:
        self.draw_startup = self.sampler(self.startup, "startup")
        self.servers = {}
        self.dispatcher = FarmDispatcher(
            min_servers=self.min_servers,
            max_servers=self.max_servers,
            jobs_per_server=self.jobs_per_server,
        )
        # Each job brings its service time, so that every scaling rule meets the same work.
        self.source = Source(interarrival=self.interarrival, attributes={"service": self.service})
        self.sink = Sink()
        self.couple(self.source.job, self.dispatcher.job)
        self.couple(self.dispatcher.start, self.start)
        self.couple(self.dispatcher.retire, self.retire)

    def restructure(self, port: Port, number: int) -> None:
        if port is self.start:
            server = self.servers[number] = FarmServer(number=number, startup=self.draw_startup())
            self.couple(self.dispatcher.assigned, server.job, partial(job_for, number))
            self.couple(server.free, self.dispatcher.free)
            self.couple(server.done, self.sink.job)
            self.couple(server.done, self.done)
            self.starts.add()
        else:
            del self.servers[number]
        self.size.set(len(self.servers))

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.mean_wait = self.dispatcher.waits.mean
        self.mean_queue_length = self.dispatcher.waiting.mean
        self.mean_servers = self.size.mean
        self.utilization = share(self.dispatcher.in_service.mean, self.size.mean)
        self.start_rate = self.starts.rate
        self.cost = (
            self.server_cost * self.mean_servers + self.waiting_cost * self.mean_queue_length
        )
