"""What a process needs to make any run of a study, and the making of one run."""

import traceback
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs

from conventions.basics.old_pickles import OpensOldPickles
from conventions.basics.tracebacks import frames_outside_framework
from conventions.data.encoding import to_json
from conventions.data.records.files_read import FilesRead
from conventions.declaring.model import Model
from conventions.errors import ConventionsError
from conventions.experiments.results.outcomes import (
    FailureCause,
    FinishedRun,
    Outcome,
    outcome_of,
    with_part,
)
from conventions.experiments.running.keeping import described_series, kept_statistics
from conventions.experiments.studies.keep_patterns import is_picked
from conventions.experiments.studies.legend import Legend
from conventions.simulation import Simulation

# A scenario's number and a replication.
RunKey = tuple[int, int]


@attrs.frozen(eq=False, getstate_setstate=False)
class RunMaker(OpensOldPickles):
    model_class: type[Model]
    given: dict[str, Any]
    overrides: list[dict[str, Any]]
    settings: dict[str, Any]
    keep: Sequence[str] = ()
    native: bool | None = None

    def model(self, scenario: int) -> Model:
        return self.model_class(**self.given | self.overrides[scenario])

    def simulation(self, model: Model, replication: int, **more: Any) -> Simulation:
        if self.keep and "every" in self.settings:
            more["_series"] = partial(is_picked, self.keep)
        return Simulation(
            model, replication=replication, native=self.native, **self.settings, **more
        )

    def finish(self, simulation: Simulation) -> FinishedRun:
        simulation.run()
        result, nodes, recorder = (
            simulation.finish(),
            simulation._driver.nodes,
            simulation._driver._recorder,
        )
        legend = Legend(kept_statistics(nodes, self.keep), described_series(nodes, result))
        return FinishedRun(result, legend, sorted(recorder._lengths) if recorder else [])

    def outcome(self, scenario: int, replication: int) -> Outcome:
        try:
            with FilesRead() as files:
                simulation = self.simulation(self.model(scenario), replication)
                outcome = outcome_of(self.finish(simulation))
            return with_part(outcome, "files", to_json(sorted(files))) if files else outcome
        except (Exception, SystemExit) as error:
            return failure_cause_of(error)


# Its name in an Experiment that release 0.1.0 pickled.
Job = RunMaker


def failure_cause_of(error: BaseException) -> FailureCause:
    name = type(error).__name__
    message = str(error) if isinstance(error, ConventionsError) else f"{name}: {error}"
    cause = error.__cause__ or error
    frames = frames_outside_framework(cause)
    lines = [*traceback.format_list(frames), *traceback.format_exception_only(cause)]
    text = "".join(["Traceback (most recent call last):\n", *lines]).rstrip() if frames else ""
    return FailureCause("error", name, _storable(message), _storable(text))


def _storable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()
