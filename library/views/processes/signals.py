"""Waiting for something to happen: an input, a signal, or a condition coming true."""

import inspect
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar

from conventions import ModelError, brief
from library.views.calling import blame
from library.views.processes.scheduler import CONDITIONS, Scheduler
from library.views.processes.waits import NOT_YET, Target, Wait


class Mailbox(Target):
    """The inputs on one port that no process has taken yet."""

    __slots__ = ("unread",)

    def __init__(self, scheduler: Scheduler, name: str) -> None:
        super().__init__(scheduler, name)
        self.unread: deque[Any] = deque()

    def _offer(self, wait: Wait) -> Any:
        return self.unread.popleft() if self.unread else NOT_YET

    def put(self, value: Any) -> None:
        if self._wake_first(value):
            self._scheduler.settle()
        else:
            self.unread.append(value)


class Signal(Target):
    """News that any number of processes can wait for, such as "sold out" or "all clear".

    Make one with ``self.add_signal(name)``, and wait with ``yield self.wait_for(signal)``.
    """

    __slots__ = ()

    _gives_away: ClassVar[bool] = False
    _usage: ClassVar[str] = "yield self.wait_for(signal)"

    def __init__(self, scheduler: Any = None, name: str = "") -> None:
        if not isinstance(scheduler, Scheduler):
            raise ModelError(
                "A signal belongs to a model. Make it in initialize_state, with self.add_signal."
            )
        super().__init__(scheduler, name)

    @property
    def waiting(self) -> int:
        """How many processes are waiting for it now."""
        return self._line.length

    def fire(self, value: Any = None) -> None:
        """Wake every process that is waiting for it now, and give each ``value``.

        It is not remembered: a process that begins to wait later waits for the next firing.
        """
        while self._wake_first(value):
            pass
        self._scheduler.settle()

    def __repr__(self) -> str:
        return f"<{self.name}: {self.waiting} waiting>"


class Conditions(Target):
    """The processes that wait until something is true. They are tested after every step."""

    __slots__ = ("_is_about_to_wake",)

    _missed: ClassVar[Any] = False
    _gives_away: ClassVar[bool] = False

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler, "a condition")
        self._is_about_to_wake = False

    def _offer(self, wait: Wait) -> Any:
        return True if self._holds(wait) else NOT_YET

    def _join(self, wait: Wait) -> None:
        self._line.add(wait.place)
        self._scheduler.after_step[self._test] = None

    def _test(self) -> None:
        scheduler = self._scheduler
        # What other work is left over from the step may decide a condition.
        scheduler.settle()
        if self._line.first is not None:
            scheduler.after_step[self._test] = None
        if not self._is_about_to_wake and self._oldest_that_holds():
            self._is_about_to_wake = True
            scheduler.add(scheduler.now, self._wake, (), CONDITIONS)

    def _wake(self) -> None:
        """Only one goes on, and before anything else, since its step may make the others false."""
        self._is_about_to_wake = False
        if wait := self._oldest_that_holds():
            self._line.remove(wait.place)
            self._scheduler.finish_at_once(wait, True)

    def _oldest_that_holds(self) -> Wait | None:
        return next((place[2] for place in self._line if self._holds(place[2])), None)

    def _holds(self, wait: Wait) -> bool:
        try:
            verdict = wait.asked()
            if callable(verdict):
                raise ModelError(
                    f"It gave the function {brief(verdict)}, which would always count as true. "
                    "Call that function, with its brackets."
                )
            return bool(verdict)
        except Exception as error:
            blame(error, f"the condition of the process '{wait.process.name}'")
            raise


def checked_function(given: Any, what: str, example: str) -> Callable[..., Any]:
    if not callable(given) or inspect.isgeneratorfunction(given):
        raise ModelError(
            f"The {what} is {brief(given)}, but it must be a plain function that can be called "
            f"again later, such as {example}."
        )
    return given  # type: ignore[no-any-return]
