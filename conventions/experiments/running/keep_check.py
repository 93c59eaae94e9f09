"""Refuses, before any run, a pattern of ``keep`` or a name that no component answers to.

Only building a model shows its components, and scenarios may differ in them. So they are built in
turn until everything has been found, which as a rule takes one.
"""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from conventions.accumulators import Accumulator
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.running.keeping import component_statistics, spellings
from conventions.experiments.running.run_maker import RunMaker
from conventions.experiments.studies.keep_patterns import is_picked, matches, suggestion
from conventions.kernel.named_accumulators import holders
from conventions.kernel.node import could_name, growing_paths
from conventions.simulation import Simulation

# Each build counts as a few more, so that either many or large models end the search in seconds.
_MOST_COMPONENTS_BUILT = 50_000
_COST_OF_A_BUILD = 20


class _Names(NamedTuple):
    """What a built model has to offer."""

    statistics: list[str]
    kept: list[str]
    series: list[str]
    containers: list[str]
    """The state variables that may come to hold more accumulators during a run."""
    accumulators: list[str]
    """What would be series, if the study had ``every``."""
    components: int
    growing: list[str]
    """How the paths begin of components that may be added during a run."""

    def has_series_for(self, pattern: str) -> bool:
        """Whether it has, or during a run may come to have, a series or a component for it."""
        starts = [pattern[:at] for at, letter in enumerate(pattern) if letter in "[.*"]
        # A start that ends in * would fit every container, and so let any misspelling through.
        starts = [start for start in starts if not start.endswith("*")]
        if could_name(pattern, self.growing):
            return True
        return any(matches(pattern, name) for name in self.series) or any(
            matches(pattern, f"{name}.") or any(matches(start, name) for start in starts)
            for name in self.containers
        )


def check_keep(run_maker: RunMaker, asked: Iterable[str] = ()) -> None:
    """``asked`` has names of kept statistics, or of their parts, that the user depends on."""
    patterns, names = list(run_maker.keep), list(asked)
    lacks_series = "every" in run_maker.settings
    different: list[_Names] = []
    effort = 0
    for found in _built(run_maker) if patterns else ():
        if found not in different:
            different.append(found)
            patterns = [
                pattern
                for pattern in patterns
                if not any(matches(pattern, name) for name in found.statistics)
                and not found.has_series_for(pattern)
            ]
            kept = tuple(f"{name}." for name in found.kept)
            names = [name for name in names if not f"{name}.".startswith(kept)]
            names = [name for name in names if not could_name(name, found.growing)]
            lacks_series = lacks_series and not any(map(found.has_series_for, run_maker.keep))
        if not (patterns or names or lacks_series):
            return
        effort += found.components + _COST_OF_A_BUILD
        if effort > _MOST_COMPONENTS_BUILT:
            if len(different) > 1:  # A later scenario may have it. If none has, a note says so.
                return
            break
    if different:
        raise ModelError(_refusal(patterns, names, different))


def _refusal(patterns: list[str], names: list[str], offered: list[_Names]) -> str:
    series = list(dict.fromkeys(name for one in offered for name in one.series))
    if patterns and any(matches(patterns[0], name) for one in offered for name in one.accumulators):
        return (
            f"keep has {brief(patterns[0])}, which matches only series over time. "
            "To get those, give every too, which is the length of an interval."
        )
    if patterns:
        known = dict.fromkeys([*(name for one in offered for name in one.statistics), *series])
        growing = [start for one in offered for start in one.growing]
        return (
            f"keep has {brief(patterns[0])}, which matches no statistic"
            f"{' and no series' if series else ''} of the model. "
            + (_with_any_key(patterns[0], growing) or suggestion(patterns[0], known))
        )
    if names:
        kept = dict.fromkeys(name for one in offered for name in one.kept)
        return f"No kept statistic is called {brief(names[0])}. {did_you_mean(names[0], kept)}"
    return (
        "keep picks the series too, and it matches none, so every would have no effect. "
        f"Add a series to keep, or leave every out. {did_you_mean('', series)}"
    )


def _with_any_key(pattern: str, growing: list[str]) -> str | None:
    """The suggestion for a pattern that lacks the key of a dict, which may still be empty."""
    for cut in re.finditer(r"\.", pattern):
        mended = f"{pattern[: cut.start()]}[*]{pattern[cut.start() :]}"
        if could_name(mended, growing):
            return f"Did you mean {mended!r}?"
    return None


def _built(run_maker: RunMaker) -> Iterator[_Names]:
    count = len(run_maker.overrides)
    # The last scenario of a sweep is often the largest.
    for scenario in dict.fromkeys([0, count - 1, *range(count)]):
        try:
            with (
                contextlib.redirect_stdout(io.StringIO()),
                run_maker.simulation(run_maker.model(scenario), 0) as simulation,
            ):
                found = _names_in(simulation, run_maker)
        except (Exception, SystemExit):  # Its runs will fail, and say why.
            continue
        yield found


def _names_in(simulation: Simulation, run_maker: RunMaker) -> _Names:
    nodes, has_series = simulation._driver.nodes, "every" in run_maker.settings
    statistics, kept = list(nodes[0].plan.layout.statistics), []
    for one in component_statistics(nodes):
        statistics += dict.fromkeys(spellings(one))
        if any(is_picked(run_maker.keep, name) for name in spellings(one)):
            kept.append(one.name)
    containers = [
        f"{node.path()}.{name}".removeprefix(".")
        for node, variable, _ in (holders(nodes) if has_series else ())
        for name in ([variable] if variable else node.model._accumulators_())
        if not (variable and isinstance(getattr(node.model, variable), Accumulator))
    ]
    accumulators = list(simulation.readings())
    series, growing = accumulators if has_series else [], growing_paths(nodes)
    return _Names(statistics, kept, series, containers, accumulators, len(nodes), growing)
