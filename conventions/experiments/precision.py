"""Decides how many replications make an interval as narrow as was asked."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from conventions.description import Description
from conventions.errors import ModelError, brief, suggestion
from conventions.experiments.intervals import Estimate
from conventions.experiments.study import Study

# With fewer, a spread that is small by chance would too often end the study.
FEWEST_REPLICATIONS = 10


def checked_precision(given: Any, description: Description) -> dict[str, float | str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(
            "precision gives statistics the half-width that their intervals may have, "
            f"as in {{'wait': 0.1}} or {{'wait': '5%'}}, but got {brief(given)}."
        )
    for name in given:
        check_declared(name, description)
    return {name: _checked_width(name, width) for name, width in given.items()}


def check_declared(name: Any, description: Description) -> None:
    """Refuse, before anything runs, a name that is not a statistic or a part of one."""
    refuse_component(name, description)
    declared = [entry.name for entry in description.statistics]
    if not isinstance(name, str) or name.partition(".")[0] not in declared:
        raise ModelError(f"The model has no statistic {brief(name)}. {suggestion(name, declared)}")


def refuse_component(name: Any, description: Description) -> None:
    """Refuse a name such as ``rooms.mean_wait``, which reaches into a component."""
    first, *rest = re.split(r"[.\[]", str(name))
    is_component = any(entry.name == first for entry in description.components)
    if rest and is_component and all(entry.name != first for entry in description.statistics):
        own = re.sub(r"\W+", "_", name).strip("_")
        raise ModelError(
            f"{brief(name)} belongs to the component '{first}', and a batch keeps only the top "
            f"model's statistics. In {description.name}, declare {own}: float = statistic(), "
            f"copy it in finalize with self.{own} = self.{name}, and run the batch again."
        )


def _checked_width(name: str, width: Any) -> float | str:
    is_share = isinstance(width, str) and width.strip().endswith("%")
    with suppress(TypeError, ValueError):
        number = float(width.strip()[:-1] if is_share else width)
        if 0 < number < math.inf and not isinstance(width, bool):
            return width.strip() if is_share else number
    raise ModelError(
        f"The precision of '{name}' must be a number above 0, or a share of the mean such as "
        f"'5%', but got {brief(width)}."
    )


def is_narrow(found: Estimate | None, width: float | str) -> bool:
    if found is None or found.n < FEWEST_REPLICATIONS:
        return False
    allowed = float(width[:-1]) / 100 * abs(found.mean) if isinstance(width, str) else width
    return (found.high - found.low) / 2 <= allowed


def next_count(count: int, most: int) -> int:
    """Where to look next. The steps depend on nothing else, so neither does the stopping point."""
    return min(most, count + math.ceil(count / 4))


def shortfalls(study: Study, estimates: Sequence[Mapping[str, Estimate]]) -> list[str]:
    """A sentence for each statistic whose precision was not reached, or cannot be trusted."""
    notes = []
    for name, width in study.precision.items():
        found = [by_name.get(name) for by_name in estimates]
        if not any(found) and any(estimates):
            known = dict.fromkeys(other for by_name in estimates for other in by_name)
            notes.append(
                f"No run gave a number called {name}, so its precision had no effect. "
                + suggestion(name, known)
            )
            continue
        if wide := [number for number, one in enumerate(found) if not is_narrow(one, width)]:
            notes.append(
                f"The interval of {name} is not within ±{width} in {_some(study, wide)}. "
                f"max_replications is {study.max_replications:,}."
            )
        if flat := [number for number, one in enumerate(found) if one and one.sd == 0]:
            notes.append(
                f"{name} was the same in every run of {_some(study, flat)}. "
                "If it depends on a rare event, start with more replications."
            )
    return notes


def _some(study: Study, scenarios: list[int]) -> str:
    others = f" and {len(scenarios) - 1:,} more" if len(scenarios) > 1 else ""
    return f"scenario {scenarios[0]} ({study.label(scenarios[0])}){others}"
