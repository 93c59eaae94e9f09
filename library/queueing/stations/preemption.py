"""Urgent jobs that push others off their servers."""

from typing import ClassVar, Literal

from conventions import Count, Tally, constant, leave_note, parameter, state_variable, statistic
from library import checks
from library.queueing.later_parameters import later_parameter
from library.queueing.measures import share
from library.queueing.stations.agenda import ROUNDING
from library.queueing.stations.stepwise_station import Server, StepwiseStation, Visit


class PreemptiveStation(StepwiseStation):
    """A station where a job takes the server of one with a higher priority number.

    Of the least urgent jobs in service, the one that came last goes back to the line, ahead of
    later jobs of its own priority. A job's wait is all its time in the line, and is counted when
    it leaves.
    """

    _gives_way_: ClassVar[tuple[str, ...]] = ("when_full",)

    order: Literal["priority"] = parameter(
        default="priority",
        constant=True,
        validator=checks.one_of("priority"),
        doc='Always "priority": the job with the lowest priority number is served first.',
    )
    interrupted: Literal["resume", "restart"] = parameter(
        default="resume",
        constant=True,
        validator=checks.one_of("resume", "restart"),
        doc='A job that lost its server can "resume" its service, or "restart" all of it.',
    )
    when_full: Literal["turn_away", "displace"] = parameter(
        default="turn_away",
        validator=checks.one_of("turn_away", "displace"),
        doc='With "turn_away", every job that finds the station full is turned away. With '
        '"displace", the least urgent job inside is turned away instead, if it is less urgent '
        "than the job that arrives.",
    )

    _displaces_jobs: bool = constant()

    interruptions: Count = state_variable(Count())
    _displaced_from_warmup: Count = state_variable(Count())
    _first_waits: Tally = state_variable(Tally())

    preemptions: int = statistic(doc="How often a job lost its server.")

    def initialize_constants(self) -> None:
        super().initialize_constants()
        when_full = later_parameter(self, PreemptiveStation, "when_full", "turn_away")
        self._displaces_jobs = when_full == "displace"

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.preemptions = self.interruptions.total
        if earlier := self._displaced_from_warmup.total:
            self.loss_probability = share(self.lost - earlier, self.arrived)

    def _find_full(self, visit: Visit) -> None:
        if self._displaces_jobs and self._make_room_for(visit):
            self._admit(visit)
            return
        super()._find_full(visit)
        if self._server_to_take(visit):
            leave_note(
                self,
                "The station was full, and turned away a job that was more urgent than one in "
                "service. A job can preempt another only once it is inside. If urgent jobs must "
                'get in, write when_full="displace", or raise the capacity.',
                detail=f"It first happened at time {self.now:g}.",
            )

    def _make_room_for(self, urgent: Visit) -> bool:
        """Free the place of the least urgent job that still needs service, if it is less urgent."""
        while self.inside >= self.places:
            held = [(one.visit, one) for one in self.pool if one.visit and not one.blocked]
            last_in_line = [(self.waiting[-1], None)] if self.waiting else []
            visit, server = max(
                [(urgent, None), *held, *last_in_line], key=lambda pair: pair[0].rank
            )
            if visit is urgent:  # It came last, so it has the highest rank of its own priority.
                return False
            if server is not None and self._ends_now(server, visit):
                self._finish(server.index)
            else:
                self._displace(visit, server)
        return True

    def _ends_now(self, server: Server, visit: Visit) -> bool:
        since = server.working_since
        return since is not None and since + visit.service_left <= self.now * (1 + ROUNDING)

    def _displace(self, visit: Visit, server: Server | None) -> None:
        if server is None:
            self.waiting.pop()
            self.agenda.cancel("give_up", visit.rank)
        else:
            if server.working_since is not None:
                self._pause(server)
            server.visit = None
            self.interruptions.add()
            if self._logs_:
                self._log_(visit.job, "preempted")
        # Tickets number all the arrivals, and the count has only those since the warm-up.
        if visit.rank[1] <= self.ticket - self.arrivals.total:
            self._displaced_from_warmup.add()
        self.inside -= 1
        super()._find_full(visit)

    def _assign(self) -> None:
        super()._assign()
        while self.waiting and (server := self._server_to_take(self.waiting[0])):
            visit = self._pause(server)
            if self.interrupted == "restart":
                visit.service_left = visit.service
            self.interruptions.add()
            if self._logs_:
                self._log_(visit.job, "preempted")
            self._begin(server, self.waiting.popleft())
            self._line_up(visit)

    def _server_to_take(self, urgent: Visit) -> Server | None:
        less_urgent = [
            (server.visit.rank, server.index)
            for server in self.pool
            if server.visit and server.visit.rank[0] > urgent.rank[0]
            if server.on_duty and server.working_since is not None
        ]
        return self.pool[max(less_urgent)[1]] if less_urgent else None

    def _stop_waiting(self, visit: Visit) -> None:
        """It may have to wait again, so its whole wait is not counted yet."""
        if not visit.has_begun:
            visit.has_begun = True
            self._first_waits.add(visit.waited)

    def _accumulators_(self) -> dict[str, Tally]:
        return {"first_wait": self._first_waits}

    def _release(self, server: Server, visit: Visit) -> None:
        self._tally_wait(visit)
        super()._release(server, visit)
