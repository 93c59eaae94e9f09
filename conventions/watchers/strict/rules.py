"""Strict mode: the rules that cost time to check, checked around every hook."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT, type_name
from conventions.errors import SimulationError, brief
from conventions.kernel import failures
from conventions.kernel.node import Node
from conventions.kernel.watcher import StoppedByWatcher, Watcher, gathered, messages
from conventions.watchers.snapshots import MISSING, Snapshot, same
from conventions.watchers.strict import global_generators as draws
from conventions.watchers.strict.advice import ADVICE, SHARING_ADVICE
from conventions.watchers.strict.large_state import LargeState
from conventions.watchers.strict.port_types import PortTypes
from conventions.watchers.strict.variables import CONSTANT, OFFSET, STATE, STATISTIC, Variables

_MAY_SET = {
    "initialize": {CONSTANT},
    "initialize_constants": {CONSTANT},
    "initialize_state": {STATE, OFFSET},
    "time_advance": set(),
    "external_transition": {STATE},
    "internal_transition": {STATE},
    "finalize": {STATE, STATISTIC},
}


class Call:
    """One call of a hook or translation: where a broken rule is reported."""

    __slots__ = ("hook", "node", "port")

    def __init__(self, node: Node, hook: str, port: Port | None = None) -> None:
        self.node, self.hook, self.port = node, hook, port

    def error(self, mistake: str) -> SimulationError:
        return failures.hook_error(self.node, self.hook, mistake, self.port)

    def refuse(self, mistake: str) -> NoReturn:
        raise StoppedByWatcher(self.error(mistake))


class Strict(Watcher):
    """Keeps a snapshot of each component's variables, and compares it after each hook."""

    def __init__(self) -> None:
        self._variables = Variables()
        self._large_state = LargeState(self._variables)
        # The parts of the present event's messages that a receiver has changed.
        self._altered: dict[int, tuple[Any, Call]] = {}
        self._types = PortTypes([])
        self._generators = draws.GlobalGenerators()

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if node not in self._variables.snapshots:
            self._variables.register(node)
        if hook == "finalize" and not node.plan.is_atomic:
            return partial(self._finalize_coupled, node, function)
        checks: dict[str, Callable[..., Any]] = {
            "initialize": self._initialize,
            "external_transition": self._external_transition,
            "internal_transition": self._internal_transition,
        }
        if hook in checks:
            return partial(checks[hook], node, function)
        return partial(self._checked, Call(node, hook), function)

    def built(self, nodes: list[Node]) -> None:
        couplings = [coupling for node in nodes for coupling in node.couplings or ()]
        self._types = PortTypes(couplings)
        for coupling in couplings:
            if coupling.translate is not None:
                call = Call(coupling.node, f"the translation from {coupling}", coupling.source)
                coupling.translate.keywords.update(call=call, target=coupling.target)

    def entering(self, port: Port, value: Any) -> None:
        self._altered.clear()
        self._check_type(Call(port._node, "an input from outside", port), "gave", port, value)

    def warmed_up(self) -> None:
        for node, snapshots in self._variables.snapshots.items():
            for name, snapshot in snapshots.items():
                if snapshot.changed_parts():
                    self._variables.take_snapshot(node, name, ends_only=not snapshot.is_whole)
        self._large_state.warmed_up()

    def _call(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the user's function, which must leave the global generators alone."""
        before = self._generators.positions()
        returned = function(*arguments)
        if call.hook == "internal_transition":
            returned = gathered(returned)
        for module, position in self._generators.positions().items():
            if position != before[module]:
                call.refuse(
                    f"used the global generator of {module}, which the run's seed does not fix.\n"
                    "Draw from self.rng in a hook, as in self.rng.random(), or from a "
                    "self.sampler(...). Give SciPy random_state=self.rng."
                )
        return returned

    def _checked(self, call: Call, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a hook, and see that it changed only what it may."""
        node, variables = call.node, self._variables
        self._large_state.before_hook(node, call.hook)
        returned = self._call(call, function, *arguments)
        for name, snapshot in variables.snapshots[node].items():
            parts = snapshot.changed_parts() if snapshot.parts else ()
            if not parts and same(getattr(node.model, name, MISSING), snapshot.value):
                continue
            kind = variables.kind(node, name)
            if kind not in _MAY_SET[call.hook]:
                verb = "set" if snapshot.value is MISSING else "changed"
                how = " in place" if parts else ""
                call.refuse(f"{verb} the {kind} '{name}'{how}.\n{ADVICE[kind]}")
            for key in parts:
                self._check_unshared(call, key, snapshot, f"in {variables.described(node, name)}")
            variables.take_snapshot(node, name, ends_only=not snapshot.is_whole)
        self._large_state.after_hook(node, call.hook)
        return returned

    def _check_unshared(self, call: Call, key: int, snapshot: Snapshot, where: str) -> None:
        part = snapshot.parts[key][0]

        def mistake(holder: Node) -> str:
            kind = type(part).__name__
            return f"changed a {kind} {where}, which {failures.place(holder)} still holds"

        for holder, name in self._variables.holders.of(key):
            if holder is not call.node:
                variable = self._variables.described(holder, name)
                call.refuse(f"{mistake(holder)} in {variable}.\n{SHARING_ADVICE}")
        self._large_state.changed(key, call.node, lambda holder: call.error(mistake(holder)))
        if call.hook == "external_transition":
            self._altered[key] = (part, call)

    def _initialize(self, node: Node, function: Callable[..., Any], model: Any) -> None:
        self._checked(Call(node, "initialize"), function, model)
        # Each wrapped translation learns its place in built, once the couplings are resolved.
        requested = node.requested_couplings or []
        requested[:] = [
            (source, target, None if translate is None else partial(self._translate, translate))
            for source, target, translate in requested
        ]

    def _external_transition(
        self,
        node: Node,
        function: Callable[..., Any],
        model: Any,
        elapsed: float,
        port: Port,
        value: Any,
    ) -> Any:
        call, message = Call(node, "external_transition", port), Snapshot(value)
        self._check_as_sent(call, message, f"{failures.place(node)} on its port '{port}'")
        self._large_state.received(node, message)
        returned = self._checked(call, function, model, elapsed, port, value)
        for key in message.changed_parts():
            self._check_unshared(call, key, message, "that it received")
        return returned

    def _internal_transition(
        self, node: Node, function: Callable[..., Any], model: Any, elapsed: float
    ) -> Any:
        self._altered.clear()
        call = Call(node, "internal_transition")
        outputs = self._checked(call, function, model, elapsed)
        for port, value in messages(node, outputs):
            self._check_type(Call(node, call.hook, port), "sent", port, value)
            if node in self._large_state:
                self._large_state.sent(node, Snapshot(value))
        return outputs

    def _translate(
        self, function: Callable[[Any], Any], value: Any, *, call: Call, target: Port
    ) -> Any:
        message = Snapshot(value)
        translated = self._call(call, function, value)
        if message.changed_parts():
            call.refuse(
                "changed the value that it was given.\n"
                "A translation leaves its argument alone and returns a new value."
            )
        if translated is not NO_EVENT:
            self._check_as_sent(call, message, call.hook)
            self._check_type(call, "returned", target, translated)
        return translated

    def _finalize_coupled(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        call = Call(node, "finalize")
        reported = [
            (child, name, Snapshot(value))
            for child in node.children or ()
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

    def _check_as_sent(self, call: Call, message: Snapshot, receiver: str) -> None:
        """Blame an earlier receiver that changed a message which was still on its way here."""
        for key, (part, culprit) in self._altered.items():
            if key in message.parts and culprit.node is not call.node:
                culprit.refuse(
                    f"changed a {type(part).__name__} that was also on its way to {receiver}.\n"
                    "Values pass by reference, so both see the change. "
                    "Change a copy (copy.deepcopy(value))."
                )

    def _check_type(self, call: Call, verb: str, port: Port, value: Any) -> None:
        if refusing := self._types.refusing(port, value):
            declaration = refusing._declaration
            call.refuse(
                f"{verb} {brief(value)} ({type(value).__name__}), but the {declaration.kind} "
                f"'{refusing}' of {failures.place(refusing._node)} is declared for "
                f"{type_name(declaration.type)}.\nConvert the value, or change the port's type."
            )
