"""Whether a model's randomness decides a sensitivity analysis, and how many replications would do.

Scenarios share their random numbers, so the luck of a replication is the same in all of them. It
does not average out over the samples, and SALib's intervals know nothing of it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from conventions.experiments.analysis.sensitivity.methods import Design, Measures, Sobol
from conventions.experiments.results.precision import rounded_up
from conventions.experiments.results.results import Results
from conventions.experiments.results.samples import samples_of

# The fewest replications from which the noise is judged.
PILOT_REPLICATIONS = 6
# An error is harmless below this share of the variance, or of the largest mu_star.
_TOLERANCE = 0.05

# From a number of replications to how far each parameter's measure may then be out.
_Errors = Callable[[int], Any]


def pilot_scenarios(design: Design) -> list[dict[str, Any]]:
    """The first few blocks, which get more replications if the study has too few to judge by."""
    blocks = min(design.samples, max(4, design.samples // 32))
    return design.scenarios[: blocks * len(design.scenarios) // design.samples]


def values_by_replication(results: Results, names: list[str], counted: list[str]) -> dict[str, Any]:
    """For each statistic, an array by replication and scenario, with NaN for a missing value."""
    shape = (min(results.replications), len(results.replications))
    arrays = {name: np.full(shape, math.nan) for name in names}
    for scenario in range(shape[1]):
        samples = samples_of(results._runs(scenario), counted)
        for name, array in arrays.items():
            values = samples.get(name, {})
            array[:, scenario] = [values.get(run, math.nan) for run in range(shape[0])]
    return arrays


def replications_needed(
    design: Design, means: Any, measures: Measures, repeated: Any, replications: int
) -> int:
    """How many would make the noise harmless: 0 if those made do, and a guess if nothing tells.

    ``repeated`` has a row of values for each of several replications of the first blocks.
    """
    unit = np.abs(repeated).max() or 1.0  # Keeps squares within a float's range.
    runs = repeated.reshape(len(repeated), -1, len(means) // design.samples) / unit
    effects = np.array([design.effects(run) for run in runs])
    if np.ptp(effects, axis=0).max() < 1e-12:  # Noise that moves all alike leaves only rounding.
        return 0
    if means.min() == means.max():
        return rounded_up(10 * max(replications, len(runs)))
    ranked = np.array([row[design.ranking] for row in measures.values()])
    margins = np.array([row[f"{design.ranking}_high"] for row in measures.values()]) - ranked
    if isinstance(design, Sobol):
        errors = _sobol_errors(runs, effects, float(np.var(means / unit)))
    else:
        largest = _smaller(ranked.max() / unit, np.abs(effects.mean(axis=0)).mean(axis=0).max())
        errors, margins = _morris_errors(effects, largest), margins / unit / largest
    if not (errors(replications) > np.maximum(margins, _TOLERANCE)).any():
        return 0
    needed = rounded_up(max(2 * replications, PILOT_REPLICATIONS))
    while errors(needed).max() > _TOLERANCE:
        needed = rounded_up(needed + 1)
    return needed


def _sobol_errors(runs: Any, effects: Any, whole_variance: float) -> _Errors:
    """A total index is half the mean squared effect, over the variance. Noise moves both."""
    points = runs[:, :, [0, -1]]
    points = points - points.mean(axis=(1, 2), keepdims=True)
    mean_points, mean_effects = points.mean(axis=0), effects.mean(axis=0)
    variance = _smaller(whole_variance, np.var(mean_points))
    totals = (mean_effects**2).mean(axis=0) / 2 / (np.var(mean_points) or variance)
    # The delta method: how far each replication of each block pulls each index.
    pulls = effects * mean_effects - totals * (points * mean_points).sum(axis=2, keepdims=True)
    spread = _shared_spread(pulls)
    # The square of the noise adds to even an effect of 0.
    squares = (effects - mean_effects) ** 2 / 2 * len(runs) / (len(runs) - 1)
    bias = squares.mean(axis=(0, 1)) + 2 * _shared_spread(squares)
    return lambda count: (2 * spread / math.sqrt(count) + bias / count) / variance


def _morris_errors(effects: Any, largest: float) -> _Errors:
    """As shares of the ``largest`` mu_star. Noise adds to the size of even an effect of 0."""
    means, variances = effects.mean(axis=0), effects.var(axis=0, ddof=1)
    spread = _shared_spread(effects * np.sign(means))
    squares = np.maximum(means**2 - variances / len(effects), 0)

    def errors(count: int) -> Any:
        bias = (np.sqrt(squares + variances / count) - np.sqrt(squares)).mean(axis=0)
        return np.hypot(2 * spread / math.sqrt(count), bias) / largest

    return errors


def _shared_spread(pulls: Any) -> Any:
    """The standard deviation of the luck that blocks share. The rest averages out over them.

    ``pulls`` is by replication, block and parameter. This is the mean covariance of two blocks.
    """
    blocks = pulls.shape[1]
    shared = pulls.sum(axis=1).var(axis=0, ddof=1) - pulls.var(axis=0, ddof=1).sum(axis=0)
    return np.sqrt(np.maximum(shared, 0) / (blocks * (blocks - 1)))


def _smaller(first: float, second: float) -> float:
    """Of two estimates that noise inflates, the smaller one above 0."""
    return min((estimate for estimate in (first, second) if estimate > 0), default=1.0)
