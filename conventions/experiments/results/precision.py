"""Decides how many replications make an interval as narrow as was asked."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from statistics import NormalDist
from typing import Any

from conventions.description import Description
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.results.intervals import Estimate, Samples
from conventions.experiments.studies.study import Study

# With fewer, a spread that is small by chance would too often end the study.
FEWEST_REPLICATIONS = 10
# Cochran's rule: a t interval needs this many values for each unit of their skewness squared.
_RUNS_PER_SQUARED_SKEWNESS = 25
# Few runs understate their skewness, so the rule alone would ask for too few.
_FEWEST_IF_SKEWED = 100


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
        raise ModelError(
            f"The model has no statistic {brief(name)}. {did_you_mean(name, declared)}"
        )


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


def needs_more(found: Estimate, width: float | str) -> bool:
    """More runs cannot help a statistic that no run gives, or that was infinite in one."""
    return math.isfinite(found.mean) and not is_narrow(found, width)


def next_count(count: int, most: int) -> int:
    """Where to look next. The steps depend on nothing else, so neither does the stopping point."""
    return min(most, count + math.ceil(count / 4))


def rounded_up(count: float) -> int:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10 ** math.floor(math.log10(count))
    return int(next(step * power for step in (1, 2, 5, 10) if step * power >= count))


def shortfalls(
    study: Study, estimates: Sequence[Mapping[str, Estimate]], samples: Callable[[int], Samples]
) -> list[str]:
    """A sentence for each statistic whose precision was not reached, or cannot be trusted."""
    notes = []
    for name, width in study.precision.items():
        found = [by_name.get(name) for by_name in estimates]
        if not any(found) and any(estimates):
            known = dict.fromkeys(other for by_name in estimates for other in by_name)
            notes.append(
                f"No run gave a number called {name}, so its precision had no effect. "
                + did_you_mean(name, known)
            )
            continue
        reasons: dict[str, list[int]] = {}
        for number, one in enumerate(found):
            if not is_narrow(one, width):
                reasons.setdefault(_why_wide(study, one), []).append(number)
        notes += [
            f"The interval of {name} is not within ±{width} in {_some(study, wide)}. {reason}"
            for reason, wide in reasons.items()
        ]
        if flat := [number for number, one in enumerate(found) if one and one.sd == 0]:
            notes.append(
                f"{name} was the same in every run of {_some(study, flat)}. "
                "If it depends on a rare event, start with more replications."
            )
        varied = {number: one for number, one in enumerate(found) if one and one.sd > 0}
        wanted = {
            number: _wanted_for_skewness(samples(number)[name], one, len(varied))
            for number, one in varied.items()
        }
        if skewed := [number for number in varied if wanted[number]]:
            start = max(wanted.values())
            notes.append(
                f"{name} is skewed in {_some(study, skewed)}: a few runs lie far from the rest. "
                "Its interval then misses the true mean more often than 1 time in 20. "
                f"Start with {start:,} replications"
                + (", and raise max_replications." if start > study.max_replications else ".")
            )
    return notes


def _why_wide(study: Study, found: Estimate | None) -> str:
    if found is None or not found.n:
        return "No run gave it a value there, so no replications were added for it."
    if not math.isfinite(found.mean):
        return "It was infinite in a run, so it has no interval, and more runs cannot help."
    return f"max_replications is {study.max_replications:,}."


def _wanted_for_skewness(values: Mapping[int, float], found: Estimate, scenarios: int) -> int:
    """How many replications to start with, or 0 if the values are not too skewed for so few."""
    n = found.n
    if n < FEWEST_REPLICATIONS:
        return 0
    scores = [(value - found.mean) / found.sd for value in values.values() if not math.isnan(value)]
    skewness = abs(math.fsum(score**3 for score in scores)) * n / ((n - 1) * (n - 2))
    # What normal values reach by chance in any of the scenarios, in about 1 study in 20.
    error = math.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
    by_chance = NormalDist().inv_cdf(1 - 0.025 / scenarios) * error
    wanted = _RUNS_PER_SQUARED_SKEWNESS * skewness**2
    return rounded_up(max(wanted, _FEWEST_IF_SKEWED)) if skewness > by_chance and wanted > n else 0


def _some(study: Study, scenarios: list[int]) -> str:
    others = f" and {len(scenarios) - 1:,} more" if len(scenarios) > 1 else ""
    return f"scenario {scenarios[0]} ({study.label(scenarios[0])}){others}"
