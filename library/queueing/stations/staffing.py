"""A number of servers that follows a timetable."""

from typing import Any

from conventions import Level, leave_note, parameter, state_variable, statistic
from library import checks
from library.queueing.stations.stepwise_station import StepwiseStation, Visit
from library.queueing.timetable import (
    Timetable,
    as_timetable,
    check_period,
    period_parameter,
    stretch,
    timetable_of,
)
from library.queueing.unserved import closing_matters

CAPACITY_ADVICE = (
    "The capacity counts the jobs in service too, so add the largest number of servers to the "
    "places for waiting."
)


def _check_period(station: Any, field: Any, period: Any) -> None:
    check_period(station.servers, period)


class StaffedStation(StepwiseStation):
    """A station whose number of servers follows a timetable.

    A server whose shift ends finishes its job first. That overtime counts as time on duty, but only
    while the server works: not while it is broken, or blocked in a Line.
    """

    servers: Timetable = parameter(  # type: ignore[assignment]
        constant=True,
        converter=as_timetable,
        validator=timetable_of(checks.whole(0)),
        doc="(from time, number of servers) pairs, such as [(0, 2), (8, 5), (17, 0)].",
    )
    period: float | None = period_parameter(_check_period)

    at_work: Level = state_variable(Level(0, max_values=0))
    _on_shift: int = state_variable(0)
    _staying_on: list[int] = state_variable([], doc="Servers that held a job as their shift ended.")

    mean_servers: float = statistic(doc="Servers on duty, overtime included, averaged over time.")

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.mean_servers = self.at_work.mean

    def _ends_closed(self) -> bool:
        waiting = len(self.waiting)
        return not self._on_shift and closing_matters(self.now, self.period, waiting, self.wait)

    def _mean_servers(self) -> float:
        return self.at_work.mean

    def _most_servers(self) -> int:
        return max(int(number) for _, number in self.servers)

    def _prepare(self) -> None:
        super()._prepare()
        self._change_shift(0)

    def _change_shift(self, shift: int) -> None:
        self._on_shift, end = stretch(self.servers, self.period, shift)
        for server in self.pool:
            if server.on_duty != (server.index < self._on_shift):
                self._switch_duty(server)
        self._staying_on = [server.index for server in self.pool[self._on_shift :] if server.visit]
        self.at_work.set(self._count_at_work())
        self.agenda.plan(end, "change_shift", shift + 1)

    def _count_at_work(self) -> int:
        overtime = sum(self.pool[index].working_since is not None for index in self._staying_on)
        return int(self._on_shift) + overtime

    def _settle(self) -> None:
        super()._settle()
        # Overtime stops and starts in many ways, so it is counted when nothing more is due now.
        if self._staying_on and self.remaining:
            self._staying_on = [index for index in self._staying_on if self.pool[index].visit]
            if (at_work := self._count_at_work()) != self.at_work.value:
                self.at_work.set(at_work)

    def _find_full(self, visit: Visit) -> None:
        super()._find_full(visit)
        if self.places < self._on_shift:
            leave_note(
                self,
                "The station turned a job away while a server had none, because its capacity is "
                f"below the number of servers on duty. {CAPACITY_ADVICE}",
                detail=f"It first happened at time {self.now:g}, with capacity={self.places} and "
                f"{self._on_shift} servers.",
            )
