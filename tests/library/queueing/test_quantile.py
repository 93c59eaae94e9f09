"""A time that a function of the job chooses has the bits of its distribution's own quantile."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from scipy import stats

from conventions import (
    Choice,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    ModelError,
    Triangular,
    Uniform,
    Weibull,
)
from library.queueing.quantile import quantile

SHARES = [0.0, 2.0**-53, 0.5, 1 - 2.0**-53, *np.random.default_rng(1).random(500).tolist()]


@attrs.frozen
class Shifted(Gamma):
    def quantiles(self, shares):
        return [1 + value for value in super().quantiles(shares)]


@pytest.mark.parametrize(
    "given",
    [
        Exponential(3),
        Exponential(0.7),
        Gamma(2, 0.3),
        Gamma(0.4, 5),
        Gamma(250.5, 1),
        Lognormal(4, 3),
        Lognormal(0.2, 0.01),
        Triangular(1, 2.5, 7),
        Triangular(0, 0, 3),
        Triangular(2, 2, 2),
        Uniform(1, 4),
        Uniform(0.1, 0.7),
        Weibull(1.5, 2),
        Choice([1, 2]),
        Shifted(2, 1),
        stats.beta(2, 5),
    ],
    ids=lambda given: type(given).__name__,
)
def test_one_quantile_is_that_of_an_array_of_one(given):
    for share in SHARES:
        (expected,) = Distribution.of(given).quantiles([share])
        assert repr(quantile(given, share)) == repr(float(expected))


def test_an_erlang_quantile_inverts_its_closed_form():
    time = quantile(Gamma(2, 1), 0.3)
    assert 1 - (1 + time) * math.exp(-time) == pytest.approx(0.3, rel=1e-12)


def test_a_lognormal_too_wide_to_work_out_is_refused():
    with pytest.raises(ModelError, match="finite"):
        quantile(Lognormal(1e-200, 1e200), 0.5)


@pytest.mark.parametrize("number", [3, 2.5, np.float64(2.5), np.int64(3), Fraction(5, 2)])
def test_a_number_is_its_own_quantile_as_a_float(number):
    assert repr(quantile(number, 0.3)) == repr(float(number))
