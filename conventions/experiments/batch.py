"""One call of ``Experiment.run``: what is missing gets run, and kept if there is a store."""

from pathlib import Path

from conventions.declaring.model import Model
from conventions.experiments.reporting.exports import export
from conventions.experiments.results.intervals import check_statistic, estimate
from conventions.experiments.results.precision import needs_more, next_count
from conventions.experiments.results.results import Outcome, Results
from conventions.experiments.running.backlog import Backlog, Progress
from conventions.experiments.running.job import Run
from conventions.experiments.running.runners import Runner
from conventions.experiments.store.provenance import Provenance
from conventions.experiments.store.resuming import Resumption
from conventions.experiments.store.store import Store
from conventions.experiments.studies.study import Study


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

    def run_stored(self, folder: Path, model_class: type[Model]) -> Results:
        now = Provenance.of(self._study, model_class)
        renamed: dict[str, str] = {}
        with Store(folder) as self._store:
            if self._store.contents and self._store.contents.runs:
                resumed = Resumption(self._store.contents, now, self._runner, folder)
                now, renamed = resumed.now, resumed.renamed
                self._take_over(resumed.outcomes)
            self._study = now.study
            self._store.begin(now, self._counts, renamed)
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
                if needs_more(estimate(samples.get(name, {}).values()), width):
                    wide.append(scenario)
                    break
        return [number for number in wide if self._counts[number] < self._study.max_replications]

    def _take_over(self, outcomes: list[dict[int, Outcome]]) -> None:
        self._outcomes = outcomes
        for scenario, runs in enumerate(outcomes):
            while self._counts[scenario] <= max(runs, default=0):
                self._raise_count(scenario)
