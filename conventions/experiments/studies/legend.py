"""What the kept statistics and the series of a study are, as its components declare them."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from conventions.data.encoding import to_json


class KeptStatistic(NamedTuple):
    name: str
    """Its name in a batch's results, such as ``desk.mean_wait``."""
    component: str
    statistic: str
    unit: str
    doc: str
    is_state: bool
    """Whether it is a state variable's last value, and not a bool."""


class Series(NamedTuple):
    name: str
    kind: str
    """The kind of its accumulator: "level", "tally" or "count"."""
    unit: str
    doc: str

    @property
    def unit_of_values(self) -> str:
        return f"{self.unit} per unit of time".strip() if self.kind == "count" else self.unit


class Legend(NamedTuple):
    statistics: dict[str, KeptStatistic]
    series: dict[str, Series]

    def as_json(self) -> str:
        return to_json({name: list(held.values()) for name, held in self._asdict().items()})


def merged_legend(texts: Iterable[str] = ()) -> Legend:
    """Everything in these legends, each as the first that has it describes it."""
    legend = Legend({}, {})
    for listed in map(json.loads, dict.fromkeys(texts)):
        for entry in listed["statistics"]:
            legend.statistics.setdefault(entry[0], KeptStatistic(*entry))
        for entry in listed["series"]:
            legend.series.setdefault(entry[0], Series(*entry))
    return legend
