"""Lists of scenarios: grids, and samples that fill a space evenly."""

import itertools
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from conventions.data.encoding import is_numpy_scalar
from conventions.description import Description
from conventions.distributions import Choice, Distribution, Uniform
from conventions.errors import ModelError, brief
from conventions.experiments.studies.size_limits import MAX_SCENARIOS, check_size, limited
from conventions.kernel.settings import checked_whole


def grid(**values: Iterable[Any]) -> list[dict[str, Any]]:
    """A scenario for every combination of the values. The last parameter changes fastest.

    ``grid(ovens=[1, 2], baking_time=[0.1, 0.2, 0.3])`` makes six scenarios.
    """
    lists = [_listed(name, given) for name, given in values.items()]
    check_size(math.prod(map(len, lists)))
    return [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*lists)]


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, set | frozenset):
        raise ModelError(f"The values of '{name}' are a set, which has no order. Give a list.")
    if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
        raise ModelError(
            f"The values of '{name}' must be a list, but got {brief(given)}. "
            f"For that one value, write [{brief(given)}]."
        )
    values = [item.item() if is_numpy_scalar(item) else item for item in limited(given)]
    if not values:
        raise ModelError(f"The list of values for '{name}' is empty, so nothing would run.")
    return values


def latin_hypercube(ranges: Mapping[str, Any], samples: int, seed: int = 0) -> list[dict[str, Any]]:
    """``samples`` scenarios, with one in each of that many equally likely slices of every range.

    ``ranges`` gives each parameter a tuple ``(low, high)``, a distribution, or a list or ``range``
    of values to choose from. A tuple gives fractions, so for a parameter declared ``int``, write
    ``range(1, 6)`` for the whole numbers from 1 to 5. For a ``bool``, write ``[False, True]``.
    """
    from scipy.stats import qmc

    distributions = distributions_of(ranges)
    check_size(checked_whole("samples", samples, 1))
    engine = qmc.LatinHypercube(len(distributions), rng=checked_whole("seed", seed))
    return scenarios_at(engine.random(samples), distributions)


def sobol(ranges: Mapping[str, Any], samples: int, seed: int = 0) -> list[dict[str, Any]]:
    """``samples`` scenarios from a scrambled Sobol sequence; ``samples`` is a power of 2.

    ``ranges`` is as for :func:`latin_hypercube`. A larger sample with the same seed begins with
    the smaller one, so a stored study can be extended.
    """
    from scipy.stats import qmc

    distributions = distributions_of(ranges)
    check_size(checked_power_of_two(samples))
    engine = qmc.Sobol(len(distributions), rng=checked_whole("seed", seed))
    return scenarios_at(engine.random(samples), distributions)


def checked_power_of_two(samples: int) -> int:
    samples = checked_whole("samples", samples, 1)
    if samples.bit_count() != 1:
        above = 2 ** samples.bit_length()
        raise ModelError(
            f"A Sobol sample is even only if its size is a power of 2. "
            f"Use {above // 2} or {above} samples, not {samples}."
        )
    return samples


def distributions_of(ranges: Mapping[str, Any]) -> dict[str, Distribution]:
    if not isinstance(ranges, Mapping) or not ranges:
        raise ModelError(
            f"Give each parameter's range, as in {{'rate': (5, 15)}}, not {brief(ranges)}."
        )
    return {name: _distribution(name, given) for name, given in ranges.items()}


def _distribution(name: str, given: Any) -> Distribution:
    if isinstance(given, range) and given[MAX_SCENARIOS:]:
        raise ModelError(
            f"The range of '{name}' has more than {MAX_SCENARIOS:,} whole numbers, which is the "
            "limit. Take larger steps, as in range(0, 1_000_001, 100), or list some values."
        )
    if isinstance(given, list | range | np.ndarray):
        return Choice(_listed(name, given))
    if isinstance(given, tuple):
        if len(given) == 2 and given[0] is False and given[1] is True:
            return Choice(given)
        if len(given) == 2 and all(isinstance(end, Real) and math.isfinite(end) for end in given):
            if given[0] < given[1]:
                return Uniform(*given)
    elif not isinstance(given, Real | str | Mapping | set):
        return Distribution.of(given)
    raise ModelError(
        f"The range of '{name}' must be (low, high) with low below high, a distribution, "
        f"or a list of values, but got {brief(given)}."
    )


def possible_values(choice: Choice) -> list[Any]:
    """Its values, without those of weight 0."""
    return choice._possible


def scenarios_at(shares: Any, distributions: Mapping[str, Distribution]) -> list[dict[str, Any]]:
    """The scenario at each row of ``shares``, which has a column from 0 to 1 per parameter."""
    columns = []
    for column, distribution in zip(shares.T, distributions.values(), strict=True):
        margin = 0 if all(map(math.isfinite, distribution.support)) else 2.0**-53
        columns.append(distribution.quantiles(np.clip(column, margin, 1 - margin)))
    return [dict(zip(distributions, row, strict=True)) for row in zip(*columns, strict=True)]


def with_whole_ranges(ranges: Mapping[str, Any], description: Description) -> dict[str, Any]:
    """The ranges, with ``(low, high)`` giving no fractions to an ``int`` or a ``bool``."""
    distributions_of(ranges)
    types = {entry.name: entry.type for entry in description.parameters}
    return {name: _whole_range(name, given, types.get(name)) for name, given in ranges.items()}


def _whole_range(name: str, given: Any, declared: Any) -> Any:
    if not isinstance(given, tuple):
        return given
    if declared in (bool, bool | None):
        if given != (0, 1):
            raise ModelError(
                f"'{name}' is a bool, so its range is [False, True], not {brief(given)}."
            )
        return [False, True]
    if declared not in (int, int | None):
        return given
    if whole := range(math.ceil(given[0]), math.floor(given[1]) + 1):
        return whole
    raise ModelError(
        f"'{name}' is declared as an int, and its range {brief(given)} holds no whole number. "
        "Widen the range, or declare it as a float."
    )
