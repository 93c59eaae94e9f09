"""Measures how often the p-value of ``fit`` rejects the family that the samples do come from.

The manual's figures come from ``python -m tests.data.fitting.rejection_rates``.
"""

import numpy as np

from conventions import (
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Poisson,
    Triangular,
    Uniform,
    Weibull,
)
from conventions.data.fitting import fits
from conventions.data.fitting.goodness import p_value

CONTINUOUS = [
    Exponential(mean=6),
    Gamma(shape=3, scale=4),
    Weibull(shape=1.5, scale=10),
    Lognormal(mean=12, sd=6),
    Normal(mean=0, sd=5),
    Uniform(low=2, high=20),
    Triangular(low=2, mode=6, high=25),
]


def p_values(truth, *, size, step, repeats, seed=0):
    """The true family's p-value for each set of samples. The others' are not worked out."""
    rng = np.random.default_rng(seed)
    found = []
    for _ in range(repeats):
        values = np.array(truth.draw(rng, size), dtype=float)
        values = step * np.round(values / step) if step else values
        with np.errstate(all="ignore"):
            observed, ranking = fits._best_ranking(values)
            (true,) = [one for one in ranking if one.family.kind is type(truth)]
            found.append(p_value(observed, true.family, true.parameters))
    return np.array(found)


if __name__ == "__main__":
    for step in (0, 1):
        for size, repeats in ((50, 100), (2000, 100)):
            truths = [*CONTINUOUS, *[Poisson(mean=4)] * step]
            rejected = [
                int((p_values(one, size=size, step=step, repeats=repeats, seed=n) < 0.05).sum())
                for n, one in enumerate(truths)
            ]
            tests = repeats * len(truths)
            print(f"{size=} {step=}: {sum(rejected)} of {tests} rejected, {rejected}", flush=True)
