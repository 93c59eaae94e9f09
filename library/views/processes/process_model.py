"""Process interaction: generator methods that hold, seize, wait and interrupt one another."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from types import GeneratorType
from typing import Any, ClassVar, TypeVar

from conventions import INFINITY, ModelError, Port, brief, state_variable, statistic
from library.queueing.timetable import Timetable
from library.views.agenda import AgendaLayer
from library.views.arguments import checked_duration, checked_priority, port_names
from library.views.processes.bundles import JointRequest, bundle_of
from library.views.processes.deadlocks import note_deadlock
from library.views.processes.process import NoTimeLeftOver, Process, ProcessSteps
from library.views.processes.resources import Resource, Turn
from library.views.processes.scheduler import Scheduler
from library.views.processes.several import AllOf, FirstOf
from library.views.processes.signals import Conditions, Mailbox, Signal, checked_function
from library.views.processes.stocks import Stock, Store
from library.views.processes.waits import Hold, Target, Wait

Reported = TypeVar("Reported", Resource, Stock, Store)

# Models that were written before these methods existed may have their own of the same names.
_UNRESERVED = (
    "add_signal",
    "add_stock",
    "add_store",
    "all_of",
    "first_of",
    "seize_all",
    "wait_until",
)


class ProcessModel(AgendaLayer):
    """A model written as processes: methods that tell one story, and ``yield`` to wait.

    Make resources and start the first processes in ``initialize_state``.
    """

    _provided_: ClassVar[tuple[str, ...]] = (
        "add_resource",
        "hold",
        "last_step",
        "resources",
        "start_process",
        "still_waiting",
        "unread_inputs",
        "wait_for",
    )

    _agenda: Scheduler = state_variable(Scheduler())
    _resources: dict[str, Any] = state_variable({})
    last_step: object = state_variable(doc="What the process that ran last is doing, for traces.")

    resources: dict[str, dict[str, float]] = statistic(
        doc="The statistics of each resource, stock and store, by name."
    )
    still_waiting: list[str] = statistic(doc="What each unfinished process was waiting for.")
    unread_inputs: int = statistic(doc="How many inputs no process had taken by the end.")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A user's other base class may come after this one, and its own names still win.
        for base in cls.__mro__[cls.__mro__.index(ProcessModel) + 1 :]:
            for name in _UNRESERVED:
                if name in vars(base) and getattr(cls, name) is getattr(ProcessModel, name):
                    setattr(cls, name, vars(base)[name])

    def start_process(self, steps: ProcessSteps, *, name: str | None = None) -> Process:
        """Start a process, as in ``self.start_process(self.customer(7))``, and return it.

        It begins at this instant, after the processes that are already due. ``name`` is for
        reports and messages.
        """
        scheduler = self._agenda
        if type(steps) is not GeneratorType:
            raise ModelError(
                f"start_process got {brief(steps)}. It needs a call of a method that uses yield, "
                "with its brackets: self.start_process(self.customer())."
            )
        if steps in scheduler.processes or steps.gi_suspended or steps.gi_frame is None:
            raise ModelError(
                f"This call of '{steps.__name__}' has been started before. "
                "Call the method again for each process."
            )
        process = scheduler.processes[steps] = Process(scheduler, name or steps.__name__, steps)
        if scheduler.logs:
            scheduler.log(process, None, "created")
        scheduler.wake(process, None)
        return process

    def hold(self, duration: float) -> Hold:
        """Yield this to let ``duration`` pass. ``INFINITY`` waits for an interrupt."""
        if type(duration) is not float or not duration >= 0:
            if isinstance(duration, NoTimeLeftOver):
                raise ModelError(
                    "It was preempted while it waited for something else, so remaining is not the "
                    "rest of its work, and this hold would never end. Put only the yield "
                    "self.hold(...) inside the try whose except reads remaining."
                )
            duration = checked_duration(duration, "The time to hold")
        scheduler = self._agenda
        if scheduler.unyielded is not None or scheduler.current is None:
            return scheduler.expect((duration,))
        hold = scheduler.unyielded = (duration,)  # Speed trick: the usual case, written out.
        return hold

    def wait_for(
        self, what: Port | Process | Signal, *, timeout: float = INFINITY, priority: float = 0
    ) -> Wait:
        """Yield this to wait for an input on a port, for a process to end, or for a signal.

        The yield gives the input, what the process returned or what the signal was fired with. It
        gives ``NO_EVENT`` if ``timeout`` passed first. Inputs are kept in order until a process
        takes them. Of several processes that wait, the lowest ``priority`` goes first.
        """
        scheduler = self._agenda
        target: Target
        if isinstance(what, Process | Signal) and what._scheduler is scheduler:
            target = what
        elif isinstance(what, Port) and self._is_own_input(what):
            target = _mailbox(scheduler, what)
        else:
            usage = f" Write {what._usage}." if isinstance(what, Target) else ""
            raise ModelError(
                f"wait_for got {brief(what)}. It needs one of this model's input ports, a signal, "
                "or a process that its start_process returned."
                + (" For a condition, use self.wait_until." if callable(what) else usage)
            )
        timeout = checked_duration(timeout, "The timeout")
        return scheduler.expect(Wait(target, timeout, checked_priority(priority), None))

    def wait_until(self, condition: Callable[[], object], *, timeout: float = INFINITY) -> Wait:
        """Yield this to wait until ``condition()`` is true, as in ``lambda: self.is_open``.

        It is tested at once, and again after each step of this model. The yield gives True, or
        False if ``timeout`` passed first.
        """
        scheduler = self._agenda
        checked_function(condition, "condition of wait_until", "lambda: self.is_open")
        conditions = scheduler.target(Conditions, lambda: Conditions(scheduler))
        timeout = checked_duration(timeout, "The timeout")
        return scheduler.expect(Wait(conditions, timeout, 0, condition))

    def seize_all(
        self,
        resources: Sequence[Resource] | Mapping[Resource, int],
        *,
        priority: float = 0,
        timeout: float = INFINITY,
    ) -> Turn:
        """Yield this to wait until several resources are free together, and seize them all.

        Give a list for one unit of each, or a dict with the number of units of each. It holds
        nothing while it waits. The yield gives True, or False if ``timeout`` passed first.
        """
        bundle, timeout = (
            bundle_of(self._agenda, resources),
            checked_duration(timeout, "The timeout"),
        )
        return self._agenda.expect(JointRequest(bundle, timeout, checked_priority(priority)))

    def first_of(self, *waits: Any, timeout: float = INFINITY) -> Wait:
        """Yield this to wait for whichever of several waits ends first.

        The yield gives that wait's position, from 0, and its value. The others are withdrawn, and
        take nothing. If ``timeout`` passed first, it gives just ``NO_EVENT``.
        """
        return FirstOf(self._agenda, waits).wait(checked_duration(timeout, "The timeout"))

    def all_of(self, *waits: Any, timeout: float = INFINITY) -> Wait:
        """Yield this to wait for several holds, processes, signals or conditions at the same time.

        The yield gives the list of their values once all have ended, or ``NO_EVENT`` if
        ``timeout`` passed first.
        """
        return AllOf(self._agenda, waits).wait(checked_duration(timeout, "The timeout"))

    def add_resource(
        self, name: str, capacity: int | Timetable = 1, *, period: float | None = None
    ) -> Resource:
        """Make a resource of ``capacity`` units, reported as ``resources[name]``.

        For shifts, give a timetable of (from time, number of units) pairs, such as
        ``[(0, 1), (480, 3), (1200, 0)]``. It starts over after ``period``. With no period, its last
        pair holds for good.
        """
        return _listed(self, name, lambda: Resource(self._agenda, name, capacity, _period=period))

    def add_stock(self, name: str, capacity: float | None = None, initial: float = 0) -> Stock:
        """Make a stock that starts with the amount ``initial``, reported as ``resources[name]``.

        With no ``capacity``, it can hold any amount.
        """
        return _listed(self, name, lambda: Stock(self._agenda, name, capacity, initial))

    def add_store(
        self,
        name: str,
        capacity: int | None = None,
        items: Iterable[Any] = (),
        *,
        key: Callable[[Any], Any] | None = None,
    ) -> Store:
        """Make a store that starts with ``items``, reported as ``resources[name]``.

        With no ``capacity``, it can hold any number. Items leave in the order in which they came,
        or with the lowest ``key(item)`` first.
        """
        return _listed(self, name, lambda: Store(self._agenda, name, capacity, items, key))

    def add_signal(self, name: str) -> Signal:
        """Make a signal. ``name`` is for traces and messages."""
        if not isinstance(name, str):
            raise ModelError(f"A signal's name is text, such as 'sold out', but got {brief(name)}.")
        return Signal(self._agenda, name)

    def _is_own_input(self, port: Port) -> bool:
        own = getattr(self, port.name, None)
        is_own = port is own or (isinstance(own, tuple) and port in own)
        return is_own and port.name in port_names(type(self))[0]

    def _before_state(self) -> None:
        super()._before_state()
        if hasattr(self, "on_input"):
            raise ModelError(
                "on_input is never called in a ProcessModel. "
                "Take inputs in a process: value = yield self.wait_for(self.port)."
            )
        self.last_step = self._agenda.last_step
        self._agenda.model = self
        self.enter_context(closing(self._agenda))

    def _receive(self, port: Port, value: Any) -> None:
        _mailbox(self._agenda, port).put(value)

    def _present_job_(self) -> Process | None:
        """Whom ``log_event`` is about, if it is not told."""
        return self._agenda.current

    def _latest_step_(self) -> str:
        process = self._agenda.last_step._process
        return "a process" if process is None else f"the process '{process.name}'"

    def _accumulators_(self) -> dict[str, Any]:
        """The kernel asks for these, for ``every`` and ``readings``."""
        return {"resources": {name: one._accumulators() for name, one in self._resources.items()}}

    def _before_finalize(self) -> None:
        scheduler = self._agenda
        self.resources = {name: resource._report() for name, resource in self._resources.items()}
        resources = [each for each in self._resources.values() if isinstance(each, Resource)]
        if not note_deadlock(self, scheduler.processes.values(), resources):
            for resource in self._resources.values():
                resource._note_unserved(self)
        self.still_waiting = [process._doing() for process in scheduler.processes.values()]
        mailboxes = [each for each in scheduler.targets.values() if isinstance(each, Mailbox)]
        self.unread_inputs = sum(len(mailbox.unread) for mailbox in mailboxes)


def _listed(model: ProcessModel, name: str, make: Callable[[], Reported]) -> Reported:
    if not isinstance(name, str) or name in model._resources:
        raise ModelError(
            "Each resource, stock and store needs a name of its own, such as 'cashier', "
            f"but got {brief(name)}."
        )
    made = model._resources[name] = make()
    return made


def _mailbox(scheduler: Scheduler, port: Port) -> Mailbox:
    mailbox: Mailbox | None = scheduler.targets.get(port)
    return mailbox or scheduler.target(port, lambda: Mailbox(scheduler, f"an input on {port}"))
