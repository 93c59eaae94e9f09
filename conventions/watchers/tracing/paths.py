"""Picks components by path."""

import re
from collections.abc import Iterable
from typing import Any

from conventions.errors import ModelError, brief, did_you_mean
from conventions.kernel.node import Node, could_name, growing_paths


def as_names(given: Any, what: str) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(name, str) for name in names):
        raise ModelError(f"{what} must be text or a list of texts, but got {brief(given)}.")
    return names


def matcher(pattern: str) -> re.Pattern[str]:
    """``*`` stands for any text. A match ends where a name or an index does."""
    body = ".*".join(map(re.escape, re.split(r"\*+", pattern.replace('"', "'"))))
    return re.compile(body + r"(?=$|[.\[])" if pattern else "")


class PathFilter:
    """Accepts the components that a pattern names, and all inside them. No pattern accepts all."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self._matchers = {pattern: matcher(pattern) for pattern in patterns}

    def __call__(self, node: Node) -> bool:
        return not self._matchers or any(_accepts(one, node) for one in self._matchers.values())

    def check(self, nodes: list[Node]) -> None:
        """Refuse a pattern that names nothing, which would give an empty record in silence."""
        growing = growing_paths(nodes)
        for pattern, one in self._matchers.items():
            if not any(_accepts(one, node) for node in nodes) and not could_name(pattern, growing):
                paths = [node.path() for node in nodes[1:]]
                endings = [path for path in paths if path.endswith(f".{pattern}")]
                advice = (
                    f"Did you mean '{endings[0]}'?" if endings else did_you_mean(pattern, paths)
                )
                raise ModelError(f"{nodes[0].label()} has no component {pattern!r}. {advice}")


def _accepts(pattern: re.Pattern[str], node: Node) -> bool:
    return pattern.match(node.path().replace('"', "'")) is not None
