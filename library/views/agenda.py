"""The list of future events inside one model, and the layer that works through it."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, ClassVar

from conventions import INFINITY, ModelError, Outputs, Port, state_variable
from library.views.calling import call_handler
from library.views.layer import Layer

# Times within this factor differ only by rounding, as 0.1 + 0.2 and 0.3 do, so they tie.
SAME_INSTANT = 1 + 2**-50
# The share of an advance that is taken when all of it would miss. It is close enough that a trace
# shows about the right time, and far enough that check sees no tie missed by rounding.
NEARLY = 1 - 1e-9
# How often a model may go round a loop that takes no time before that counts as a mistake.
LOOP_LIMIT = 1_000_000
_new = object.__new__


class Event:
    """A scheduled call of a handler. ``time`` is when it is due."""

    __slots__ = ("_arguments", "_handler", "time")

    def __init__(self, time: float, handler: Callable[..., Any], arguments: tuple[Any, ...]):
        self.time = time
        self._handler: Callable[..., Any] | None = handler
        self._arguments = arguments

    @property
    def pending(self) -> bool:
        """Whether it is still to happen."""
        return self._handler is not None

    def cancel(self) -> None:
        """Keep it from happening. If it has already happened or been cancelled, do nothing."""
        self._handler, self._arguments = None, ()

    def __repr__(self) -> str:
        return f"<event at {self.time:.10g}{'' if self.pending else ', past or cancelled'}>"


class Agenda:
    """Events in order of time, then priority, then scheduling.

    A transition begins by setting ``now`` and ends with :meth:`plan`.
    """

    __slots__ = (
        "_added",
        "_gathered_at",
        "_heap",
        "_tidy_above",
        "advance",
        "after_step",
        "now",
        "stops_short",
    )

    def __init__(self) -> None:
        self.now = 0.0
        self.advance = INFINITY
        self._heap: list[tuple[float, float, int, Event]] = []
        self._added = 0
        self._tidy_above = 64
        self._gathered_at = -1.0
        self.stops_short = False
        # What to call once, when the present step is over.
        self.after_step: dict[Callable[[], None], None] = {}

    def add(
        self,
        time: float,
        handler: Callable[..., Any],
        arguments: tuple[Any, ...] = (),
        priority: float = 0,
    ) -> Event:
        event = _new(Event)  # Speed trick: it spares a call of __init__ for each event.
        event.time, event._handler, event._arguments = time, handler, arguments
        self._added = order = self._added + 1
        heappush(self._heap, (time, priority, order, event))
        return event

    def plan(self) -> None:
        """Work out the time advance."""
        if self.after_step:
            calls, self.after_step = self.after_step, {}
            for call in calls:
                call()
        heap = self._heap
        if len(heap) > self._tidy_above:
            heap[:] = [entry for entry in heap if entry[3].pending]
            heapify(heap)
            self._tidy_above = 64 + 2 * len(heap)
        while heap and heap[0][3]._handler is None:
            heappop(heap)
        now = self.now
        due = heap[0][0] if heap else INFINITY
        advance = due - now if due > now else 0.0
        # Rounding can make now + (due - now) miss, but never from nearby. So stop there first.
        self.stops_short = now + advance != due and due > now
        self.advance = NEARLY * advance if self.stops_short else advance

    def run_first(self) -> None:
        """Run the first event. It is due whatever ``now`` says, which a resolution may round."""
        if self.stops_short:
            return
        heap, now = self._heap, self.now
        time, _, _, event = first = heappop(heap)
        if time != now or now != self._gathered_at:
            self._gathered_at = now
            horizon = (time if time > now else now) * SAME_INSTANT
            if heap and heap[0][0] <= horizon:
                event = self._first_of_tie(first, horizon)
        handler: Any = event._handler
        arguments = event._arguments
        event._handler, event._arguments = None, ()
        handler(*arguments)

    def _first_of_tie(self, first: tuple[float, float, int, Event], horizon: float) -> Event:
        """Give all the events of this instant the same time, so that priority orders them."""
        heap, tied = self._heap, [first]
        while heap and heap[0][0] <= horizon:
            tied.append(heappop(heap))
        for _, priority, order, event in tied:
            if event.pending:
                heappush(heap, (self.now, priority, order, event))
        return heappop(heap)[3]


class AgendaLayer(Layer):
    """Makes one internal transition for each event, so outputs are delivered between events."""

    _provided_: ClassVar[tuple[str, ...]] = ()

    _agenda: Agenda = state_variable(Agenda())

    def _after_state(self) -> None:
        if self.initial_elapsed:
            raise ModelError(
                "initial_elapsed has no meaning in this kind of model. Shorten the first delay."
            )
        self._settle()

    def _receive(self, port: Port, value: Any) -> None:
        raise NotImplementedError

    def _settle(self) -> None:
        """End a hook that cannot send outputs: an empty event that comes first carries them."""
        if self._outbox:
            self._agenda.add(self.now, _nothing, priority=-INFINITY)
        self._agenda.plan()

    def time_advance(self) -> float:
        return self._agenda.advance

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self._agenda.now = self.now
        self._receive(port, value)
        self._settle()

    def internal_transition(self, elapsed: float) -> Outputs:
        agenda = self._agenda
        agenda.now = self.now
        agenda.run_first()
        agenda.plan()
        if not self._outbox:
            return None
        outputs, self._outbox = self._outbox, []
        return outputs


class HandlerLayer(AgendaLayer):
    """A view in which inputs go to a method."""

    _provided_: ClassVar[tuple[str, ...]] = ()
    _asked_for_: ClassVar[tuple[str, ...]] = ("on_input",)

    def on_input(self, port: Port, value: Any) -> None:
        """Called at once when ``value`` arrives on ``port``. Write it if the model has inputs."""
        raise ModelError(
            f"An input came on '{port}', but {type(self).__name__} has no method to take it. "
            "Write def on_input(self, port, value):"
        )

    def _name_step_(self, hook: str, error: Exception | None) -> str | None:
        return "on_input" if hook == "external_transition" else super()._name_step_(hook, error)

    def _receive(self, port: Port, value: Any) -> None:
        call_handler(self.on_input, port, value)


def _nothing() -> None:
    pass
