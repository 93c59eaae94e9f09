"""Two servers behind a balancer, with no queues: Erlang's loss system, twice.

The system is the one in Castro, Kofman and Wainer's paper on stochastic DEVS.
"""

from collections.abc import Callable
from typing import Any

from conventions import (
    INFINITY,
    Atomic,
    Count,
    Coupled,
    Exponential,
    Input,
    Output,
    Outputs,
    Port,
    Uniform,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.measures import plain_sum, share


class TaskSource(Atomic):
    """Sends numbered tasks at random, at a steady mean rate."""

    task = Output(int)

    rate: float = parameter(validator=checks.positive)
    draw_gap: Callable[[], float] = constant()
    gap: float = state_variable()
    sent: int = state_variable(0)

    def initialize_constants(self) -> None:
        self.draw_gap = self.sampler(Exponential(mean=1 / self.rate), "gap")

    def initialize_state(self) -> None:
        self.gap = self.draw_gap()

    def time_advance(self) -> float:
        return self.gap

    def internal_transition(self, elapsed: float) -> Outputs:
        self.sent += 1
        self.gap = self.draw_gap()
        return [(self.task, self.sent)]


class Balancer(Atomic):
    """Passes each task on at once: to the first server with probability ``balance``."""

    task = Input(int)
    assigned = Output(int, count=2)

    balance: float = parameter(constant=True)
    draw_share: Callable[[], float] = constant()
    to_send: list[tuple[Port, int]] = state_variable([])

    def initialize_constants(self) -> None:
        self.draw_share = self.sampler(Uniform(0, 1), "choice")

    def time_advance(self) -> float:
        return 0.0 if self.to_send else INFINITY

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        server = 0 if self.draw_share() < self.balance else 1
        self.to_send.append((self.assigned[server], value))

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs, self.to_send = self.to_send, []
        return outputs


class LossServer(Atomic):
    """Serves one task at a time, and loses a task that finds it busy."""

    task = Input(int)
    done = Output(int)

    service_time: float = parameter(validator=checks.positive)
    draw_time: Callable[[], float] = constant()
    serving: int | None = state_variable(None)
    remaining: float = state_variable(INFINITY)
    offered: Count = state_variable(Count(), statistic=True)
    lost: Count = state_variable(Count(), statistic=True)
    served: Count = state_variable(Count(), statistic=True)

    def initialize_constants(self) -> None:
        self.draw_time = self.sampler(Exponential(mean=self.service_time), "service")

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.offered.add()
        if self.serving is None:
            self.serving, self.remaining = value, self.draw_time()
        else:
            self.lost.add()
            self.remaining -= elapsed

    def internal_transition(self, elapsed: float) -> Outputs:
        task, self.serving, self.remaining = self.serving, None, INFINITY
        self.served.add()
        return [(self.done, task)]


class Cluster(Coupled):
    """A balancer and its two servers."""

    task = Input(int)
    done = Output(int)

    balance: float = parameter()
    service_times: tuple[float, float] = parameter()
    offered: list[int] = statistic()
    lost: list[int] = statistic()
    throughput: float = statistic()

    balancer: Balancer = component()
    servers: list[LossServer] = component()

    def initialize(self) -> None:
        self.balancer = Balancer(balance=self.balance)
        self.servers = [LossServer(service_time=time) for time in self.service_times]
        self.couple(self.task, self.balancer.task)
        for assigned, server in zip(self.balancer.assigned, self.servers, strict=True):
            self.couple(assigned, server.task)
            self.couple(server.done, self.done)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.offered = [server.offered.total for server in self.servers]
        self.lost = [server.lost.total for server in self.servers]
        self.throughput = plain_sum(server.served.rate for server in self.servers)


class LoadBalancer(Coupled):
    """Random arrivals shared between two servers. A task that finds its server busy is lost."""

    rate: float = parameter(
        default=10, validator=checks.positive, unit="1/s", doc="Mean arrival rate."
    )
    balance: float = parameter(
        default=0.5, validator=checks.probability, doc="Probability that a task goes to server 1."
    )
    service_time_1: float = parameter(
        default=0.2, validator=checks.positive, unit="s", doc="Mean service time of server 1."
    )
    service_time_2: float = parameter(
        default=0.2, validator=checks.positive, unit="s", doc="Mean service time of server 2."
    )

    loss_probability: float = statistic(doc="Share of all tasks that were lost.")
    loss_probability_1: float = statistic(doc="Share of server 1's tasks that were lost.")
    loss_probability_2: float = statistic(doc="Share of server 2's tasks that were lost.")
    throughput: float = statistic(unit="1/s", doc="Tasks served per unit of time.")

    source: TaskSource = component()
    cluster: Cluster = component()

    def initialize(self) -> None:
        self.source = TaskSource(rate=self.rate)
        self.cluster = Cluster(
            balance=self.balance, service_times=(self.service_time_1, self.service_time_2)
        )
        self.couple(self.source.task, self.cluster.task)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        lost, offered = self.cluster.lost, self.cluster.offered
        self.loss_probability = share(sum(lost), sum(offered))
        self.loss_probability_1 = share(lost[0], offered[0])
        self.loss_probability_2 = share(lost[1], offered[1])
        self.throughput = self.cluster.throughput
