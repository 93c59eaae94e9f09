"""What a study file or a command line asks for, and the scenarios that this comes to."""

import itertools
import math
from pathlib import Path
from typing import Any

import attrs

from conventions.data.from_text.parameters import Parameters
from conventions.declaring.model import Model
from conventions.description import describe
from conventions.errors import ModelError
from conventions.experiments.experiment import Experiment
from conventions.experiments.studies import designs
from conventions.experiments.studies.scenario_names import name_of, with_name
from conventions.experiments.studies.size_limits import check_size


@attrs.frozen
class StudyRequest:
    """What a study file or a command line asks for, before it is checked as an Experiment."""

    model_class: type[Model]
    parameters: dict[str, Any] = attrs.Factory(dict)
    settings: dict[str, Any] = attrs.Factory(dict)
    """Keyword arguments of Experiment."""
    listed: list[dict[str, Any]] = attrs.Factory(list)
    sweep: dict[str, list[Any]] = attrs.Factory(dict)
    ranges: dict[str, Any] = attrs.Factory(dict)
    design: str = "latin_hypercube"
    samples: int | None = None
    notes: list[str] = attrs.Factory(list)
    """About the file from which ``listed`` came."""
    event_log: Path | None = None
    """Where a single run writes its event log."""

    def scenarios(self) -> list[dict[str, Any]]:
        """Every listed scenario, with every sample, with every combination of the sweep."""
        factors = [self.listed or [{}], self._sampled(), designs.grid(**self.sweep)]
        listed_names = {name for scenario in self.listed for name in scenario}
        for name in (*self.sweep, *self.ranges):
            if name in listed_names or (name in self.sweep and name in self.ranges):
                raise ModelError(f"The parameter '{name}' is varied in two ways. Keep one.")
        given = listed_names.union(self.parameters, self.sweep, self.ranges)
        for name, entry in Parameters(self.model_class).entries.items():
            if not entry.has_value and name not in given:
                raise ModelError(
                    f"{self.model_class.__name__} needs a value for its parameter '{name}'. "
                    f"Give it with --set {name}=..., or under [parameters] in a study file."
                )
        check_size(math.prod(map(len, factors)))
        return [
            with_name(first | second | third, name_of(first))
            for first, second, third in itertools.product(*factors)
        ]

    def experiment(self, kind: type[Experiment] = Experiment) -> Experiment:
        return kind(self.model_class, self.scenarios(), parameters=self.parameters, **self.settings)

    def _sampled(self) -> list[dict[str, Any]]:
        if not self.ranges:
            return [{}]
        if self.samples is None:
            raise ModelError(
                "Say how many scenarios to draw from [ranges]: put samples = 64, or another "
                "number, at the top of the study file."
            )
        draw = designs.sobol if self.design == "sobol" else designs.latin_hypercube
        ranges = designs.with_whole_ranges(self.ranges, describe(self.model_class))
        return draw(ranges, self.samples, self.settings.get("seed", 0))
