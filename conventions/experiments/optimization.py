"""Searches for the best parameter values through Optuna, then measures the winner afresh."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import attrs
import numpy as np

from conventions.description import Description, describe
from conventions.distributions import Choice, Distribution
from conventions.errors import ConventionsError, ModelError, brief
from conventions.experiments import designs
from conventions.experiments.backlog import Progress
from conventions.experiments.executors import connected
from conventions.experiments.experiment import Experiment, class_and_given
from conventions.experiments.extras import import_extra
from conventions.experiments.intervals import check_statistic, estimate
from conventions.experiments.precision import check_declared
from conventions.experiments.results import Results
from conventions.experiments.study import columns
from conventions.experiments.tables import Table
from conventions.experiments.values import as_code
from conventions.kernel.settings import checked_whole
from conventions.model import Model

Objective = str | Mapping[str, float] | Callable[[dict[str, Any]], float]
MAX_TRIALS = 10_000
# A search seldom lands on the very end of a continuous range.
_EDGE_SHARE = 0.05


@attrs.frozen(kw_only=True, repr=False)
class Optimum:
    """The best values that :func:`optimize` found, and what to expect of them."""

    parameters: dict[str, Any]
    mean: float
    """The objective's mean over ``n`` replications that the search never saw."""
    low: float
    high: float
    n: int
    search_mean: float
    """Its mean during the search, which flatters it, since it won partly by luck."""
    trials: Table
    """A dict for each trial: its number, its parameter values and its ``mean``."""
    notes: list[str]

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name}={f'{value:.6g}' if isinstance(value, float) else as_code(value)}"
            for name, value in self.parameters.items()
        )
        estimated = (
            f"On {self.n} fresh replications: {self.mean:.6g} "
            f"(95% interval {self.low:.6g} to {self.high:.6g})"
        )
        return "\n".join([f"Best of {len(self.trials)} trials: {values}", estimated, *self.notes])


def optimize(
    model: Model | type[Model],
    ranges: Mapping[str, Any],
    *,
    minimize: Objective | None = None,
    maximize: Objective | None = None,
    trials: int = 50,
    replications: int = 10,
    final_replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Optimum:
    """Search the ranges for the values with the best mean objective. It needs Optuna.

    The same seed gives the same search, with any number of workers.

    :param ranges: As for :func:`latin_hypercube`.
    :param minimize: A statistic's name, a dict of weights for statistics and parameters, or a
        function of a run's row. Give this or ``maximize``.
    :param trials: How many sets of values to try, each on the same ``replications``. If the ranges
        hold no more combinations than that, each is tried once.
    :param final_replications: How many further replications measure the winner; by default 30, or
        ``replications`` if that is more.
    :param options: Further arguments of :class:`Experiment`, such as ``until``.
    """
    description = describe(class_and_given(model)[0])
    objective = _checked_objective(minimize, maximize, description)
    sign = 1 if maximize is None else -1
    distributions = designs.distributions_of(designs.with_whole_ranges(ranges, description))
    if checked_whole("trials", trials, 1) > MAX_TRIALS:
        raise ModelError(f"trials is limited to {MAX_TRIALS:,}, but got {trials:,}.")
    if "precision" in options or "store" in options:
        raise ModelError("optimize takes neither precision nor store. Use them on the winner.")
    searched = checked_whole("replications", replications, 1)
    fresh = max(30, searched) if final_replications is None else final_replications
    designs.check_size(trials, searched)
    designs.check_size(1, searched + checked_whole("final_replications", fresh, 2))
    every = _every_combination(distributions, trials)
    trials = len(every) or trials
    report = progress or (lambda done, total: None)
    total = trials * searched + fresh

    tried: list[tuple[dict[str, Any], float]] = []
    means: dict[object, float] = {}
    trouble = ""
    with _search(checked_whole("seed", seed)) as search, connected(executor) as pool:

        def measured(values: dict[str, Any], count: int) -> tuple[Results, dict[int, float]]:
            results = Experiment(model, [values], count, seed, **options)._run(workers, None, pool)
            return results, _costs(results, objective)

        for number in range(trials):
            trial = search.ask()
            values = every[number] if every else _suggestion(trial, distributions)
            point = number if every else tuple(trial.params.values())
            if point not in means:
                results, costs = measured(values, searched)
                found = estimate(costs.values())
                # A mean of only the runs that worked would favour values that break the model.
                means[point] = found.mean if found.n == searched else math.nan
                if math.isnan(means[point]):
                    trouble = trouble or _trouble(results)
            tried.append((values, means[point]))
            search.tell(trial, math.inf if math.isnan(means[point]) else sign * means[point])
            report((number + 1) * searched, total)
        usable = [pair for pair in tried if not math.isnan(pair[1])]
        if not usable:
            raise ConventionsError(f"No trial gave a value in every run. {trouble}")
        best, search_mean = min(usable, key=lambda pair: sign * pair[1])
        results, costs = measured(best, searched + fresh)
    report(total, total)

    final = estimate([cost for replication, cost in costs.items() if replication >= searched])
    notes = []
    if len(usable) < trials:
        notes.append(f"{trials - len(usable)} trials were ruled out. {trouble}")
    if final.n < fresh:
        notes.append(f"{fresh - final.n} fresh runs are left out. {_trouble(results)}")
    for name, distribution in distributions.items():
        if edge := _edge(best[name], distribution):
            notes.append(
                f"The best {name} is at the {edge} edge of its range. "
                "If values beyond it are possible, widen the range: they may be better."
            )
    names = columns(ranges, ("trial", "mean"), "parameter")
    rows = (
        {"trial": number, **{names[name]: values[name] for name in values}, "mean": mean}
        for number, (values, mean) in enumerate(tried)
    )
    return Optimum(
        parameters=best,
        mean=final.mean,
        low=final.low,
        high=final.high,
        n=final.n,
        search_mean=search_mean,
        trials=Table(rows),
        notes=notes,
    )


@contextmanager
def _search(seed: int) -> Iterator[Any]:
    optuna = import_extra("optuna", "optimize", "Optimizing")
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32))
    finally:
        optuna.logging.set_verbosity(verbosity)


