"""Takes over a store's runs, unless they would be mixed with different ones or dropped."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from conventions.data.encoding import with_objects
from conventions.declaring.model import parameter_values
from conventions.errors import ModelError
from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.running.runners import Runner
from conventions.experiments.store import provenance
from conventions.experiments.store.provenance import Provenance
from conventions.experiments.store.record_files import changed_record_files
from conventions.experiments.store.reruns import differences, spread_sample
from conventions.experiments.store.store_format import StoreContents
from conventions.experiments.store.stored_hashes import changed_definitions, described_in, hashes_of
from conventions.experiments.studies.corrections import (
    bools_given_numbers,
    corrected_since,
    reads_values_differently,
)
from conventions.experiments.studies.study import Study
from conventions.experiments.user_code.digests import Likeness
from conventions.experiments.user_code.versions import OUR_PACKAGES, changed_versions, package_of

_RUNS_CHECKED_AFTER_UPGRADE = 5
_MOST_CHANGES_SHOWN = 10
_AFTER_CHANGE = (
    "Choose another folder, or undo the change. Scenarios and replications can be added."
)
_AFTER_MENDED_BOOL = (
    "Its design gave numbers to a bool, which all counted as true, and has been corrected. "
    "Use a new folder."
)
_AFTER_UPGRADE = (
    "Its runs no longer come out the same, so new ones cannot join them. The store still opens. "
    "Choose another folder, or go back to the versions that made it."
)


class Resumption:
    """A stored study beside the present one. Making it raises an error if they do not fit."""

    outcomes: list[dict[int, Outcome]]
    """The stored runs of each present scenario."""
    renamed: dict[str, str]
    """The present identity of each stored scenario whose identity an upgrade has changed."""
    now: Provenance
    """The present study, with what it inherits from the stored one."""

    def __init__(
        self, stored: StoreContents, now: Provenance, runner: Runner, folder: Path
    ) -> None:
        self._stored, self.now, self._folder = stored, now, folder
        self._before = before = attrs.evolve(stored.study, files=_files_in_use(stored))
        self._hashes = hashes_of(before, stored.format, now.encoder)
        self._upgrades = changed_versions(before.versions, now.study.versions)
        self._unsure_scenarios: set[str] = set()
        self.renamed = {}
        if changes := list(dict.fromkeys(self._changes())):
            is_mended = bools_given_numbers(before) and not bools_given_numbers(now.study)
            advice = _AFTER_MENDED_BOOL if is_mended else _AFTER_CHANGE
            raise self._refusal(changes + self._upgrades, advice)
        runs = {self.renamed.get(key, key): runs for key, runs in stored.runs.items()}
        self.outcomes = [dict(runs.get(key, {})) for key in now.identities]
        if self._upgrades:
            self._make_runs_again(runner)
        files = {name: before.files.get(name, digest) for name, digest in now.study.files.items()}
        earlier = before.earlier_versions + [before.versions] * bool(self._upgrades)
        name = now.study.model or before.model
        study = attrs.evolve(now.study, model=name, files=files, earlier_versions=earlier)
        self.now = attrs.evolve(now, study=study)

    def _changes(self) -> Iterator[str]:
        before, now = self._before, self.now
        if other_model := provenance.changed_model(before, now.model_class):
            yield from other_model
            return
        likeness = self._hashes.definitions(now.model_class)
        yield from changed_definitions(likeness)
        if Likeness.UNSURE in likeness.values():
            self._suspect_an_upgrade()
        yield from provenance.changed_data(before)
        yield from changed_record_files(self._stored.runs.values())
        identities = self._stored.identities
        present = set(now.identities)
        has_objects = described_in(before.settings)
        if has_objects or not present.issuperset(self._stored.runs):
            before = self._with_present_objects(before)
            before = self._with_present_library(before) if self._upgrades else before
            identities = now.encoder.identities(before)
        yield from provenance.changed_settings(before, now)
        lost = []
        for scenario, (old, new) in enumerate(
            zip(self._stored.identities, identities, strict=True)
        ):
            if old in self._stored.runs and old not in present:
                self.renamed[old] = new
                lost += [scenario] * (new not in present)
        for scenario in lost[: 2 * _MOST_CHANGES_SHOWN]:
            yield from provenance.lost_scenario(before, scenario, now)
        reached, most = 1 + max(map(max, self._stored.runs.values())), now.study.max_replications
        if reached > most:
            yield f"It has {reached:,} replications, and this study has only {most:,}."

    def _suspect_an_upgrade(self) -> None:
        self._upgrades = self._upgrades or ["A package that the model uses has another version."]

    def _with_present_objects(self, before: Study) -> Study:
        """The stored study with today's object for each value that it only describes."""
        held = provenance.held_values(before)
        self.now.encoder.text(provenance.held_values(self.now.study))
        matches = self._hashes.matches(described_in(held), self.now.encoder.objects())
        if unsure := {one for one in matches if matches[one][1] is Likeness.UNSURE}:
            self._suspect_an_upgrade()
            self._unsure_scenarios = {
                key
                for key, values in zip(self._stored.identities, before.scenarios, strict=True)
                if not unsure.isdisjoint(described_in(values))
            }
        present = with_objects(held, lambda one: matches[one][0] if one in matches else one)
        return attrs.evolve(before, **present)

    def _with_present_library(self, before: Study) -> Study:
        """The stored study with the values that today's library makes of what the user gave.

        A block may have gained a parameter since, or may convert a value to another form.
        """
        model_class = self.now.model_class
        ours = [
            name
            for name in self.now.study.parameters(0)
            if package_of(_owner(model_class, name).__module__) in OUR_PACKAGES
        ]
        if not ours:
            return before
        fixed, scenarios = before.fixed, []
        for swept, given in zip(before.scenarios, before.overrides, strict=True):
            try:
                values = parameter_values(model_class(**before.given | given))
            except ModelError:  # Such as a stand-in for an object that the study no longer has.
                scenarios.append(swept)
                continue
            scenarios.append(swept | {name: values[name] for name in ours if name in swept})
            fixed = fixed | {name: values[name] for name in ours if name not in swept}
        return attrs.evolve(before, fixed=fixed, scenarios=scenarios)

    def _make_runs_again(self, runner: Runner) -> None:
        sample, corrections = self._sample(), corrected_since(self._before)
        found = differences(self.outcomes, sample, runner)
        others = sorted({*spread_sample(self.outcomes, None)} - {*sample}) if corrections else []
        if others and not found:
            logging.getLogger("conventions").warning(
                f"Making every stored run again, to check it. {' '.join(corrections)}"
            )
            found = differences(self.outcomes, others, runner)
        if found:
            raise self._refusal([*self._upgrades, *corrections, str(found[0])], _AFTER_UPGRADE)

    def _sample(self) -> list[RunKey]:
        """A few runs from all over the study, and one of each scenario whose hash cannot tell."""
        unsure = {self.renamed.get(key, key) for key in self._unsure_scenarios}
        if reads_values_differently(self._before):
            unsure = set(self.now.identities)
        firsts = [
            (scenario, min(runs))
            for scenario, runs in enumerate(self.outcomes)
            if runs and self.now.identities[scenario] in unsure
        ]
        return sorted({*spread_sample(self.outcomes, _RUNS_CHECKED_AFTER_UPGRADE), *firsts})

    def _refusal(self, changes: list[str], advice: str) -> ModelError:
        shown = changes[:_MOST_CHANGES_SHOWN] + ["..."] * (len(changes) > _MOST_CHANGES_SHOWN)
        return ModelError(
            f"{self._folder} holds the results of a different study.\n"
            + "".join(f"  {change}\n" for change in shown)
            + advice
        )


def _owner(model_class: type, name: str) -> Any:
    return next(base for base in model_class.__mro__ if name in vars(base))


def _files_in_use(stored: StoreContents) -> dict[str, str]:
    """The files behind good runs. Any other may be mended or supplied, and is watched from then."""
    study = stored.study
    scenarios = zip(study.scenarios, stored.identities, strict=True)
    used = provenance.file_names(
        [study.fixed, *(one for one, key in scenarios if key in stored.runs)]
    )
    return {name: digest for name, digest in study.files.items() if name in used}
