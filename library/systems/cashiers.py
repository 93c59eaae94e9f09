"""One cashier with one first-come line, written in each of five world views.

They draw from streams of the same names, so one seed gives them all the same customers.
"""

import itertools
from collections import deque
from collections.abc import Callable

from conventions import (
    Atomic,
    Count,
    Distribution,
    Level,
    Output,
    Uniform,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.views import gpss
from library.views.activities import ActivityModel, ThreePhaseModel, conditional
from library.views.events import EventModel
from library.views.processes.block_model import BlockModel
from library.views.processes.process_model import ProcessModel
from library.views.processes.resources import Resource
from library.views.processes.scheduler import ProcessSteps


class Cashier(Atomic):
    """The port, parameters and statistics that all five have."""

    departure = Output(int, doc="The number of each customer who leaves, counted from 1.")

    interarrival: Distribution | float = parameter(
        default=Uniform(5, 15), validator=checks.takes_time, doc="The time between customers."
    )
    service: Distribution | float = parameter(
        default=Uniform(2, 8), validator=checks.duration, doc="The time to serve one."
    )
    draw_gap: Callable[[], float] = constant()
    draw_service: Callable[[], float] = constant()

    served: int = statistic(doc="Customers who have left.")
    mean_queue_length: float = statistic(doc="Customers waiting, averaged over time.")
    utilization: float = statistic(doc="Share of time that the cashier was busy.")

    def initialize_constants(self) -> None:
        self.draw_gap = self.sampler(self.interarrival, "interarrival")
        self.draw_service = self.sampler(self.service, "service")


class CashierWithState(Cashier):
    """The state that the three views without resources keep for themselves."""

    arrived: int = state_variable(0)
    serving: int = state_variable(0, doc="The number of the customer who was last called.")
    queue: Level = state_variable(Level(0))
    busy: Level = state_variable(Level(0))
    departed: Count = state_variable(Count())

    def join_queue(self) -> None:
        self.arrived += 1
        self.queue.set(self.queue.value + 1)

    def call_next(self) -> None:
        self.serving += 1
        self.queue.set(self.queue.value - 1)
        self.busy.set(1)

    def become_idle(self) -> None:
        self.departed.add()
        self.busy.set(0)

    def finalize(self, elapsed: float) -> None:
        self.served = self.departed.total
        self.mean_queue_length = self.queue.mean
        self.utilization = self.busy.mean


class EventCashier(EventModel, CashierWithState):
    """A cashier as two events: a customer arrives, and a customer leaves."""

    def initialize_state(self) -> None:
        self.schedule(self.draw_gap(), self.arrive)

    def arrive(self) -> None:
        self.join_queue()
        self.schedule(self.draw_gap(), self.arrive)
        if not self.busy.value:
            self.begin_service()

    def begin_service(self) -> None:
        self.call_next()
        self.schedule(self.draw_service(), self.leave)

    def leave(self) -> None:
        self.become_idle()
        self.send(self.departure, self.serving)
        if self.queue.value:
            self.begin_service()


class ThreePhaseCashier(ThreePhaseModel, CashierWithState):
    """A cashier as two scheduled activities, and a conditional one that begins service."""

    def initialize_state(self) -> None:
        self.schedule(self.draw_gap(), self.arrive)

    def arrive(self) -> None:
        self.join_queue()
        self.schedule(self.draw_gap(), self.arrive)

    def leave(self) -> None:
        self.become_idle()
        self.send(self.departure, self.serving)

    @conditional(lambda self: self.queue.value and not self.busy.value)
    def begin_service(self) -> None:
        self.call_next()
        self.schedule(self.draw_service(), self.leave)


class ActivityCashier(ActivityModel, CashierWithState):
    """A cashier as three conditional activities. Each customer leaves less than a step late."""

    step: float = parameter(
        default=0.1, constant=True, validator=checks.positive, doc="The time between scans."
    )

    # These are exact times, not those of the scans, so that lateness does not add up.
    next_arrival: float = state_variable()
    arrival_times: deque[float] = state_variable(deque())
    service_end: float = state_variable(0.0)

    def initialize_state(self) -> None:
        self.next_arrival = self.now + self.draw_gap()

    def has_come(self, time: float) -> bool:
        # With a margin, or 0.1 + 0.2 would miss the scan at 0.3 and wait a whole step.
        return self.now >= time - self.step * 1e-6

    @conditional(lambda self: self.has_come(self.next_arrival))
    def arrive(self) -> None:
        self.join_queue()
        self.arrival_times.append(self.next_arrival)
        self.next_arrival += self.draw_gap()

    @conditional(lambda self: self.busy.value and self.has_come(self.service_end))
    def leave(self) -> None:
        self.become_idle()
        self.send(self.departure, self.serving)

    @conditional(lambda self: self.queue.value and not self.busy.value)
    def begin_service(self) -> None:
        self.call_next()
        start = max(self.arrival_times.popleft(), self.service_end)
        self.service_end = start + self.draw_service()


class ProcessCashier(ProcessModel, Cashier):
    """A cashier as a resource, and each customer as a process."""

    cashier: Resource = state_variable()

    def initialize_state(self) -> None:
        self.cashier = self.add_resource("cashier")
        self.start_process(self.arrivals())

    def arrivals(self) -> ProcessSteps:
        for number in itertools.count(1):
            yield self.hold(self.draw_gap())
            self.start_process(self.customer(number))

    def customer(self, number: int) -> ProcessSteps:
        yield self.cashier.seize()
        yield self.hold(self.draw_service())
        self.cashier.release()
        self.send(self.departure, number)

    def finalize(self, elapsed: float) -> None:
        cashier = self.resources["cashier"]
        self.served = int(cashier["released"])
        self.mean_queue_length = cashier["mean_queue_length"]
        self.utilization = cashier["utilization"]


class BlockCashier(BlockModel, Cashier):
    """A cashier as a list of GPSS blocks. Each customer takes 1 off the termination count."""

    def blocks(self) -> list[gpss.Block]:
        return [
            gpss.Generate(self.interarrival, stream="interarrival"),
            gpss.Queue("line"),
            gpss.Seize("cashier"),
            gpss.Depart("line"),
            gpss.Advance(self.service, stream="service"),
            gpss.Release("cashier"),
            gpss.Send(self.departure),
            gpss.Terminate(1),
        ]

    def finalize(self, elapsed: float) -> None:
        self.served = int(self.resources["cashier"]["released"])
        self.mean_queue_length = self.queues["line"]["mean_queue_length"]
        self.utilization = self.resources["cashier"]["utilization"]
