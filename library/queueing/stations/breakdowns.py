"""Servers that fail and are repaired."""

import math
from collections.abc import Callable
from typing import Literal

from conventions import Count, Level, constant, parameter, state_variable, statistic
from library import checks
from library.queueing.job import Duration
from library.queueing.measures import share
from library.queueing.stations.agenda import ROUNDING
from library.queueing.stations.stepwise_station import Server, StepwiseStation, Visit


class UnreliableStation(StepwiseStation):
    """A station whose servers break down, each on its own.

    Repair begins at once. The job stays on its server, and its service goes on after the repair.
    """

    time_to_failure: Duration = parameter(
        validator=checks.takes_time,
        doc="How long a server lasts until it breaks down, counted from the start of the run or "
        "the end of its last repair.",
    )
    repair: Duration = parameter(validator=checks.duration, doc="How long a repair takes.")
    wears: Literal["working", "always"] = parameter(
        default="working",
        constant=True,
        validator=checks.one_of("working", "always"),
        doc='Whether the time to failure runs only while "working", or "always".',
    )

    draw_life: list[Callable[[], float]] = constant()
    draw_repair: list[Callable[[], float]] = constant()

    life_left: dict[int, float] = state_variable({}, doc="Working time to failure, by server.")
    breakdowns: Count = state_variable(Count())
    broken: Level = state_variable(Level(0, max_values=0))
    _broken_on_duty: Level = state_variable(Level(0, max_values=0))

    failures: int = statistic(doc="Breakdowns of all the servers together.")
    availability: float = statistic(doc="Share of the servers' time on duty spent unbroken.")

    def initialize_constants(self) -> None:
        super().initialize_constants()
        indices = range(self._most_servers())
        self.draw_life = [self.sampler(self.time_to_failure, f"failure:{i}") for i in indices]
        self.draw_repair = [self.sampler(self.repair, f"repair:{i}") for i in indices]

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.failures = self.breakdowns.total
        on_duty = self._mean_servers()
        # If all were always on duty, their mean is their number, but for its rounding.
        if math.isclose(on_duty, len(self.pool), rel_tol=1e-12):
            on_duty = len(self.pool)
        self.availability = 1 - share(self._broken_on_duty.mean, on_duty)

    def _prepare(self) -> None:
        super()._prepare()
        for server in self.pool:
            self._renew(server.index)

    def _renew(self, index: int) -> None:
        if self.wears == "working":
            self.life_left[index] = self.draw_life[index]()
        else:
            self.agenda.plan(self.now + self.draw_life[index](), "fail", index)

    def _switch_duty(self, server: Server) -> None:
        super()._switch_duty(server)
        if server.broken:
            self._broken_on_duty.set(self._broken_on_duty.value + (1 if server.on_duty else -1))

    def _set_broken(self, server: Server, broken: bool) -> None:
        server.broken = broken
        change = 1 if broken else -1
        self.broken.set(self.broken.value + change)
        if server.on_duty:
            self._broken_on_duty.set(self._broken_on_duty.value + change)

    def _work(self, server: Server, visit: Visit) -> None:
        super()._work(server, visit)
        if self.wears == "working":
            self.agenda.plan(self.now + self.life_left[server.index], "fail", server.index)

    def _pause(self, server: Server) -> Visit:
        if self.wears == "working" and server.working_since is not None:
            self.life_left[server.index] -= self.now - server.working_since
            # A server that wears out just as its job ends still fails now.
            if self.life_left[server.index] > self.now * ROUNDING:
                self.agenda.cancel("fail", server.index)
        return super()._pause(server)

    def _fail(self, index: int) -> None:
        server = self.pool[index]
        if server.working_since is not None:
            self._pause(server)
        self._set_broken(server, True)
        self.breakdowns.add()
        self.agenda.plan(self.now + self.draw_repair[index](), "repair", index)

    def _repair(self, index: int) -> None:
        server = self.pool[index]
        self._set_broken(server, False)
        self._renew(index)
        if server.visit is not None and not server.blocked:
            self._work(server, server.visit)
