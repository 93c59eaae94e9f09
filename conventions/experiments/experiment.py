"""The class that holds a study, and checks it before anything runs."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from conventions.atomic import Atomic
from conventions.coupled import Coupled
from conventions.declaring.model import Model, parameter_values
from conventions.errors import ModelError, brief
from conventions.experiments.batch import BatchInProgress
from conventions.experiments.results.precision import FEWEST_REPLICATIONS, checked_precision
from conventions.experiments.results.results import BatchWarning, Results
from conventions.experiments.results.statistic_names import reaches_into_component
from conventions.experiments.running.backlog import Progress
from conventions.experiments.running.keep_check import check_keep
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.running.run_maker import RunMaker
from conventions.experiments.running.runners import runner_for
from conventions.experiments.store.database import folder_of
from conventions.experiments.stored_batch import run_stored_batch
from conventions.experiments.studies.keep_patterns import checked_keep
from conventions.experiments.studies.scenario_names import name_of, with_name
from conventions.experiments.studies.size_limits import check_size, limited
from conventions.experiments.studies.study import Study, plain_description
from conventions.experiments.studies.value_copies import snapshot
from conventions.experiments.user_code.loading import model_name, stop_if_only_loading
from conventions.experiments.user_code.versions import present_versions
from conventions.kernel.intervals import checked_intervals
from conventions.kernel.settings import (
    ZERO_DELAY_LIMIT,
    checked_resolution,
    checked_span,
    checked_time,
    checked_whole,
)
from conventions.parallel import ParallelAtomic


class Experiment:
    """A study: one model, its scenarios and the settings of its runs.

    Replication ``r`` of a scenario is exactly ``simulate(model, seed=seed, replication=r, ...)``,
    so scenarios share their random numbers. The arguments not listed here are those of
    :func:`simulate`.

    :param model: A model, or its class if a parameter with no default comes from the scenarios.
    :param scenarios: A dict of parameter values for each scenario, such as :func:`grid` makes.
        To name them, give a dict of those: ``{"Today": {}, "Extra doctor": {"doctors": 4}}``.
    :param replications: How many independent runs each scenario gets.
    :param parameters: Values for all scenarios, in place of the model's own.
    :param precision: Add replications until each named statistic's 95% interval has at most this
        half-width: ``{"wait": 0.1}``, or ``{"wait": "5%"}`` of the mean.
    :param max_replications: Where to give up on ``precision``.
    :param timeout: Seconds of real time after which a run is ended and counted as failed.
    :param keep: The statistics of components that the results are to have too, such as
        ``["desk.*", "*.utilization"]``, where ``*`` stands for any text. With ``every``, it also
        picks the series; without ``keep``, all of those are kept.
    """

    def __init__(
        self,
        model: Model | type[Model],
        scenarios: Iterable[Mapping[str, Any]] | Mapping[str, Mapping[str, Any]] | None = None,
        replications: int = 1,
        seed: int = 0,
        until: float | None = None,
        warmup: float = 0,
        resolution: float | Fraction | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        precision: Mapping[str, float | str] | None = None,
        max_replications: int = 1000,
        timeout: float | None = None,
        strict: bool = False,
        inputs: Iterable[tuple[float, str, Any]] = (),
        zero_delay_limit: int = ZERO_DELAY_LIMIT,
        every: float | Fraction | None = None,
        period: float | Fraction | None = None,
        keep: str | Iterable[str] | None = None,
    ) -> None:
        model_class, given = class_and_given(model)
        given |= parameters or {}
        description = plain_description(model_class)
        settings = _checked_settings(until, seed, warmup, resolution)
        if strict:
            settings["strict"] = True
        if listed_inputs := list(inputs):
            settings["inputs"] = listed_inputs
        if checked_whole("zero_delay_limit", zero_delay_limit, 1) != ZERO_DELAY_LIMIT:
            settings["zero_delay_limit"] = int(zero_delay_limit)
        settings |= _checked_intervals(every, period)
        patterns = checked_keep(keep)
        widths = checked_precision(precision, description, patterns)
        least = most = checked_whole("replications", replications, 1)
        if widths:
            least = max(least, FEWEST_REPLICATIONS)
            most = checked_whole("max_replications", max_replications)
            if most < least:
                raise ModelError(
                    f"precision starts with {least:,} replications here, but max_replications is "
                    f"{most:,}. Raise max_replications."
                )
        listed = _checked_scenarios(scenarios)
        overrides, names = list(map(dict, listed)), list(map(name_of, listed))
        check_size(len(overrides), most)
        given, overrides, settings = snapshot((given, overrides, settings), {})
        fixed, swept_values = _parameter_values(model_class, given, overrides)
        self._run_maker = RunMaker(model_class, given, overrides, settings, patterns)
        self.study = Study(
            model=model_name(model_class),
            description=description,
            settings=settings,
            keep=patterns,
            replications=least,
            precision=widths,
            max_replications=most,
            timeout=_checked_timeout(timeout),
            fixed=fixed,
            scenarios=swept_values,
            names=names if any(names) else [],
            given=given,
            overrides=overrides,
            versions=present_versions(),
        )
        self._check_keep()

    def run(
        self,
        workers: int | None = None,
        store: str | os.PathLike[str] | None = None,
        executor: Any = None,
        *,
        progress: Progress | None = None,
        native: bool | None = None,
    ) -> Results:
        """Run the study as one batch. The results are the same whatever makes them.

        :param workers: How many processes to use. By default there is one at first, and one for
            each core once the work proves long enough. With 0, runs are made in this process,
            where a debugger can reach them and a crash ends your program.
        :param store: A folder that keeps each run as it finishes. Given the same folder again,
            only the runs that it lacks are made.
        :param executor: A ``concurrent.futures.Executor``, a Dask client, or the address of a Dask
            scheduler, to use in place of local workers.
        :param progress: Called now and then with the number of runs finished and the total.
        :param native: Whether your own classes run as machine code, which changes no result. By
            default they do if they are already compiled, or once the batch proves long enough to
            repay compiling. With ``True`` they are compiled now, and with ``False`` all is Python.
        """
        results = self._run(workers, store, executor, NativePolicy(native), progress)
        if results.notes:
            warnings.warn(" ".join(results.notes), BatchWarning, stacklevel=2)
        return results

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.1.0 pickled the run maker under another name.
        vars(self).update({"_run_maker" if key == "_job" else key: state[key] for key in state})

    def _check_keep(self) -> None:
        study = self.study
        asked = [
            name for name in study.precision if reaches_into_component(name, study.description)
        ]
        check_keep(self._run_maker, asked)

    def _run(
        self,
        workers: int | None,
        store: str | os.PathLike[str] | None,
        executor: Any,
        native: NativePolicy,
        progress: Progress | None = None,
    ) -> Results:
        stop_if_only_loading()
        with runner_for(self._run_maker, self.study.timeout, workers, executor, native) as runner:
            if store is None:
                return BatchInProgress(self.study, runner, progress).finish()
            model_class = self._run_maker.model_class
            return run_stored_batch(self.study, model_class, runner, progress, folder_of(store))


class UncheckedPart(Experiment):
    """A few scenarios of a larger study, which need not have every component that it keeps."""

    def _check_keep(self) -> None:
        pass


def class_and_given(model: Any) -> tuple[type[Model], dict[str, Any]]:
    """A model's class, and the parameter values that it was made with."""
    if isinstance(model, type) and issubclass(model, Atomic | ParallelAtomic | Coupled):
        return model, {}
    if isinstance(model, Atomic | ParallelAtomic | Coupled) and model._node_ is None:
        return type(model), dict(model._given_)
    raise ModelError(f"Expected a model, such as Bakery(), but got {brief(model)}.")


