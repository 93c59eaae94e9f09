"""The notes that say where a precision was not reached, or cannot be trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist

from conventions.errors import did_you_mean
from conventions.experiments.results.intervals import Estimate
from conventions.experiments.results.precision import FEWEST_REPLICATIONS, is_narrow, rounded_up
from conventions.experiments.results.samples import Samples
from conventions.experiments.studies.study import Study

# Cochran's rule: a t interval needs this many values for each unit of their skewness squared.
_RUNS_PER_SQUARED_SKEWNESS = 25
# Few runs understate their skewness, so the rule alone would ask for too few.
_FEWEST_IF_SKEWED = 100


def precision_notes(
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
