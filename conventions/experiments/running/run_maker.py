"""What a process needs to make any run of a study, and the making of one run."""

import traceback
from typing import Any

import attrs

from conventions.basics.tracebacks import frames_outside_framework
from conventions.declaring.model import Model
from conventions.errors import ConventionsError
from conventions.experiments.results.outcomes import FailureCause, Outcome, outcome_of
from conventions.simulation import simulate

# A scenario's number and a replication.
RunKey = tuple[int, int]


@attrs.frozen(eq=False)
class RunMaker:
    model_class: type[Model]
    given: dict[str, Any]
    overrides: list[dict[str, Any]]
    settings: dict[str, Any]

    def outcome(self, scenario: int, replication: int) -> Outcome:
        try:
            model = self.model_class(**self.given | self.overrides[scenario])
            return outcome_of(simulate(model, replication=replication, **self.settings))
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
