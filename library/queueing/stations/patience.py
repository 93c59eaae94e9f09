"""Jobs that give up waiting."""

from collections.abc import Callable
from typing import Any

from conventions import (
    INFINITY,
    Count,
    Output,
    Tally,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job, JobDuration, job_sampler
from library.queueing.long_line import take_out
from library.queueing.measures import share
from library.queueing.stations.stepwise_station import Server, StepwiseStation, Visit, rank_of


def _check_patience(patience: Any) -> None:
    if patience != INFINITY:
        checks.duration(patience)


class ImpatientStation(StepwiseStation):
    """A station whose jobs give up (renege) if their service has not begun in time.

    A job whose patience ends just as a server comes free is served.
    """

    gave_up = Output(Job, doc="Jobs that left unserved.")

    patience: JobDuration = parameter(
        validator=checks.by_job(_check_patience),
        doc="How long a job will wait before it gives up, in any of the forms that service takes."
        " With INFINITY it never gives up.",
    )

    draw_patience: Callable[[Job], float] = constant()

    reneges: Count = state_variable(Count())
    _reneges_of_arrivals: Count = state_variable(
        Count(), doc="Leaves out the jobs that came during the warm-up."
    )
    wait_in_vain: Tally = state_variable(
        statistic=True, doc="Summary of the waits of the jobs that gave up."
    )

    reneged: int = statistic(doc="Jobs that gave up.")
    renege_probability: float = statistic(
        doc="Share of the jobs that came after the warm-up that gave up."
    )

    def initialize_constants(self) -> None:
        super().initialize_constants()
        self.draw_patience = job_sampler(self, self.patience, "patience", _check_patience)

    def initialize_state(self) -> None:
        super().initialize_state()
        self.wait_in_vain = self._new_tally()

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.reneged = self.reneges.total
        self.renege_probability = share(self._reneges_of_arrivals.total, self.arrived)

    def _admit(self, visit: Visit) -> None:
        visit.gives_up_at = self.now + self.draw_patience(visit.job)
        super()._admit(visit)

    def _line_up(self, visit: Visit) -> None:
        super()._line_up(visit)
        # A job that is preempted at the instant it begins is still waiting for its service.
        if not visit.has_had_service:
            self.agenda.plan(visit.gives_up_at, "give_up", visit.rank)

    def _begin(self, server: Server, visit: Visit) -> None:
        self.agenda.cancel("give_up", visit.rank)
        super()._begin(server, visit)

    def _give_up(self, rank: tuple[float, int]) -> None:
        self._assign()
        if visit := take_out(self.waiting, rank, rank_of):
            self.reneges.add()
            if self._logs_:
                self._log_(visit.job, "gave_up")
            # Tickets number all the arrivals, and the count has only those since the warm-up.
            if abs(rank[1]) > self.ticket - self.arrivals.total:
                self._reneges_of_arrivals.add()
            self.wait_in_vain.add(visit.waited_by(self.now))
            self._leave(self.gave_up, visit)
