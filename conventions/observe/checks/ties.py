"""Audits ties: which components were due together, and what the other order would change."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from conventions.declaring.model import Model
from conventions.errors import ConventionsError
from conventions.kernel.node import Node
from conventions.kernel.watcher import Watcher
from conventions.observe.checks.differences import changes, flat_statistics
from conventions.observe.checks.findings import Finding
from conventions.simulation import Simulation
from conventions.watchers.tracing.events import time_text

MOST_GROUPS_KEPT = 1000
MOST_GROUPS_RERUN = 8
# Adding the same numbers in another order changes their last digits, which is no finding.
TOLERANCE = 1e-9
Group = tuple[str, ...]


class Ties(Watcher):
    """Counts the instants at which each group of components had to be put in order."""

    def __init__(self) -> None:
        self.instants: Counter[Group] = Counter()
        self.first_times: dict[Group, float] = {}
        self._due: dict[Node, float] = {}
        self._waiting: dict[float, set[Node]] = defaultdict(set)
        self._tied: set[Node] = set()
        self._instant = math.nan

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        first = "output" if "output" in node.plan.hooks else "internal_transition"
        return partial(self._internal, node, function) if hook == first else function

    def built(self, nodes: list[Node]) -> None:
        self.go_by_rank = not any(node.plan.is_dynamic or node.plan.is_parallel for node in nodes)

    def removed(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._forget(node)

    def _forget(self, node: Node) -> None:
        if node in self._due:
            due = self._due.pop(node)
            self._waiting[due].remove(node)
            if not self._waiting[due]:
                del self._waiting[due]

    def scheduled(self, node: Node, due: float) -> None:
        self._forget(node)
        self._due[node] = due
        self._waiting[due].add(node)
        if self._tied and due == self._instant and len(self._waiting[due]) > 1:
            self._tied.add(node)

    def close(self, error: BaseException | None) -> None:
        self._end_instant()

    def _internal(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        due = self._due[node]
        if due != self._instant:
            self._end_instant()
            self._instant = due
        rivals = self._waiting[due]
        # Speed trick: once a large tie is noted, later arrivals are added as they are scheduled.
        if len(rivals) > 1 and (len(rivals) == 2 or not self._tied):
            self._tied |= rivals
        return function(*arguments)

    def _end_instant(self) -> None:
        if self._tied:
            group = tuple(path for _, path in sorted((one.rank, one.path()) for one in self._tied))
            if group in self.instants or len(self.instants) < MOST_GROUPS_KEPT:
                self.instants[group] += 1
                self.first_times.setdefault(group, self._instant)
            self._tied = set()


class _Reversal(Watcher):
    """Turns round the order of one group's members, or of all components."""

    def __init__(self, group: Group | None) -> None:
        self._group = None if group is None else set(group)
        self.reverses_ties = group is None

    def rank(self, atomics: list[Node]) -> list[Node]:
        moves = [self._group is None or node.path() in self._group for node in atomics]
        movers = [node for node, moving in zip(atomics, moves, strict=True) if moving]
        return [
            movers.pop() if moving else node for node, moving in zip(atomics, moves, strict=True)
        ]


def audit(ties: Ties, model: Model, settings: dict[str, Any], before: dict[str, Any]) -> Finding:
    """Run again with ties reversed: all of them, then each of the commonest groups alone."""
    if not ties.instants:
        return Finding("ok", "No two components were ever due at the same instant.")

    def effects(group: Group | None) -> list[str]:
        try:
            with Simulation(model, _watchers=[_Reversal(group)], **settings) as simulation:
                simulation.run()
                return changes(before, flat_statistics(simulation.finish()), TOLERANCE)
        except ConventionsError as error:
            return [f"the run fails: {error}".replace("\n", " ")]

    groups = [group for group, _ in ties.instants.most_common()]
    overall = effects(None)
    # With rounds or a changing structure, ties can be turned round only all together.
    rerun = groups[:MOST_GROUPS_RERUN] if len(groups) > 1 else []
    alone = {group: effects(group) if ties.go_by_rank else [] for group in rerun}
    decisive = [group for group in alone if alone[group]] if alone else groups * bool(overall)
    lines = [
        _described(ties, group) + (": this order matters" if group in decisive else "")
        for group in dict.fromkeys([*decisive, *groups])
    ]
    if not overall and not decisive:
        return Finding("ok", "Components tied, but the other order changes no statistic.", lines)
    shown = max(len(decisive), 3)
    return Finding(
        "advice",
        "The result hangs on the order of the component list. When ties go the other way, "
        "statistics change as below. Make sure that the order is the one you mean, and state it "
        "with the result.",
        [*lines[:shown], *(overall or alone[decisive[0]]), *lines[shown:]],
    )


def _described(ties: Ties, group: Group) -> str:
    names = [*group[:3], f"{len(group) - 3:,} others"] if len(group) > 4 else group
    count, first = ties.instants[group], time_text(ties.first_times[group])
    when = f"at time {first}" if count == 1 else f"at {count:,} instants from time {first}"
    return f"{', '.join(names[:-1])} and {names[-1]} tied {when}"
