"""What lets a block add to the event log, at next to no cost in a run that keeps none."""

from typing import ClassVar

from conventions import Atomic, log_event, state_variable
from library.queueing.job import Job


class LoggingBlock(Atomic):
    """Write ``if self._logs_: self._log_(job, "arrived")``."""

    # In a round, all the jobs that are due leave together. Otherwise the round's arrivals would
    # find finished jobs still inside.
    _empties_in_a_round_: ClassVar[bool] = True

    # True until the first event shows otherwise, so it needs no hook that a subclass may skip.
    _logs_: bool = state_variable(True)

    def _log_(self, job: Job, *events: str) -> None:
        for event in events:
            self._logs_ = log_event(self, event, job)
