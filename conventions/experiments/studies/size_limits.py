"""How many scenarios, runs and values of series a study may have."""

import itertools
from collections.abc import Iterable
from typing import Any

from conventions.errors import ModelError

MAX_SCENARIOS = 100_000
MAX_RUNS = 5_000_000
MAX_SERIES_VALUES = 100_000_000


def check_size(scenarios: int, replications: int = 1) -> None:
    if scenarios > MAX_SCENARIOS:
        raise ModelError(
            f"This study has more than {MAX_SCENARIOS:,} scenarios, which is the limit. "
            "Try fewer values, or sample them with latin_hypercube."
        )
    if scenarios * replications > MAX_RUNS:
        raise ModelError(
            f"This study has up to {scenarios * replications:,} runs, and the limit is "
            f"{MAX_RUNS:,}. Use fewer scenarios or replications, or split it into several studies."
        )


def check_series_size(series: int, intervals: int, runs: int) -> None:
    if series * intervals * runs > MAX_SERIES_VALUES:
        raise ModelError(
            f"This study has {series:,} series of {intervals:,} intervals in each of {runs:,} "
            f"runs, and a batch holds at most {MAX_SERIES_VALUES:,} such values. Pick fewer series "
            "with keep, make every longer, or pool the intervals with period."
        )


def limited(items: Iterable[Any]) -> list[Any]:
    """The items, refused as soon as there are more than a study may have scenarios."""
    listed = list(itertools.islice(items, MAX_SCENARIOS + 1))
    check_size(len(listed))
    return listed
