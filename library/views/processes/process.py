"""A started process, and interrupting it."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from conventions import INFINITY, ModelError
from library.views.processes.line import WaitingLine
from library.views.processes.waits import NOT_YET, Target, Wait

if TYPE_CHECKING:
    from library.views.processes.resources import Request
    from library.views.processes.scheduler import Scheduler

ProcessSteps: TypeAlias = Generator[Any, Any, Any]
"""What a process method returns, for type annotations."""

_NOBODY = WaitingLine()


class Interrupted(Exception):
    """Raised in a process, at the ``yield`` where it waits, when it is interrupted or preempted.

    ``cause`` is what was given to ``interrupt``, or the resource whose units were taken away.
    ``remaining`` is what was left of the hold or the timeout. ``by`` is the process that did it,
    or None.
    """

    def __init__(self, cause: Any, remaining: float, *, by: "Process | None" = None) -> None:
        super().__init__(cause, remaining)
        self.cause = cause
        self.remaining = remaining
        self.by = by


class NoTimeLeftOver(float):
    """The ``remaining`` of a preempted process that was not working. Nobody can hold for it."""


class Notice(NamedTuple):
    """An interrupt that came while a process was not waiting. Its next yield gets the first."""

    cause: Any
    by: "Process | None"
    lost: "Request | None"

    def interrupt(self, remaining: float, is_hold: bool) -> Interrupted:
        if self.lost is not None and remaining == INFINITY and not is_hold:
            remaining = NoTimeLeftOver(remaining)
        return Interrupted(self.cause, remaining, by=self.by)


class Process(Target):
    """A started process, as ``start_process`` returns it. ``name`` is its method's name."""

    __slots__ = (
        "__weakref__",
        "_first_turn",
        "_held_last",
        "_holds_until",
        "_later_turns",
        "_notices",
        "_order",
        "_result",
        "_steps",
        "_wait",
        "_woken_with",
    )

    _gives_away: ClassVar[bool] = False

    def __init__(self, scheduler: "Scheduler", name: str, steps: ProcessSteps) -> None:
        self.name = name
        self._scheduler = scheduler
        self._line = _NOBODY  # Speed trick: few processes are ever waited for.
        self._steps = steps
        self._result = NOT_YET
        # Speed trick: each request that it holds names the one before, so it needs no list.
        self._held_last: Request | None = None
        self._notices: tuple[Notice, ...] = ()
        # What its with statements have asked for, and it has not yielded yet. Usually that is one.
        self._first_turn: Wait | None = None
        self._later_turns: tuple[Wait, ...] = ()
        self._holds_until: float | None = None
        self._wait: Wait | None = None
        # The number of its entry on the agenda, and what its yield is to give then.
        self._order = 0
        self._woken_with: Any = None

    @property
    def alive(self) -> bool:
        """Whether it has yet to end."""
        return self._result is NOT_YET

    @property
    def _log_name_(self) -> str:
        return self.name

    @property
    def _held(self) -> list["Request"]:
        """The requests through which it holds units, from the earliest to the latest."""
        held, request = [], self._held_last
        while request is not None:
            held.append(request)
            request = request.held_before
        return held[::-1]

    def interrupt(self, cause: Any = None) -> None:
        """End its wait by raising :class:`Interrupted` in it. It keeps the resources it holds."""
        if not self.alive:
            raise ModelError(
                f"The process '{self.name}' has ended, so it cannot be interrupted. "
                "Test process.alive first."
            )
        self._notify(Notice(cause, self._scheduler.current, None))
        self._scheduler.settle()

    def _notify(self, notice: Notice) -> None:
        scheduler = self._scheduler
        if self._holds_until is not None:
            due = self._holds_until
            self._order = 0
        elif self._wait is not None:
            due = self._wait.due()
            scheduler.withdraw(self._wait)
        else:
            self._notices += (notice,)
            return
        interrupt = notice.interrupt(max(0.0, due - scheduler.now), self._holds_until is not None)
        self._holds_until = self._wait = None
        scheduler.add(scheduler.now, scheduler.resume, (self, None, interrupt))

    def _let_go(self, request: "Request") -> None:
        later: Any = self._held_last
        if later is request:
            self._held_last = request.held_before
            return
        while later.held_before is not request:
            later = later.held_before
        later.held_before = request.held_before

    def _drop_turns(self, waits: list[Wait]) -> None:
        """These no longer have to be yielded."""
        if self._first_turn is not None:
            left = [turn for turn in (self._first_turn, *self._later_turns) if turn not in waits]
            self._first_turn, self._later_turns = left[0] if left else None, tuple(left[1:])

    def _offer(self, wait: Wait) -> Any:
        return self._result

    def _join(self, wait: Wait) -> None:
        if self._line is _NOBODY:
            self._line = WaitingLine()
        self._line.add(wait.place)

    def _doing(self) -> str:
        if self._wait is not None:
            return f"{self.name} waits for {self._wait.target.name}"
        if self._holds_until is not None:
            return f"{self.name} holds until {self._holds_until:.10g}"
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