def _checked_settings(until: Any, seed: Any, warmup: Any, resolution: Any) -> dict[str, Any]:
    end, start = checked_span(until, warmup)
    tick = checked_resolution(resolution)
    return {
        "until": None if end == math.inf else end,
        "seed": checked_whole("seed", seed),
        "warmup": start,
        "resolution": tick and _one_form(tick),
    }


def _checked_intervals(every: Any, period: Any) -> dict[str, Any]:
    if (intervals := checked_intervals(every, period)) is None:
        return {}
    lengths = {"every": intervals.every, "period": intervals.period}
    return {name: _one_form(length) for name, length in lengths.items() if length}


def _one_form(length: Fraction) -> float | Fraction:
    """So that 0.001 and Fraction(1, 1000) are the same setting."""
    return float(length) if Fraction(repr(float(length))) == length else length


def _checked_timeout(timeout: Any) -> float | None:
    seconds = math.inf if timeout is None else checked_time("timeout", timeout)
    if seconds == 0:
        raise ModelError("timeout must be above 0 seconds. Leave it out to have no limit.")
    return None if seconds == math.inf else seconds


def _checked_scenarios(scenarios: Any) -> list[Mapping[str, Any]]:
    if scenarios is None:
        return [{}]
    advice = (
        "Write scenarios=[{'rate': 1}, {'rate': 2}], or scenarios=grid(rate=[1, 2]), "
        "or with names scenarios={'Quiet': {'rate': 1}, 'Busy': {'rate': 2}}."
    )
    if isinstance(scenarios, Mapping) and all(
        isinstance(values, Mapping) for values in scenarios.values()
    ):
        for name in scenarios:
            if not isinstance(name, str):
                raise ModelError(f"A scenario's name is text, but got {brief(name)}. {advice}")
        scenarios = [with_name(values, name) for name, values in scenarios.items()]
    if isinstance(scenarios, str | os.PathLike):
        advice = "To read them from a file, use read_scenarios."
    elif hasattr(scenarios, "to_dict"):
        raise ModelError(
            "For a scenario from each row of a DataFrame, give its to_dict('records')."
        )
    if isinstance(scenarios, str | Mapping) or not isinstance(scenarios, Iterable):
        raise ModelError(f"scenarios must be a list of dicts, but got {brief(scenarios)}. {advice}")
    listed = limited(scenarios)
    if not listed:
        raise ModelError("The list of scenarios is empty, so nothing would run.")
    for scenario in listed:
        if not isinstance(scenario, Mapping) or not all(isinstance(key, str) for key in scenario):
            raise ModelError(f"A scenario is a dict by name, but got {brief(scenario)}. {advice}")
    return listed


def _parameter_values(
    model_class: type[Model], given: dict[str, Any], overrides: list[dict[str, Any]]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Make each scenario's model, which checks it. Return the fixed values and the swept ones."""
    swept = dict.fromkeys(name for scenario in overrides for name in scenario)
    converted = [
        name for name, entry in model_class._declared_.items() if getattr(entry, "converter", None)
    ]
    scenarios = []
    for number, scenario in enumerate(overrides):
        for name in converted:
            if isinstance(scenario.get(name, given.get(name)), Iterator):
                raise ModelError(
                    f"The parameter '{name}' was given an iterator, which only one run could read. "
                    "Give it a list."
                )
        try:
            values = parameter_values(model_class(**given | scenario))
        except ModelError as error:
            if number == 0:
                raise
            raise ModelError(f"Scenario {number}: {error}") from error.__cause__
        scenarios.append({name: values[name] for name in swept})
    return {name: value for name, value in values.items() if name not in swept}, scenarios
