"""One call of ``Experiment.run``: what is missing gets run, and kept if there is a store."""

from pathlib import Path

import attrs

from conventions.errors import ModelError
from conventions.experiments import provenance
from conventions.experiments.backlog import Backlog, Progress
from conventions.experiments.differences import differences, spread_sample
from conventions.experiments.exports import export
from conventions.experiments.intervals import check_statistic, estimate
from conventions.experiments.job import Run
from conventions.experiments.precision import is_narrow, next_count
from conventions.experiments.provenance import Provenance
from conventions.experiments.results import Outcome, Results
from conventions.experiments.runners import Runner
from conventions.experiments.store import Store
from conventions.experiments.store_format import Contents
from conventions.experiments.study import Study

_RUNS_CHECKED_AFTER_UPGRADE = 5
_MOST_CHANGES_SHOWN = 10


class Batch:
    def __init__(self, study: Study, runner: Runner, progress: Progress | None) -> None:
        self._study = study
        self._runner = runner
        self._progress = progress or (lambda done, total: None)
        self._outcomes: list[dict[int, Outcome]] = [{} for _ in study.scenarios]
        self._counts = [study.replications] * len(study.scenarios)
        self._store: Store | None = None

    def run(self) -> Results:
        unsettled = list(range(len(self._counts)))
        while unsettled:
            self._run_missing(unsettled)
            unsettled = self._too_wide(unsettled) if self._study.precision else []
            for scenario in unsettled:
                self._raise_count(scenario)
            if unsettled and self._store:
                self._store.set_replications(self._counts)
        folder = self._store.folder if self._store else None
        return Results(self._study, self._outcomes, self._counts, folder)

    def run_stored(self, folder: Path, model_class: type) -> Results:
        now = Provenance.of(self._study, model_class)
        with Store(folder) as self._store:
            if self._store.contents and self._store.contents.runs:
                now = self._resume(self._store.contents, now, folder)
            self._study = now.study
            self._store.begin(now, self._counts)
            results = self.run()
            self._store.save()
            export(results, folder)
        return results

    def _run_missing(self, scenarios: list[int]) -> None:
        self._total, self._done = sum(self._counts), sum(map(len, self._outcomes))
        self._progress(self._done, self._total)
        missing = (
            (scenario, replication)
            for scenario in scenarios
            for replication in range(self._counts[scenario])
            if replication not in self._outcomes[scenario]
        )
        if self._done < self._total:
            self._runner(Backlog(missing, self._total - self._done), self._record)

    def _record(self, outcomes: list[tuple[Run, Outcome]]) -> None:
        if self._store:
            self._store.add(outcomes)
        for (scenario, replication), outcome in outcomes:
            self._outcomes[scenario][replication] = outcome
        self._done += len(outcomes)
        if outcomes:
            self._progress(self._done, self._total)

    def _raise_count(self, scenario: int) -> None:
        self._counts[scenario] = next_count(self._counts[scenario], self._study.max_replications)

    def _too_wide(self, scenarios: list[int]) -> list[int]:
        results = Results(self._study, self._outcomes, self._counts)
        wide = []
        for scenario in scenarios:
            samples = results.samples(scenario)
            for name, width in self._study.precision.items():
                if name not in samples and any(key.startswith(f"{name}.") for key in samples):
                    check_statistic(name, samples)
                found = estimate(samples.get(name, {}).values())
                # More runs cannot help a statistic that no run gives.
                if found.n and not is_narrow(found, width):
                    wide.append(scenario)
                    break
        return [number for number in wide if self._counts[number] < self._study.max_replications]

    def _resume(self, stored: Contents, now: Provenance, folder: Path) -> Provenance:
        """Take over the stored runs, unless they would be mixed with others or dropped."""
        before = attrs.evolve(stored.study, files=_files_in_use(stored))
        upgrades = provenance.changed_versions(before, now.study.versions)
        changes = [
            *provenance.changed_code(before, now.study.description.name, now.own_sources),
            *provenance.changed_data(before),
            *provenance.changed_settings(before, now),
        ]
        if before.description.name == now.study.description.name:
            changes += self._dropped_runs(stored, now)
        if changes:
            raise _refusal(folder, changes + upgrades)
        self._outcomes = [dict(stored.runs.get(key, {})) for key in now.identities]
        for scenario, runs in enumerate(self._outcomes):
            while self._counts[scenario] <= max(runs, default=0):
                self._raise_count(scenario)
        if upgrades:
            sample = spread_sample(self._outcomes, _RUNS_CHECKED_AFTER_UPGRADE)
            if found := differences(self._outcomes, sample, self._runner):
                raise _refusal(folder, [*upgrades, str(found[0])])
        files = {name: before.files.get(name, digest) for name, digest in now.study.files.items()}
        earlier = before.earlier_versions + [before.versions] * bool(upgrades)
        name = now.study.model or before.model
        study = attrs.evolve(now.study, model=name, files=files, earlier_versions=earlier)
        return attrs.evolve(now, study=study)

    def _dropped_runs(self, stored: Contents, now: Provenance) -> list[str]:
        present = set(now.identities)
        lost = [
            scenario
            for scenario, key in enumerate(stored.identities)
            if key in stored.runs and key not in present
        ]
        changes = [
            change
            for scenario in lost[: 2 * _MOST_CHANGES_SHOWN]
            for change in provenance.lost_scenario(stored.study, scenario, now)
        ]
        reached, most = 1 + max(map(max, stored.runs.values())), now.study.max_replications
        if reached > most:
            changes.append(f"It has {reached:,} replications, and this study has only {most:,}.")
        return list(dict.fromkeys(changes))


def _files_in_use(stored: Contents) -> dict[str, str]:
    """The files behind good runs. Any other may be mended or supplied, and is watched from then."""
    study = stored.study
    scenarios = zip(study.scenarios, stored.identities, strict=True)
    used = provenance.file_names(
        [study.fixed, *(one for one, key in scenarios if key in stored.runs)]
    )
    return {name: digest for name, digest in study.files.items() if name in used}


def _refusal(folder: Path, changes: list[str]) -> ModelError:
    shown = changes[:_MOST_CHANGES_SHOWN] + ["..."] * (len(changes) > _MOST_CHANGES_SHOWN)
    return ModelError(
        f"{folder} holds the results of a different study.\n"
        + "".join(f"  {change}\n" for change in shown)
        + "Choose another folder, or undo the change. Scenarios and replications can be added."
    )
