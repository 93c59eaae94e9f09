"""Searches for the best parameter values through Optuna, then measures the winner afresh."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import attrs
import numpy as np

from conventions.basics.extras import import_extra
from conventions.data.printed_tables import Table
from conventions.data.to_text import as_code
from conventions.data.wording import counted
from conventions.declaring.model import Model
from conventions.description import describe
from conventions.distributions import Choice, Distribution
from conventions.errors import ConventionsError, ModelError
from conventions.experiments.analysis.objectives import (
    Costs,
    Objective,
    checked_objective,
    costs_of,
    uncounted_notes,
)
from conventions.experiments.experiment import UncheckedPart, class_and_given
from conventions.experiments.results.columns import columns
from conventions.experiments.results.intervals import estimate
from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.results.results import BatchWarning, Results
from conventions.experiments.results.statistic_names import reaches_into_component
from conventions.experiments.running.backlog import Progress
from conventions.experiments.running.executors import connected
from conventions.experiments.running.keep_check import check_keep
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.studies import designs
from conventions.experiments.studies.keep_patterns import checked_keep
from conventions.experiments.studies.size_limits import check_size
from conventions.experiments.studies.study import Study
from conventions.kernel.settings import checked_whole

MAX_TRIALS = 10_000
# A search seldom lands on the very end of a continuous range.
_EDGE_SHARE = 0.05
_SCENARIOS_BUILT = 200


@attrs.frozen(kw_only=True, repr=False)
class Optimum:
    """The best values that :func:`optimize` found, and what to expect of them."""

    parameters: dict[str, Any]
    """The best value of each parameter that was searched."""
    mean: float
    """The objective's mean over ``n`` replications that the search never saw."""
    low: float
    """The lower end of a 95% confidence interval for that mean."""
    high: float
    """The upper end of that interval."""
    n: int
    """How many of the fresh replications gave the objective a value."""
    search_mean: float
    """Its mean during the search, which flatters it, since it won partly by luck."""
    trials: Table
    """A dict for each trial: its number, its parameter values and its ``mean``."""
    notes: list[str]
    """What a reader must know, such as that the best value is at the edge of its range."""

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
    native: bool | None = None,
    **options: Any,
) -> Optimum:
    """Search the ranges for the values with the best mean objective. It needs Optuna.

    The same seed gives the same search, with any number of workers.

    :param ranges: As for :func:`latin_hypercube`, except that for a parameter declared ``int``,
        ``(1, 5)`` means the whole numbers from 1 to 5.
    :param minimize: A statistic's name, a dict of weights for statistics and parameters, or a
        function of a run's row. Give this or ``maximize``.
    :param trials: How many sets of values to try, each on the same ``replications``. If the ranges
        hold no more combinations than that, each is tried once.
    :param final_replications: How many further replications measure the winner; by default 30, or
        ``replications`` if that is more.
    :param native: As for ``Experiment.run``.
    :param options: Further arguments of :class:`Experiment`, such as ``until`` and ``keep``.
    """
    description = describe(class_and_given(model)[0])
    keep = options["keep"] = checked_keep(options.get("keep"))
    objective = checked_objective(minimize, maximize, description, keep)
    sign = 1 if maximize is None else -1
    distributions = designs.distributions_of(designs.with_whole_ranges(ranges, description))
    if checked_whole("trials", trials, 1) > MAX_TRIALS:
        raise ModelError(f"trials is limited to {MAX_TRIALS:,}, but got {trials:,}.")
    if "precision" in options or "store" in options:
        raise ModelError("optimize takes neither precision nor store. Use them on the winner.")
    options["inputs"] = list(options.get("inputs", ()))  # An iterator would serve one trial only.
    searched = checked_whole("replications", replications, 1)
    fresh = max(30, searched) if final_replications is None else final_replications
    check_size(trials, searched)
    check_size(1, searched + checked_whole("final_replications", fresh, 2))
    every = _every_combination(distributions, trials)
    trials = len(every) or trials
    report = progress or (lambda done, total: None)
    total = trials * searched + fresh

    tried: list[tuple[object, dict[str, Any]]] = []
    means: dict[object, float] = {}
    batches: dict[object, tuple[Study, dict[int, Outcome]]] = {}
    trouble = ""
    policy = NativePolicy(native)
    with _search(checked_whole("seed", seed)) as search, connected(executor) as pool:

        def measured(point: object, values: dict[str, Any], count: int) -> tuple[Results, Costs]:
            experiment = UncheckedPart(model, [values], count, seed, **options)
            if keep and not batches:
                possible = every or _spread_over(distributions)
                names = [] if callable(objective) else objective
                asked = [name for name in names if reaches_into_component(name, description)]
                check_keep(attrs.evolve(experiment._run_maker, overrides=possible), asked)
            results = experiment._run(workers, None, pool, policy)
            batches[point] = results.study, results._outcomes[0]
            return results, costs_of(results, objective)

        for number in range(trials):
            policy.later_runs = total - (number + 1) * searched
            trial = search.ask()
            values = every[number] if every else _suggestion(trial, distributions)
            point = number if every else tuple(trial.params.values())
            if point not in means:
                results, costs = measured(point, values, searched)
                found = estimate(costs.values.values())
                # A mean of only the runs that worked would favour values that break the model.
                means[point] = found.mean if found.n == searched else math.nan
                if math.isnan(means[point]):
                    trouble = trouble or _trouble(results, costs)
            tried.append((point, values))
            search.tell(trial, math.inf if math.isnan(means[point]) else sign * means[point])
            report((number + 1) * searched, total)
        usable = [(point, values) for point, values in tried if not math.isnan(means[point])]
        if not usable:
            raise ConventionsError(f"No trial gave a value in every run. {trouble}")
        winner, best = min(usable, key=lambda pair: sign * means[pair[0]])
        policy.later_runs = 0
        results, costs = measured(winner, best, searched + fresh)
    report(total, total)

    final = estimate([cost for run, cost in costs.values.items() if run >= searched])
    whole = _as_one_batch(list(batches.values()))
    notes = [*whole.notes, *uncounted_notes(whole, objective)]
    if lost := trials - len(usable):
        notes.append(
            f"{counted(lost, 'trial')} {'were' if lost > 1 else 'was'} ruled out. {trouble}"
        )
    if final.n < fresh:
        notes.append(
            f"The winner's mean leaves out {fresh - final.n:,} of its {fresh:,} fresh runs, and "
            f"may flatter it. {_trouble(results, costs)}"
        )
    if any(map(math.isinf, costs.values.values())):
        notes.append(
            "The objective was infinite in some of the winner's runs, so its mean says little. "
            "To rule such values out, make the objective NaN there."
        )
    if notes:
        warnings.warn(" ".join(notes), BatchWarning, stacklevel=2)
    for name, distribution in distributions.items():
        if edge := _edge(best[name], distribution):
            notes.append(
                f"The best {name} is at the {edge} edge of its range. "
                "If values beyond it are possible, widen the range: they may be better."
            )
    names = columns(ranges, ("trial", "mean"), "parameter")
    rows = (
        {"trial": number, **{names[name]: values[name] for name in values}, "mean": means[point]}
        for number, (point, values) in enumerate(tried)
    )
    return Optimum(
        parameters=best,
        mean=final.mean,
        low=final.low,
        high=final.high,
        n=final.n,
        search_mean=means[winner],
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
    lists = {
        name: designs.possible_values(one)
        for name, one in distributions.items()
        if isinstance(one, Choice)
    }
    is_small = len(lists) == len(distributions) and math.prod(map(len, lists.values())) <= most
    return designs.grid(**lists) if is_small else []


def _spread_over(distributions: dict[str, Distribution]) -> list[dict[str, Any]]:
    """Scenarios from all over the ranges, to show which components a trial may have."""
    return designs.latin_hypercube(distributions, _SCENARIOS_BUILT, 0)


def _suggestion(trial: Any, distributions: dict[str, Distribution]) -> dict[str, Any]:
    return {name: _suggested(trial, name, one) for name, one in distributions.items()}


def _suggested(trial: Any, name: str, distribution: Distribution) -> Any:
    if not isinstance(distribution, Choice):
        share = np.array([[trial.suggest_float(name, 0, 1)]])
        return designs.scenarios_at(share, {name: distribution})[0][name]
    values = designs.possible_values(distribution)
    if all(isinstance(value, Real) for value in values):
        return sorted(values)[trial.suggest_int(name, 0, len(values) - 1)]
    return values[trial.suggest_categorical(name, range(len(values)))]


def _edge(value: Any, distribution: Distribution) -> str:
    """Which edge of a numeric range the value lies at: "lower", "upper", or "" for neither."""
    if isinstance(distribution, Choice):
        values = designs.possible_values(distribution)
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


def _trouble(results: Results, costs: Costs) -> str:
    reason = results.failures[0] if results.failures else costs.gap or "The objective was NaN."
    return f"With {results.study.label(0)}: {reason}"


def _as_one_batch(batches: list[tuple[Study, dict[int, Outcome]]]) -> Results:
    """The runs of a whole search, so that each note on them is given once."""
    studies, outcomes = zip(*batches, strict=True)
    study = attrs.evolve(
        studies[0],
        scenarios=[study.scenarios[0] for study in studies],
        overrides=[study.overrides[0] for study in studies],
    )
    return Results(study, list(outcomes), list(map(len, outcomes)))
