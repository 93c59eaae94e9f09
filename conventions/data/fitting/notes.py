"""What a reader of a table of fits must know."""

import math
from typing import Any

import numpy as np

from conventions.data.fitting.recording import Recording
from conventions.data.fitting.samples import Floats

_SIGNIFICANT = 0.05
_SMALL_SAMPLE = 30
_FEW_VALUES = 5
_WEAK_CORRELATION = 0.05


def notes_on_fits(rows: list[dict[str, Any]], largest_difference: float) -> list[str]:
    passed = [row["distribution"] for row in rows if row["p_value"] >= _SIGNIFICANT]
    if rows[0]["p_value"] >= _SIGNIFICANT:
        return []
    how_far = (
        "The share of values below any point differs between the samples and the first fit by at "
        f"most {100 * largest_difference:.2g} percentage points."
    )
    if passed:
        return [
            f"The first fit has a p-value below {_SIGNIFICANT}, but {passed[0]} does not. Compare "
            f"them in the plot. {how_far}"
        ]
    return [
        f"None of the distributions fits: every p-value is below {_SIGNIFICANT}. Use "
        f"Empirical(samples), which draws from the values themselves. {how_far}"
    ]


def notes_on_samples(values: Floats, recording: Recording) -> list[str]:
    recorded = recording.rounded(values)
    notes = [
        _on_order(recorded, recording.step),
        _on_size(recorded),
        _on_rounding(recording),
        _on_zeros(recorded, recording),
    ]
    return [note for note in notes if note]


def _on_order(values: Floats, step: float) -> str:
    changes = np.diff(values)
    if (changes >= 0).all() or (changes <= 0).all():
        return "The samples are sorted, so there is no telling whether they are independent."
    # Ranks keep one huge value from making or hiding a correlation.
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[positions] - len(values) / 2
    correlation = (ranks[:-1] * ranks[1:]).sum() / (ranks**2).sum()
    by_chance = max(_WEAK_CORRELATION, 3 / math.sqrt(len(values)))
    # Rounding a time lengthens the gap on one side of it by as much as it shortens the other.
    by_rounding = step**2 / values.var() / 8
    if -by_chance - by_rounding < correlation < by_chance:
        return ""
    return (
        f"Successive values are correlated (their rank autocorrelation is {correlation:.2f}), but "
        "a model draws independent ones, so its queues may be wrong, and so may these p-values. "
        "Look for a trend or a daily pattern. For arrivals, use rate_profile with a VaryingSource."
    )


def _on_size(values: Floats) -> str:
    if (different := len(np.unique(values))) < _FEW_VALUES:
        return (
            f"The samples have only {different} different values, which say little about the "
            "shape. If no others are possible, use Empirical(samples)."
        )
    if len(values) < _SMALL_SAMPLE:
        return (
            f"With only {len(values)} samples, even a wrong distribution can have a high p-value."
        )
    return ""


def _on_rounding(recording: Recording) -> str:
    if not recording.step:
        return ""
    note = f"The samples were taken to be rounded, in steps of {recording.step:.4g}."
    if recording.could_be_counts:
        note += " If they are counts, only Poisson and Empirical give whole numbers."
    return note


def _on_zeros(values: Floats, recording: Recording) -> str:
    if recording.censored_to <= 0:
        return ""
    return (
        f"Of the {len(values):,} samples, {(values == 0).sum():,} had the value 0, which was "
        f"taken to mean {recording.censored_to:.4g} or less."
    )
