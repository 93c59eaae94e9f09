"""Proves that stored results still come out the same."""

import functools
import os
import sys
from contextlib import nullcontext
from typing import Any

import attrs

from conventions.errors import ModelError
from conventions.experiments import provenance
from conventions.experiments.backlog import Progress
from conventions.experiments.differences import Difference, differences, spread_sample
from conventions.experiments.experiment import Experiment, class_and_given
from conventions.experiments.fingerprints import Fingerprint
from conventions.experiments.job import Job
from conventions.experiments.loading import freshly_loaded
from conventions.experiments.runners import runner_for
from conventions.experiments.store_format import load_results
from conventions.experiments.study import Study, present_versions
from conventions.experiments.values import Described, as_code
from conventions.kernel.settings import checked_whole
from conventions.model import Model

_MOST_SHOWN = 10


@attrs.frozen(kw_only=True, repr=False)
class Verification:
    """The outcome of :func:`verify`. It is true if every run came out the same."""

    checked: int
    """How many runs were made again."""
    total: int
    """How many good runs the store holds."""
    differences: list[Difference]
    """Each has ``scenario``, ``replication``, ``statistic``, ``stored`` and ``now``."""
    changes: list[str]
    """What has changed in the code, the files and the versions since the runs were stored."""

    @property
    def ok(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        differing = len({(one.scenario, one.replication) for one in self.differences})
        verdict = f"{differing:,} differed" if differing else "all came out exactly the same"
        lines = [f"Made {self.checked:,} of {self.total:,} runs again, and {verdict}."]
        lines += [f"  {one}" for one in self.differences[:_MOST_SHOWN]]
        if len(self.differences) > _MOST_SHOWN:
            lines.append(f"  ... and {len(self.differences) - _MOST_SHOWN:,} more differences.")
        if self.changes:
            lines += ["Since they were stored:", *(f"  {change}" for change in self.changes)]
        elif differing:
            lines.append(
                "The code and the versions are the same. Look for a data file that has changed, a "
                "global variable that runs change, a loop over a set, or randomness not from "
                "self.rng or a sampler."
            )
        return "\n".join(lines)


def verify(
    store: str | os.PathLike[str],
    model: Model | type[Model] | Experiment | None = None,
    *,
    all: bool = False,
    sample: int = 20,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Verification:
    """Make stored runs again with today's code, and compare every statistic exactly.

    :param model: The model, its class or the Experiment. By default the model that the store names
        is imported, so verify only a store that you trust. The settings and the parameter values
        come from the store, apart from those that it cannot hold, such as functions.
    :param all: Check every run, not ``sample`` runs spread evenly over the batch.
    """
    results = load_results(store)
    study = results.study
    runs = spread_sample(results._outcomes, None if all else checked_whole("sample", sample, 1))
    if not runs:
        raise ModelError(f"{results.store} holds no finished run, so there is nothing to verify.")
    if model is None and not study.model:
        raise ModelError(
            f"{study.description.name} was not defined at the top level of a file, so the "
            f"store cannot name it. In Python, call verify(folder, {study.description.name})."
        )
    with freshly_loaded(study.model) if model is None else nullcontext(model) as present:
        job, changes = _Rebuilder(present).job_and_changes(study)
        with runner_for(job, None if workers == 0 else study.timeout, workers, executor) as runner:
            found = differences(results._outcomes, runs, runner, progress)
    total = sum(good for good, _ in results._counts)
    return Verification(checked=len(runs), total=total, differences=found, changes=changes)


class _Rebuilder:
    """Finds today's model, and today's object for each value that the store only describes."""

    def __init__(self, model: Any) -> None:
        self._encoder = provenance.Encoder()
        self._changes: list[str] = []
        if isinstance(model, Experiment):
            job = model._job
            self._model_class = job.model_class
            self._encoder.text([job.given, job.overrides, job.settings])
        else:
            self._model_class, given = class_and_given(model)
            self._encoder.text(given)
        self._offered = {stand_in: value for value, stand_in in self._encoder.originals.values()}

    def job_and_changes(self, study: Study) -> tuple[Job, list[str]]:
        job = Job(self._model_class, *self._rebuilt([study.given, study.overrides, study.settings]))
        sources = self._encoder.definitions | Fingerprint(job.model_class).definitions
        return job, [
            *provenance.changed_code(study, job.model_class.__name__, sources),
            *dict.fromkeys(self._changes),
            *provenance.changed_data(study),
            *provenance.changed_versions(study, present_versions()),
        ]

    def _rebuilt(self, value: Any) -> Any:
        if type(value) in (list, tuple, set, frozenset):
            return type(value)(map(self._rebuilt, value))
        if type(value) is dict:
            return {self._rebuilt(key): self._rebuilt(item) for key, item in value.items()}
        if not isinstance(value, Described):
            return value
        if value not in self._offered:
            found = self._offered[value] = self._by_text(value.text)
            if self._encoder.described(found) != value:
                self._changes.append(f"The code or data in {value.text} has changed.")
        return self._offered[value]

    def _by_text(self, text: str) -> Any:
        matches = [value for stand_in, value in self._offered.items() if stand_in.text == text]
        if not matches:
            module = sys.modules.get(self._model_class.__module__)
            named = functools.reduce(
                lambda owner, name: getattr(owner, name, None), text.split("."), module
            )
            matches = [named] if as_code(named) == text else []
        if len(matches) != 1:
            raise ModelError(
                f"The store cannot hold the value {text}, so it cannot make the runs again alone. "
                "In Python, call verify(folder, experiment) with the Experiment that made it."
            )
        return matches[0]
