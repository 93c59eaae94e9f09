"""Waiting for the first of several things, or for all of them."""

from collections.abc import Sequence
from typing import Any, ClassVar

from conventions import INFINITY, ModelError, brief
from library.views.processes.scheduler import EARLY, LATE, Scheduler, is_turn_of
from library.views.processes.waits import NOT_YET, Target, Wait


class _Time(Target):
    """What a hold waits for, as a part. It can only time out."""

    __slots__ = ()

    _missed: ClassVar[Any] = None
    _gives_away: ClassVar[bool] = False

    def __init__(self, scheduler: Scheduler) -> None:
        self.name, self._scheduler = "time to pass", scheduler

    def _join(self, wait: Wait) -> None:
        pass

    def _leave(self, wait: Wait) -> None:
        pass


class Several(Target):
    """The target of one wait that has parts. ``_open`` has those that are waiting, by position."""

    __slots__ = ("_open", "_parts", "_values")

    _method: ClassVar[str]
    _joiner: ClassVar[str]

    def __init__(self, scheduler: Scheduler, waits: Sequence[Any]) -> None:
        self._scheduler = scheduler
        self._parts = self._checked(waits[0] if _is_list_of_waits(waits) else waits)
        self._open: dict[Wait, int] = {}
        self._values: list[Any] = []
        names = [part.target.name for part in self._parts]
        self.name = self._joiner.join(names[:5] + ["others"] * (len(names) > 5))

    def wait(self, timeout: float) -> Wait:
        wait = _Whole(self, timeout, 0, None)
        wait.parts = self._parts
        return self._scheduler.expect(wait)

    def _checked(self, waits: Sequence[Any]) -> list[Wait]:
        scheduler, process = self._scheduler, self._scheduler.current
        parts = []
        for wait, is_new in zip(waits, scheduler.claim(waits), strict=True):
            is_turn = process is not None and is_turn_of(process, wait) and wait not in parts
            if not (is_new or is_turn) or isinstance(wait, _Whole):
                raise ModelError(
                    f"{self._method} got {brief(wait)}. Give it new waits, each once, as in "
                    f"self.{self._method}(self.wait_for(process), self.hold(10)). "
                    "It cannot take another first_of or all_of; start a process for that."
                )
            parts.append(
                Wait(_Time(scheduler), wait[0], 0, None) if isinstance(wait, tuple) else wait
            )
        return parts

    def _join(self, wait: Wait) -> None:
        # So that of a timeout and something else at the same instant, the first listed wins.
        priority = EARLY
        for part in self._open:
            part.whole = wait
            if not isinstance(part.target, _Time):
                priority = LATE
            self._scheduler.begin(part, priority)

    def _leave(self, wait: Wait) -> None:
        for part in self._open:
            part.whole = None
            self._scheduler.withdraw(part)
        self._open = {}

    def part_ended(self, wait: Wait, part: Wait, value: Any) -> Any:
        """What the whole yield gives, or NOT_YET."""
        raise NotImplementedError


class _Whole(Wait):
    __slots__ = ("parts",)

    target: Several

    def part_ended(self, part: Wait, value: Any) -> Any:
        part.whole = None
        return self.target.part_ended(self, part, value)


class FirstOf(Several):
    __slots__ = ()

    _method: ClassVar[str] = "first_of"
    _joiner: ClassVar[str] = " or "

    def _offer(self, wait: Wait) -> Any:
        if not self._parts and wait.timeout == INFINITY:
            raise ModelError("first_of got no waits, so it would never end.")
        for position, part in enumerate(self._parts):
            part.process = wait.process
            if isinstance(part.target, _Time) and not part.timeout:
                return position, None
            if (value := part.target._offer(part)) is not NOT_YET:
                return position, value
        self._open = {part: position for position, part in enumerate(self._parts)}
        return NOT_YET

    def part_ended(self, wait: Wait, part: Wait, value: Any) -> Any:
        position = self._open.pop(part)
        self._leave(wait)
        return position, value


class AllOf(Several):
    __slots__ = ()

    _method: ClassVar[str] = "all_of"
    _joiner: ClassVar[str] = " and "

    def _offer(self, wait: Wait) -> Any:
        for part in self._parts:
            if part.target._gives_away:
                raise ModelError(
                    f"all_of cannot wait for {part.target.name}, since what it had taken would be "
                    "lost on a timeout or an interrupt. For resources, use self.seize_all([a, b]). "
                    "Otherwise yield one after another, or start a process for each."
                )
            part.process = wait.process
        self._values = [part.target._offer(part) for part in self._parts]
        self._open = {
            part: at for at, part in enumerate(self._parts) if self._values[at] is NOT_YET
        }
        return NOT_YET if self._open else self._values

    def part_ended(self, wait: Wait, part: Wait, value: Any) -> Any:
        self._values[self._open.pop(part)] = value
        return NOT_YET if self._open else self._values


def _is_list_of_waits(waits: Sequence[Any]) -> bool:
    return len(waits) == 1 and isinstance(waits[0], list)
