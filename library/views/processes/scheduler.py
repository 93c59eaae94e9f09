"""Runs generators as processes: starting them, making them wait, and waking them."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import Any, ClassVar, NoReturn, TypeAlias

from conventions import INFINITY, NO_EVENT, ModelError, brief
from library.checks import is_number
from library.views.agenda import LOOP_LIMIT, Agenda, Event

ProcessSteps: TypeAlias = Generator[Any, Any, Any]
"""What a process method returns, for type annotations."""

# What a process yields: its target (None to hold), its timeout and its priority.
# Speed trick: a plain tuple, since a process makes one at every step.
Wait: TypeAlias = tuple["Target | None", float, float]

NOT_YET: Any = object()

# After so many waits with no yield, a process is taken to be in a loop that lacks one.
_MOST_SURPLUS_WAITS = 100
_ONE_AT_A_TIME = (
    "A process waits for one thing at a time. To give up after a time, write "
    "yield resource.seize(timeout=3) or yield self.wait_for(what, timeout=3). "
    "To wait for several things, yield one after another."
)
# How Python's own TypeError begins, and what to add to it.
_MISCALLS = {
    "Resource.seize()": "It takes one unit, and its options go by name: seize(priority=1) or "
    "seize(timeout=5). For several units, yield seize() once for each.",
    "Resource.release()": "It gives back one unit, and takes no arguments: resource.release().",
    "ProcessModel.wait_for()": "It takes one port or process, and a timeout goes by name: "
    "self.wait_for(what, timeout=5).",
}


class Interrupted(Exception):
    """Raised in a process, at the ``yield`` where it waits, when it is interrupted.

    ``cause`` is what was given to ``interrupt``, and ``remaining`` is what was left of the hold
    or the timeout.
    """

    def __init__(self, cause: Any, remaining: float) -> None:
        super().__init__(cause, remaining)
        self.cause = cause
        self.remaining = remaining


class _CannotBeJoined:
    """Explains ``a | b`` and ``a & b``, which other simulators allow."""

    __slots__ = ()

    def __or__(self, other: object) -> NoReturn:
        raise ModelError(f"Waits cannot be joined with | or &. {_ONE_AT_A_TIME}")

    __ror__ = __and__ = __rand__ = __or__


class _SurplusWait(_CannotBeJoined):
    """A wait that was asked for before the last one was yielded.

    It is a mistake, but only what the process does with it shows which: joining the two, or
    leaving out a yield.
    """

    __slots__ = ("number",)

    def __init__(self, number: int) -> None:
        self.number = number


class Target(_CannotBeJoined):
    """Something that processes wait for, in a line ordered by priority and then by arrival."""

    __slots__ = ("_line", "_scheduler", "name")

    # What the yield gives when the timeout comes first.
    _missed: ClassVar[Any] = NO_EVENT

    def __init__(self, scheduler: "Scheduler", name: str) -> None:
        self.name = name
        self._scheduler = scheduler
        self._line: list[tuple[float, int, Process]] = []

    def _offer(self, process: "Process") -> Any:
        """What the yield gives if there is no need to wait; otherwise NOT_YET."""
        raise NotImplementedError

    def _joined(self) -> None:
        """A process has joined the line."""

    def _gave_up(self) -> None:
        """A process has left the line because of a timeout or an interrupt."""

    def _wake_first(self, value: Any) -> "Process":
        process = self._line.pop(0)[2]
        process._target = None
        if process._timer is not None:
            process._stop_waiting()
        self._scheduler.wake(process, value)
        return process


class Mailbox(Target):
    """The inputs on one port that no process has taken yet."""

    __slots__ = ("unread",)

    def __init__(self, scheduler: "Scheduler", name: str) -> None:
        super().__init__(scheduler, name)
        self.unread: deque[Any] = deque()

    def _offer(self, process: "Process") -> Any:
        return self.unread.popleft() if self.unread else NOT_YET

    def put(self, value: Any) -> None:
        if self._line:
            self._wake_first(value)
        else:
            self.unread.append(value)


class Process(Target):
    """A started process, as ``start_process`` returns it. ``name`` is its method's name."""

    __slots__ = ("_causes", "_held", "_place", "_result", "_since", "_steps", "_target", "_timer")

    def __init__(self, scheduler: "Scheduler", name: str, steps: ProcessSteps) -> None:
        self.name = name
        self._scheduler = scheduler
        self._line = []
        self._steps = steps
        self._result = NOT_YET
        self._held: list[Target] = []
        # Interrupts that came while it was not waiting. Its next yield gets the first.
        self._causes: tuple[Any, ...] = ()
        self._timer: Event | None = None
        self._target: Target | None = None
        # Its priority and its number in the target's line, and when it joined.
        self._place: tuple[float, int] = (0, 0)
        self._since = 0.0

    @property
    def alive(self) -> bool:
        """Whether it has yet to end."""
        return self._result is NOT_YET

    def interrupt(self, cause: Any = None) -> None:
        """End its wait by raising :class:`Interrupted` in it. It keeps the resources it holds."""
        if not self.alive:
            raise ModelError(
                f"The process '{self.name}' has ended, so it cannot be interrupted. "
                "Test process.alive first."
            )
        if self._timer is None and self._target is None:
            self._causes += (cause,)
            return
        due = INFINITY if self._timer is None else self._timer.time
        self._stop_waiting()
        scheduler = self._scheduler
        scheduler.wake(self, None, Interrupted(cause, max(0.0, due - scheduler.now)))

    def _offer(self, process: "Process") -> Any:
        return self._result

    def _stop_waiting(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        target, self._target = self._target, None
        if target is not None:
            del target._line[bisect_left(target._line, self._place)]
            target._gave_up()

    def _doing(self) -> str:
        if self._target is not None:
            return f"{self.name} waits for {self._target.name}"
        if self._timer is not None:
            return f"{self.name} holds until {self._timer.time:.10g}"
        return f"{self.name} is ready to go on" if self.alive else f"{self.name} has ended"

    def __repr__(self) -> str:
        return f"<{self._doing()}>"


class LastStep:
    """Shows in a trace what the process that ran last went on to do, at no cost without one."""

    __slots__ = ("_process",)

    def __init__(self) -> None:
        self._process: Process | None = None

    def __repr__(self) -> str:
        return repr(self._process)


class Scheduler(Agenda):
    """An agenda whose events wake processes."""

    __slots__ = ("_joins", "current", "last_step", "mailboxes", "processes", "unyielded")

    def __init__(self) -> None:
        super().__init__()
        self.processes: dict[ProcessSteps, Process] = {}
        self.mailboxes: dict[str, Mailbox] = {}
        self.current: Process | None = None
        self.unyielded: Any = None
        self.last_step = LastStep()
        self._joins = 0

    def mailbox(self, port: str) -> Mailbox:
        if port not in self.mailboxes:
            self.mailboxes[port] = Mailbox(self, f"an input on {port}")
        return self.mailboxes[port]

    def wish(self, target: Target | None, timeout: float, priority: float = 0) -> Wait:
        """Make what the running process is about to yield. It is noted, in case it is not."""
        if self.current is None:
            raise ModelError(
                "Only a process can hold, seize or wait. Write a method that uses yield, "
                "and start it with self.start_process(self.method())."
            )
        if self.unyielded is not None:
            return self._surplus_wait(self.current)  # type: ignore[no-any-return]
        wait = self.unyielded = (target, timeout, priority)
        return wait

    def _surplus_wait(self, process: Process) -> Any:
        number = self.unyielded.number + 1 if isinstance(self.unyielded, _SurplusWait) else 1
        if number > _MOST_SURPLUS_WAITS:
            refuse_unyielded(process)
        # Two objects, so that the one that is handed out never passes for the awaited one.
        self.unyielded = _SurplusWait(number)
        return _SurplusWait(number)

    def wake(self, process: Process, value: Any, error: Interrupted | None = None) -> None:
        self.add(self.now, self.resume, (process, value, error))

    def resume(self, process: Process, value: Any, error: Interrupted | None) -> None:
        """Run a process until it has to wait, or ends."""
        self.current = self.last_step._process = process
        process._timer = None
        steps = process._steps
        rounds = 0
        while True:
            try:
                wait = steps.send(value) if error is None else steps.throw(error)
            except StopIteration as end:
                self._end(process, end.value)
                break
            except Interrupted as uncaught:
                raise ModelError(
                    f"The process '{process.name}' was interrupted and did not expect it. "
                    "Put its yield inside try: ... except Interrupted: ..."
                ) from uncaught
            except TypeError as miscall:
                if advice := _MISCALLS.get(str(miscall).partition(" ")[0]):
                    raise ModelError(f"{miscall}. {advice}") from miscall
                raise
            if wait is not self.unyielded or wait is None:
                _refuse_yielded(process, wait)
            self.unyielded = error = None
            target, timeout, priority = wait
            if process._causes:
                error = Interrupted(process._causes[0], timeout)
                process._causes = process._causes[1:]
            elif target is None:
                process._timer = self.add(self.now + timeout, self.resume, (process, None, None))
                break
            elif (value := target._offer(process)) is NOT_YET:
                self._join_line(process, target, timeout, priority)
                break
            rounds += 1
            if rounds > LOOP_LIMIT:
                raise ModelError(
                    f"The process '{process.name}' yielded {LOOP_LIMIT:,} times without having "
                    "to wait, so time cannot move on. Put a yield self.hold(...) in its loop."
                )
        self.current = None

    def _join_line(self, process: Process, target: Target, timeout: float, priority: float) -> None:
        self._joins += 1
        process._target = target
        process._place = (priority, self._joins)
        process._since = self.now
        insort(target._line, (priority, self._joins, process))
        target._joined()
        if timeout < INFINITY:
            process._timer = self.add(self.now + timeout, self._time_out, (process, target))

    def _time_out(self, process: Process, target: Target) -> None:
        process._stop_waiting()
        self.resume(process, target._missed, None)

    def _end(self, process: Process, result: Any) -> None:
        if self.unyielded is not None:
            refuse_unyielded(process)
        if process._held:
            raise ModelError(
                f"The process '{process.name}' ended while holding '{process._held[0].name}', "
                "which nobody could then use. Release it first, after an interrupt too."
            )
        process._result = result
        del self.processes[process._steps]
        while process._line:
            process._wake_first(result)

    def close(self) -> None:
        """Run the ``finally`` blocks of unfinished processes now, not at some later collection."""
        for process in list(self.processes.values()):
            self.current, self.unyielded = process, None
            # The run is over, so what they can no longer do is no mistake.
            with suppress(ModelError, RuntimeError):
                process._steps.close()


def refuse_unyielded(process: Process) -> NoReturn:
    raise ModelError(
        f"The process '{process.name}' called hold, seize or wait_for without yield, so it did "
        "not wait. Write yield self.hold(5), and yield one thing at a time."
    )


def _refuse_yielded(process: Process, yielded: Any) -> NoReturn:
    if isinstance(process._scheduler.unyielded, _SurplusWait):
        parts = yielded if isinstance(yielded, tuple | list | set) else ()
        if any(isinstance(part, _SurplusWait) for part in parts):
            raise ModelError(
                f"The process '{process.name}' yielded several waits. {_ONE_AT_A_TIME}"
            )
        refuse_unyielded(process)
    advice = (
        "Yield self.hold(...), self.wait_for(...) or a resource's seize(), made anew each time."
    )
    what = brief(yielded)
    if is_number(yielded):
        advice = f"To let time pass, write yield self.hold({yielded})."
    elif isinstance(yielded, Generator):
        what = "a call of another process method"
        advice = "Write yield from to go through its steps, or self.start_process(...) to start it."
    elif isinstance(yielded, Process):
        advice = "Leave out yield to go on at once, or write yield self.wait_for(process)."
    elif isinstance(yielded, Target):
        advice = "Write yield resource.seize()."
    elif isinstance(yielded, tuple | list):
        advice = f"To send an output, call self.send(self.port, value). {advice}"
    elif yielded is None:
        advice = f"release, send and interrupt take no time, so they need no yield. {advice}"
    raise ModelError(f"The process '{process.name}' yielded {what}. {advice}")
