"""Finds, in a built model, the statistics and the series that a batch keeps."""

import re
from collections.abc import Iterable, Iterator, Sequence

from conventions.declaring.declarations import StateVariable
from conventions.experiments.studies.keep_patterns import is_picked
from conventions.experiments.studies.legend import KeptStatistic, Series
from conventions.kernel.node import Node
from conventions.kernel.result import Result


def component_statistics(nodes: Sequence[Node]) -> Iterator[KeptStatistic]:
    """Every statistic of every component. ``nodes`` has each parent before its children."""
    clashing: set[int] = set()
    for node in nodes:
        if (parent := node.parent) is None:
            continue
        # Such a parent's statistic could have a part with the very name of the child's statistic.
        if id(parent) in clashing or node.name in parent.plan.layout.statistics:
            clashing.add(id(node))
        path = node.path()
        start = f"component.{path}" if id(node) in clashing else path
        for name, declared in node.plan.layout.statistics.items():
            is_bool = declared.annotation in (bool, "bool")
            is_state = isinstance(declared, StateVariable) and not is_bool
            yield KeptStatistic(
                f"{start}.{name}", path, name, declared.unit, declared.doc, is_state
            )


def spellings(statistic: KeptStatistic) -> tuple[str, str]:
    """The names by which a pattern can pick it. They are nearly always the same."""
    return f"{statistic.component}.{statistic.statistic}", statistic.name


def kept_statistics(nodes: Sequence[Node], keep: Sequence[str]) -> dict[str, KeptStatistic]:
    return {
        one.name: one
        for one in (component_statistics(nodes) if keep else ())
        if any(is_picked(keep, name) for name in set(spellings(one)))
    }


def described_series(nodes: Iterable[Node], result: Result) -> dict[str, Series]:
    """Each series, with the doc of the state variable that holds its accumulator."""
    docs = {
        f"{node.path()}.{entry.name}".removeprefix("."): entry.doc
        for node in (nodes if result._series_kinds else ())
        for entry in node.plan.layout.state_variables
    }
    described = {}
    for name, kind in result._series_kinds.items():
        holders = (name[: cut.start()] for cut in re.finditer(r"[.\[]|$", name))
        doc = next((docs[holder] for holder in holders if holder in docs), "")
        described[name] = Series(name, kind, result._series_units.get(name, ""), doc)
    return described
