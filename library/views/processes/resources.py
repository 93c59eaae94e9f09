"""Resources that processes seize and release."""

from typing import Any, ClassVar

from conventions import INFINITY, Atomic, Count, Level, ModelError, Tally
from library import checks
from library.queueing.unserved import note_unserved
from library.views.arguments import checked_duration, checked_priority, require
from library.views.processes.scheduler import (
    NOT_YET,
    Process,
    Scheduler,
    Target,
    Wait,
    refuse_unyielded,
)


class Resource(Target):
    """Some identical units, such as cashiers, with one line of processes that wait for them.

    Make one with ``self.add_resource(name, capacity)``.
    """

    __slots__ = (
        "_busy",
        "_capacity",
        "_given_up",
        "_in_use",
        "_last_joined",
        "_length",
        "_queued",
        "_released",
        "_waits",
    )

    _missed: ClassVar[Any] = False

    def __init__(self, scheduler: Any = None, name: str = "", capacity: int = 1) -> None:
        if not isinstance(scheduler, Scheduler):
            raise ModelError(
                "A resource belongs to a model. Make it in initialize_state: "
                'self.cashier = self.add_resource("cashier", capacity=1).'
            )
        require(checks.whole(1), capacity, f"The capacity of '{name}'")
        super().__init__(scheduler, name)
        self._capacity = int(capacity)
        self._in_use = 0
        self._busy = Level(0, max_values=0)
        self._length = Level(0, max_values=0)
        self._waits = Tally()
        self._released = Count()
        self._given_up = Count()
        # How many have joined the line since time 0, and when the last did.
        self._queued = 0
        self._last_joined = 0.0

    @property
    def capacity(self) -> int:
        """How many units there are."""
        return self._capacity

    @property
    def in_use(self) -> int:
        """How many units are held now."""
        return self._in_use

    @property
    def waiting(self) -> int:
        """How many processes are in its line now."""
        return len(self._line)

    def seize(self, *, priority: float = 0, timeout: float = INFINITY) -> Wait:
        """Yield this to wait for one unit. The lowest ``priority`` goes first, then the earliest.

        The yield gives True, or False if ``timeout`` passed first and the process left the line.
        """
        if type(timeout) is not float or not timeout >= 0:
            timeout = checked_duration(timeout, f"The timeout for '{self.name}'")
        return self._scheduler.wish(self, timeout, checked_priority(priority))

    def release(self) -> None:
        """Give back one unit that the running process holds. The first in line gets it at once."""
        scheduler = self._scheduler
        process = scheduler.current
        if process is not None and scheduler.unyielded is not None:
            refuse_unyielded(process)
        if process is None or self not in process._held:
            who = "Code outside any process" if process is None else f"The process '{process.name}'"
            raise ModelError(
                f"{who} released '{self.name}', which it does not hold. "
                "Only the process that seized a unit can release it, and only once."
            )
        process._held.remove(self)
        self._released.add()
        if self._line:
            successor = self._wake_first(True)
            successor._held.append(self)
            self._waits.add(scheduler.now - successor._since)
            self._length.set(len(self._line))
        else:
            self._in_use -= 1
            self._busy.set(self._in_use)

    def _offer(self, process: Process) -> Any:
        if self._in_use == self._capacity:
            return NOT_YET
        process._held.append(self)
        self._in_use += 1
        self._busy.set(self._in_use)
        self._waits.add(0.0)
        return True

    def _joined(self) -> None:
        self._queued += 1
        self._last_joined = self._scheduler.now
        self._length.set(len(self._line))

    def _gave_up(self) -> None:
        self._length.set(len(self._line))
        self._given_up.add()

    def _report(self) -> dict[str, float]:
        return {
            "utilization": self._busy.mean / self._capacity,
            **line_report(self._length, self._waits),
            "seized": self._waits.count,
            "released": self._released.total,
            "gave_up": self._given_up.total,
            "in_use": self._in_use,
        }

    def _note_unserved(self, model: Atomic) -> None:
        waited = [model.now - process._since for _, _, process in self._line]
        quiet = model.now - self._last_joined
        line = f"the resource '{self.name}'"
        note_unserved(model, waited, self._waits, self._queued, quiet=quiet, line=line)

    def __repr__(self) -> str:
        return f"<{self.name}: {self._in_use} of {self._capacity} in use, {self.waiting} waiting>"


def line_report(length: Level, waits: Tally) -> dict[str, float]:
    return {
        "mean_queue_length": length.mean,
        "max_queue_length": length.maximum,
        "mean_wait": waits.mean,
        "max_wait": waits.maximum,
        "waiting": length.value,
    }
