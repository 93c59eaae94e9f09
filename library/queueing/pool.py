"""Staff, rooms or tools that several places share."""

from collections import deque
from collections.abc import Mapping
from typing import Any, Literal

from conventions import (
    Count,
    Input,
    Level,
    ModelError,
    Output,
    Outputs,
    Port,
    Tally,
    constant,
    is_number,
    leave_note,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job
from library.queueing.long_line import line_up
from library.queueing.measures import ByKind, Measuring, share
from library.queueing.release_history import ReleaseHistory
from library.queueing.stations.agenda import ROUNDING
from library.queueing.timetable import (
    Timetable,
    as_timetable,
    check_period,
    period_parameter,
    stretch,
    timetable_of,
)
from library.queueing.unserved import closing_matters, note_unserved

# A waiting job, when it came, and the point at which it came.
Request = tuple[Job, float, int]


def _as_units(units: Any) -> Any:
    is_table = isinstance(units, Mapping) or (hasattr(units, "__iter__") and type(units) is not str)
    return as_timetable(units) if is_table else units


def _check_units(units: Any) -> None:
    (timetable_of(checks.whole(0)) if isinstance(units, tuple) else checks.whole(1))(units)


def _check_period(pool: Any, field: Any, period: Any) -> None:
    if not is_number(pool.units):
        check_period(pool.units, period)
    elif period is not None:
        raise ValueError("only a timetable repeats. Give one, such as units=[(0, 2), (8, 5)].")


def _priority_of(request: Request) -> float:
    return request[0].priority


class Pool(Measuring):
    """Equal units, such as nurses or beds, that jobs hold while they go through other blocks.

    A job that comes to ``seize[i]`` waits in the pool's one line, and leaves by ``seized[i]``
    holding a unit. A job that comes to ``release[i]`` gives a unit back, and leaves at once by
    ``released[i]``.
    """

    # In this order, so that a job that is sent to both inputs releases first.
    release = Input(Job, count="points", doc="Jobs that give a unit back.")
    seize = Input(Job, count="points", doc="Jobs that need a unit.")
    seized = Output(Job, count="points", doc="Jobs from seize[i] that have got a unit.")
    released = Output(Job, count="points", doc="Jobs from release[i].")

    units: int | Timetable = parameter(
        default=1,
        converter=_as_units,
        validator=_check_units,
        doc="How many units there are: a whole number, or a timetable of (from time, number) "
        "pairs, such as [(0, 2), (8, 5), (17, 0)].",
    )
    period: float | None = period_parameter(_check_period)
    points: int = parameter(
        default=1,
        validator=checks.whole(1),
        doc="The number of places in your model at which jobs seize or release a unit.",
    )
    order: Literal["fifo", "lifo", "priority"] = parameter(
        default="fifo",
        constant=True,
        validator=checks.one_of("fifo", "lifo", "priority"),
        doc='Who gets the next unit: "fifo" the first to arrive, "lifo" the last to arrive, or '
        '"priority" the job with the lowest priority number.',
    )

    timetable: Timetable = constant()

    waiting: deque[Request] = state_variable(deque(), doc="The next is on the left.")
    outbox: list[tuple[Port, Job]] = state_variable([])
    shift: int = state_variable(0)
    on_shift: int = state_variable(doc="The units that the timetable calls for now.")
    shift_ends: float = state_variable()
    arrivals: Count = state_variable(Count())
    departures: Count = state_variable(Count())
    queue_length: Level = state_variable(Level(0, max_values=0))
    busy: Level = state_variable(Level(0, max_values=0), doc="The units that are held.")
    on_duty: Level = state_variable(Level(0, max_values=0), doc="Overtime is included.")
    _came: int = state_variable(0)
    _history: ReleaseHistory = state_variable(ReleaseHistory())
    wait: Tally = state_variable(
        statistic=True, doc="Summary of the waits of the jobs that got a unit."
    )
    wait_by_kind: dict[Any, Tally] = state_variable(
        statistic=True, doc="The same for each kind, with by_kind=True."
    )
    wait_by_point: dict[int, Tally] = state_variable(
        statistic=True, doc="The waits at each point, by its number."
    )

    mean_wait: float = statistic(doc="The mean wait of the jobs that got a unit.")
    mean_queue_length: float = statistic(doc="Jobs waiting, averaged over time.")
    max_queue_length: int = statistic(doc="The most jobs that were waiting at once.")
    mean_in_system: float = statistic(doc="Jobs waiting or holding a unit, averaged over time.")
    utilization: float = statistic(doc="Share of the units' time on duty for which they were held.")
    throughput: float = statistic(doc="Units given back per unit of time.")
    loss_probability: float = statistic(doc="As for a station, though a pool turns no job away.")
    arrived: int = statistic(doc="Jobs that came for a unit.")
    departed: int = statistic(doc="Jobs that gave a unit back.")
    lost: int = statistic(doc="Always 0, since a pool turns no job away.")
    in_system: int = statistic(doc="Jobs still waiting or holding a unit at the end.")
    mean_units: float = statistic(doc="Units on duty, overtime included, averaged over time.")

    def initialize_constants(self) -> None:
        units: Any = self.units
        self.timetable = ((0, units),) if is_number(units) else units

    def initialize_state(self) -> None:
        self.wait = self._new_tally()
        self.wait_by_kind = ByKind(self.by_kind)
        self.wait_by_point = {point: self._new_tally() for point in range(len(self.seize))}
        self.on_shift, self.shift_ends = stretch(self.timetable, self.period, 0)
        self.on_duty.set(self.on_shift)

    def time_advance(self) -> float:
        remaining = 0.0 if self.outbox else self.shift_ends - self.now
        return remaining if remaining > 0 else 0.0

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        # A change of shift comes first at its instant, whichever block's turn it is.
        while self.shift_ends <= self.now * (1 + ROUNDING):
            self._change_shift()
        point = port.index or 0
        if port is self.seize[point]:
            self._line_up((job, self.now, point))
            self._hand_out(self.busy.value)
        else:
            self._take_back(job, point)
            self._hand_out(self.busy.value - 1)

    def internal_transition(self, elapsed: float) -> Outputs:
        if not self.outbox:
            self._change_shift()
        outputs, self.outbox = self.outbox, []
        return outputs

    def _change_shift(self) -> None:
        self.shift += 1
        self.on_shift, self.shift_ends = stretch(self.timetable, self.period, self.shift)
        self._hand_out(self.busy.value)

    def _line_up(self, request: Request) -> None:
        self.arrivals.add()
        self._came += 1
        if self._logs_:
            self._log_(request[0], "arrived")
        self._history.arrive(self.now)
        if self.order == "fifo":
            self.waiting.append(request)
        elif self.order == "lifo":
            self.waiting.appendleft(request)
        else:
            self.waiting = line_up(self.waiting, request, _priority_of)

    def _take_back(self, job: Job, point: int) -> None:
        if not self.busy.value:
            raise ModelError(
                f"{job} came to release[{point}], but no unit is held: there have been more "
                "releases than seizes. Send each job to seize and on from seized first, and let "
                "it reach release only once for each unit that it got."
            )
        self.departures.add()
        if self._logs_:
            self._log_(job, "finished")
        self._history.release(self.now)
        self.outbox.append((self.released[point], job))

    def _hand_out(self, held: int) -> None:
        """Give out units while fewer are ``held`` than the timetable calls for."""
        while self.waiting and held < self.on_shift:
            job, arrival, point = self.waiting.popleft()
            held += 1
            if self._logs_:
                self._log_(job, "started")
            now = self.now
            self._history.seize(now)
            self.wait.add(now - arrival)
            self.wait_by_point[point].add(now - arrival)
            if self.by_kind:
                self._add_by_kind(self.wait_by_kind, job, now - arrival)
            self.outbox.append((self.seized[point], job))
        self.queue_length.set(len(self.waiting))
        # Set together, so that rounding cannot put the one mean above the other.
        self.busy.set(held)
        self.on_duty.set(self.on_shift if self.on_shift > held else held)

    def finalize(self, elapsed: float) -> None:
        self.mean_wait = self.wait.mean
        self.mean_queue_length = self.queue_length.mean
        self.max_queue_length = int(self.queue_length.maximum)
        self.mean_in_system = self.queue_length.mean + self.busy.mean
        self.mean_units = self.on_duty.mean
        self.utilization = share(self.busy.mean, self.mean_units)
        self.throughput = self.departures.rate
        self.arrived, self.departed = self.arrivals.total, self.departures.total
        self.lost, self.loss_probability = 0, share(0, self.arrived)
        self.in_system = len(self.waiting) + self.busy.value
        if self.waiting:
            self._note_waiting_jobs()

    def _note_waiting_jobs(self) -> None:
        waited = [self.now - arrival for _, arrival, _ in self.waiting]
        if self.on_shift and self._history.has_stopped(self.now):
            leave_note(
                self,
                "Jobs were still waiting when the run ended, and no unit had been given back for "
                "far longer than units are usually held. Unless some jobs do take that long, this "
                "is a deadlock, in which each job holds what another waits for. Have all jobs "
                "seize pools in the same order, and check that every route leads to a release.",
                detail=f"The last unit was handed out or given back at time "
                f"{self._history.last_change:g}. The mean wait leaves out {len(waited):,} of "
                f"{len(waited) + self.wait.count:,} jobs.",
            )
            return
        closed = not self.on_shift and closing_matters(
            self.now, self.period, len(waited), self.wait
        )
        quiet = self.now - self._history.last_arrival
        note_unserved(self, waited, self.wait, self._came, quiet=quiet, closed=closed)
