"""The clock that a run shares with its models and accumulators."""

from contextvars import ContextVar
from typing import Any
from weakref import WeakSet


class Clock:
    """The present time of one run, and who must hear when its warm-up ends."""

    __slots__ = ("accumulators_made", "measuring_since", "now", "stop_requested", "warming_up")

    def __init__(self) -> None:
        self.now = 0.0
        self.measuring_since = 0.0
        self.stop_requested = False
        self.accumulators_made = 0
        # Weak, so that accumulators made and dropped in transitions do not pile up.
        self.warming_up: WeakSet[Any] | None = None


# The clock of the run whose hooks are being called in this thread, if any.
running_clock: ContextVar[Clock | None] = ContextVar("running_clock", default=None)
