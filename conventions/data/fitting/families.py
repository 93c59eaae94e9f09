"""The distributions that can be fitted. Arguments come in the order of their classes' fields.

These use SciPy's special functions, since its distributions take far longer for each call.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import special

from conventions import distributions
from conventions.data.fitting.recording import Recording
from conventions.data.fitting.samples import Floats

Parameters: TypeAlias = tuple[float, ...]
Neighbourhood: TypeAlias = Callable[[Floats], Parameters]
"""Gives a first guess for an array of zeros, and guesses a little way off for small numbers."""


@attrs.frozen
class Family:
    kind: type[Any]
    cdf: Callable[..., Any]
    log_density: Callable[..., Any]
    around: Callable[[Floats, float, float], Neighbourhood]
    """It takes typical values, the step of their rounding, and the least value allowed."""

    @property
    def parameter_names(self) -> list[str]:
        return [field.name for field in attrs.fields(self.kind)]


def _around_mean(values: Floats, step: float, least: float) -> Neighbourhood:
    mean = values.mean()
    return lambda moves: (mean * np.exp(moves[0]),)


def _around_gamma(values: Floats, step: float, least: float) -> Neighbourhood:
    mean, shape = values.mean(), (values.mean() / values.std()) ** 2
    spread = min(1, shape**-0.5)

    def at(moves: Floats) -> Parameters:
        moved = shape * np.exp(moves[1])
        return moved, mean * np.exp(spread * moves[0]) / moved

    return at


def _around_weibull(values: Floats, step: float, least: float) -> Neighbourhood:
    # The logarithm of a Weibull value has a Gumbel distribution, whose moments are known.
    logs = np.log(values)
    shape = math.pi / math.sqrt(6) / logs.std()
    scale = np.exp(logs.mean() + np.euler_gamma / shape)
    return lambda moves: (shape * np.exp(moves[0]), scale * np.exp(moves[1] / shape))


def _around_lognormal(values: Floats, step: float, least: float) -> Neighbourhood:
    normal = _around_normal(np.log(values), step, least)

    def at(moves: Floats) -> Parameters:
        mu, sigma = normal(moves)
        mean = np.exp(mu + sigma**2 / 2)
        return mean, mean * np.sqrt(np.expm1(sigma**2))

    return at


def _around_normal(values: Floats, step: float, least: float) -> Neighbourhood:
    mean, sd = values.mean(), values.std()
    return lambda moves: (mean + sd * moves[0], sd * np.exp(moves[1]))


def _around_uniform(values: Floats, step: float, least: float) -> Neighbourhood:
    low, high = max(least, values.min() - step / 2), values.max() + step / 2
    width = high - low
    return lambda moves: (max(least, low - width * moves[0]), high + width * moves[1])


def _around_triangular(values: Floats, step: float, least: float) -> Neighbourhood:
    margin = step / 2 + np.ptp(values) / math.sqrt(len(values)) / 2
    low, high = max(least, values.min() - margin), values.max() + margin
    share = np.clip((3 * values.mean() - 2 * low - high) / (high - low), 0.02, 0.98)
    width = high - low

    # Moves beyond a limit are reflected, since a search stalls where they would change nothing.
    def at(moves: Floats) -> Parameters:
        start, end = low - width * moves[0], high + width * moves[2]
        start = max(start, 2 * least - start)
        return start, start + (end - start) * (1 - abs(1 - (share + moves[1]) % 2)), end

    return at


def _log_moments(mean: float, sd: float) -> tuple[float, float]:
    variance = np.log1p(np.square(sd / mean))
    return np.log(mean) - variance / 2, np.sqrt(variance)


def _normal_cdf(x: Floats, mean: float, sd: float) -> Any:
    return special.ndtr((x - mean) / sd)


def _normal_log_density(x: Floats, mean: float, sd: float) -> Any:
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * math.sqrt(2 * math.pi))


def _gamma_log_density(x: Floats, shape: float, scale: float) -> Any:
    """Arranged so that a huge shape does not subtract huge terms, with Stirling's formula."""
    ratio = x / (shape * scale)
    if shape > 1e6:
        constant = np.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape)
    else:
        constant = shape * np.log(shape) - shape - special.gammaln(shape)
    return shape * (np.log(ratio) - (ratio - 1)) - np.log(x) + constant


def _triangular_cdf(x: Floats, low: float, mode: float, high: float) -> Any:
    x = np.clip(x, low, high)
    rising = (x - low) ** 2 / (high - low) / (mode - low)
    falling = 1 - (high - x) ** 2 / (high - low) / (high - mode)
    return np.where(x < mode, rising, np.where(x < high, falling, 1))


def _triangular_log_density(x: Floats, low: float, mode: float, high: float) -> Any:
    height = np.fmin((x - low) / (mode - low), (high - x) / (high - mode))
    return np.log(2 * np.maximum(height, 0) / (high - low))


def _from_zero(x: Floats) -> Floats:
    return np.maximum(x, 0)


_EXPONENTIAL = Family(
    distributions.Exponential,
    lambda x, mean: -np.expm1(-_from_zero(x) / mean),
    lambda x, mean: -x / mean - np.log(mean),
    _around_mean,
)
_GAMMA = Family(
    distributions.Gamma,
    lambda x, shape, scale: special.gammainc(shape, _from_zero(x) / scale),
    _gamma_log_density,
    _around_gamma,
)
_WEIBULL = Family(
    distributions.Weibull,
    lambda x, shape, scale: -np.expm1(-((_from_zero(x) / scale) ** shape)),
    lambda x, shape, scale: (
        (shape - 1) * np.log(x / scale) - (x / scale) ** shape + np.log(shape / scale)
    ),
    _around_weibull,
)
_LOGNORMAL = Family(
    distributions.Lognormal,
    lambda x, mean, sd: _normal_cdf(np.log(_from_zero(x)), *_log_moments(mean, sd)),
    lambda x, mean, sd: _normal_log_density(np.log(x), *_log_moments(mean, sd)) - np.log(x),
    _around_lognormal,
)
_NORMAL = Family(distributions.Normal, _normal_cdf, _normal_log_density, _around_normal)
_UNIFORM = Family(
    distributions.Uniform,
    lambda x, low, high: np.clip((x - low) / (high - low), 0, 1),
    lambda x, low, high: np.where((low <= x) & (x <= high), -np.log(high - low), -np.inf),
    _around_uniform,
)
_TRIANGULAR = Family(
    distributions.Triangular, _triangular_cdf, _triangular_log_density, _around_triangular
)
_POISSON = Family(
    distributions.Poisson,
    lambda x, mean: np.where(x < 0, 0, special.pdtr(np.floor(_from_zero(x)), mean)),
    lambda x, mean: special.xlogy(x, mean) - mean - special.gammaln(x + 1),
    _around_mean,
)


def families_for(values: Floats, recording: Recording) -> list[Family]:
    """Those that can give these values, and give no negative ones unless these have some."""
    if values.min() < 0:
        return [_NORMAL, _UNIFORM, _TRIANGULAR]
    counts = [_POISSON] if recording.could_be_counts else []
    return [_EXPONENTIAL, _GAMMA, _WEIBULL, _LOGNORMAL, _UNIFORM, _TRIANGULAR, *counts]
