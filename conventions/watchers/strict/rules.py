"""Strict mode: the rules that cost time to check, checked around every hook."""

from collections.abc import Callable, Container
from functools import partial
from typing import Any, NoReturn

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT, type_name
from conventions.errors import SimulationError, brief
from conventions.kernel import failures
from conventions.kernel.node import Node
from conventions.kernel.routes import Coupling
from conventions.kernel.watcher import StoppedByWatcher, Watcher, gathered, messages
from conventions.watchers.contents import ATOMS, same
from conventions.watchers.snapshots import MISSING, Changes, Snapshot, outdated
from conventions.watchers.strict import global_generators as draws
from conventions.watchers.strict.advice import ADVICE, OUTPUT_ADVICE, SHARING_ADVICE
from conventions.watchers.strict.large_state import LargeState
from conventions.watchers.strict.port_types import PortTypes
from conventions.watchers.strict.variables import CONSTANT, OFFSET, STATE, STATISTIC, Variables

_MAY_SET: dict[str, tuple[str, ...]] = {
    "initialize": (CONSTANT, STATE),
    "restructure": (STATE,),
    "output": (),
    "confluent_transition": (STATE,),
    "initialize_constants": (CONSTANT,),
    "initialize_state": (STATE, OFFSET),
    "time_advance": (),
    "external_transition": (STATE,),
    "internal_transition": (STATE,),
    "finalize": (STATE, STATISTIC),
}
_GATHERED = (list, type(None))
_SENDING = ("internal_transition", "output")
_RECEIVING = ("external_transition", "confluent_transition", "restructure")


class Call:
    """Where a broken rule is reported: a hook or translation. ``may_set`` names variables."""

    __slots__ = ("clock", "hook", "may_set", "node", "port")

    def __init__(
        self, node: Node, hook: str, port: Port | None = None, may_set: Container[str] = ()
    ) -> None:
        self.node, self.hook, self.port, self.may_set = node, hook, port, may_set
        self.clock = node.run.clock

    def error(self, mistake: str) -> SimulationError:
        return failures.hook_error(self.node, self.hook, mistake, self.port)

    def refuse(self, mistake: str) -> NoReturn:
        raise StoppedByWatcher(self.error(mistake))


