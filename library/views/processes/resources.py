"""Resources that processes seize and release."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

from conventions import INFINITY, Atomic, Count, Level, ModelError, brief
from library import checks
from library.views.arguments import checked_duration, checked_priority, require
from library.views.processes.capacity import Capacity
from library.views.processes.line import LineMeasures, Place, line_report
from library.views.processes.mistakes import refuse_unyielded
from library.views.processes.process import Notice, Process
from library.views.processes.scheduler import Scheduler
from library.views.processes.waits import NOT_YET, Target, Wait

if TYPE_CHECKING:
    from library.views.processes.bundles import Bundle

# A copy of BlockModel from release 0.1.0 imports line_report from here.
__all__ = ["Request", "Resource", "Turn", "checked_resource", "line_report"]

_check_units = checks.whole(1)
_new = object.__new__


class Turn(Wait):
    """A wait for units. As a ``with`` statement, it gives back whatever it still holds."""

    __slots__ = ("is_turn",)

    def __enter__(self) -> Self:
        scheduler = self.target._scheduler
        if scheduler.unyielded is self:
            scheduler.unyielded = None
        elif scheduler.claim([self]) != [True]:
            raise ModelError("A with statement needs a new call: with resource.seize() as turn:")
        process = scheduler.current
        assert process is not None
        self.is_turn, self.process = True, process
        if process._first_turn is None:
            process._first_turn = self
        else:
            process._later_turns += (self,)
        return self

    def _forget(self) -> None:
        """Its process has finished with it, so there is nothing left to yield or to preempt."""
        process = self.process
        process._drop_turns([self])
        kept = [one for one in process._notices if not (one.lost and one.lost.turn is self)]
        process._notices = tuple(kept)


class Request(Turn):
    """A wait for ``asked`` units of one resource, and afterwards the record of those it holds."""

    __slots__ = ("held", "held_before", "preempts", "rank")

    target: "Resource"
    held: int
    held_before: "Request | None"
    """Of the other requests that its process holds, the last that was granted before this one."""
    preempts: bool
    rank: int
    """How many requests its resource had granted, with this one."""

    @property
    def turn(self) -> Turn:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.is_turn = False
        if self.process._first_turn is not None or self.process._notices:
            self._forget()
        if self.held:
            self.target._end_request(self)


class ResourceReport(dict[str, float]):
    """Has the entries of a feature only if the run used it, but answers for them in any run."""

    def __init__(self, entries: dict[str, float], otherwise: dict[str, float]) -> None:
        super().__init__(entries)
        self._otherwise = otherwise

    def __missing__(self, name: str) -> float:
        return self._otherwise[name]


class Resource(Target):
    """Some identical units, such as cashiers, with one line of processes that wait for them.

    Make one with ``self.add_resource(name, capacity)``.
    """

    __slots__ = (
        "_bundles",
        "_busy",
        "_capacity",
        "_further_units",
        "_granted",
        "_holders",
        "_in_use",
        "_is_plain",
        "_measures",
        "_preempted",
        "_released",
    )

    _missed: ClassVar[Any] = False
    _usage: ClassVar[str] = "yield resource.seize()"

    def __init__(
        self, scheduler: Any = None, name: str = "", capacity: Any = 1, *, _period: Any = None
    ) -> None:
        if not isinstance(scheduler, Scheduler):
            raise ModelError(
                "A resource belongs to a model. Make it in initialize_state: "
                'self.cashier = self.add_resource("cashier", capacity=1).'
            )
        super().__init__(scheduler, name)
        self._in_use = self._granted = 0
        # The requests that hold units, from the earliest to the latest. Speed trick: only
        # preemption needs them, so they are kept from the first seize that asks for it.
        self._holders: dict[Request, None] | None = None
        # The sets of resources, this one among them, that some seize_all is waiting for.
        self._bundles: dict[Bundle, None] = {}
        self._busy = Level(0, max_values=0)
        self._measures = LineMeasures()
        self._released = Count()
        self._further_units = Count()
        self._preempted = Count()
        self._capacity = Capacity(self, capacity, _period)
        # Whether nobody has asked to preempt it, or for it together with others.
        self._is_plain = True

    @property
    def capacity(self) -> int:
        """How many units are on duty now."""
        return self._capacity.units

    @property
    def in_use(self) -> int:
        """How many units are held now. After the capacity has fallen, it may be above that."""
        return self._in_use

    @property
    def waiting(self) -> int:
        """How many processes are in its line now."""
        return self._measures.waiting

    @property
    def _may_preempt(self) -> bool:
        return self._holders is not None

    def seize(
        self,
        *,
        priority: float = 0,
        timeout: float = INFINITY,
        units: int = 1,
        preempt: bool = False,
    ) -> Turn:
        """Yield this to wait for ``units`` units, which come all together.

        The lowest ``priority`` goes first, then the earliest. The yield gives True, or False if
        ``timeout`` passed first and the process left the line. With ``preempt``, it takes the units
        of less urgent holders if too few are free.
        """
        if timeout is not INFINITY and (type(timeout) is not float or not timeout >= 0):
            timeout = checked_duration(timeout, f"The timeout for '{self.name}'")
        if type(priority) is not int:
            checked_priority(priority)
        if units != 1 or type(units) is not int:
            units = self._checked_units(units)
        request = _new(Request)  # Speed trick: it spares a call of __init__ for each request.
        request.target, request.timeout, request.priority = self, timeout, priority
        request.asked, request.held, request.rank = units, 0, 0
        request.timer = request.whole = request.held_before = None
        request.is_turn = request.preempts = False
        if preempt:
            request.preempts = True
            self._allow_preemption()
        scheduler = self._scheduler
        if scheduler.unyielded is not None or scheduler.current is None:
            return scheduler.expect(request)
        scheduler.unyielded = request  # Speed trick: the usual case, written out.
        return request

    def release(self, *, units: int = 1) -> None:
        """Give back ``units`` units that the running process holds, for the first in line."""
        process = self._scheduler.current
        if process is not None and self._scheduler.unyielded is not None:
            refuse_unyielded(process)
        if process is not None and type(units) is int:
            latest = process._held_last
            if latest is not None and latest.target is self and latest.held == units:
                self._end_request(latest)
                return
        if type(units) is not int or units < 1:
            require(_check_units, units, f"The number of units of '{self.name}' to release")
        self._release_from_several(process, int(units))
        self._go_on()

    def set_capacity(self, units: int) -> None:
        """Put ``units`` units on duty from now on, or until a timetable's next change.

        If that is fewer than are in use, their holders finish their work first.
        """
        self._capacity.set(units)
        self._go_on()

    def _checked_units(self, units: Any) -> int:
        if type(units) is not int or units < 1:
            require(_check_units, units, f"The number of units of '{self.name}' to seize")
        self._capacity.check_request(units)
        return int(units)

    def _allow_preemption(self) -> None:
        if self._holders is None:
            processes = self._scheduler.processes.values()
            held = [each for process in processes for each in process._held if each.target is self]
            self._holders = dict.fromkeys(sorted(held, key=lambda request: request.rank))
            self._is_plain = False

    def _release_from_several(self, process: Process | None, units: int) -> None:
        if process is None:
            raise self._not_held("Code outside any process", units, 0)
        requests = [request for request in process._held if request.target is self]
        held = sum(request.held for request in requests)
        for notice in process._notices:
            # It was preempted, but has finished with the units before it could hear of that.
            if held < units and notice.lost is not None and notice.lost.target is self:
                units = max(0, units - notice.lost.asked)
                process._notices = tuple([one for one in process._notices if one is not notice])
        if held < units:
            raise self._not_held(f"The process '{process.name}'", units, held)
        for request in reversed(requests):
            if count := min(units, request.held):
                self._take_back(request, count, is_released=True)
                units -= count

    def _not_held(self, who: str, units: int, held: int) -> ModelError:
        if held:
            return ModelError(
                f"{who} released {units} units of '{self.name}', but holds only {held}. "
                f"Write release(units={held}), or seize them with a with statement."
            )
        preempted = " A process that is preempted no longer holds its units." * self._may_preempt
        return ModelError(
            f"{who} released '{self.name}', which it does not hold. Only the process that seized "
            f"a unit can release it, only once, and not after a timeout.{preempted}"
        )

    def _grant(self, request: Request) -> None:
        if self._scheduler.logs:
            self._scheduler.log(request.process, self.name, "started")
        request.held = units = request.asked
        request.rank = self._granted = self._granted + 1
        request.held_before, request.process._held_last = request.process._held_last, request
        if self._holders is not None:
            self._holders[request] = None
        self._in_use += units
        if units > 1:
            self._further_units.add(units - 1)

    def _take_back(self, request: Request, units: int, is_released: bool) -> None:
        (self._released if is_released else self._preempted).add(units)
        self._in_use -= units
        request.held -= units
        if not request.held:
            if self._scheduler.logs:
                event = "finished" if is_released else "preempted"
                self._scheduler.log(request.process, self.name, event)
            if self._holders is not None:
                del self._holders[request]
            request.process._let_go(request)

    def _end_request(self, request: Request) -> None:
        """Give back all that a request holds, and let the line move."""
        scheduler, process = self._scheduler, request.process
        if not self._is_plain or scheduler.logs or request.held > 1:
            self._take_back(request, request.held, True)
            self._go_on()
            return
        # Speed trick: the same steps, written out for one unit that comes free or passes on.
        self._released.add()
        request.held = 0
        if process._held_last is request:
            process._held_last = request.held_before
        else:
            process._let_go(request)
        if (place := self._line.first) is None:
            self._in_use = in_use = self._in_use - 1
            self._busy.set(in_use)
            if self._capacity.varies and in_use >= self._capacity.units:
                self._capacity.record(in_use)
            return
        request, measures = place[2], self._measures
        if request.asked > 1 or self._in_use != self._capacity.units:
            self._in_use -= 1
            self._go_on()
            return
        self._line.remove(place)
        request.held = 1
        request.rank = self._granted = self._granted + 1
        request.held_before, request.process._held_last = request.process._held_last, request
        measures.waiting = waiting = measures.waiting - 1
        measures.length.set(waiting)
        measures.waits.add(scheduler.now - request.since)
        scheduler.finish(request, True)
        if scheduler.unsettled:
            scheduler.settle()

    def _go_on(self) -> None:
        """Let the line move, now that units have come free."""
        scheduler = self._scheduler
        if self._bundles:
            # Not before the end of this step, which may also free what else a seize_all needs.
            scheduler.unsettled[self] = None
            scheduler.after_step[scheduler.settle] = None
        elif self._line.first is not None:
            self._serve()
            if scheduler.unsettled:
                scheduler.settle()
            return
        self._record()

    def _record(self) -> None:
        if self._in_use != self._busy.value:
            self._busy.set(self._in_use)
        if self._capacity.varies:
            self._capacity.record(self._in_use)

    def _has_free(self, units: int) -> bool:
        return self._in_use + units <= self._capacity.units

    def _offer(self, wait: Any) -> Any:
        if not self._is_plain or self._scheduler.logs:
            return self._offer_in_any_case(wait)
        # Speed trick: the same steps, written out for too few units, and for one that is free.
        if (in_use := self._in_use + wait.asked) > self._capacity.units:
            return NOT_YET
        if self._line.first is not None or wait.asked > 1:
            return self._offer_in_any_case(wait)
        wait.held = 1
        wait.rank = self._granted = self._granted + 1
        wait.held_before, wait.process._held_last = wait.process._held_last, wait
        self._in_use = in_use
        self._busy.set(in_use)
        self._measures.waits.add(0.0)
        return True

    def _offer_in_any_case(self, wait: Request) -> Any:
        if self._bundles:
            self._scheduler.settle()
        first = self._line.first
        if first is not None and first[0] <= wait.priority:
            return NOT_YET
        if self._in_use + wait.asked > self._capacity.units:
            if not (wait.preempts and self._preempt_for(wait)):
                return NOT_YET
            self._scheduler.unsettled[self] = None
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "arrived")
        self._grant(wait)
        self._measures.waits.add(0.0)
        self._record()
        if wait.preempts:
            self._scheduler.settle()
        return True

    def _join(self, wait: Wait) -> None:
        self._line.add(wait.place)
        self._measures.count_arrival(wait.since)
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "arrived")

    def _leave(self, wait: Wait) -> None:
        self._line.remove(wait.place)
        self._measures.count_gave_up()
        if self._scheduler.logs:
            self._scheduler.log(wait.process, self.name, "gave_up")
        self._scheduler.unsettled[self] = None

    def _serve(self) -> None:
        if self._bundles:
            next(iter(self._bundles))._serve()
            return
        while (place := self._line.first) is not None and self._can_serve(place[2]):
            self._serve_first(place)
        self._record()

    def _can_serve(self, request: Request) -> bool:
        if self._in_use + request.asked <= self._capacity.units:
            return True
        return request.preempts and bool(self._to_preempt(request))

    def _serve_first(self, place: Place) -> None:
        request = place[2]
        self._line.remove(place)
        if request.preempts:
            self._preempt_for(request)
        self._grant(request)
        self._measures.count_served(self._scheduler.now - request.since)
        self._scheduler.finish(request, True)

    def _to_preempt(self, urgent: Request) -> list[Request]:
        """The holders to take units from, or none if that would not free enough."""
        lacking = self._in_use + urgent.asked - self._capacity.units
        less_urgent = [
            holder
            for holder in self._holders or ()
            if holder.priority > urgent.priority and holder.process is not urgent.process
        ]
        less_urgent.sort(key=lambda holder: holder.priority)
        chosen = []
        while lacking > 0 and less_urgent:
            chosen.append(less_urgent.pop())
            lacking -= chosen[-1].held
        return [] if lacking > 0 else chosen

    def _preempt_for(self, urgent: Request) -> bool:
        chosen = self._to_preempt(urgent)
        for holder in chosen:
            self._take_back(holder, holder.held, is_released=False)
        for process, holder in {holder.process: holder for holder in chosen}.items():
            process._notify(Notice(self, urgent.process, holder))
        return bool(chosen)

    def _waits(self) -> Iterator[Wait]:
        for line in (self._line, *(bundle._line for bundle in self._bundles)):
            yield from (place[2] for place in line)

    def _report(self) -> dict[str, float]:
        capacity, measures = self._capacity, self._measures
        entries = {
            "utilization": capacity.utilization(self._busy.mean),
            **measures.report(),
            "seized": measures.waits.count + self._further_units.total,
            "released": self._released.total,
            "gave_up": measures.gave_up.total,
            "in_use": self._in_use,
        }
        others = {"mean_on_duty": capacity.mean_on_duty(), "preempted": self._preempted.total}
        used = ["mean_on_duty"] * capacity.varies + ["preempted"] * self._may_preempt
        return ResourceReport(entries | {name: others[name] for name in used}, others)

    def _accumulators(self) -> dict[str, Any]:
        return {
            **self._measures.accumulators(),
            "in_use": self._busy,
            "on_duty": self._capacity._on_duty,
            "released": self._released,
            "gave_up": self._measures.gave_up,
            "preempted": self._preempted,
        }

    def _note_unserved(self, model: Atomic) -> None:
        waited = [model.now - wait.since for wait in self._waits()]
        first = self._line.first
        is_stranded = first is not None and first[2].asked > self._capacity.most_to_come()
        is_closed = is_stranded or self._capacity.ends_closed(self._measures)
        self._measures.note_unserved(model, waited, f"the resource '{self.name}'", is_closed)

    def __repr__(self) -> str:
        return f"<{self.name}: {self._in_use} of {self.capacity} in use, {self.waiting} waiting>"


def checked_resource(given: Any, scheduler: Scheduler) -> Resource:
    if not (isinstance(given, Resource) and given._scheduler is scheduler):
        raise ModelError(
            f"seize_all got {brief(given)}. It needs this model's resources themselves, as in "
            "self.seize_all([self.rooms, self.doctors]) or self.seize_all({self.nurses: 2})."
        )
    return given
