"""Strict mode: the rules that cost time to check, checked around every hook."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from conventions.declaring.layout import Layout
from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT, type_name
from conventions.errors import brief
from conventions.kernel import failures
from conventions.kernel.node import Node
from conventions.kernel.watcher import StoppedByWatcher, Watcher, gathered, messages
from conventions.watchers.snapshots import MISSING, Snapshot, same
from conventions.watchers.strict import global_generators as draws
from conventions.watchers.strict.port_types import PortTypes

_CONSTANT, _STATE, _STATISTIC, _OFFSET = "constant", "state variable", "statistic", "setting"
_MAY_SET = {
    "initialize": {_CONSTANT},
    "initialize_constants": {_CONSTANT},
    "initialize_state": {_STATE, _OFFSET},
    "time_advance": set(),
    "external_transition": {_STATE},
    "internal_transition": {_STATE},
    "finalize": {_STATE, _STATISTIC},
}
_ADVICE = {
    _CONSTANT: "A constant never changes once it is set, inside or out. Declare it as a "
    "state_variable(), or change a copy of it.",
    _STATE: "Set state in initialize_state, and change it in external_transition or "
    "internal_transition.",
    _STATISTIC: "A statistic() is set only in finalize. To gather it during the run, declare it as "
    "state_variable(..., statistic=True).",
    _OFFSET: "It is read once, when the run starts. Set it in initialize_state.",
}
_SHARING_ADVICE = (
    "Values pass by reference, so both see the change. Send or change a copy "
    "(copy.deepcopy(value)), or have the sender let go of what it sends."
)


class Call:
    """One call of a hook or translation: where a broken rule is reported."""

    __slots__ = ("hook", "node", "port")

    def __init__(self, node: Node, hook: str, port: Port | None = None) -> None:
        self.node, self.hook, self.port = node, hook, port

    def refuse(self, mistake: str) -> NoReturn:
        raise StoppedByWatcher(failures.hook_error(self.node, self.hook, mistake, self.port))


class Strict(Watcher):
    """Keeps a snapshot of each component's variables, and compares it after each hook."""

    def __init__(self) -> None:
        self._variables: dict[Node, dict[str, Snapshot]] = {}
        self._kinds: dict[Layout, dict[str, str]] = {}
        # Who holds each changeable object, by its id: (node, variable) as the keys of a dict.
        self._holders: dict[int, dict[tuple[Node, str], None]] = defaultdict(dict)
        # The parts of the present event's messages that a receiver has changed.
        self._altered: dict[int, tuple[Any, Call]] = {}
        # Speed trick: a table given to many components is looked through only once.
        self._unchangeable: dict[int, Snapshot] = {}
        self._types = PortTypes([])
        self._generators = draws.GlobalGenerators()

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if node not in self._variables:
            self._register(node)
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
        for node, variables in self._variables.items():
            for name, snapshot in variables.items():
                if snapshot.changed_parts():
                    self._take_snapshot(node, name, snapshot.value)

    def _register(self, node: Node) -> None:
        layout = node.plan.layout
        if layout not in self._kinds:
            self._kinds[layout] = {
                **{entry.name: _STATISTIC for entry in layout.statistics.values()},
                **{entry.name: _CONSTANT for entry in layout.constants},
                **{entry.name: _STATE for entry in layout.state_variables},
                **({"initial_elapsed": _OFFSET} if node.plan.is_atomic else {}),
            }
        self._variables[node] = {}
        for name in self._kinds[layout]:
            self._take_snapshot(node, name, getattr(node.model, name, MISSING))

    def _take_snapshot(self, node: Node, name: str, value: Any) -> None:
        """Take a variable's snapshot afresh."""
        variables = self._variables[node]
        held = variables[name].parts.keys() if name in variables else set()
        snapshot = variables[name] = self._unchangeable.get(id(value)) or Snapshot(value)
        if not snapshot.parts and self._kinds[node.plan.layout][name] is _CONSTANT:
            self._unchangeable[id(value)] = snapshot
        if held or snapshot.parts:
            for key in held - snapshot.parts.keys():
                del self._holders[key][node, name]
                if not self._holders[key]:
                    del self._holders[key]
            for key in snapshot.parts.keys() - held:
                self._holders[key][node, name] = None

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
        returned = self._call(call, function, *arguments)
        node = call.node
        kinds = self._kinds[node.plan.layout]
        for name, snapshot in self._variables[node].items():
            value = getattr(node.model, name, MISSING)
            parts = snapshot.changed_parts() if snapshot.parts else ()
            if not parts and same(value, snapshot.value):
                continue
            kind = kinds[name]
            if kind not in _MAY_SET[call.hook]:
                verb = "set" if snapshot.value is MISSING else "changed"
                how = " in place" if parts else ""
                call.refuse(f"{verb} the {kind} '{name}'{how}.\n{_ADVICE[kind]}")
            for key in parts:
                self._check_unshared(call, key, snapshot, f"in its {kind} '{name}'")
            self._take_snapshot(node, name, value)
        return returned

    def _check_unshared(self, call: Call, key: int, snapshot: Snapshot, where: str) -> None:
        part = snapshot.parts[key][0]
        for holder, name in self._holders.get(key, ()):
            if holder is not call.node:
                call.refuse(
                    f"changed a {type(part).__name__} {where}, which {failures.place(holder)} "
                    f"still holds in its {self._kinds[holder.plan.layout][name]} '{name}'.\n"
                    + _SHARING_ADVICE
                )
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
