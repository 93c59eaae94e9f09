"""What a search makes small or large, and its value in each run."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from conventions.accumulators import Readings
from conventions.description import Description
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.results.results import Results
from conventions.experiments.results.samples import flattened, named_parts
from conventions.experiments.results.statistic_names import check_declared, check_statistic
from conventions.kernel.result import Named

Objective = str | Mapping[str, float] | Callable[[dict[str, Any]], float]


class Costs(NamedTuple):
    values: dict[int, float]
    """The objective in each good run, by replication. It is NaN where it has no value."""
    gap: str
    """Why the first such run has none, if more is known."""


def checked_objective(
    minimize: Any, maximize: Any, description: Description, keep: list[str]
) -> Any:
    """A function of a row, or a weight for each name."""
    if (minimize is None) == (maximize is None):
        raise ModelError("Give either minimize or maximize, as in minimize='mean_wait'.")
    objective = maximize if minimize is None else minimize
    if callable(objective):
        return objective
    weights = {objective: 1} if isinstance(objective, str) else objective
    if not (
        isinstance(weights, Mapping)
        and weights
        and all(isinstance(weight, Real) for weight in weights.values())
    ):
        raise ModelError(
            "The objective is a statistic's name, a dict of weights such as {'wait': 1, "
            f"'servers': 20}}, or a function of a row, but got {brief(objective)}."
        )
    for name in weights:
        if name not in [entry.name for entry in description.parameters]:
            check_declared(name, description, keep)
    return weights


def costs_of(results: Results, objective: Any) -> Costs:
    """The objective in the runs of a batch with one scenario."""
    runs = _called(results, objective) if callable(objective) else _weighed(results, objective)
    values, first_gap = {}, ""
    for replication, cost, gap in runs:
        values[replication], first_gap = cost, first_gap or gap
    return Costs(values, first_gap)


def uncounted_notes(results: Results, objective: Any) -> list[str]:
    """A note for each key of a Counter that no run of a whole search had, as it may be misspelt."""
    if callable(objective):
        return []
    counted = results._counted
    return [
        f"No run counted {name}, so it was 0 in every trial."
        + (f" {did_you_mean(name, counted)}" if counted else "")
        for name in objective
        if name not in counted
        and any(
            isinstance(_holder(statistics, name), Counter)
            for scenario in range(len(results.replications))
            for _, statistics in results._runs(scenario)
        )
    ]


def _called(results: Results, objective: Any) -> Iterator[tuple[int, float, str]]:
    for row, (replication, statistics) in zip(results.rows, results._runs(0), strict=True):
        try:
            cost = objective(Named(row))
        except (TypeError, KeyError) as error:
            if not _comes_from_gap(error, statistics):
                raise
            yield replication, math.nan, f"The objective raised {type(error).__name__}: {error}."
            continue
        if not isinstance(cost, Real | Decimal | np.bool_ | None):
            raise ModelError(f"The objective must return a number, not {brief(cost)}.")
        if cost is None:
            yield replication, math.nan, "The objective must return a number, and gave None."
        else:
            yield replication, float(cost), ""


def _comes_from_gap(error: Exception, statistics: dict[str, Any]) -> bool:
    """Whether a statistic that is None, or a dict without some key, can explain the error."""
    if isinstance(error, ModelError):  # The row has no such column, and never will.
        return False
    if isinstance(error, KeyError):
        return any(type(value) is dict for value in statistics.values())
    return "NoneType" in str(error) and any(
        value is None for value in flattened(statistics).values()
    )


def _weighed(results: Results, weights: Mapping[str, float]) -> Iterator[tuple[int, float, str]]:
    samples, parameters = results.samples(0), results.study.parameters(0)
    for replication, statistics in results._runs(0):
        cost, gap, known = 0.0, "", parameters | flattened(statistics)
        for name, weight in weights.items():
            value = known.get(name)
            if name in samples:
                value = samples[name][replication]
            elif name not in known:
                value = _absent(name, statistics, samples)
            number = float(value) if isinstance(value, Real | Decimal) else math.nan
            if math.isnan(number) and not gap:
                gap = (
                    f"{name} was {brief(known[name])}, which is not a number."
                    if name in known
                    else f"A run had no {name}."
                    + (f" {did_you_mean(name, samples)}" if samples else "")
                )
            cost += weight * number
        yield replication, cost, gap


def _absent(name: str, statistics: dict[str, Any], numbers: Iterable[str]) -> float:
    """The value of a name that a run lacks. It is refused if no other trial could have it."""
    holder = _holder(statistics, name)
    has_parts = any(number.startswith(f"{name}.") for number in numbers)
    is_number = isinstance(holder, int | float) and not math.isnan(holder)
    if has_parts or is_number or isinstance(holder, Readings):
        check_statistic(name, numbers)
    return 0.0 if isinstance(holder, Counter) else math.nan


def _holder(statistics: Mapping[str, Any], name: str) -> Any:
    """The innermost value of which ``name`` could be a part, or None."""
    for key, value in statistics.items():
        if name.startswith(f"{key}."):
            inner = _holder(named_parts(key, value), name) if isinstance(value, dict) else None
            return value if inner is None else inner
    return None
