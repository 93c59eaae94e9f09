"""Decides how many replications make an interval as narrow as was asked."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from conventions.description import Description
from conventions.errors import ModelError, brief
from conventions.experiments.results.intervals import Estimate, estimate
from conventions.experiments.results.samples import Samples
from conventions.experiments.results.statistic_names import check_declared, check_statistic

# With fewer, a spread that is small by chance would too often end the study.
FEWEST_REPLICATIONS = 10


def checked_precision(
    given: Any, description: Description, keep: list[str]
) -> dict[str, float | str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(
            "precision gives statistics the half-width that their intervals may have, "
            f"as in {{'wait': 0.1}} or {{'wait': '5%'}}, but got {brief(given)}."
        )
    for name in given:
        check_declared(name, description, keep)
    return {name: _checked_width(name, width) for name, width in given.items()}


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


def needs_more_runs(samples: Samples, precision: Mapping[str, float | str]) -> bool:
    """Whether more runs of one scenario could narrow an interval that is too wide."""
    for name, width in precision.items():
        if name not in samples and any(key.startswith(f"{name}.") for key in samples):
            check_statistic(name, samples)
        found = estimate(samples.get(name, {}).values())
        # More runs cannot help a statistic that no run gives, or that was infinite in one.
        if math.isfinite(found.mean) and not is_narrow(found, width):
            return True
    return False


def next_count(count: int, most: int) -> int:
    """Where to look next. The steps depend on nothing else, so neither does the stopping point."""
    return min(most, count + math.ceil(count / 4))


def rounded_up(count: float) -> int:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10 ** math.floor(math.log10(count))
    return int(next(step * power for step in (1, 2, 5, 10) if step * power >= count))
