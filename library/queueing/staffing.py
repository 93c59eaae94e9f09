"""A number of servers that follows a timetable."""

from typing import Any

from conventions import Level, parameter, state_variable, statistic
from library import checks
from library.queueing.stepwise_station import Server, StepwiseStation, Visit
from library.queueing.timetable import Timetable, as_timetable, check_period, stretch, timetable_of


def _check_period(station: Any, field: Any, period: Any) -> None:
    check_period(station.servers, period)


class StaffedStation(StepwiseStation):
    """A station whose number of servers follows a timetable.

    A server whose shift ends finishes its job first. That overtime counts as time at work.
    """

    servers: Timetable = parameter(  # type: ignore[assignment]
        constant=True,
        converter=as_timetable,
        validator=timetable_of(checks.whole(0)),
        doc="(from time, number of servers) pairs, such as [(0, 2), (8, 5), (17, 0)].",
    )
    period: float | None = parameter(
        default=None,
        constant=True,
        validator=_check_period,
        doc="The timetable starts over after this time. Without it, the last pair holds for good.",
    )

    at_work: Level = state_variable(Level(0, max_values=0))

    mean_servers: float = statistic(doc="Servers at work, overtime included, over time.")

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.mean_servers = self.at_work.mean

    def _mean_servers(self) -> float:
        return self.at_work.mean

    def _most_servers(self) -> int:
        return max(int(number) for _, number in self.servers)

    def _prepare(self) -> None:
        super()._prepare()
        self._change_shift(0)

    def _change_shift(self, shift: int) -> None:
        number, end = stretch(self.servers, self.period, shift)
        for server in self.pool:
            server.on_duty = server.index < number
        self.at_work.set(sum(server.on_duty or server.visit is not None for server in self.pool))
        self.agenda.plan(end, "change_shift", shift + 1)

    def _release(self, server: Server, visit: Visit) -> None:
        super()._release(server, visit)
        if not server.on_duty:
            self.at_work.set(self.at_work.value - 1)
