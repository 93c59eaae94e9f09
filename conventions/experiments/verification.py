"""Proves that stored results still come out the same."""

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import attrs

from conventions.data.encoding import with_objects
from conventions.data.records.calls import records_printed_as
from conventions.data.to_text import as_code
from conventions.declaring.model import Model
from conventions.errors import ModelError
from conventions.experiments.experiment import Experiment, class_and_given
from conventions.experiments.running.backlog import Progress
from conventions.experiments.running.native_policy import NativePolicy
from conventions.experiments.running.run_maker import RunMaker
from conventions.experiments.running.runners import runner_for
from conventions.experiments.store import provenance
from conventions.experiments.store.database import folder_of
from conventions.experiments.store.record_files import changed_record_files
from conventions.experiments.store.reruns import Difference, differences, spread_sample
from conventions.experiments.store.store_format import StoreContents, contents_of
from conventions.experiments.store.stored_hashes import changed_definitions, described_in, hashes_of
from conventions.experiments.studies.corrections import corrected_since
from conventions.experiments.studies.study import Study
from conventions.experiments.user_code.digests import Likeness
from conventions.experiments.user_code.loading import freshly_loaded
from conventions.experiments.user_code.versions import (
    changed_versions,
    present_versions,
    release_of,
)
from conventions.kernel.settings import checked_whole

_MOST_SHOWN = 10


@attrs.frozen(kw_only=True, repr=False)
class Verification:
    """The outcome of :func:`verify`. It is true if every run came out the same."""

    checked: int
    """How many runs were made again."""
    total: int
    """How many good runs the store holds."""
    differences: list[Difference]
    """A :class:`Difference` for each value that was not the same."""
    changes: list[str]
    """What has changed in the code, the files and the versions since the runs were stored."""

    @property
    def ok(self) -> bool:
        """Whether every run that was made again came out the same."""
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
    native: bool | None = None,
) -> Verification:
    """Make stored runs again with today's code, and compare every statistic and series exactly.

    :param model: The model, its class or the Experiment. By default the model that the store names
        is imported, so verify only a store that you trust. The settings and the parameter values
        come from the store, apart from those that it cannot hold, such as functions.
    :param all: Check every run, not ``sample`` runs spread evenly over the study.
    :param native: As for ``Experiment.run``. It need not be what the stored runs were made with.
    """
    stored = contents_of(folder_of(store))
    results, study = stored.results(), stored.study
    runs = spread_sample(results._outcomes, None if all else checked_whole("sample", sample, 1))
    if not runs:
        raise ModelError(f"{results.store} holds no finished run, so there is nothing to verify.")
    if model is None and not study.model:
        raise ModelError(
            f"{study.description.name} was not defined at the top level of a file, so the "
            f"store cannot name it. In Python, call verify(folder, {study.description.name})."
        )
    with ExitStack() as loaded:
        present = loaded.enter_context(_stored_model(study)) if model is None else model
        run_maker, changes = _Rebuilder(present, stored).run_maker_and_changes()
        with runner_for(
            run_maker,
            None if workers == 0 else study.timeout,
            workers,
            executor,
            NativePolicy(native),
        ) as runner:
            found = differences(results._outcomes, runs, runner, progress)
    changes = list(dict.fromkeys([*changes, *changed_record_files(stored.runs.values())]))
    total = sum(good for good, _ in results._counts)
    if found and _sums_differ(study):
        changes.append(
            "From Python 3.12 on, sum() rounds a sum of floats differently. If the model uses it, "
            "that can change the last digits. math.fsum gives the same in every Python."
        )
    return Verification(checked=len(runs), total=total, differences=found, changes=changes)


@contextmanager
def _stored_model(study: Study) -> Iterator[type[Model]]:
    with ExitStack() as loaded:
        try:
            model_class = loaded.enter_context(freshly_loaded(study.model))
        except ModelError as error:
            if error.__cause__ is not None:  # It was found, and its own code failed.
                raise
            name = study.description.name
            raise ModelError(
                f"The store was made with the model {study.model}. {error} If it has moved, say "
                f"where it is: --model FILE.py:{name}, or in Python verify(folder, {name})."
            ) from None
        yield model_class


def _sums_differ(study: Study) -> bool:
    pythons = [each["Python"] for each in (*study.earlier_versions, study.versions)]
    return any((release_of(each) >= (3, 12)) != (sys.version_info >= (3, 12)) for each in pythons)


class _Rebuilder:
    """Finds today's model, and today's object for each value that the store only describes."""

    def __init__(self, model: Any, stored: StoreContents) -> None:
        self._study = stored.study
        self._encoder = provenance.Encoder()
        self._hashes = hashes_of(stored.study, stored.format, self._encoder)
        if isinstance(model, Experiment):
            run_maker = model._run_maker
            self._model_class = run_maker.model_class
            self._encoder.text([run_maker.given, run_maker.overrides, run_maker.settings])
        else:
            self._model_class, given = class_and_given(model)
            self._encoder.text(given)
        self._offered = self._encoder.objects()

    def run_maker_and_changes(self) -> tuple[RunMaker, list[str]]:
        study, hashes = self._study, self._hashes
        held = [study.given, study.overrides, study.settings]
        wanted = list(dict.fromkeys(described_in(held)))
        objects = {one: value for one, (value, _) in hashes.matches(wanted, self._offered).items()}
        likeness: dict[str, Likeness] = {}
        changed_values = []
        for one in wanted:
            if one not in objects:
                objects[one] = self._by_text(one.text)
                if not hashes.matches([one], [objects[one]]):
                    likeness |= hashes.definitions(objects[one])
                    changed_values.append(f"The code or data in {one.text} has changed.")
        changed_code = provenance.changed_model(study, self._model_class) or changed_definitions(
            likeness | hashes.definitions(self._model_class)
        )
        given, overrides, settings = with_objects(held, objects.__getitem__)
        return RunMaker(self._model_class, given, overrides, settings, study.keep), [
            *changed_code,
            *dict.fromkeys(changed_values),
            *provenance.changed_data(study),
            *changed_versions(study.versions, present_versions()),
            *corrected_since(study),
        ]

    def _by_text(self, text: str) -> Any:
        matches = [value for value in self._offered if self._encoder.described(value).text == text]
        if not matches and (records := records_printed_as(text)):
            return records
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
