"""The one way to look inside a run. A run with no watchers pays nothing for it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from conventions.declaring.port import Port

if TYPE_CHECKING:
    from conventions.kernel.node import Node
    from conventions.kernel.routes import Coupling


class Watcher:
    """Strict mode, traces and checks subclass this."""

    # Whether to turn round every tie, in a run whose order is not that of :meth:`rank`.
    reverses_ties = False

    def wrap(self, node: "Node", hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return what to call in place of a hook, with the running model as first argument.

        It is asked for all of a node's hooks before the first of them runs.
        """
        return function

    def built(self, nodes: list["Node"]) -> None:
        """Hear of every node, parents first, before the first time advance."""

    def rank(self, atomics: list["Node"]) -> list["Node"]:
        """Return the atomic nodes in the order that breaks ties."""
        return atomics

    def scheduled(self, node: "Node", due: float) -> None:
        """Hear when a node is next due, after its initialization and after each transition."""

    def entering(self, port: Port, value: Any) -> None:
        """Hear that a value from outside is about to be delivered to one of the root's inputs."""

    def round_begins(self, scope: "Node") -> None:
        """Hear that a round begins in a parallel model that is inside no other."""

    def added(self, node: "Node") -> None:
        """Hear that restructure has put a component in a dict. It is not yet initialized."""

    def initialized(self, nodes: list["Node"]) -> None:
        """Hear of an added component and all inside it, as :meth:`built` does of the first."""

    def removed(self, nodes: list["Node"]) -> None:
        """Hear that a component and all inside it, parents first, are finalized and about to go."""

    def coupled(self, coupling: "Coupling") -> None:
        """Hear that restructure has made a coupling."""

    def uncoupled(self, coupling: "Coupling") -> None:
        """Hear that restructure has undone a coupling, or is removing one of its ends."""

    def warmed_up(self) -> None:
        """Hear that the warm-up has ended and the accumulators have restarted."""

    def close(self, error: BaseException | None) -> None:
        """Hear that the run is over, and the error that ended it if one did."""


class StoppedByWatcher(BaseException):
    """Carries a watcher's own error out of a wrapped hook, so that the model is not blamed."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def gathered(outputs: Any) -> Any:
    """What ``internal_transition`` returned, once a hook that yields has run to its end."""
    return list(outputs) if isinstance(outputs, Iterator) else outputs


def messages(node: "Node", outputs: Any) -> list[tuple[Port, Any]]:
    """The well-formed pairs among gathered outputs. The loop explains any others."""
    return [
        (pair[0], pair[1])
        for pair in (outputs if isinstance(outputs, list | tuple) else ())
        if isinstance(pair, list | tuple) and len(pair) == 2
        if type(pair[0]) is Port and pair[0]._is_output and pair[0]._node is node
    ]
