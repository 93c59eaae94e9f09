"""Travellers at a security check, from Van Tendeloo and Vangheluwe's chapter on DEVS."""

from collections import deque
from collections.abc import Callable
from typing import Any

import attrs

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Exponential,
    Input,
    Level,
    Normal,
    Output,
    Outputs,
    Port,
    Tally,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.measures import plain_sum
from library.queueing.unserved import note_unserved

SIZE_SD = 5
DISPATCH_TIME = 1.0
SETUP_TIME = 20


@attrs.frozen
class Traveller:
    arrived: float
    size: int
    queueing_time: float = 0.0


class Entrance(Atomic):
    """Lets the travellers in: the first at time 0, the rest at random."""

    traveller = Output(Traveller)

    travellers: int = parameter(constant=True)
    mean_gap: float = parameter()
    mean_size: float = parameter()

    draw_gap: Callable[[], float] = constant()
    draw_size: Callable[[], float] = constant()

    entered: int = state_variable(0)
    gap: float = state_variable(0.0)

    def initialize_constants(self) -> None:
        self.draw_gap = self.sampler(Exponential(mean=self.mean_gap), "gap")
        self.draw_size = self.sampler(Normal(mean=self.mean_size, sd=SIZE_SD), "size")

    def time_advance(self) -> float:
        return self.gap

    def internal_transition(self, elapsed: float) -> Outputs:
        self.entered += 1
        self.gap = self.draw_gap() if self.entered < self.travellers else INFINITY
        return [(self.traveller, Traveller(self.now, size=max(1, int(self.draw_size()))))]


class Dispatcher(Atomic):
    """Once a processor is free, takes the first in line and shows them to the one idle longest."""

    traveller = Input(Traveller)
    freed = Input(count="processors")
    assigned = Output(Traveller, count="processors")

    processors: int = parameter()

    line: deque[Traveller] = state_variable(deque())
    idle: deque[int] = state_variable(doc="The free processors, the one idle longest first.")
    in_hand: Traveller | None = state_variable(None)
    remaining: float = state_variable(INFINITY)
    _came: int = state_variable(0)
    _waits: Tally = state_variable(Tally())

    def initialize_state(self) -> None:
        self.idle = deque(range(len(self.assigned)))

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.remaining -= elapsed
        if port.index is None:
            self._came += 1
            self.line.append(value)
        else:
            self.idle.append(port.index)
        self._take_next()

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs = [(self.assigned[self.idle.popleft()], self.in_hand)]
        self.in_hand, self.remaining = None, INFINITY
        self._take_next()
        return outputs

    def finalize(self, elapsed: float) -> None:
        waited = [self.now - traveller.arrived for traveller in self.line]
        note_unserved(self, waited, self._waits, self._came)

    def _accumulators_(self) -> dict[str, Tally]:
        return {"wait": self._waits}

    def _take_next(self) -> None:
        if self.in_hand is None and self.line and self.idle:
            first = self.line.popleft()
            queueing_time = self.now - first.arrived + DISPATCH_TIME
            self._waits.add(self.now - first.arrived)
            self.in_hand = attrs.evolve(first, queueing_time=queueing_time)
            self.remaining = DISPATCH_TIME


class Processor(Atomic):
    """Checks one traveller at a time."""

    traveller = Input(Traveller)
    done = Output(Traveller)

    speed: float = parameter(constant=True)

    checking: Traveller | None = state_variable(None)
    busy: Level = state_variable(Level(0), statistic=True)

    def time_advance(self) -> float:
        if self.checking is None:
            return INFINITY
        return SETUP_TIME + max(1, self.checking.size / self.speed)

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.checking = value
        self.busy.set(1)

    def internal_transition(self, elapsed: float) -> Outputs:
        traveller, self.checking = self.checking, None
        self.busy.set(0)
        return [(self.done, traveller)]


class Exit(Atomic):
    """Notes each traveller's queueing time, and ends the run when all have left."""

    traveller = Input(Traveller)

    travellers: int = parameter(constant=True)

    noted: list[float] = state_variable([])
    queueing_time: Tally = state_variable(Tally(), statistic=True)

    queueing_times: list[float] = statistic()

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.noted.append(value.queueing_time)
        self.queueing_time.add(value.queueing_time)
        if len(self.noted) == self.travellers:
            self.stop_run()

    def finalize(self, elapsed: float) -> None:
        # The tally has forgotten the warm-up, so its count says how many of these came after it.
        self.queueing_times = self.noted[len(self.noted) - self.queueing_time.count :]


class SecurityCheck(Coupled):
    """Travellers line up for a dispatcher, who shows each to a free processor.

    The dispatcher spends 1 on a traveller, and a processor 20 + max(1, size / speed). Queueing time
    is time in the system less processing time, so it is at least 1. The run ends when all have
    left.
    """

    travellers: int = parameter(
        default=500, validator=checks.whole(1), doc="How many travellers come."
    )
    mean_gap: float = parameter(
        default=30, validator=checks.positive, unit="s", doc="The mean time between two arrivals."
    )
    mean_size: float = parameter(
        default=20,
        validator=checks.positive,
        doc="Size is a normal draw with this mean and sd 5, cut to a whole number, at least 1.",
    )
    speed: float = parameter(
        default=0.5, validator=checks.positive, unit="1/s", doc="Size checked per unit of time."
    )
    processors: int = parameter(
        default=3, validator=checks.whole(1), doc="How many travellers can be checked at once."
    )

    mean_queueing_time: float = statistic(unit="s", doc="The mean time that a traveller queued.")
    max_queueing_time: float = statistic(unit="s", doc="The longest time that a traveller queued.")
    utilization: float = statistic(doc="Share of the processors' time spent checking.")
    queueing_times: list[float] = statistic(
        unit="s", doc="Each traveller's queueing time, in order of departure."
    )

    entrance: Entrance = component()
    dispatcher: Dispatcher = component()
    lanes: list[Processor] = component()
    exit: Exit = component()

    def initialize(self) -> None:
        self.entrance = Entrance(
            travellers=self.travellers, mean_gap=self.mean_gap, mean_size=self.mean_size
        )
        self.dispatcher = Dispatcher(processors=self.processors)
        self.lanes = [Processor(speed=self.speed) for _ in range(self.processors)]
        self.exit = Exit(travellers=self.travellers)
        self.couple(self.entrance.traveller, self.dispatcher.traveller)
        for index, lane in enumerate(self.lanes):
            self.couple(self.dispatcher.assigned[index], lane.traveller)
            self.couple(lane.done, self.dispatcher.freed[index])
            self.couple(lane.done, self.exit.traveller)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.mean_queueing_time = self.exit.queueing_time.mean
        self.max_queueing_time = self.exit.queueing_time.maximum
        self.utilization = plain_sum(lane.busy.mean for lane in self.lanes) / len(self.lanes)
        self.queueing_times = self.exit.queueing_times
