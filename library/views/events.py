"""Event scheduling: handlers that schedule and cancel later events."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVarTuple

from conventions import ModelError, brief, state_variable
from library.views.agenda import Event, HandlerLayer
from library.views.arguments import checked_duration, checked_priority
from library.views.calling import blame, check_returned, name_of

Arguments = TypeVarTuple("Arguments")


class EventModel(HandlerLayer):
    """A model written as events: methods that take no time, and schedule one another.

    Schedule the first events in ``initialize_state``.
    """

    _provided_: ClassVar[tuple[str, ...]] = ("last_step", "schedule")

    last_step: str | None = state_variable(None, doc="The method that ran last, for traces.")

    def schedule(
        self,
        delay: float,
        handler: Callable[[*Arguments], object],
        *arguments: *Arguments,
        priority: float = 0,
    ) -> Event:
        """Call ``handler(*arguments)`` after ``delay``, and return the event.

        Of the events due at one time, the lowest ``priority`` goes first, and then the one that
        was scheduled first.
        """
        if not callable(handler):
            raise ModelError(
                f"schedule needs a delay and then a method, but the method is {brief(handler)}. "
                "Leave out its brackets: self.schedule(5, self.arrive, customer)."
            )
        if type(delay) is not float or not delay >= 0:
            delay = checked_duration(delay, f"The delay before '{name_of(handler)}'")
        if type(priority) is not int:
            checked_priority(priority)
        return self._agenda.add(self.now + delay, self._happen, (handler, arguments), priority)

    def _happen(self, handler: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        self.last_step = name_of(handler)
        try:
            if (returned := handler(*arguments)) is not None:
                check_returned(handler, returned)
        except Exception as error:
            blame(error, f"the event '{name_of(handler)}'")
            raise

    def _latest_step_(self) -> str:
        return f"the event '{self.last_step}'"
