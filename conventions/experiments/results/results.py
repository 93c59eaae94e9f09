"""What a batch returns: a row for each run, its failures, and a summary with intervals."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from conventions.basics.extras import import_extra
from conventions.data.encoding import decode_named
from conventions.data.printed_tables import Table
from conventions.experiments.results.columns import columns
from conventions.experiments.results.intervals import Estimate, checked_confidence, estimate
from conventions.experiments.results.outcomes import (
    FailureCause,
    Outcome,
    WithParts,
    legend_of,
    notes_of,
)
from conventions.experiments.results.over_time import OverTime, rows_of
from conventions.experiments.results.plots import Plotter, new_axes, plot_results
from conventions.experiments.results.precision_notes import precision_notes
from conventions.experiments.results.run_notes import (
    merged_notes,
    notes_on_bools,
    notes_on_keep,
    warmup_notes,
)
from conventions.experiments.results.samples import (
    Samples,
    counted_names,
    flattened,
    samples_of,
    with_zeros,
)
from conventions.experiments.results.series_plots import draw_series
from conventions.experiments.studies.corrections import has_runs_without_notes, notes_on_corrections
from conventions.experiments.studies.study import Study
from conventions.notes import Note

_Parameters = Callable[[int], dict[str, Any]]
_SUMMARY_COLUMNS = ("statistic", *Estimate._fields, "missing", "failed")


class BatchWarning(UserWarning):
    """Warns of something that changes what a batch's numbers mean, such as runs that failed.

    Its text is also in the ``notes`` of what the call returns, so it can be silenced without loss.
    """


@attrs.frozen(kw_only=True)
class Failure:
    """A run that gave no result."""

    scenario: int
    replication: int
    parameters: dict[str, Any]
    """The value of every parameter in that run."""
    kind: str
    """One of "error", "timeout" and "crash" (its process ended)."""
    error: str
    """The name of the exception's class; empty unless the kind is "error"."""
    message: str
    traceback: str = attrs.field(repr=False)
    """The lines of the model's own code that led to the error."""
    replay: str
    """The command that makes this run alone, or the Python call if no command can."""

    def __str__(self) -> str:
        title = f"Scenario {self.scenario}, replication {self.replication}: {self.message}"
        return "\n".join(filter(None, [title, self.traceback, f"Replay it with: {self.replay}"]))


