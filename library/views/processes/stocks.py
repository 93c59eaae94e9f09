"""What processes put in and take out: a stock of some amount, and a store of things."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from conventions import INFINITY, NO_EVENT, Atomic, Count, Level, ModelError, brief
from library import checks
from library.views.arguments import checked_duration, checked_priority, require
from library.views.calling import blame
from library.views.processes.line import LineMeasures, Place, WaitingLine
from library.views.processes.scheduler import Scheduler
from library.views.processes.signals import checked_function
from library.views.processes.waits import NOT_YET, Target, Wait

# An amount that is above the capacity by less than this share of it is so only by rounding.
_ROUNDING = 1e-14


class _Side(Target):
    """The line of those who put in, or of those who take out. It is served strictly in order.

    ``attempt`` does what a wait asks and returns what its yield gives, or returns NOT_YET.
    """

    __slots__ = ("attempt", "measures", "moved", "owner")

    _missed: ClassVar[Any] = False

    def __init__(self, owner: "Storage", name: str, attempt: Callable[[Wait], Any]) -> None:
        super().__init__(owner._scheduler, name)
        self.owner, self.attempt = owner, attempt
        self.measures = LineMeasures()
        self.moved = Count()

    def wait(self, asked: Any, priority: Any, timeout: Any) -> Wait:
        if type(timeout) is not float or not timeout >= 0:
            timeout = checked_duration(timeout, f"The timeout for '{self.owner.name}'")
        return self._scheduler.expect(Wait(self, timeout, checked_priority(priority), asked))

    def _is_next(self, wait: Wait) -> bool:
        return self._line.first is None or wait.priority < self._line.first[0]

    def _offer(self, wait: Wait) -> Any:
        if not self._is_next(wait) or (value := self.attempt(wait)) is NOT_YET:
            return NOT_YET
        self.measures.waits.add(0.0)
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "arrived", "started")
        scheduler, owner = self._scheduler, self.owner
        if scheduler.unsettled or owner._takers._line.length or owner._putters._line.length:
            scheduler.unsettled[owner] = None
            scheduler.settle()
        return value

    def _join(self, wait: Wait) -> None:
        self._line.add(wait.place)
        self.measures.count_arrival(wait.since)
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "arrived")

    def _leave(self, wait: Wait) -> None:
        self._line.remove(wait.place)
        self.measures.count_gave_up()
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "gave_up")
        self._scheduler.unsettled[self.owner] = None

    def serve_one(self) -> bool:
        first = self._line.first
        return first is not None and self._serve_place(first)

    def _serve_place(self, place: Place) -> bool:
        wait = place[2]
        if (value := self.attempt(wait)) is NOT_YET:
            return False
        self._line.remove(place)
        self.measures.count_served(self._scheduler.now - wait.since)
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "started")
        self._scheduler.finish(wait, value)
        return True


class _Getters(_Side):
    """Those who get from a store. One whose item is not there delays nobody."""

    __slots__ = ()

    _missed: ClassVar[Any] = NO_EVENT

    def _is_next(self, wait: Wait) -> bool:
        return True

    def serve_one(self) -> bool:
        first = self._line.first
        if first is None or not self.owner.level:
            return False
        if first[2].asked is None:  # Speed trick: any item will do, so there is no need to search.
            return self._serve_place(first)
        return any(map(self._serve_place, self._line))


class Storage(Target):
    """What a stock and a store share."""

    __slots__ = ("_capacity", "_level", "_putters", "_takers")

    _takers: _Side
    _putters: _Side

    def __init__(self, scheduler: Any, name: str, capacity: float | None, initial: float) -> None:
        if not isinstance(scheduler, Scheduler):
            kind = type(self).__name__.lower()
            raise ModelError(
                f"A {kind} belongs to a model. Make it in initialize_state, with self.add_{kind}."
            )
        super().__init__(scheduler, name)
        self._capacity = INFINITY if capacity is None else capacity
        if initial > self._capacity:
            raise ModelError(
                f"'{name}' starts with {initial}, which is more than its capacity of {capacity}."
            )
        self._level = Level(initial, max_values=0)

    @property
    def level(self) -> Any:
        """How much, or how many, it holds now."""
        return self._level.value

    @property
    def capacity(self) -> Any:
        """The most that it can hold. It is ``INFINITY`` if there is no limit."""
        return self._capacity

    @property
    def waiting(self) -> int:
        """How many processes are waiting now to take something out."""
        return self._takers.measures.waiting

    @property
    def waiting_to_put(self) -> int:
        """How many processes are waiting now for room."""
        return self._putters.measures.waiting

    def _serve(self) -> None:
        while self._takers.serve_one() or self._putters.serve_one():
            pass

    def _report(self) -> dict[str, float]:
        takers, putters = self._takers, self._putters
        return {
            "mean_level": self._level.mean,
            "min_level": self._level.minimum,
            "max_level": self._level.maximum,
            "level": self.level,
            "taken": takers.moved.total,
            **takers.measures.report(),
            "gave_up": takers.measures.gave_up.total,
            "put": putters.moved.total,
            **{f"{name}_to_put": value for name, value in putters.measures.report().items()},
            "gave_up_to_put": putters.measures.gave_up.total,
        }

    def _accumulators(self) -> dict[str, Any]:
        takers, putters = self._takers.measures, self._putters.measures
        return {
            "level": self._level,
            "taken": self._takers.moved,
            **takers.accumulators(),
            "gave_up": takers.gave_up,
            "put": self._putters.moved,
            **{f"{name}_to_put": one for name, one in putters.accumulators().items()},
            "gave_up_to_put": putters.gave_up,
        }

    def _note_unserved(self, model: Atomic) -> None:
        """It is usual for idle workers to wait at a store, so only a stock leaves a note."""

    def __repr__(self) -> str:
        limit = f" of {self._capacity:g}" if self._capacity < INFINITY else ""
        putting = f", {self.waiting_to_put} to put" if self.waiting_to_put else ""
        return f"<{self.name}: {self.level:.10g}{limit}, {self.waiting} waiting{putting}>"


class Stock(Storage):
    """An amount of something, such as fuel, money or parts that are all alike.

    Make one with ``self.add_stock(name, capacity, initial)``.
    """

    __slots__ = ("_error",)

    _usage: ClassVar[str] = "yield stock.take(amount) or yield stock.put(amount)"

    def __init__(
        self, scheduler: Any = None, name: str = "", capacity: Any = None, initial: Any = 0
    ) -> None:
        if capacity is not None and capacity != INFINITY:
            require(checks.positive, capacity, f"The capacity of '{name}'")
        require(checks.not_negative, initial, f"The initial amount of '{name}'")
        super().__init__(scheduler, name, capacity and _plain(capacity), _plain(initial))
        # The most by which rounding can have put the level out, since it was last empty or full.
        self._error = 0.0
        self._takers = _Side(self, name, self._try_to_take)
        self._putters = _Side(self, f"room in {name}", self._try_to_put)

    def take(self, amount: float, *, priority: float = 0, timeout: float = INFINITY) -> Wait:
        """Yield this to wait until ``amount`` is there, and take it all at once.

        The yield gives True, or False if ``timeout`` passed first.
        """
        return self._takers.wait(self._checked(amount, "take from"), priority, timeout)

    def put(self, amount: float, *, priority: float = 0, timeout: float = INFINITY) -> Wait:
        """Yield this to wait until there is room for ``amount``, and add it all at once.

        The yield gives True, or False if ``timeout`` passed first.
        """
        return self._putters.wait(self._checked(amount, "put into"), priority, timeout)

    def _checked(self, amount: Any, verb: str) -> Any:
        is_plain = type(amount) is float or type(amount) is int
        if not is_plain or not 0 <= amount < INFINITY:
            require(checks.not_negative, amount, f"The amount to {verb} '{self.name}'")
        if amount > self._capacity * (1 + _ROUNDING):
            raise ModelError(
                f"It asked to {verb} '{self.name}' an amount of {amount}, but the capacity is "
                f"{self._capacity}, so it would wait for ever. Raise the capacity, or split the "
                "amount into smaller ones."
            )
        return min(amount if is_plain else _plain(amount), self._capacity)

    def _try_to_take(self, wait: Wait) -> Any:
        return self._try_to_reach(self.level - wait.asked, self._takers, wait)

    def _try_to_put(self, wait: Wait) -> Any:
        return self._try_to_reach(self.level + wait.asked, self._putters, wait)

    def _try_to_reach(self, level: float, side: _Side, wait: Wait) -> Any:
        # Three takes of 0.1 must empty a stock of 0.3, and leave nothing behind.
        error = self._error + 2 * math.ulp(max(level, self.level)) if type(level) is float else 0
        if not -error <= level <= self._capacity + error:
            return NOT_YET
        if error and side is self._takers and level <= error:
            level, error = 0.0, 0
        elif level >= self._capacity:
            level, error = self._capacity, 0
        self._level.set(level)
        self._error = error
        side.moved.add(wait.asked)
        return True

    def _note_unserved(self, model: Atomic) -> None:
        waited = [model.now - place[2].since for place in self._takers._line]
        self._takers.measures.note_unserved(model, waited, f"the stock '{self.name}'")


class Store(Storage):
    """Things that can be told apart, such as tools, orders or messages.

    Make one with ``self.add_store(name, capacity, items)``.
    """

    __slots__ = ("_items", "_key")

    _usage: ClassVar[str] = "item = yield store.get() or yield store.put(item)"

    def __init__(
        self,
        scheduler: Any = None,
        name: str = "",
        capacity: Any = None,
        items: Iterable[Any] = (),
        key: Callable[[Any], Any] | None = None,
    ) -> None:
        if capacity is not None and capacity != INFINITY:
            require(checks.whole(1), capacity, f"The capacity of '{name}'")
        if isinstance(items, str | set | frozenset | Mapping) or not isinstance(items, Iterable):
            raise ModelError(f"The items of '{name}' must be a list, but they are {brief(items)}.")
        items = list(items)
        super().__init__(scheduler, name, capacity and _plain(capacity), len(items))
        self._key = None if key is None else checked_function(key, "key", "lambda job: job.due")
        self._items = WaitingLine()
        for item in items:
            self._keep(item)
        self._takers = _Getters(self, name, self._try_to_get)
        self._putters = _Side(self, f"room in {name}", self._try_to_put)

    @property
    def items(self) -> list[Any]:
        """A new list of what it holds now, in the order in which ``get`` would give them."""
        return [place[2] for place in self._items]

    def get(
        self,
        *,
        where: Callable[[Any], object] | None = None,
        priority: float = 0,
        timeout: float = INFINITY,
    ) -> Wait:
        """Yield this to wait for the first item, or the first for which ``where(item)`` is true.

        The yield gives the item, or ``NO_EVENT`` if ``timeout`` passed first.
        """
        if where is not None:
            checked_function(where, "where", "lambda tool: tool.size == 3")
        return self._takers.wait(where, priority, timeout)

    def put(self, item: Any, *, priority: float = 0, timeout: float = INFINITY) -> Wait:
        """Yield this to wait until there is room, and add ``item``.

        The yield gives True, or False if ``timeout`` passed first.
        """
        return self._putters.wait(item, priority, timeout)

    def _keep(self, item: Any) -> None:
        key = 0 if self._key is None else self._key(item)
        if isinstance(key, float) and math.isnan(key):
            raise ModelError(f"The key of {brief(item)} is NaN, so '{self.name}' cannot order it.")
        self._scheduler.arrivals += 1
        self._items.add([key, self._scheduler.arrivals, item])

    def _try_to_put(self, wait: Wait) -> Any:
        if self._items.length >= self._capacity:
            return NOT_YET
        self._keep(wait.asked)
        self._level.set(self._items.length)
        self._putters.moved.add()
        return True

    def _try_to_get(self, wait: Wait) -> Any:
        place = self._items.first if wait.asked is None else self._first_that_suits(wait)
        if place is None:
            return NOT_YET
        item = place[2]
        self._items.remove(place)
        self._level.set(self._items.length)
        self._takers.moved.add()
        return item

    def _first_that_suits(self, wait: Wait) -> Place | None:
        try:
            return next((place for place in self._items if wait.asked(place[2])), None)
        except Exception as error:
            blame(error, f"the where= of the process '{wait.process.name}'")
            raise


def _plain(number: Any) -> Any:
    """Python's own number, since one of NumPy's small types would overflow or lose digits."""
    return number.item() if hasattr(number, "item") else number
