"""The list of future events inside one model, and the layer that works through it."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, ClassVar, TypeAlias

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

    __slots__ = ("_arguments", "_handler", "_order", "time")

    def __init__(self, time: float, handler: Callable[..., Any], arguments: tuple[Any, ...]):
        self.time = time
        self._handler: Callable[..., Any] | None = handler
        self._arguments = arguments
        self._order = 0

    @property
    def pending(self) -> bool:
        """Whether it is still to happen."""
        return self._handler is not None

    def cancel(self) -> None:
        """Keep it from happening. If it has already happened or been cancelled, do nothing."""
        self._handler, self._arguments, self._order = None, (), 0

    def __repr__(self) -> str:
        return f"<event at {self.time:.10g}{'' if self.pending else ', past or cancelled'}>"


# A time, a priority, a number that grows with each entry, and an event or a process. The entry has
# been cancelled if that number is no longer the ``_order`` of its event or process.
Entry: TypeAlias = tuple[float, float, int, Any]


class Agenda:
    """Events in order of time, then priority, then scheduling.

    A transition begins by setting ``now`` and ends with :meth:`plan`.

    Speed trick: a process that is due to go on stands here itself, with no event made for it. One
    that has just been woken is usually next, so it is kept in ``_woken`` and not in the heap.
    """

    __slots__ = (
        "_added",
        "_gathered_at",
        "_heap",
        "_tidy_above",
        "_woken",
        "advance",
        "after_step",
        "now",
        "stops_short",
    )

    def __init__(self) -> None:
        self.now = 0.0
        self.advance = INFINITY
        self._heap: list[Entry] = []
        self._woken: Any = None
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
        event._order = self._added = order = self._added + 1
        heappush(self._heap, (time, priority, order, event))
        if len(self._heap) > self._tidy_above:
            self._drop_cancelled()
        return event

    def plan(self) -> None:
        """Work out the time advance."""
        if self.after_step:
            calls, self.after_step = self.after_step, {}
            for call in calls:
                call()
        if self._woken is not None:
            self.advance, self.stops_short = 0.0, False
            return
        heap = self._heap
        while heap:
            due, _, order, event = heap[0]
            if event._order == order:
                break
            heappop(heap)
        else:
            due = INFINITY
        now = self.now
        if due <= now:
            self.advance, self.stops_short = 0.0, False
        elif now + (due - now) == due:
            self.advance, self.stops_short = due - now, False
        else:
            # Rounding can make now + (due - now) miss, but never from nearby. So stop there first.
            self.advance, self.stops_short = NEARLY * (due - now), True

    def run_first(self) -> None:
        """Run the first event. It is due whatever ``now`` says, which a resolution may round."""
        if self.stops_short:
            return
        heap, now, woken = self._heap, self.now, self._woken
        if woken is not None:
            self._woken = None
            if not heap or heap[0][0] > now * SAME_INSTANT:
                self._gathered_at = now
                self.resume(woken, woken._woken_with, None)
                return
            heappush(heap, (now, 0, woken._order, woken))
            while heap[0][3]._order != heap[0][2]:
                heappop(heap)
        time, _, _, event = first = heappop(heap)
        if heap and heap[0][0] <= (time if time > now else now) * SAME_INSTANT:
            if time != now or now != self._gathered_at:
                event = self._first_of_tie(first)
        self._gathered_at = now
        if type(event) is not Event:
            self.resume(event, event._woken_with, None)
            return
        handler: Any = event._handler
        arguments = event._arguments
        event._handler, event._arguments = None, ()
        handler(*arguments)

    def resume(self, process: Any, value: Any, error: Any) -> None:
        raise NotImplementedError

    def _first_of_tie(self, first: Entry) -> Any:
        """Give all the events of this instant the same time, so that priority orders them."""
        heap, tied, now = self._heap, [first], self.now
        horizon = (first[0] if first[0] > now else now) * SAME_INSTANT
        while heap and heap[0][0] <= horizon:
            tied.append(heappop(heap))
        for _, priority, order, event in tied:
            if event._order == order:
                heappush(heap, (now, priority, order, event))
        return heappop(heap)[3]

    def _drop_cancelled(self) -> None:
        heap = self._heap
        heap[:] = [entry for entry in heap if entry[3]._order == entry[2]]
        heapify(heap)
        self._tidy_above = 64 + 2 * len(heap)


class AgendaLayer(Layer):
    """Makes one internal transition for each event, so outputs are delivered between events."""

    _provided_: ClassVar[tuple[str, ...]] = ()

    _agenda: Agenda = state_variable(Agenda())

    def _before_state(self) -> None:
        self._agenda.now = self.now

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
