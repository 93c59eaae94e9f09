"""Carries out the changes that ``restructure`` makes. Each costs only as much as it touches."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from conventions.declaring.port import Port
from conventions.errors import ConventionsError, ModelError, RuleBroken, brief
from conventions.kernel import failures
from conventions.kernel.build import Builder, key_text
from conventions.kernel.finalization import finalize, stop_statistics
from conventions.kernel.members import HOW_TO_CHANGE, Members, UsedKeys, fixed, recipes_in
from conventions.kernel.node import Node, present_nodes, with_views
from conventions.kernel.routes import (
    Coupling,
    Junction,
    RequestedCoupling,
    checked_coupling,
    flatten,
    port_name,
    running_port,
)
from conventions.notes import Notes

if TYPE_CHECKING:
    from conventions.kernel.coordinator import Coordinator
    from conventions.kernel.series import SeriesRecorder

# A coupling's order is its target's place in the component list, times this, plus its port's order.
_PORTS = 1 << 40
_MOST_TUPLES = 100


class Structures:
    """What all the dynamic models of one run share. The driver sets the last two."""

    coordinator: "Coordinator"
    recorder: "SeriesRecorder | None"

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        builder.copier.most_tuples = _MOST_TUPLES

    def adopt(self, nodes: list[Node]) -> None:
        """Take charge of the dynamic models among new nodes, before those get their routes."""
        for node in nodes:
            if node.plan.is_dynamic:
                node.structure = Structure(node, self)


class Structure:
    """The components and couplings of one running DynamicCoupled.

    Its node's ``children`` are brought up to date only by :func:`present_nodes`, and its node's
    ``couplings`` remain those of the start.
    """

    def __init__(self, node: Node, shared: Structures) -> None:
        self.node, self._shared, self._builder = node, shared, shared.builder
        self.is_changing = False
        self._by_recipe = shared.builder.by_recipe
        self._watchers = node.run.watchers
        self._hook = node.hooks.get("restructure") or node.plan.hooks["restructure"]
        self._held: dict[str, Any] = {}
        for entry in node.plan.layout.components:
            held, name = getattr(node.model, entry.name), entry.name
            held = Members(self, name, held) if isinstance(held, dict) else fixed(held, name)
            setattr(node.model, name, self._held.setdefault(name, held))
        self._positions = {name: position for position, name in enumerate(self._held)}
        self._couplings_of: dict[Node, dict[Coupling, None]] = {}
        # Which use of its key each component is, where that is not the first.
        self._uses: dict[Node, int] = {}
        # What the present call of restructure has left to do, and a component's failure in it.
        self._requested: list[RequestedCoupling] = []
        self._unstarted: dict[Node, None] = {}
        self._to_close: list[tuple[Node, ExitStack]] = []
        self._failure: Exception | None = None

        for port in node.ports():
            if port._declaration.is_request:
                port._route = [port]
            elif not port._is_output:
                port._route = [Junction()]
        for child in node.children or ():
            _open_outputs(child)
        for coupling in node.couplings or ():
            self._link(coupling)

    def children(self) -> list[Node]:
        return self._nodes_of(self._held)

    def _nodes_of(self, held: Any) -> list[Node]:
        return [self._by_recipe[id(recipe)] for recipe in recipes_in(held)]

    def position(self, child: Node) -> int:
        """The place in the component list of the declaration that holds a child."""
        return self._positions[child.name.partition("[")[0]]

    def growing(self) -> list[str]:
        """The names of the dicts that components can be added to."""
        return [name for name, held in self._held.items() if type(held) is Members]

    def restructure(self, port: Port, value: Any) -> None:
        node, model = self.node, self.node.model
        self.is_changing, node.requested_couplings = True, self._requested
        try:
            try:
                returned = self._hook(model, port, value)
            finally:
                self.is_changing, node.requested_couplings = False, None
                # Even if restructure has caught it, since that component is in no sound state.
                if self._failure is not None:
                    raise self._failure
            if returned is not None:
                raise RuleBroken(
                    f"returned {brief(returned)}, but it cannot send outputs.\n"
                    "Give a new component what it needs as parameters, or let a component send."
                )
            for name, held in self._held.items():
                if getattr(model, name, None) is not held:
                    raise RuleBroken(f"assigned the component '{name}'.\n{HOW_TO_CHANGE}")
            if self._requested:
                self._make_couplings(is_final=True)
            if self._to_close:
                self._close_resources()
            if self._unstarted:
                unstarted, self._unstarted = self._unstarted, {}
                for child in unstarted:
                    self._start(child)
        except Exception as error:
            if error is self._failure and not isinstance(error, ModelError):
                raise
            raise failures.in_restructure(node, error, port) from (
                error.__cause__ or error if isinstance(error, ConventionsError) else error
            )

    def add(self, entry: str, key: Any, held: Any, used: UsedKeys) -> None:
        node = self.node
        added: list[Node] = []
        try:
            self._builder.add_children(node, f"{entry}[{key_text(node, key)}]", held, added)
        except Exception as error:
            self._failure = error
            raise
        for child in added:
            child.reuse = node.reuse or ""
            if use := used.number_for(child.name):
                self._uses[child] = use
                child.reuse += f"#{child.depth}:{use}"
            self._unstarted[child] = None
            for watcher in self._watchers:
                watcher.added(child)

    def _start(self, child: Node) -> None:
        try:
            nodes = self._builder.initialize_all(child)
            if child.children is not None:
                _open_outputs(child)
                self._shared.adopt(nodes)
                flatten(nodes)
            for watcher in self._watchers:
                watcher.initialized(nodes)
            self._shared.coordinator.start(nodes)
        except Exception as error:
            self._failure = error
            raise

    def remove(self, held: Any, used: UsedKeys, with_statistics: bool) -> Any:
        """Remove the components in one item of a dict. Return them finished, if asked."""
        if self._requested:
            self._make_couplings(is_final=False)
        one = self._by_recipe.get(id(held))
        children = self._nodes_of(held) if one is None else [one]
        finished = with_views(held, self._by_recipe) if with_statistics else None
        for child in children:
            if child in self._unstarted:
                del self._unstarted[child]
                self._start(child)
            for coupling in self._couplings_of.pop(child, ()):
                self._unlink(coupling)
            used.release(child.name, self._uses.pop(child, 0))
            try:
                nodes = [child] if child.children is None else present_nodes(child)
                self._retire(nodes, with_statistics)
            except Exception as error:
                self._failure = error
                raise
        return finished

    def _retire(self, nodes: list[Node], with_statistics: bool) -> None:
        coordinator, recorder, run = self._shared.coordinator, self._shared.recorder, self.node.run
        finalize(nodes, coordinator.loop)
        if recorder is not None:
            recorder.remove(nodes)
        for watcher in self._watchers:
            watcher.removed(nodes)
        for node in nodes:
            coordinator.drop(node)
            del self._by_recipe[id(node.recipe)]
            if with_statistics and node.statistics:
                stop_statistics(node)
            if node in run.own_resources:
                self._to_close.append((node, run.own_resources[node]))
            if run.notes:
                run.notes.forget(node.path())
            node.let_go()

    def _close_resources(self) -> None:
        """As at the end of a run, what is tidied up leaves no note and no row in the event log."""
        run = self.node.run
        log, notes, run.event_log, run.notes = run.event_log, run.notes, None, Notes()
        try:
            while self._to_close:
                node, resources = self._to_close.pop()
                del run.own_resources[node]
                resources.close()
        finally:
            run.event_log, run.notes = log, notes

    def _make_couplings(self, is_final: bool) -> None:
        """Make those asked for. Until the end, one may wait for its component to be added."""
        node, by_recipe, waiting = self.node, self._by_recipe, []
        for asked in self._requested:
            source, target, _ = asked
            if is_final or (
                (source._node is node or id(source._owner) in by_recipe)
                and (target._node is node or id(target._owner) in by_recipe)
            ):
                coupling = checked_coupling(node, asked, by_recipe)
                self._link(coupling)
                for watcher in self._watchers:
                    watcher.coupled(coupling)
            else:
                waiting.append(asked)
        self._requested[:] = waiting

    def uncouple(self, source: Port, target: Port) -> None:
        self._make_couplings(is_final=False)
        node = self.node
        source = running_port(node, source, self._by_recipe, "uncouple")
        target = running_port(node, target, self._by_recipe, "uncouple")
        # The other ports have routes too, but those lie outside this model or inside a component.
        is_source = source._is_output != (source._node is node) and source._route
        coupling = source._route[0].couplings.get(self._order(target)) if is_source else None  # type: ignore[index]
        if coupling is None:
            raise RuleBroken(
                f"uncoupled {port_name(node, source)} from {port_name(node, target)}, but they are "
                "not coupled.\nGive uncouple the source and then the target of an earlier couple. "
                "To know what is coupled at present, keep that in a state variable."
            )
        self._unlink(coupling)

    def _order(self, target: Port) -> int:
        """Components come first, then requests, then outputs."""
        if target._node is not self.node:
            return self.position(target._node) * _PORTS + target._order
        return (len(self._held) + (not target._declaration.is_request)) * _PORTS + target._order

    def _link(self, coupling: Coupling) -> None:
        source, target = coupling.source, coupling.target
        coupling.order = self._order(target)
        if source._route is None:
            source._route = [Junction()]
        source._route[0].add(coupling)
        for end in source._node, target._node:
            if end is not self.node:
                self._couplings_of.setdefault(end, {})[coupling] = None

    def _unlink(self, coupling: Coupling) -> None:
        source, target = coupling.source, coupling.target
        source._route[0].remove(coupling)  # type: ignore[index]
        for end in source._node, target._node:
            if end in self._couplings_of:
                del self._couplings_of[end][coupling]
        for watcher in self._watchers:
            watcher.uncoupled(coupling)


def _open_outputs(child: Node) -> None:
    """The routes inside a coupled component are made once, so they must lead to junctions."""
    if child.children is not None:
        for port in child.ports():
            if port._is_output and port._route is None and not port._declaration.is_request:
                port._route = [Junction()]