class Results:
    """What :meth:`Experiment.run` returns. It prints, and shows in a notebook, as a table."""

    study: Study
    """What was run: the model's description, the settings, the scenarios and the versions."""
    replications: list[int]
    """How many replications each scenario was to have."""
    store: Path | None
    """The folder that holds these results, if any."""

    def __init__(
        self,
        study: Study,
        outcomes: list[dict[int, Outcome]],
        replications: list[int],
        store: Path | None = None,
    ) -> None:
        if study.keep or "every" in study.settings:
            study = attrs.evolve(study, legend=legend_of(outcomes))
        self.study = study
        self.replications = replications
        self.store = store
        self._outcomes = outcomes
        self._estimates: dict[float, list[dict[str, Estimate]]] = {}

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each good run: scenario, replication, every parameter and every statistic."""
        parameter_columns, statistic_columns = self._columns()
        rows = []
        for scenario in range(len(self._outcomes)):
            parameters = _renamed(self.study.parameters(scenario), parameter_columns)
            for replication, statistics in self._runs(scenario):
                run = self.study.heading(scenario) | {"replication": replication}
                rows.append(run | parameters | _renamed(statistics, statistic_columns))
        return rows

    @cached_property
    def failures(self) -> list[Failure]:
        """A record for each failed run, in the order of the rows."""
        return list(self._failures())

    def summary(self, confidence: float = 0.95) -> Table:
        """A dict for each scenario and each statistic that is a number, or number in a mapping.

        ``mean`` and ``sd`` are those of ``n`` runs, and ``low`` and ``high`` bound a t interval for
        the mean. Left out of ``n`` are the runs that ``failed`` and those where the value was
        ``missing`` (NaN or absent).
        """
        return self._summary(checked_confidence(confidence), self.study.parameters)

    def over_time(self, name: str, confidence: float = 0.95) -> Table:
        """A dict for each scenario and interval of a series, in a study that has ``every``.

        ``time`` is the start of the interval. ``mean`` is the mean of the ``n`` runs that have a
        value there, and ``low`` and ``high`` bound a t interval for it. The parameters that the
        scenarios set are columns too. A scenario that lacks the series has no rows.
        """
        series = self._series()
        found = series.of_one(name, checked_confidence(confidence))
        rows = (row for each in found for row in rows_of(series.heading(each), found[each]))
        return Table(rows, self._notes_on_runs() + series.notes(name, found))

    def samples(self, scenario: int) -> Samples:
        """The numbers behind one scenario's summary: by statistic, then by replication."""
        return samples_of(self._runs(scenario), self._counted)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader of the summary must know, such as that some runs failed."""
        notes = self._notes_on_runs()
        estimates = self._estimated(0.95)
        partial = [
            name
            for name in self._statistic_names()
            if any(
                name in by_name and 0 < by_name[name].n < good
                for by_name, (good, _) in zip(estimates, self._counts, strict=True)
            )
        ]
        if partial:
            notes.append(
                f"Some runs have no value for {', '.join(partial[:5])}"
                f"{', ...' if len(partial) > 5 else ''}. Each mean is over the n runs that do."
            )
        numbers = {name for by_name in estimates for name in by_name}
        notes += precision_notes(self.study, estimates, self.samples)
        if any(good for good, _ in self._counts):
            notes += notes_on_keep(self.study)
        return notes + warmup_notes(self.study, numbers)

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame, with a column such as ``wait.mean`` for each part.

        Its ``attrs["seed"]`` is the study's seed.
        """
        pandas = import_extra("pandas", "pandas", "to_pandas()")
        rows = self._flat_rows(self.study.parameters)
        frame = pandas.DataFrame(list(rows), columns=self._flat_columns())
        frame.attrs["seed"] = self.study.settings["seed"]
        return frame

    def plot(
        self,
        statistic: str | None = None,
        *,
        x: str | None = None,
        kind: str = "auto",
        replication: int | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw a statistic against the swept parameter ``x``, and return the Matplotlib Axes.

        ``kind`` is "interval" (means with their intervals), "box", or "series" for a statistic
        that is a sequence. With no statistic, each is drawn, and a list of Axes is returned.
        With no ``x``, named scenarios are drawn by name.
        """
        plotter = self._plotter()
        return plot_results(plotter, statistic, x=x, kind=kind, replication=replication, ax=ax)

    def plot_over_time(self, name: str, *, ax: Any = None) -> Any:
        """Draw a series, and return the Matplotlib Axes.

        Each scenario's mean is a line, in a band that shows its 95% interval. With more than 10
        scenarios, only the means are drawn.
        """
        found = self._series().of_one(name)
        ax = new_axes(1)[0] if ax is None else ax
        draw_series(ax, self.study, name, found)
        return ax

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()

    def _series(self) -> OverTime:
        return OverTime(self.study, self._outcomes)

    def _plotter(self) -> Plotter:
        return Plotter(self.study, self.summary(), self._runs, self.samples)

    def _shown(self) -> Table:
        """The summary without the columns that say nothing."""
        summary = self.summary()
        hidden = {self._summary_columns()[name] for name in self.study.fixed}
        hidden |= {name for name in ("missing", "failed") if not any(row[name] for row in summary)}
        rows = [{name: row[name] for name in row if name not in hidden} for row in summary]
        if any(self.study.unit(row["statistic"]) for row in rows):
            key = "unit" if "unit" not in rows[0] else "statistic.unit"
            for row in rows:
                row[key] = self.study.unit(row["statistic"])
        return Table(rows, summary.notes)

    def _runs(self, scenario: int) -> Iterator[tuple[int, dict[str, Any]]]:
        outcomes = self._outcomes[scenario]
        for replication in sorted(outcomes):
            if isinstance(outcome := outcomes[replication], str):
                yield replication, decode_named(outcome)

    def _summary(self, confidence: float, parameters_of: _Parameters) -> Table:
        estimates = self._estimated(confidence)
        names = self._statistic_names()
        parameter_columns = self._summary_columns()
        table = Table(notes=self.notes)
        for scenario, by_name in enumerate(estimates):
            parameters = _renamed(parameters_of(scenario), parameter_columns)
            heading = self.study.heading(scenario)
            good, failed = self._counts[scenario]
            for name in names:
                found = by_name.get(name) or estimate([])
                table.append(
                    {**heading, **parameters, "statistic": name, **found._asdict()}
                    | {"missing": good - found.n, "failed": failed}
                )
        return table

    def _flat_rows(self, parameters_of: _Parameters) -> Iterator[dict[str, Any]]:
        """The rows with each mapping opened into columns."""
        parameter_columns, statistic_columns = self._columns()
        for scenario in range(len(self._outcomes)):
            parameters = _renamed(parameters_of(scenario), parameter_columns)
            for replication, statistics in self._runs(scenario):
                run = self.study.heading(scenario) | {"replication": replication}
                flat = flattened(_renamed(statistics, statistic_columns))
                yield run | parameters | with_zeros(flat, self._counted)

    def _flat_columns(self) -> list[str]:
        parameter_columns, statistic_columns = self._columns()
        parts: dict[str, dict[str, Any]] = {name: {} for name in statistic_columns}
        for scenario in range(len(self._outcomes)):
            for _, statistics in self._runs(scenario):
                for name, value in statistics.items():
                    parts[name].update(flattened({statistic_columns[name]: value}))
        found = [part for name in parts for part in parts[name] or [statistic_columns[name]]]
        return [*self._run_columns(), *parameter_columns.values(), *found]

    def _failures(self) -> Iterator[Failure]:
        for scenario, outcomes in enumerate(self._outcomes):
            for replication in sorted(outcomes):
                if isinstance(cause := outcomes[replication], FailureCause):
                    yield Failure(
                        scenario=scenario,
                        replication=replication,
                        parameters=self.study.parameters(scenario),
                        replay=self.study.replay(scenario, replication),
                        **cause._asdict(),
                    )

    def _run_columns(self) -> list[str]:
        return [*self.study.heading(0), "replication"]

    def _summary_columns(self) -> dict[str, str]:
        """The column of each parameter in the summary."""
        taken = [*self.study.heading(0), *_SUMMARY_COLUMNS]
        return columns(self.study.parameters(0), taken, "parameter")

    def _columns(self) -> tuple[dict[str, str], dict[str, str]]:
        """The column of each parameter, and of each statistic, in the rows."""
        statistics = list(self.study._statistics)
        parameters = [entry.name for entry in self.study.description.parameters]
        return (
            columns(parameters, [*self._run_columns(), *statistics], "parameter"),
            columns(statistics, self._run_columns(), "statistic"),
        )

    @cached_property
    def _counts(self) -> list[tuple[int, int]]:
        """How many runs of each scenario were good, and how many failed."""
        failed = [
            sum(isinstance(run, FailureCause) for run in runs.values()) for runs in self._outcomes
        ]
        return [(len(runs) - bad, bad) for runs, bad in zip(self._outcomes, failed, strict=True)]

    @cached_property
    def _counted(self) -> list[str]:
        """Every key of a Counter in any run, since a run without that key counted it 0 times."""
        return counted_names(
            decode_named(run)
            for runs in self._outcomes
            for _, run in sorted(runs.items())
            if isinstance(run, str) and '{"counter":' in run
        )

    def _estimated(self, confidence: float) -> list[dict[str, Estimate]]:
        if confidence not in self._estimates:
            self._estimates[confidence] = [
                {name: estimate(values.values(), confidence) for name, values in samples.items()}
                for samples in map(self.samples, range(len(self._outcomes)))
            ]
        return self._estimates[confidence]

    def _statistic_names(self) -> list[str]:
        """The numbers that any run reported, in declaration order."""
        declared = list(self.study._statistics)
        if not any(good for good, _ in self._counts):
            return declared
        found = dict.fromkeys(name for by_name in self._estimated(0.95) for name in by_name)
        order = {name: position for position, name in enumerate(declared)}
        return sorted(found, key=lambda name: order.get(self.study._whole(name), len(order)))

    def _notes_on_runs(self) -> list[str]:
        total, failed = sum(self.replications), sum(failed for _, failed in self._counts)
        waiting = total - sum(map(len, self._outcomes))
        notes = []
        if failed:
            first = next(self._failures()).message.partition("\n")[0]
            notes.append(
                f"{failed:,} of {total:,} runs failed and are left out. The first: {first}"
            )
        if waiting:
            notes.append(
                f"{waiting:,} of {total:,} runs have not been made. Run the study again to finish."
            )
        notes += notes_on_corrections(self.study) + notes_on_bools(self.study)
        is_partial = has_runs_without_notes(self.study)
        return notes + merged_notes(self._noted(), total - waiting - failed, is_partial)

    def _noted(self) -> Iterator[tuple[str, int, Note]]:
        """Each note that a model left, after its scenario's label and its replication."""
        for scenario, outcomes in enumerate(self._outcomes):
            noted = [number for number, run in outcomes.items() if isinstance(run, WithParts)]
            label = self.study.label(scenario) if noted and len(self._outcomes) > 1 else ""
            for replication in sorted(noted):
                for note in notes_of(outcomes[replication]):
                    yield label, replication, note


def _renamed(values: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {names[name]: value for name, value in values.items()}
