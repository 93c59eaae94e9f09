"""What a process yields, and the things that it waits for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeAlias

from conventions import INFINITY, NO_EVENT, ModelError
from library.views.agenda import Event
from library.views.processes.line import Place, WaitingLine

if TYPE_CHECKING:
    from library.views.processes.process import Process
    from library.views.processes.scheduler import Scheduler

NOT_YET: Any = object()
ONE_AT_A_TIME = (
    "A process yields one thing at a time. To wait for whichever comes first, write "
    "yield self.first_of(a, b), or just yield resource.seize(timeout=3). To wait for all of them, "
    "write yield self.all_of(a, b), or for resources yield self.seize_all([a, b])."
)

# Speed trick: a hold is only a tuple of its duration, since a process makes one at most steps.
Hold: TypeAlias = tuple[float]


class CannotBeJoined:
    """Explains ``a | b`` and ``a & b``, which other simulators allow."""

    __slots__ = ()

    def __or__(self, other: object) -> NoReturn:
        raise ModelError(f"Waits cannot be joined with | or &. {ONE_AT_A_TIME}")

    __ror__ = __and__ = __rand__ = __or__


class Wait(CannotBeJoined):
    """One process's wait for one target. ``asked`` is what it wants there, such as an amount."""

    __slots__ = (
        "asked",
        "place",
        "priority",
        "process",
        "since",
        "target",
        "timeout",
        "timer",
        "whole",
    )

    # The kinds of wait in which these can differ have slots for them.
    parts: Sequence["Wait"] = ()
    is_turn = False
    """Whether a ``with`` statement has it, so that it may be yielded later, and again."""

    process: "Process"
    place: Place
    since: float

    def __init__(self, target: "Target", timeout: float, priority: float, asked: Any) -> None:
        self.target = target
        self.timeout = timeout
        self.priority = priority
        self.asked = asked
        self.timer: Event | None = None
        self.whole: Any = None
        """The first_of or all_of that this is a part of."""

    def due(self) -> float:
        """When its time is up, once it has begun."""
        own = INFINITY if self.timer is None else self.timer.time
        return min([own, *[part.due() for part in self.parts]]) if self.parts else own

    def longest(self) -> float:
        """How long it could last, before it has begun."""
        return min([self.timeout, *(part.longest() for part in self.parts)])

    def __enter__(self) -> Any:
        raise ModelError(
            f"Only seize and seize_all go with 'with', since only units are given back. To wait "
            f"for {self.target.name}, write yield in front of the call."
        )

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        pass

    def __iter__(self) -> NoReturn:
        raise ModelError("Write yield, and not yield from, in front of a wait.")

    def __repr__(self) -> str:
        return f"<a wait for {self.target.name}>"


class Target(CannotBeJoined):
    """Something that processes wait for. Unless a subclass says otherwise, they form one line."""

    __slots__ = ("_line", "_scheduler", "name")

    # What the yield gives when the timeout comes first.
    _missed: ClassVar[Any] = NO_EVENT
    # Whether a process takes something away when its wait ends.
    _gives_away: ClassVar[bool] = True
    # What to tell somebody who yields the target itself.
    _usage: ClassVar[str] = "yield self.wait_for(...)"

    def __init__(self, scheduler: "Scheduler", name: str) -> None:
        self.name = name
        self._scheduler = scheduler
        self._line = WaitingLine()

    def _offer(self, wait: Wait) -> Any:
        """What the yield gives if there is no need to wait; otherwise NOT_YET."""
        return NOT_YET

    def _join(self, wait: Wait) -> None:
        self._line.add(wait.place)

    def _leave(self, wait: Wait) -> None:
        """Take out a wait that ends unserved."""
        self._line.remove(wait.place)

    def _serve(self) -> None:
        """End every wait that can end now. The scheduler asks this of an unsettled target."""

    def _wake_first(self, value: Any) -> bool:
        if (place := self._line.first) is None:
            return False
        wait = place[2]
        self._line.remove(place)
        self._scheduler.finish(wait, value)
        return True
