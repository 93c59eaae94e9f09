"""Urgent jobs that push others off their servers."""

from typing import Literal

from conventions import Count, leave_note, parameter, state_variable, statistic
from library import checks
from library.queueing.stations.stepwise_station import Server, StepwiseStation, Visit


class PreemptiveStation(StepwiseStation):
    """A station where a job takes the server of one with a higher priority number.

    Of the least urgent jobs in service, the one that came last goes back to the line, ahead of
    later jobs of its own priority. A job's wait is all its time in the line, and is counted when
    it leaves.
    """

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

    interruptions: Count = state_variable(Count())

    preemptions: int = statistic(doc="How often a job lost its server.")

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.preemptions = self.interruptions.total

    def _find_full(self, visit: Visit) -> None:
        super()._find_full(visit)
        if self._server_to_take(visit):
            leave_note(
                self,
                "The station was full, and turned away a job that was more urgent than one in "
                "service. A job can preempt another only once it is inside. If urgent jobs must "
                "get in, raise the capacity or leave it out.",
                detail=f"It first happened at time {self.now:g}.",
            )

    def _assign(self) -> None:
        super()._assign()
        while self.waiting and (server := self._server_to_take(self.waiting[0])):
            visit = self._pause(server)
            if self.interrupted == "restart":
                visit.service_left = visit.service
            self.interruptions.add()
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
        """It may have to wait again, so nothing is counted yet."""

    def _release(self, server: Server, visit: Visit) -> None:
        self._tally_wait(visit)
        super()._release(server, visit)
