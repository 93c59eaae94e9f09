"""The kernel's record of one component in one run."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from conventions.basics.clock import Clock
from conventions.declaring.model import finished_view
from conventions.kernel.streams import Streams
from conventions.kernel.watcher import Watcher
from conventions.notes import Notes

if TYPE_CHECKING:
    from conventions.declaring.port import Port
    from conventions.event_log import EventLog
    from conventions.kernel.plan import Plan
    from conventions.kernel.routes import Coupling, RequestedCoupling
    from conventions.native.choice import NativeChoice


class RunContext:
    """What all the components of one run share."""

    __slots__ = (
        "clock",
        "event_log",
        "native",
        "notes",
        "own_resources",
        "replication",
        "resources",
        "seed",
        "watchers",
    )

    def __init__(
        self, seed: int, replication: int, watchers: Sequence[Watcher], native: "NativeChoice"
    ) -> None:
        self.native = native
        self.seed = seed
        self.replication = replication
        self.watchers = tuple(watchers)
        self.clock = Clock()
        self.resources = ExitStack()
        # Those of the components that can be removed.
        self.own_resources: dict[Node, ExitStack] = {}
        self.notes = Notes()
        self.event_log: EventLog | None = None


class Node:
    """One component: its place in the hierarchy, its running model, and its timing.

    ``last`` and ``due`` are clock readings, so they count ticks when the run has a resolution.
    """

    __slots__ = (
        "_path",
        "_streams",
        "advance",
        "began",
        "children",
        "constants",
        "couplings",
        "depth",
        "due",
        "external_transition",
        "hooks",
        "internal_transition",
        "is_removed",
        "last",
        "last_instant",
        "model",
        "name",
        "native",
        "parent",
        "place",
        "plan",
        "rank",
        "recipe",
        "requested_couplings",
        "reuse",
        "run",
        "statistics",
        "structure",
        "time_advance",
        "transitions_at_instant",
    )

    def __init__(
        self, run: RunContext, parent: "Node | None", name: str, recipe: Any, plan: "Plan"
    ) -> None:
        self.run = run
        self.parent = parent
        self.name = name
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.recipe = recipe
        self.plan = plan
        self.model: Any = None
        self.hooks: Any = None
        self.constants: list[Any] | None = None
        self.statistics: dict[str, Any] | None = None
        self._path = "" if parent is None else None
        self._streams: Streams | None = None

        # Only in a run with rounds or a changing structure.
        self.place: Any = None
        self.structure: Any = None
        self.began = 0.0
        self.is_removed = False
        # None outside every dynamic model. Inside, it tells apart the streams of a reused key.
        self.reuse: str | None = None if parent is None else parent.reuse

        # Coupled models only.
        self.children: list[Node] | None = None
        self.requested_couplings: list[RequestedCoupling] | None = None
        self.couplings: list[Coupling] | None = None

        # Atomic models only.
        self.time_advance: Any = None
        self.external_transition: Any = None
        self.internal_transition: Any = None
        # What to call in place of those three, where they are machine code.
        self.native: Any = None
        self.rank = 0
        self.last = 0.0
        self.due = 0.0
        self.advance = 0.0
        # The time of its last internal transition or request, and how many came at that time.
        self.last_instant = -1.0
        self.transitions_at_instant = 0

    def path(self) -> str:
        """As in ``cluster.servers[1]``. The root's is empty."""
        if self._path is None:
            path = self.name
            node = self.parent
            while node is not None and node._path is None:
                path = f"{node.name}.{path}"
                node = node.parent
            self._path = f"{node._path}.{path}" if node is not None and node._path else path
        return self._path

    def label(self) -> str:
        """What messages call it: its path, or for the root its class."""
        return self.path() or type(self.recipe).__name__

    def ports(self) -> list["Port"]:
        """Its running ports in declaration order, with arrays spread out."""
        ports: list[Port] = []
        for declaration in self.plan.layout.ports:
            held = getattr(self.model, declaration.name)
            ports.extend([held] if declaration.count is None else held)
        return ports

    def streams(self) -> Streams:
        if self._streams is None:
            path = self.path() + self.reuse if self.reuse else self.path()
            self._streams = Streams(self.run.seed, self.run.replication, path)
        return self._streams

    def resources(self) -> ExitStack:
        if self.reuse is None:
            return self.run.resources
        return self.run.own_resources.setdefault(self, ExitStack())

    def let_go(self) -> None:
        """Mark it as removed, and break its rings of references, so that it is freed at once."""
        self.is_removed = True
        self.recipe._ports_ = None
        if self.children is None:
            for name, _ in self.plan.ports:
                setattr(self.model, name, None)
            self.model = self.hooks = None

    def watched(self, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        for watcher in self.run.watchers:
            function = watcher.wrap(self, hook, function)
        return function

    def finished_components(self, name: str) -> Any:
        """One entry of the component list, with finished components in place of recipes."""
        by_recipe = {id(child.recipe): child for child in self.children or ()}
        return with_views(getattr(self.model, name), by_recipe)


def present_nodes(top: Node) -> list[Node]:
    """A node and all that are inside it now, depth first."""
    nodes, pending = [], [top]
    while pending:
        node = pending.pop()
        nodes.append(node)
        if node.structure is not None:
            node.children = node.structure.children()
        if node.children:
            pending.extend(reversed(node.children))
    return nodes


def growing_paths(nodes: Iterable[Node]) -> list[str]:
    """How the paths of components that may yet be added begin, such as ``farm.servers[``."""
    return [
        f"{node.path()}.{name}[".removeprefix(".")
        for node in nodes
        if node.structure is not None
        for name in node.structure.growing()
    ]


def could_name(pattern: str, growing: list[str]) -> bool:
    """Whether a name, in which ``*`` stands for any text, could fit something yet to be added."""
    fixed, star, _ = pattern.replace('"', "'").partition("*")
    return any(
        f"{fixed}[".startswith(start) or (star and start.startswith(fixed)) for start in growing
    )


def with_views(held: Any, by_recipe: dict[int, Node]) -> Any:
    if id(held) in by_recipe:
        return finished_view(type(held), by_recipe[id(held)])
    if isinstance(held, dict):
        return {key: with_views(item, by_recipe) for key, item in held.items()}
    if isinstance(held, list | tuple):
        views = [with_views(item, by_recipe) for item in held]
        return views if isinstance(held, list) else getattr(held, "_make", tuple)(views)
    return held