class Strict(Watcher):
    """Keeps a snapshot of each component's variables, and compares it after each hook."""

    def __init__(self) -> None:
        self._variables = Variables()
        self._last_hook_times: dict[Node, float] = {}
        self._large_state = LargeState(self._variables, self._last_hook_times)
        # The parts of the present event's messages that a receiver has changed.
        self._altered: dict[int, tuple[Any, Call]] = {}
        self._calls_by_port: dict[Port, Call] = {}
        self._types = PortTypes()
        self._generators = draws.GlobalGenerators()

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if node not in self._variables.snapshots:
            self._variables.register(node)
        call = Call(node, hook, may_set=self._variables.names(node, _MAY_SET[hook]))
        checks: dict[str, Callable[..., Any]] = {
            "restructure": self._restructure,
            "external_transition": self._take_all if node.plan.is_parallel else self._take_one,
            "confluent_transition": self._take_all,
            "internal_transition": self._checked if "output" in node.plan.hooks else self._send,
            "output": self._send,
            "finalize": self._checked if node.plan.is_atomic else self._finalize_coupled,
        }
        return partial(checks.get(hook, self._checked), call, function)

    def built(self, nodes: list[Node]) -> None:
        for node in nodes:
            for coupling in node.couplings or ():
                self.coupled(coupling)

    def initialized(self, nodes: list[Node]) -> None:
        self.built(nodes)

    def coupled(self, coupling: Coupling) -> None:
        self._types.add(coupling)
        if coupling.translate is not None:
            call = Call(coupling.node, f"the translation from {coupling}", coupling.source)
            coupling.apply = partial(self._translate, call, coupling.translate, coupling.target)

    def uncoupled(self, coupling: Coupling) -> None:
        self._types.remove(coupling)

    def removed(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._large_state.remove(node)
            self._variables.remove(node)
            self._last_hook_times.pop(node, None)
            for port in node.ports():
                self._calls_by_port.pop(port, None)
                self._types.forget(port)

    def entering(self, port: Port, value: Any) -> None:
        self._altered.clear()
        if refusing := self._types.refusing(port, value):
            call = Call(port._node, "an input from outside", port)
            call.refuse(_wrong_type("gave", value, refusing))

    def warmed_up(self) -> None:
        for node, snapshots in self._variables.snapshots.items():
            for name, snapshot in snapshots.items():
                if snapshot.changed_parts():
                    self._variables.take_snapshot(node, name, ends_only=not snapshot.is_whole)
        self._large_state.warmed_up()

    def _checked(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a hook, and see that it changed only what it may."""
        node, variables, generators = call.node, self._variables, self._generators
        if variables.any_was_large:
            self._large_state.before_hook(node, call.hook)
        if generators.kept != generators.live:
            generators.note()
        returned = function(*arguments)
        if call.hook in _SENDING and type(returned) not in _GATHERED:
            returned = gathered(returned)
        if generators.kept != generators.live:
            self._check_generators(call)
        for changed in outdated(variables.snapshots[node], arguments[0], call.may_set):
            self._variable_changed(call, *changed)
        if variables.any_was_large:
            self._large_state.after_hook(node, call.hook)
        self._last_hook_times[node] = call.clock.now
        return returned

    def _variable_changed(
        self, call: Call, name: str, snapshot: Snapshot, value: Any, changes: Changes
    ) -> None:
        variables = self._variables
        if name not in call.may_set and (changes or not same(value, snapshot.value)):
            kind = variables.kind(call.node, name)
            verb = "set" if snapshot.value is MISSING else "changed"
            how = " in place" if changes else ""
            advice = OUTPUT_ADVICE if call.hook == "output" and kind is STATE else ADVICE[kind]
            call.refuse(f"{verb} the {kind} '{name}'{how}.\n{advice}")
        for key in changes:
            self._check_unshared(call, key, snapshot, name)
        variables.update(call.node, name, value, changes)

    def _check_generators(self, call: Call) -> None:
        if module := self._generators.moved():
            call.refuse(
                f"used the global generator of {module}, which the run's seed does not fix.\n"
                "Draw from self.rng in a hook, as in self.rng.random(), or from a "
                "self.sampler(...). Give SciPy random_state=self.rng."
            )

    def _check_unshared(self, call: Call, key: int, snapshot: Snapshot, name: str | None) -> None:
        """A part of the variable ``name`` has changed, or with no name, a part of a message."""
        part, variables = snapshot.parts[key][0], self._variables
        for holder, held_in in variables.holders.of(key):
            if holder is not call.node:
                mistake = self._shared_change(call, part, name, holder)
                call.refuse(
                    f"{mistake} in {variables.described(holder, held_in)}.\n{SHARING_ADVICE}"
                )
        if variables.any_was_large:
            self._large_state.changed(key, call.node, partial(self._suspected, call, part, name))
        if call.hook in _RECEIVING:
            self._altered[key] = (part, call)

    def _shared_change(self, call: Call, part: Any, name: str | None, holder: Node) -> str:
        where = f"in {self._variables.described(call.node, name)}" if name else "that it received"
        return (
            f"changed a {type(part).__name__} {where}, which {failures.place(holder)} still holds"
        )

    def _suspected(self, call: Call, part: Any, name: str | None, holder: Node) -> SimulationError:
        return call.error(self._shared_change(call, part, name, holder))

    def _take_one(
        self,
        portless: Call,
        function: Callable[..., Any],
        model: Any,
        elapsed: float,
        port: Port,
        value: Any,
    ) -> Any:
        call = self._calls_by_port.get(port)
        if call is None:
            call = Call(portless.node, portless.hook, port, portless.may_set)
            self._calls_by_port[port] = call
        if type(value) in ATOMS:
            return self._checked(call, function, model, elapsed, port, value)
        return self._receive(call, value, function, model, elapsed, port, value)

    def _take_all(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        values = tuple(value for _, value in arguments[-1])
        return self._receive(call, values, function, *arguments)

    def _restructure(self, portless: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        _, port, value = arguments
        call = Call(portless.node, portless.hook, port, portless.may_set)
        return self._receive(call, value, function, *arguments)

    def _receive(
        self, call: Call, value: Any, function: Callable[..., Any], *arguments: Any
    ) -> Any:
        message = Snapshot(value)
        self._check_as_sent(call, message)
        self._large_state.received(call.node, message)
        returned = self._checked(call, function, *arguments)
        for key in message.changed_parts():
            self._check_unshared(call, key, message, None)
        return returned

    def _send(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        self._altered.clear()
        outputs = self._checked(call, function, *arguments)
        node = call.node
        for port, value in messages(node, outputs):
            if refusing := self._types.refusing(port, value):
                Call(node, call.hook, port).refuse(_wrong_type("sent", value, refusing))
            if self._variables.any_was_large and node in self._large_state:
                self._large_state.sent(node, Snapshot(value))
        return outputs

    def _translate(
        self, call: Call, function: Callable[[Any], Any], target: Port, value: Any
    ) -> Any:
        message = Snapshot(value)
        if self._generators.kept != self._generators.live:
            self._generators.note()
        translated = function(value)
        if self._generators.kept != self._generators.live:
            self._check_generators(call)
        if message.changed_parts():
            call.refuse(
                "changed the value that it was given.\n"
                "A translation leaves its argument alone and returns a new value."
            )
        if translated is not NO_EVENT:
            self._check_as_sent(call, message)
            if refusing := self._types.refusing(target, translated):
                call.refuse(_wrong_type("returned", translated, refusing))
        return translated

    def _finalize_coupled(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        reported = [
            (child, name, Snapshot(value))
            for child in call.node.children or ()
            for name, value in (child.statistics or {}).items()
        ]
        returned = self._checked(call, function, *arguments)
        for child, name, snapshot in reported:
            if snapshot.changed_parts():
                call.refuse(
                    f"changed the statistic '{name}' of {failures.place(child)} in place.\n"
                    "A parent only reads its components' statistics. Work on a copy, "
                    "as sorted(values) makes."
                )
        return returned

    def _check_as_sent(self, call: Call, message: Snapshot) -> None:
        """Blame an earlier receiver that changed a message which was still on its way here."""
        for key, (part, culprit) in self._altered.items():
            if key in message.parts and culprit.node is not call.node:
                receiver = call.hook
                if call.hook in _RECEIVING:
                    receiver = failures.place(call.node)
                    receiver += "" if call.port is None else f" on its port '{call.port}'"
                culprit.refuse(
                    f"changed a {type(part).__name__} that was also on its way to {receiver}.\n"
                    "Values pass by reference, so both see the change. "
                    "Change a copy (copy.deepcopy(value))."
                )


def _wrong_type(verb: str, value: Any, refusing: Port) -> str:
    declaration = refusing._declaration
    return (
        f"{verb} {brief(value)} ({type(value).__name__}), but the {declaration.kind} "
        f"'{refusing}' of {failures.place(refusing._node)} is declared for "
        f"{type_name(declaration.type)}.\nConvert the value, or change the port's type."
    )
