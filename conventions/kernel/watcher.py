"""The one way to look inside a run. A run with no watchers pays nothing for it."""

from collections.abc import Callable
from typing import Any


class Watcher:
    """Strict mode, traces and checks subclass this. Each ``node`` is a ``kernel.node.Node``."""

    def wrap(self, node: Any, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return what to call in place of a hook, with the running model as first argument."""
        return function

    def rank(self, atomics: list[Any]) -> list[Any]:
        """Return the atomic nodes in the order that breaks ties."""
        return atomics

    def scheduled(self, node: Any, due: float) -> None:
        """Hear when a node is next due, after its initialization and after each transition."""

    def close(self) -> None:
        """Hear that the run is over, whether it finished or failed."""