def _every_combination(distributions: dict[str, Distribution], most: int) -> list[dict[str, Any]]:
    """All that there is to try, if it is few enough. A search would repeat some and miss others."""
    lists = {name: one.values for name, one in distributions.items() if isinstance(one, Choice)}
    is_small = len(lists) == len(distributions) and math.prod(map(len, lists.values())) <= most
    return designs.grid(**lists) if is_small else []


def _suggestion(trial: Any, distributions: dict[str, Distribution]) -> dict[str, Any]:
    return {name: _suggested(trial, name, one) for name, one in distributions.items()}


def _suggested(trial: Any, name: str, distribution: Distribution) -> Any:
    if not isinstance(distribution, Choice):
        share = np.array([[trial.suggest_float(name, 0, 1)]])
        return designs.scenarios_at(share, {name: distribution})[0][name]
    values = distribution.values
    if all(isinstance(value, Real) for value in values):
        return sorted(values)[trial.suggest_int(name, 0, len(values) - 1)]
    return values[trial.suggest_categorical(name, range(len(values)))]


def _edge(value: Any, distribution: Distribution) -> str:
    """Which edge of a numeric range the value lies at: "lower", "upper", or "" for neither."""
    if isinstance(distribution, Choice):
        values = distribution.values
        # Of two values, either would be at an edge.
        if not all(isinstance(each, Real) for each in values) or len(set(values)) < 3:
            return ""
        low, high = min(values), max(values)
    else:
        low, high = distribution.support
        inner_low, inner_high = distribution.quantiles(np.array([_EDGE_SHARE, 1 - _EDGE_SHARE]))
        low = inner_low if math.isfinite(low) else low
        high = inner_high if math.isfinite(high) else high
    if not math.isfinite(value):
        return ""
    return "lower" if value <= low else "upper" if value >= high else ""


def _checked_objective(minimize: Any, maximize: Any, description: Description) -> Any:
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
            check_declared(name, description)
    return weights


def _costs(results: Results, objective: Any) -> dict[int, float]:
    """The objective in each good run, by replication."""
    if callable(objective):
        costs = {row["replication"]: objective(row) for row in results.rows}
        for cost in costs.values():
            if not isinstance(cost, Real | np.bool_):
                raise ModelError(f"The objective must return a number, not {brief(cost)}.")
        return {replication: float(cost) for replication, cost in costs.items()}
    samples = results.samples(0)
    costs = dict.fromkeys((row["replication"] for row in results.rows), 0.0)
    for name, value in results.study.parameters(0).items():
        if isinstance(value, Real):
            samples.setdefault(name, dict.fromkeys(costs, float(value)))
    for name, weight in objective.items():
        for replication in costs:
            check_statistic(name, samples)
            costs[replication] += weight * samples[name][replication]
    return costs


def _trouble(results: Results) -> str:
    reason = results.failures[0] if results.failures else "The objective was NaN."
    return f"With {results.study.label(0)}: {reason}"
