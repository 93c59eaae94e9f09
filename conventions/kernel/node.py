"""The kernel's record of one component in one run."""

from collections.abc import Callable, Sequence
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
        "children",
        "constants",
        "couplings",
        "depth",
        "due",
        "external_transition",
        "hooks",
        "internal_transition",
        "last",
        "last_instant",
        "model",
        "name",
        "native",
        "parent",
        "plan",
        "rank",
        "recipe",
        "requested_couplings",
        "run",
        "statistics",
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
        # The time of its last internal transition, and how many it has made at that time.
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
            self._streams = Streams(self.run.seed, self.run.replication, self.path())
        return self._streams

    def watched(self, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        for watcher in self.run.watchers:
            function = watcher.wrap(self, hook, function)
        return function

    def finished_components(self, name: str) -> Any:
        """One entry of the component list, with finished components in place of recipes."""
        by_recipe = {id(child.recipe): child for child in self.children or ()}
        return _with_views(getattr(self.model, name), by_recipe)


def _with_views(held: Any, by_recipe: dict[int, Node]) -> Any:
    if id(held) in by_recipe:
        return finished_view(type(held), by_recipe[id(held)])
    if isinstance(held, dict):
        return {key: _with_views(item, by_recipe) for key, item in held.items()}
    if isinstance(held, list | tuple):
        views = [_with_views(item, by_recipe) for item in held]
        return views if isinstance(held, list) else getattr(held, "_make", tuple)(views)
    return held
