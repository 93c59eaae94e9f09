"""One quantile of a distribution, for a time that a function of the job has chosen.

Speed trick: ``Distribution.quantiles`` works on arrays, which cost far more than the one number in
them. The usual distributions have their formulas here again, and these give the same bits.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from conventions import Distribution, Exponential, Gamma, Lognormal, Triangular, Uniform

_NUMBERS = (float, int)


def quantile(given: Any, share: float) -> float:
    """The value that has ``share`` of the distribution at or below it. A number is its own."""
    # By the exact class, since a subclass may have quantiles of its own.
    if formula := _FORMULAS.get(type(given)):
        return float(formula(given, share))
    if isinstance(given, _NUMBERS):
        return float(given)
    return float(Distribution.of(given).quantiles([share])[0])


@cache
def _special_functions() -> Any:
    """SciPy's functions for single numbers. They take long to import, so that is put off."""
    from scipy.special import cython_special

    return cython_special


# Logarithms and powers stay with NumPy's arrays, since math's can differ in the last bit.


def _exponential(given: Exponential, share: float) -> Any:
    return -given.mean * np.log1p([-share]).item()


def _lognormal(given: Lognormal, share: float) -> Any:
    variance = math.log1p((given.sd / given.mean) ** 2)
    if variance == math.inf:
        return given.quantiles([share])[0]  # Which refuses it.
    centre = math.log(given.mean) - variance / 2
    return np.exp([centre + math.sqrt(variance) * _special_functions().ndtri(share)]).item()


def _gamma(given: Gamma, share: float) -> Any:
    return given.scale * _special_functions().gammaincinv(given.shape, share)


def _uniform(given: Uniform, share: float) -> float:
    return given.low + (given.high - given.low) * share


def _triangular(given: Triangular, share: float) -> float:
    width, rise = given.high - given.low, given.mode - given.low
    if share * width <= rise:
        return given.low + math.sqrt(share * width * rise)
    return given.high - math.sqrt((1 - share) * width * (given.high - given.mode))


_FORMULAS: dict[type, Callable[[Any, float], Any]] = {
    Exponential: _exponential,
    Gamma: _gamma,
    Lognormal: _lognormal,
    Triangular: _triangular,
    Uniform: _uniform,
}
