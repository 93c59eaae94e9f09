"""Which parameters matter: Sobol indices and Morris screening, through SALib."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from conventions.data.printed_tables import Table
from conventions.data.to_text import as_code
from conventions.data.wording import counted
from conventions.declaring.model import Model
from conventions.description import describe
from conventions.errors import ConventionsError, ModelError, brief, did_you_mean
from conventions.experiments.analysis.sensitivity.methods import Design, Morris, Sobol
from conventions.experiments.analysis.sensitivity.noise import (
    PILOT_REPLICATIONS,
    pilot_scenarios,
    replications_needed,
    values_by_replication,
)
from conventions.experiments.experiment import Experiment, UncheckedPart, class_and_given
from conventions.experiments.results.results import BatchWarning, Results
from conventions.experiments.results.statistic_names import (
    check_declared,
    chosen_statistics,
    reaches_into_component,
)
from conventions.experiments.running.backlog import Progress
from conventions.experiments.running.executors import connected
from conventions.experiments.running.keep_check import check_keep
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.store.store_format import load_results
from conventions.experiments.studies import designs
from conventions.experiments.studies.corrections import is_from_first_release
from conventions.experiments.studies.keep_patterns import checked_keep
from conventions.experiments.studies.study import Study
from conventions.kernel.settings import checked_whole

_DESIGNS: dict[str, type[Design]] = {"sobol": Sobol, "morris": Morris}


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
    native: bool | None = None,
    **options: Any,
) -> Table:
    """How much each parameter moves each statistic, as a list of dicts. It needs SALib.

    With ``method="sobol"``, ``first_order`` is the share of the statistic's variance that the
    parameter explains alone, and ``total`` adds its interactions. With ``"morris"``, which needs
    far fewer runs, ``mu_star`` is the mean size of its effect over its whole range, ``mu`` the
    mean with its sign, and ``sigma`` the spread. Names that end in ``_low`` and ``_high`` bound
    95% intervals.

    :param ranges: As for :func:`latin_hypercube`, except that for a parameter declared ``int``,
        ``(1, 5)`` means the whole numbers from 1 to 5. The parameters are taken to be independent.
    :param statistic: A name or several. By default, every number.
    :param samples: For k parameters, Sobol runs ``samples * (k + 2)`` scenarios (by default 256;
        a power of 2), and Morris ``samples * (k + 1)`` (by default 20).
    :param replications: How many runs are averaged in each scenario. With fewer than 6, a few
        scenarios are run 6 times as well, and a note says if the model's randomness needs more.
    :param native: As for ``Experiment.run``.
    :param options: Further arguments of :class:`Experiment`, such as ``until`` and ``keep``.
    """
    if method not in _DESIGNS:
        raise ModelError(f"There is no method {brief(method)}. {did_you_mean(method, _DESIGNS)}")
    description = describe(class_and_given(model)[0])
    ranges = designs.with_whole_ranges(ranges, description)
    chosen = [statistic] if isinstance(statistic, str) else list(statistic or ())
    options["keep"] = checked_keep(options.get("keep"))
    for name in chosen:
        check_declared(name, description, options["keep"])
    kind = _DESIGNS[method]
    size = checked_whole("samples", kind.default_samples if samples is None else samples, 2)
    design = kind(ranges, size, checked_whole("seed", seed))
    options["inputs"] = list(options.get("inputs", ()))  # An iterator would serve one batch only.
    experiment = Experiment(model, design.scenarios, replications, seed, **options)
    if asked := [name for name in chosen if reaches_into_component(name, description)]:
        check_keep(experiment._run_maker, asked)
    piloted = pilot_scenarios(design) if experiment.study.replications < PILOT_REPLICATIONS else []
    report = progress or (lambda done, total: None)
    more = len(piloted) * PILOT_REPLICATIONS
    policy = NativePolicy(native)
    with connected(executor) as pool:
        try:
            results = repeated = experiment._run(
                workers, store, pool, policy, lambda done, total: report(done, total + more)
            )
        except ModelError:
            if store is not None and design.has_changed_since_first_release:
                _refuse_earlier_design(store, experiment.study)
            raise
        if results.failures:
            raise ConventionsError(
                f"{len(results.failures):,} runs failed, and the analysis needs every one. "
                f"Narrow the ranges, or mend the model.\n{results.failures[0]}"
            )
        names = chosen_statistics(chosen, results._statistic_names())
        if piloted:
            made = sum(results.replications)
            repeated = UncheckedPart(model, piloted, PILOT_REPLICATIONS, seed, **options)._run(
                workers,
                results.store and Path(results.store, "pilot"),
                pool,
                policy,
                lambda done, total: report(made + done, made + total),
            )
    table = _analysis(design, names, results, repeated)
    if table.notes:
        warnings.warn(" ".join(table.notes), BatchWarning, stacklevel=2)
    return table


def _refuse_earlier_design(store: str | os.PathLike[str], study: Study) -> None:
    """The store's own refusal would blame the user for a change that is ours."""
    try:
        stored = load_results(store).study
    except ConventionsError:
        return
    is_alike = stored.swept == study.swept and len(stored.scenarios) == len(study.scenarios)
    differs = as_code(stored.scenarios) != as_code(study.scenarios)
    if is_from_first_release(stored) and is_alike and differs:
        raise ModelError(
            f"Release 0.1.0 made the runs in {store}, and the design of Morris screenings has been "
            "corrected since. The same ranges now give other scenarios, so those runs cannot be "
            "used. Use a new folder. This one still opens. See Upgrading in the manual."
        ) from None


def _analysis(design: Design, names: list[str], results: Results, repeated: Results) -> Table:
    """``repeated`` has enough replications to show the noise, of the first scenarios at least."""
    table = Table(notes=[*results.notes, *_unvaried(design)])
    replications = min(results.replications)
    needs, unjudged = {}, []
    for name, values in values_by_replication(repeated, names, results._counted).items():
        means, problem = _means(results, name)
        measures = design.analysed(None if problem else means)
        table += [{"statistic": name, "parameter": key, **row} for key, row in measures.items()]
        if problem:
            table.notes.append(problem)
        if means is None:
            continue
        if not np.isfinite(values).all():
            unjudged.append(name)
        elif need := replications_needed(design, means, measures, values, replications):
            needs[name] = need
    if needs:
        table.notes.append(
            f"With {counted(replications, 'replication')}, the model's randomness may decide the "
            f"result for {', '.join(needs)}, and the intervals do not allow for it. About "
            f"{max(needs.values()):,} replications would do; longer runs may need fewer."
        )
    if unjudged:
        failure = f"\n{repeated.failures[0]}" if repeated.failures else ""
        table.notes.append(
            f"Further replications, made to measure the model's randomness, did not all give "
            f"{', '.join(unjudged)} a finite value. The result may depend on the seed.{failure}"
        )
    return table


def _unvaried(design: Design) -> list[str]:
    first = design.scenarios[0]
    return [
        f"{name} was {brief(value)} in every scenario, so its effect is not measured. "
        "List the values that it should take."
        for name, value in first.items()
        if all(_is_same(scenario[name], value) for scenario in design.scenarios)
    ]


def _is_same(first: Any, second: Any) -> bool:
    return first is second or (isinstance(first, int | float) and (first == second) is True)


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
