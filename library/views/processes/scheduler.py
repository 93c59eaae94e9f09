"""Runs generators as processes: starting them, making them wait, and waking them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from heapq import heappush
from typing import TYPE_CHECKING, Any, TypeVar

from conventions import INFINITY, ModelError, log_event
from library.views.agenda import LOOP_LIMIT, Agenda
from library.views.processes import mistakes
from library.views.processes.process import Interrupted, LastStep, Process, ProcessSteps
from library.views.processes.waits import NOT_YET, Hold, Target, Wait

if TYPE_CHECKING:
    from library.views.processes.bundles import Bundle

__all__ = ["Interrupted", "Process", "ProcessSteps", "Scheduler"]

W = TypeVar("W", bound=Wait | Hold)
T = TypeVar("T", bound=Target)

# At one instant, events go in this order. A process's ordinary steps have priority 0.
SHIFT_CHANGES, SERVING_THE_NEW_SHIFT, CONDITIONS, EARLY, LATE = -4, -3, -2, -1, 1
# After so many waits with no yield, a process is taken to be in a loop that lacks one.
_MOST_UNYIELDED = 100_000


class Scheduler(Agenda):
    """An agenda whose events wake processes."""

    __slots__ = (
        "arrivals",
        "bundles",
        "current",
        "last_step",
        "logs",
        "model",
        "processes",
        "targets",
        "unsettled",
        "unyielded",
    )

    def __init__(self) -> None:
        super().__init__()
        self.processes: dict[ProcessSteps, Process] = {}
        self.current: Process | None = None
        self.last_step = LastStep()
        # The wait that the running process has made and is about to yield, or a list of several.
        self.unyielded: Any = None
        # The targets that are made on first use, such as the mailbox of a port.
        self.targets: dict[object, Any] = {}
        # What seize_all has been asked for lately, by the resources and their units.
        self.bundles: dict[object, Bundle] = {}
        # The targets whose lines may be able to move. Serving one may unsettle others.
        self.unsettled: dict[Target, None] = {}
        self.arrivals = 0
        self.model: Any = None
        # True until the first event shows that the run keeps no event log.
        self.logs = True

    def log(self, process: Process, place: str | None, *events: str) -> None:
        for event in events:
            self.logs = log_event(self.model, event, process, place=place)

    def target(self, key: object, make: Callable[[], T]) -> T:
        if key not in self.targets:
            self.targets[key] = make()
        made: T = self.targets[key]
        return made

    def expect(self, wait: W) -> W:
        """Note what the running process is about to yield, in case it does not."""
        if self.current is None:
            raise ModelError(
                "Only a process can hold, seize, take, put or wait. Write a method that uses "
                "yield, and start it with self.start_process(self.method())."
            )
        if self.unyielded is None:
            self.unyielded = wait
            return wait
        if type(self.unyielded) is not list:
            self.unyielded = [self.unyielded]
        if len(self.unyielded) > _MOST_UNYIELDED:
            mistakes.refuse_unyielded(self.current)
        later: Any = mistakes.LaterHold(wait) if isinstance(wait, tuple) else wait
        self.unyielded.append(later)
        return later  # type: ignore[no-any-return]

    def claim(self, waits: Sequence[object]) -> list[bool]:
        """Take waits that something else will yield. Say of each whether it was expected."""
        made = self.unyielded if type(self.unyielded) is list else [self.unyielded]
        left = {id(wait): wait for wait in made if wait is not None}
        found = [left.pop(id(wait), None) is not None for wait in waits]
        self.unyielded = list(left.values()) or None
        return found

    def wake(self, process: Process, value: Any) -> None:
        """Have a process go on at this instant, after those that are already due."""
        process._woken_with = value
        process._order = self._added = order = self._added + 1
        if self._woken is None:
            self._woken = process
        else:
            heappush(self._heap, (self.now, 0, order, process))

    def resume(self, process: Process, value: Any, error: Interrupted | None) -> None:
        """Run a process until it has to wait, or ends."""
        self.current = self.last_step._process = process
        process._holds_until = process._woken_with = None
        steps = process._steps
        rounds = 0
        while True:
            try:
                wait = steps.send(value) if error is None else steps.throw(error)
            except StopIteration as end:
                self._end(process, end.value)
                break
            except Interrupted as uncaught:
                raise mistakes.unexpected(process, uncaught) from uncaught
            except (TypeError, AttributeError) as miscall:
                mistakes.explain_miscall(miscall)
                raise
            turn, error = process._first_turn, None
            if wait is None:
                mistakes.refuse_yielded(process, wait, self.unyielded)
            # Speed trick: the usual cases are written out, a new wait and a with statement's turn.
            elif turn is None and wait is self.unyielded:
                self.unyielded = None
            elif wait is turn and self.unyielded is None and not process._later_turns:
                process._first_turn = None
            else:
                self._accept(process, wait)
            if process._notices:
                error = _first_notice(process, wait)
            elif type(wait) is tuple:
                process._holds_until = due = self.now + wait[0]
                process._order = self._added = order = self._added + 1
                heappush(self._heap, (due, 0, order, process))
                break
            else:
                wait.process = process
                if (value := wait.target._offer(wait)) is NOT_YET:
                    process._wait = wait
                    self.begin(wait, None)
                    break
            rounds += 1
            if rounds > LOOP_LIMIT:
                raise ModelError(
                    f"The process '{process.name}' yielded {LOOP_LIMIT:,} times without having "
                    "to wait, so time cannot move on. Put a yield self.hold(...) in its loop."
                )
        self.current = None

    def _accept(self, process: Process, wait: Any) -> None:
        """Check that a process has yielded what it should."""
        if wait is not self.unyielded:
            if self.unyielded is not None or not is_turn_of(process, wait):
                mistakes.refuse_yielded(process, wait, self.unyielded)
        self.unyielded = None
        if process._first_turn is not None:
            yielded = [] if isinstance(wait, tuple) else [wait, *wait.parts]
            if True not in [part.is_turn for part in yielded]:
                mistakes.refuse_unyielded_turn(process, process._first_turn)
            process._drop_turns(yielded)

    def begin(self, wait: Wait, timeout_priority: float | None) -> None:
        """Put a wait that cannot end at once in its target's line."""
        self.arrivals = number = self.arrivals + 1
        wait.place = [wait.priority, number, wait]
        wait.since = self.now
        wait.target._join(wait)
        if wait.timeout < INFINITY:
            if timeout_priority is None:
                timeout_priority = LATE if wait.parts else 0
            due = self.now + wait.timeout
            wait.timer = self.add(due, self._time_out, (wait,), timeout_priority)

    def withdraw(self, wait: Wait) -> None:
        if wait.timer is not None:
            wait.timer.cancel()
            wait.timer = None
        wait.target._leave(wait)

    def finish(self, wait: Wait, value: Any) -> None:
        """End a wait that has left its line, and wake its process unless that needs more."""
        if wait.timer is not None or wait.whole is not None:
            if (value := _wind_up(wait, value)) is NOT_YET:
                return
        wait.process._wait = None
        self.wake(wait.process, value)

    def finish_at_once(self, wait: Wait, value: Any) -> None:
        """The same, but the process goes on within this event."""
        if (value := _wind_up(wait, value)) is not NOT_YET:
            wait.process._wait = None
            self.settle()
            self.resume(wait.process, value, None)

    def _time_out(self, wait: Wait) -> None:
        self.withdraw(wait)
        self.finish_at_once(wait, wait.target._missed)

    def settle(self) -> None:
        """Serve the unsettled targets, and any that this unsettles in turn."""
        unsettled = self.unsettled
        while unsettled:
            target = next(iter(unsettled))
            del unsettled[target]
            target._serve()

    def _end(self, process: Process, result: Any) -> None:
        if self.unyielded is not None:
            mistakes.refuse_unyielded(process)
        if process._held_last is not None:
            raise ModelError(
                f"The process '{process.name}' ended while holding "
                f"'{process._held[0].target.name}', which nobody could then use. Release it "
                "first, after an interrupt too, or write with resource.seize() as turn:"
            )
        if self.logs:
            self.log(process, None, "left")
        process._result = result
        del self.processes[process._steps]
        if process._line.first is not None:
            while process._wake_first(result):
                pass
            self.settle()

    def close(self) -> None:
        """Run the ``finally`` blocks of unfinished processes now, not at some later collection."""
        for process in list(self.processes.values()):
            self.current, self.unyielded = process, None
            # The run is over, so what they can no longer do is no mistake.
            with suppress(ModelError, RuntimeError):
                process._steps.close()


def is_turn_of(process: Process, wait: object) -> bool:
    """Whether a with statement of this process has the wait, and it holds nothing through it."""
    if not (isinstance(wait, Wait) and wait.is_turn and wait.process is process):
        return False
    return process._held_last is None or wait not in [request.turn for request in process._held]


def _wind_up(wait: Wait, value: Any) -> Any:
    """Stop the timer of a wait that has ended. Return what its process is to get, or NOT_YET."""
    if wait.timer is not None:
        wait.timer.cancel()
        wait.timer = None
    if (whole := wait.whole) is None:
        return value
    value = whole.part_ended(wait, value)
    return value if value is NOT_YET else _wind_up(whole, value)


def _first_notice(process: Process, wait: Wait | Hold) -> Interrupted:
    notice, process._notices = process._notices[0], process._notices[1:]
    remaining = wait[0] if isinstance(wait, tuple) else wait.longest()
    return notice.interrupt(remaining, isinstance(wait, tuple))
