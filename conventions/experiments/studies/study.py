"""A study as plain data, which needs no model to read."""

import re
from functools import cached_property
from typing import Any

import attrs

from conventions.basics.text import shortened
from conventions.data.to_text import as_code
from conventions.declaring.model import Model
from conventions.description import Description, DescriptionEntry, describe
from conventions.experiments.studies.legend import Legend, merged_legend
from conventions.experiments.studies.replay import replay_text

LISTS = [field.name for field in attrs.fields(Description) if field.type not in (str, bool)]


@attrs.frozen(kw_only=True, eq=False)
class Study:
    """A model, its scenarios and the settings of its runs, as plain data.

    You get one from ``results.study``, to read what was run. To make one, use :class:`Experiment`.
    """

    model: str
    """The name that loads the model on the command line, or "" if it has none."""
    description: Description
    """The model's lists, with types as text and without values."""
    settings: dict[str, Any]
    """What every run passes to ``simulate``."""
    keep: list[str] = attrs.field(factory=list)
    """The patterns that pick components' statistics and series, in alphabetical order."""
    replications: int
    """How many replications each scenario starts with."""
    precision: dict[str, float | str]
    """The half-width that was asked for each statistic's interval, if any."""
    max_replications: int
    """The most replications that a scenario can get."""
    timeout: float | None
    """The seconds of real time after which a run counts as failed."""
    fixed: dict[str, Any]
    """The value of each parameter that no scenario sets."""
    scenarios: list[dict[str, Any]] = attrs.field(repr=False)
    """For each scenario, the value of every other parameter."""
    names: list[str] = attrs.field(factory=list, repr=False)
    """Each scenario's name, or "" if it has none. The list is empty if none has one."""
    given: dict[str, Any]
    """The values given for all scenarios, before any converter."""
    overrides: list[dict[str, Any]] = attrs.field(repr=False)
    """The values given for each scenario, before any converter."""
    versions: dict[str, str]
    """The versions of Python, NumPy, SciPy and this package."""
    earlier_versions: list[dict[str, str]] = attrs.field(factory=list, repr=False)
    """Those that made some of the runs, if a store was resumed after an upgrade."""
    sources: dict[str, str] = attrs.field(factory=dict, repr=False)
    """A hash of each of the user's definitions that the model uses, in a stored study."""
    files: dict[str, str] = attrs.field(factory=dict, repr=False)
    """Likewise, a hash of each file that a parameter names."""
    _legend: Legend = attrs.field(factory=merged_legend, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name.lstrip("_"): getattr(self, field.name) for field in attrs.fields(Study)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A field that an earlier release's pickle lacks gets its default.
        Study.__init__(self, **state)

    @property
    def swept(self) -> list[str]:
        """The parameters that scenarios set."""
        return list(self.scenarios[0])

    def parameters(self, scenario: int) -> dict[str, Any]:
        """Every parameter's value in one scenario, in declaration order."""
        values = self.fixed | self.scenarios[scenario]
        return {entry.name: values[entry.name] for entry in self.description.parameters}

    @cached_property
    def varied_within_names(self) -> list[str]:
        """The parameters that tell apart scenarios of the same name, as those of a sweep do."""
        named = [pair for pair in zip(self.names, self.scenarios, strict=False) if pair[0]]
        count = len({name for name, _ in named})
        return [
            parameter
            for parameter in self.swept
            if len({(name, as_code(values[parameter])) for name, values in named}) > count
        ]

    def label(self, scenario: int) -> str:
        """A scenario in a few words, such as ``balance=0.5`` or ``Today``."""
        name, values = self.names[scenario] if self.names else "", self.scenarios[scenario]
        words = [
            f"{parameter}={_label_text(values[parameter], self._digits[parameter])}"
            for parameter in (self.varied_within_names if name else values)
        ]
        return ", ".join(filter(None, [shortened(name, 60), *words])) or self.description.name

    @cached_property
    def _digits(self) -> dict[str, int]:
        """For each swept parameter, how many digits tell its values apart. At least 6."""
        digits = {}
        for name in self.swept:
            floats = {each[name] for each in self.scenarios if isinstance(each[name], float)}
            enough = (n for n in range(6, 17) if len({f"{x:.{n}g}" for x in floats}) == len(floats))
            digits[name] = next(enough, 17)
        return digits

    def heading(self, scenario: int) -> dict[str, Any]:
        """The first columns of a scenario's rows: its number and, in a study with any, its name."""
        name = {"scenario_name": self.names[scenario]} if self.names else {}
        return {"scenario": scenario, **name}

    def unit(self, statistic: str) -> str:
        """The unit of a statistic, or of a part of one such as ``wait.mean``."""
        whole = self._whole(statistic)
        if whole != statistic and statistic.rpartition(".")[2] in ("count", "rate", "histogram"):
            return ""
        return self._statistics[whole].unit if whole else ""

    @cached_property
    def _statistics(self) -> dict[str, DescriptionEntry]:
        """The model's own statistics and then the kept ones, in declaration order."""
        places = {entry.name: place for place, entry in enumerate(self.description.components)}
        kept = sorted(
            self._legend.statistics.values(),
            key=lambda one: places.get(re.split(r"[.\[]", one.component)[0], 0),
        )
        return {entry.name: entry for entry in self.description.statistics} | {
            one.name: DescriptionEntry(name=one.name, unit=one.unit, doc=one.doc) for one in kept
        }

    def _whole(self, name: str) -> str:
        """The statistic that ``name`` is, or is a part of. It is "" if there is none."""
        while name and name not in self._statistics:
            name = name.rpartition(".")[0]
        return name

    def replay(self, scenario: int, replication: int) -> str:
        """The command that makes one run again, or the Python call if no command can."""
        given = self.given | self.overrides[scenario]
        return replay_text(
            self.model, self.description, given, self.settings, replication, self.keep
        )


def _label_text(value: Any, digits: int) -> str:
    return shortened(as_code(float(f"{value:.{digits}g}") if type(value) is float else value), 40)


def plain_description(model_class: type[Model]) -> Description:
    def plain(entry: DescriptionEntry) -> DescriptionEntry:
        kind = entry.type.__name__ if isinstance(entry.type, type) else entry.type
        text = None if kind is None else str(kind)
        return attrs.evolve(entry, type=text, has_value=False, value=None)

    description = describe(model_class)
    lists: dict[str, Any] = {name: tuple(map(plain, getattr(description, name))) for name in LISTS}
    return attrs.evolve(description, **lists)
