"""Stations in a row, where one that is full blocks the one before."""

from collections import deque
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from conventions import (
    INFINITY,
    Coupled,
    Input,
    Level,
    Output,
    Port,
    component,
    constant,
    describe,
    leave_note,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job
from library.queueing.later_parameters import is_inherited
from library.queueing.measures import plain_sum, share
from library.queueing.stations.patience import ImpatientStation
from library.queueing.stations.preemption import PreemptiveStation
from library.queueing.stations.staffing import CAPACITY_ADVICE, StaffedStation
from library.queueing.stations.station import BaseStation, Station
from library.queueing.stations.stepwise_station import Server, StepwiseStation, Visit


class BlockingStation(StepwiseStation):
    """A station that keeps a served job on its server until the next station has a place."""

    place_ahead = Input(doc="The next station has one more free place.")
    place_freed = Output(doc="A job has left this station.")

    capacity_ahead: int | None = parameter(constant=True, doc="The next station's capacity.")

    places_ahead: float = state_variable()
    held_up: deque[tuple[Server, Visit]] = state_variable(deque())
    blocked: Level = state_variable(Level(0, max_values=0), doc="Blocked servers on duty.")

    blocked_share: float = statistic(doc="Share of the time on duty spent holding a served job.")

    def initialize_state(self) -> None:
        super().initialize_state()
        self.places_ahead = INFINITY if self.capacity_ahead is None else self.capacity_ahead

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.blocked_share = share(self.blocked.mean, self._mean_servers())

    def _receive(self, port: Port, value: Any) -> None:
        if port is self.place_ahead:
            self.places_ahead += 1
            self._pass_on()
        else:
            super()._receive(port, value)

    def _release(self, server: Server, visit: Visit) -> None:
        server.blocked = True
        self.held_up.append((server, visit))
        self._pass_on()

    def _pass_on(self) -> None:
        if self.held_up and self.places_ahead:
            server, visit = self.held_up.popleft()
            server.blocked = False
            self.places_ahead -= 1
            super()._release(server, visit)
        self._count_blocked()

    def _switch_duty(self, server: Server) -> None:
        super()._switch_duty(server)
        if server.blocked:
            self._count_blocked()

    def _count_blocked(self) -> None:
        self.blocked.set(sum(server.on_duty for server, _ in self.held_up) if self.held_up else 0)

    def _leave(self, port: Port, visit: Visit) -> None:
        super()._leave(port, visit)
        self.outbox.append((self.place_freed, None))


@cache
def _blocking_class(station_class: type[BaseStation]) -> type[BlockingStation]:
    """The same kind of station, with blocking as one more feature."""
    if station_class is Station:
        return BlockingStation
    # Declared again without their converters, since it is given values that have been through them.
    described = describe(station_class)
    constants = {entry.name for entry in described.constants}
    parameters = {
        entry.name: parameter(constant=entry.name in constants) for entry in described.parameters
    }
    # Declared again, it would count as a name of the subclass's own.
    if is_inherited(station_class, PreemptiveStation, "when_full"):
        del parameters["when_full"]
    return type(station_class.__name__, (BlockingStation, station_class), parameters)


def _with_blocking(station: BaseStation, capacity_ahead: int | None) -> BlockingStation:
    given = {entry.name: entry.value for entry in describe(station).parameters}
    return _blocking_class(type(station))(**given, capacity_ahead=capacity_ahead)


def _check_stations(stations: Sequence[Any]) -> None:
    if not stations:
        raise ValueError("a line needs at least one station.")
    for index, station in enumerate(stations):
        if type(station) is not Station and not isinstance(station, StepwiseStation):
            raise ValueError(
                f"stations[{index}] must be a Station, or an ImpatientStation, PreemptiveStation, "
                "StaffedStation or UnreliableStation, or derive from some of those four."
            )


def _has_more_servers_than_places(station: BaseStation) -> bool:
    if not isinstance(station, StaffedStation) or station.capacity is None:
        return False
    return any(number > station.capacity for _, number in station.servers)


class Line(Coupled):
    """Stations in a row. A served job stays on its server until the next station has a place.

    A station's ``capacity`` is its servers plus the buffer in front of them, so one server with
    ``capacity=1`` has no buffer. Only the first station turns jobs away.
    """

    job = Input(Job, doc="Jobs that arrive.")
    done = Output(Job, doc="Jobs that have been through every station.")
    turned_away = Output(Job, doc="Jobs that found the first station full.")
    gave_up = Output(Job, doc="Jobs that gave up waiting at a station.")

    stations: Sequence[BaseStation] = parameter(
        converter=checks.as_tuple,
        validator=_check_stations,
        doc="The stations, from first to last.",
    )

    _short_of_places: list[bool] = constant()

    throughput: float = statistic(doc="Jobs done per unit of time.")
    mean_in_system: float = statistic(doc="Jobs inside, averaged over time: the work in progress.")
    utilizations: list[float] = statistic(doc="Each station's share of time on duty spent serving.")
    blocked_shares: list[float] = statistic(
        doc="Each station's share of time on duty spent blocked."
    )
    loss_probability: float = statistic(doc="Share of arrivals that were turned away.")
    arrived: int = statistic(doc="Jobs that came, lost ones included.")
    departed: int = statistic(doc="Jobs that left the last station served.")
    lost: int = statistic(doc="Jobs that found the first station full.")
    reneged: int = statistic(doc="Jobs that gave up.")
    in_system: int = statistic(doc="Jobs still inside at the end.")

    stages: dict[int, BlockingStation] = component(
        doc="The stations, in the order given. At a tie the later station goes first, so that it "
        "makes room for the one before."
    )

    def initialize(self) -> None:
        self._short_of_places = list(map(_has_more_servers_than_places, self.stations))
        capacities_ahead = [*(station.capacity for station in self.stations[1:]), None]
        stages = list(map(_with_blocking, self.stations, capacities_ahead))
        self.stages = dict(reversed(list(enumerate(stages))))
        self.couple(self.job, stages[0].job)
        self.couple(stages[0].turned_away, self.turned_away)
        self.couple(stages[-1].done, self.done)
        for before, after in pairwise(stages):
            self.couple(before.done, after.job)
            self.couple(after.place_freed, before.place_ahead)
        for stage in stages:
            if isinstance(stage, ImpatientStation):
                self.couple(stage.gave_up, self.gave_up)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        stages = list(reversed(self.stages.values()))
        first, last = stages[0], stages[-1]
        self.throughput, self.departed = last.throughput, last.departed
        self.arrived, self.lost = first.arrived, first.lost
        self.loss_probability = first.loss_probability
        self.mean_in_system = plain_sum(stage.mean_in_system for stage in stages)
        self.utilizations = [stage.utilization for stage in stages]
        self.blocked_shares = [stage.blocked_share for stage in stages]
        self.reneged = sum(stage.reneged for stage in stages if isinstance(stage, ImpatientStation))
        self.in_system = sum(stage.in_system for stage in stages)
        for index, before in enumerate(stages[:-1], start=1):
            if self._short_of_places[index] and before.blocked_share > 0:
                leave_note(
                    self,
                    f"stations[{index}] blocked the station before it, and its capacity is too "
                    f"small for all its servers to have a job. {CAPACITY_ADVICE}",
                )
