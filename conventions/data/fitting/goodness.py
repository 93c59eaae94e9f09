"""Tests the goodness of a fit: the Anderson-Darling statistic, with a parametric bootstrap."""

import math

import numpy as np

from conventions.data.fitting.families import Family, Parameters
from conventions.data.fitting.likelihood import Observations
from conventions.data.fitting.samples import Floats

_MOST_TRIALS = 499
_ENOUGH_WORSE = 25
# The statistic's distribution hardly changes with the number of samples beyond this.
_LARGEST_TRIAL = 1000
# After this many trials, a statistic that is this many times their largest is beyond them all.
_FIRST_TRIALS, _HOPELESS = 20, 5
_GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)


def p_value(observed: Observations, family: Family, parameters: Parameters) -> float:
    """How often samples that do come from this distribution fit their own estimate as badly.

    Each trial is recorded and fitted as the real samples were. The trials stop once enough of them
    have been worse, which is Besag and Clifford's sequential test.
    """
    statistic = _anderson_darling(observed, family, parameters)
    distribution = family.kind(*parameters)
    rng = np.random.default_rng(0)
    worse, largest = 0, 0.0
    for trials in range(1, _MOST_TRIALS + 1):
        drawn = np.array(distribution.draw(rng, min(observed.size, _LARGEST_TRIAL)), dtype=float)
        trial = Observations(
            observed.recording.record(drawn, rng), observed.recording, observed.least
        )
        simulated = 0.0
        if len(trial.values) > 1:
            simulated = _anderson_darling(trial, family, trial.most_likely(family, roughly=True))
        worse += simulated >= statistic
        largest = max(largest, simulated)
        if worse == _ENOUGH_WORSE:
            return worse / trials
        if trials >= _FIRST_TRIALS and statistic > _HOPELESS * largest:
            break
    return (worse + 1) / (_MOST_TRIALS + 1)


def largest_difference(observed: Observations, family: Family, parameters: Parameters) -> float:
    """The most by which the shares below some value differ: the Kolmogorov-Smirnov distance."""
    expected, found = _probability_plot(observed, family, parameters)
    return float(np.abs(found - expected).max())


def _probability_plot(
    observed: Observations, family: Family, parameters: Parameters
) -> tuple[Floats, Floats]:
    """The expected and the observed share below each end of each interval, from 0 to 1."""
    edges = np.column_stack([observed.lower, observed.upper]).ravel()
    expected = np.concatenate([[0], observed.share_below(edges, family, parameters), [1]])
    return expected, np.repeat(np.append(0, observed.counts.cumsum()) / observed.size, 2)


def _anderson_darling(observed: Observations, family: Family, parameters: Parameters) -> float:
    """The integral that defines it, with tied values spread evenly over their interval."""
    expected, found = _probability_plot(observed, family, parameters)
    widths = np.diff(expected)
    share = expected[:-1] + _GAUSS_POINTS * widths
    difference = found[:-1] + _GAUSS_POINTS * np.diff(found) - share
    heights = difference**2 / np.maximum(share * (1 - share), 1e-300)
    return float(observed.size * (widths * heights.mean(axis=0)).sum())
