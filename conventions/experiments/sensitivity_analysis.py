"""Which parameters matter: Sobol indices and Morris screening, through SALib."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from conventions.description import describe
from conventions.distributions import Distribution, Uniform
from conventions.errors import ConventionsError, ModelError, brief, suggestion
from conventions.experiments import designs
from conventions.experiments.backlog import Progress
from conventions.experiments.experiment import Experiment, class_and_given
from conventions.experiments.extras import import_extra
from conventions.experiments.intervals import chosen_statistics
from conventions.experiments.precision import check_declared
from conventions.experiments.results import Results
from conventions.experiments.tables import Table
from conventions.kernel.settings import checked_whole
from conventions.model import Model

_DEFAULT_SAMPLES = {"sobol": 256, "morris": 20}
_MORRIS_LEVELS = 4
# Our name for each of SALib's measures.
_MEASURES = {
    "sobol": {"first_order": "S1", "total": "ST"},
    "morris": {"mu": "mu", "mu_star": "mu_star", "sigma": "sigma"},
}


def sensitivity(
    model: Model | type[Model],
    ranges: Mapping[str, Any],
    statistic: str | Iterable[str] | None = None,
    *,
    method: str = "sobol",
    samples: int | None = None,
    replications: int = 1,
    seed: int = 0,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """How much each parameter moves each statistic, as a list of dicts. It needs SALib.

    With ``method="sobol"``, ``first_order`` is the share of the statistic's variance that the
    parameter explains alone, and ``total`` adds its interactions. With ``"morris"``, which needs
    far fewer runs, ``mu_star`` is the mean size of its effect over its whole range, ``mu`` the
    mean with its sign, and ``sigma`` the spread. Names that end in ``_low`` and ``_high`` bound
    95% intervals.

    :param ranges: As for :func:`latin_hypercube`. The parameters are taken to be independent.
    :param statistic: A name or several. By default, every number.
    :param samples: For k parameters, Sobol runs ``samples * (k + 2)`` scenarios (by default 256;
        a power of 2), and Morris ``samples * (k + 1)`` (by default 20).
    :param replications: How many runs are averaged in each scenario.
    :param options: Further arguments of :class:`Experiment`, such as ``until``.
    """
    if method not in _MEASURES:
        raise ModelError(f"There is no method {brief(method)}. {suggestion(method, _MEASURES)}")
    description = describe(class_and_given(model)[0])
    distributions = designs.distributions_of(designs.with_whole_ranges(ranges, description))
    chosen = [statistic] if isinstance(statistic, str) else list(statistic or ())
    for name in chosen:
        check_declared(name, description)
    size = checked_whole("samples", _DEFAULT_SAMPLES[method] if samples is None else samples, 2)
    design = _Design(method, distributions, size, checked_whole("seed", seed))
    experiment = Experiment(model, design.scenarios, replications, seed, **options)
    results = experiment._run(workers, store, executor, progress)
    if results.failures:
        raise ConventionsError(
            f"{len(results.failures):,} runs failed, and the analysis needs every one. "
            f"Narrow the ranges, or mend the model.\n{results.failures[0]}"
        )
    table = Table()
    for name in chosen_statistics(chosen, results._statistic_names()):
        means, problem = _means(results, name)
        if problem:
            table.notes.append(problem)
        for parameter, measures in design.analysed(None if problem else means).items():
            table.append({"statistic": name, "parameter": parameter, **measures})
    return table


def _means(results: Results, name: str) -> tuple[Any, str]:
    """The statistic's mean in each scenario, and why they cannot be analysed, if so."""
    means = []
    for scenario, by_name in enumerate(results._estimated(0.95)):
        found = by_name.get(name)
        if not found or found.n < results.replications[scenario] or not math.isfinite(found.mean):
            label = results.study.label(scenario)
            return None, f"{name} is not analysed, as a run with {label} gave it no finite value."
        means.append(found.mean)
    is_constant = min(means) == max(means)
    return np.array(means), f"{name} is the same in every scenario." if is_constant else ""


class _Design:
    """SALib works on shares from 0 to 1, which each range turns into values."""

    def __init__(
        self, method: str, distributions: dict[str, Distribution], samples: int, seed: int
    ) -> None:
        self._method = method
        self._sampler, self._analyser = (
            import_extra(f"SALib.{part}.{method}", "sensitivity", "Sensitivity analysis")
            for part in ("sample", "analyze")
        )
        count = len(distributions)
        self._problem = {"num_vars": count, "names": [*distributions], "bounds": [[0, 1]] * count}
        # SALib takes a seed of 0 for no seed.
        self._options: dict[str, Any] = {"seed": seed + 1}
        if method == "sobol":
            designs.check_size(designs.checked_power_of_two(samples) * (count + 2))
            self._options["calc_second_order"] = False
        else:
            designs.check_size(samples * (count + 1))
            self._options["num_levels"] = _MORRIS_LEVELS
        self._shares = self._sampler.sample(self._problem, samples, **self._options)
        shares = self._shares.copy()
        for column, distribution in enumerate(distributions.values()):
            if method == "morris" and not isinstance(distribution, Uniform):
                # Its ends may be infinite, so each level is the middle of a slice.
                shares[:, column] = (
                    shares[:, column] * (_MORRIS_LEVELS - 1) + 0.5
                ) / _MORRIS_LEVELS
        self.scenarios = designs.scenarios_at(shares, distributions)

    def analysed(self, means: Any) -> dict[str, dict[str, float]]:
        """Each parameter's measures; all NaN if there are no ``means``."""
        inputs = (self._shares,) if self._method == "morris" else ()
        found = {}
        if means is not None:
            found = self._analyser.analyze(self._problem, *inputs, means, **self._options)
        rows: dict[str, dict[str, float]] = {}
        for index, parameter in enumerate(self.scenarios[0]):
            row = rows[parameter] = {}
            for name, theirs in _MEASURES[self._method].items():
                value = row[name] = float(found[theirs][index]) if found else math.nan
                if name not in ("mu", "sigma"):
                    margin = float(found[f"{theirs}_conf"][index]) if found else math.nan
                    row[f"{name}_low"], row[f"{name}_high"] = value - margin, value + margin
        return rows
