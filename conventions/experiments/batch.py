"""One execution of a study: makes the runs that are missing, until the precision is reached."""

from conventions.experiments.results.outcomes import Outcome, parts_of
from conventions.experiments.results.precision import needs_more_runs, next_count
from conventions.experiments.results.results import Results
from conventions.experiments.results.series import series_from_json
from conventions.experiments.running.backlog import Backlog, Progress
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.running.runners import Runner
from conventions.experiments.store.store import Store
from conventions.experiments.studies.size_limits import check_series_size
from conventions.experiments.studies.study import Study


class BatchInProgress:
    counts: list[int]
    """How many replications each scenario is to have, as far as is known yet."""

    def __init__(self, study: Study, runner: Runner, progress: Progress | None) -> None:
        self._study = study
        self._runner = runner
        self._progress = progress or (lambda done, total: None)
        self._outcomes: list[dict[int, Outcome]] = [{} for _ in study.scenarios]
        self._store: Store | None = None
        self._is_size_unknown = "every" in study.settings
        self.counts = [study.replications] * len(study.scenarios)

    def take_over(self, outcomes: list[dict[int, Outcome]]) -> None:
        """Start from each scenario's runs of an earlier batch."""
        self._outcomes = outcomes
        for scenario, runs in enumerate(outcomes):
            while self.counts[scenario] <= max(runs, default=0):
                self._raise_count(scenario)

    def finish(self, store: Store | None = None) -> Results:
        """Make the remaining runs, and add each to the store if there is one."""
        self._store = store
        unsettled = list(range(len(self.counts)))
        while unsettled:
            self._run_missing(unsettled)
            unsettled = self._too_wide(unsettled) if self._study.precision else []
            for scenario in unsettled:
                self._raise_count(scenario)
            if unsettled and store:
                store.set_replications(self.counts)
        return Results(self._study, self._outcomes, self.counts, store.folder if store else None)

    def _run_missing(self, scenarios: list[int]) -> None:
        self._total, self._done = sum(self.counts), sum(map(len, self._outcomes))
        self._progress(self._done, self._total)
        missing = (
            (scenario, replication)
            for scenario in scenarios
            for replication in range(self.counts[scenario])
            if replication not in self._outcomes[scenario]
        )
        if self._done < self._total:
            self._runner(Backlog(missing, self._total - self._done), self._record)

    def _record(self, outcomes: list[tuple[RunKey, Outcome]]) -> None:
        if self._is_size_unknown:
            self._check_size(outcomes)
        if self._store:
            self._store.add(outcomes)
        for (scenario, replication), outcome in outcomes:
            self._outcomes[scenario][replication] = outcome
        self._done += len(outcomes)
        if outcomes:
            self._progress(self._done, self._total)

    def _check_size(self, outcomes: list[tuple[RunKey, Outcome]]) -> None:
        """Only a run shows how many series there are. Refuse before the first one is stored."""
        for _, outcome in outcomes:
            if text := parts_of(outcome).get("series"):
                self._is_size_unknown = False
                series = series_from_json(text)
                check_series_size(len(series.names), len(series.times), sum(self.counts))
                return

    def _raise_count(self, scenario: int) -> None:
        self.counts[scenario] = next_count(self.counts[scenario], self._study.max_replications)

    def _too_wide(self, scenarios: list[int]) -> list[int]:
        results = Results(self._study, self._outcomes, self.counts)
        return [
            scenario
            for scenario in scenarios
            if needs_more_runs(results.samples(scenario), self._study.precision)
            and self.counts[scenario] < self._study.max_replications
        ]
