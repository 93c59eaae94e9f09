"""Process interaction: generator methods that hold, seize, wait and interrupt one another."""

from contextlib import closing
from types import GeneratorType
from typing import Any, ClassVar

from conventions import INFINITY, ModelError, Port, brief, state_variable, statistic
from library.views.agenda import AgendaLayer
from library.views.arguments import checked_duration, port_names
from library.views.processes.resources import Resource
from library.views.processes.scheduler import Process, ProcessSteps, Scheduler, Target, Wait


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
    _resources: dict[str, Resource] = state_variable({})
    last_step: object = state_variable(doc="What the process that ran last is doing, for traces.")

    resources: dict[str, dict[str, float]] = statistic(doc="Each resource's statistics, by name.")
    still_waiting: list[str] = statistic(doc="What each unfinished process was waiting for.")
    unread_inputs: int = statistic(doc="How many inputs no process had taken by the end.")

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
        scheduler.wake(process, None)
        return process

    def hold(self, duration: float) -> Wait:
        """Yield this to let ``duration`` pass. ``INFINITY`` waits for an interrupt."""
        if type(duration) is not float or not duration >= 0:
            duration = checked_duration(duration, "The time to hold")
        return self._agenda.wish(None, duration)

    def wait_for(self, what: Port | Process, *, timeout: float = INFINITY) -> Wait:
        """Yield this to wait for the next value on an input port, or for a process to end.

        The yield gives that value or what the process returned, or ``NO_EVENT`` if ``timeout``
        passed first. Inputs are kept in order until a process takes them.
        """
        scheduler = self._agenda
        target: Target
        if isinstance(what, Process) and what._scheduler is scheduler:
            target = what
        elif isinstance(what, Port) and self._is_own_input(what):
            target = scheduler.mailbox(str(what))
        else:
            raise ModelError(
                f"wait_for got {brief(what)}. It needs one of this model's input ports, "
                "or a process that its start_process returned."
            )
        return scheduler.wish(target, checked_duration(timeout, "The timeout"))

    def add_resource(self, name: str, capacity: int = 1) -> Resource:
        """Make a resource of ``capacity`` units, reported as ``resources[name]``."""
        if not isinstance(name, str) or name in self._resources:
            raise ModelError(
                f"Each resource needs a name of its own, such as 'cashier', but got {brief(name)}."
            )
        resource = self._resources[name] = Resource(self._agenda, name, capacity)
        return resource

    def _is_own_input(self, port: Port) -> bool:
        own = getattr(self, port.name, None)
        is_own = port is own or (isinstance(own, tuple) and port in own)
        return is_own and port.name in port_names(type(self))[0]

    def _before_state(self) -> None:
        if hasattr(self, "on_input"):
            raise ModelError(
                "on_input is never called in a ProcessModel. "
                "Take inputs in a process: value = yield self.wait_for(self.port)."
            )
        self.last_step = self._agenda.last_step
        self.enter_context(closing(self._agenda))

    def _receive(self, port: Port, value: Any) -> None:
        self._agenda.mailbox(str(port)).put(value)

    def _latest_step_(self) -> str:
        process = self._agenda.last_step._process
        return "a process" if process is None else f"the process '{process.name}'"

    def _before_finalize(self) -> None:
        scheduler = self._agenda
        self.resources = {name: resource._report() for name, resource in self._resources.items()}
        for resource in self._resources.values():
            resource._note_unserved(self)
        self.still_waiting = [process._doing() for process in scheduler.processes.values()]
        self.unread_inputs = sum(len(box.unread) for box in scheduler.mailboxes.values())
