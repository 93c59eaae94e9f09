"""The likelihood of recorded values, and the parameters that make it greatest."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

import numpy as np
from scipy.optimize import minimize

from conventions.data.fitting.families import Family, Parameters
from conventions.data.fitting.recording import Recording
from conventions.data.fitting.samples import Floats

# A difference of two cumulative probabilities has too few digits left below this.
_TINY_CHANCE = 1e-11
_NARROW = 1e-3
_FIRST_MOVE = 0.05
_NEGLIGIBLE_LOG_LIKELIHOOD = 0.02
_OUTWARD = {"low": ROUND_FLOOR, "high": ROUND_CEILING}


class Observations:
    """The distinct recorded values in order, each with its count and the interval it stands for.

    The likelihood of a rounded value is the probability of its interval. That is so for a Poisson
    distribution as for a continuous one, which makes their AICs comparable.
    """

    def __init__(self, values: Floats, recording: Recording, least: float) -> None:
        self.recording, self.least, self.size = recording, least, len(values)
        step, limit = recording.step, recording.censored_to
        recorded = np.maximum(recording.rounded(values), limit)
        self.values, self.counts = np.unique(recorded, return_counts=True)
        is_censored = self.values == limit
        self.lower = np.where(is_censored, -np.inf, self.values - step / 2)
        self.upper = self.values + step / 2
        # No logarithm can be taken of 0, so a quarter of the way into its interval stands for it.
        self._typical = np.where(self.values == least, least + (step / 4 or 1e-300), self.values)
        self._typical[is_censored & (step == 0)] /= 2
        self._log_step = math.log(step) if step else 0.0
        # Speed trick: across a narrow interval, the density is as good as constant.
        spread = np.ptp(np.quantile(self.values, [0.25, 0.75]))
        is_wide = is_censored | (step > _NARROW * np.minimum(spread, self.values - least))
        self._wide = np.flatnonzero(is_wide)
        self._edges = np.stack([self.lower[is_wide], self.upper[is_wide]])

    def share_below(self, edges: Floats, family: Family, parameters: Parameters) -> Any:
        """The probability that a value is recorded below each of these ends of intervals."""
        if not self.recording.ends_rounded:
            return family.cdf(edges, *parameters)
        return family.cdf(edges[..., None] + self.recording.blur, *parameters).mean(axis=-1)

    def log_likelihood(self, family: Family, parameters: Parameters) -> float:
        logs = family.log_density(self._typical, *parameters) + self._log_step
        if len(self._wide):
            below, up_to = self.share_below(self._edges, family, parameters)
            chances = up_to - below
            far_out = np.minimum(logs[self._wide], math.log(_TINY_CHANCE))
            logs[self._wide] = np.where(chances > _TINY_CHANCE, np.log(chances), far_out)
        total = float((logs * self.counts).sum())
        return total if math.isfinite(total) else -math.inf

    def most_likely(self, family: Family, *, roughly: bool = False) -> Parameters:
        """The maximum likelihood estimate, by Nelder and Mead's search, which copes with kinks."""
        typical = np.repeat(self._typical, self.counts)
        at = family.around(typical, self.recording.step, self.least)

        def cost(moves: Floats) -> float:
            return -self.log_likelihood(family, at(moves))

        moves: Floats = np.zeros(len(family.parameter_names))
        if cost(moves) == math.inf:
            return at(moves)
        # A second search gets out of a corner in which the first has stalled.
        for tolerance in [1e-2] if roughly else [1e-2, 1e-5]:
            simplex = np.vstack([moves, moves + _FIRST_MOVE * np.eye(len(moves))])
            options: Any = {"initial_simplex": simplex, "fatol": tolerance, "xatol": tolerance}
            moves = minimize(cost, moves, method="Nelder-Mead", options=options).x
        return at(moves)

    def in_few_digits(self, family: Family, parameters: Parameters) -> Parameters:
        """The parameters to four digits, or to as many more as the likelihood needs."""
        enough = self.log_likelihood(family, parameters) - _NEGLIGIBLE_LOG_LIKELIHOOD
        if enough == -math.inf:
            return parameters
        for digits in range(4, 17):
            short = _to_digits(dict(zip(family.parameter_names, parameters, strict=True)), digits)
            if self.log_likelihood(family, short) >= enough:
                return short
        return parameters


def _to_digits(parameters: dict[str, float], digits: int) -> Parameters:
    """The ends of a range are rounded outward, and all its points to the same decimal place."""
    largest = max(map(abs, parameters.values()))

    def rounded(name: str, value: float) -> float:
        first_place = Decimal(largest if "low" in parameters else value).adjusted()
        last_place = Decimal(1).scaleb(first_place + 1 - digits)
        short = Decimal(str(value)).quantize(last_place, _OUTWARD.get(name, ROUND_HALF_EVEN))
        # NumPy's floats may be divided by zero, as when a triangle's mode is at its end.
        return np.float64(float(short))

    return tuple(rounded(name, value) for name, value in parameters.items())
