"""Arranges a batch's kept statistics by component for the report, with the busiest first."""

import math
from collections import Counter
from typing import NamedTuple

from conventions.data.wording import MISSING, estimate_text
from conventions.experiments.results.columns import short_name
from conventions.experiments.results.intervals import Estimate
from conventions.experiments.results.results import Results
from conventions.experiments.studies.study import Study

MOST_SCENARIOS = 12
MOST_ROWS = 200
MOST_COLUMNS = 20
MOST_TABLES = 12
_LONGEST_NAME = 60
BUSY = "utilization"
# What shows a bottleneck goes first, where it is seen without scrolling.
_LEADING = (BUSY, "mean_wait", "mean_queue_length")
_MINOR_PARTS = ("count", "sd", "minimum", "maximum")


class Cell(NamedTuple):
    mean: str = ""
    margin: str = ""
    bar: int = 0
    """The mean as a percentage of the largest in its column, in any scenario that is shown."""
    is_largest: bool = False
    """Whether it is the largest in a column that shows a bottleneck."""


class Column(NamedTuple):
    name: str
    unit: str
    doc: str


class ComponentTable(NamedTuple):
    columns: list[Column]
    rows: list[tuple[str, list[Cell]]]
    left_out: int
    """How many more components it would have."""


class ComponentTables:
    """Components that have a utilization share a table. Others share one if they are alike."""

    def __init__(self, results: Results) -> None:
        self._study, self._estimates = results.study, results._estimated(0.95)
        # For each row and column, the name of its number.
        self._names: dict[str, dict[str, str]] = {}
        for name in results._statistic_names():
            if place := _place(results.study, name):
                self._names.setdefault(place[0], {})[place[1]] = name
        groups: dict[tuple[str, ...], list[str]] = {(BUSY,): []}
        for row, names in self._names.items():
            groups.setdefault((BUSY,) if BUSY in names else tuple(names), []).append(row)
        self._busy = groups[BUSY,]
        self._groups = [rows for rows in groups.values() if rows]
        self.scenarios = range(min(len(self._estimates), MOST_SCENARIOS) if self._names else 0)
        self._layouts = [(rows, self._columns(rows)) for rows in self._groups[:MOST_TABLES]]

    @property
    def is_cut(self) -> bool:
        """Whether some kinds of component, or some of their statistics, are left out."""
        return len(self._groups) > MOST_TABLES or any(
            self._names[row].keys() - {column.name for column in columns}
            for rows, columns in self._layouts
            for row in rows
        )

    def tables(self, scenario: int) -> list[ComponentTable]:
        tables = (self._table(scenario, rows, columns) for rows, columns in self._layouts)
        return [table for table in tables if table.rows]

    def busiest(self, scenario: int) -> list[str]:
        """The component with the highest utilization, that mean, its interval and its n."""
        rows = [row for row in self._busy if math.isfinite(self._mean(scenario, row, BUSY))]
        if not rows:
            return [MISSING] * 4
        row = max(rows, key=lambda row: self._mean(scenario, row, BUSY))
        found = self._estimates[scenario][self._names[row][BUSY]]
        return [
            short_name(row, _LONGEST_NAME),
            *estimate_text(found.mean, found.low, found.high),
            str(found.n),
        ]

    def by_utilization(self) -> list[str]:
        """The components that have one, from the highest in any scenario that is shown."""
        return sorted(self._busy, key=lambda row: -self._largest([row], BUSY))

    def _columns(self, rows: list[str]) -> dict[Column, float]:
        """Each column, with the value that fills its bar."""
        uses = Counter(column for row in rows for column in self._names[row])
        order = [name for name in _LEADING if name in uses]
        order += [name for name, _ in uses.most_common() if name not in _LEADING]
        columns = {}
        for name in order[:MOST_COLUMNS]:
            numbers = [self._names[row][name] for row in rows if name in self._names[row]]
            units = set(map(self._study.unit, numbers))
            doc = self._study._statistics[self._study._whole(numbers[0])].doc
            column = Column(name, " or ".join(sorted(filter(None, units))), doc)
            columns[column] = max(self._largest(rows, name), 1 if name == BUSY else 0)
        return columns

    def _table(
        self, scenario: int, rows: list[str], columns: dict[Column, float]
    ) -> ComponentTable:
        estimates = self._estimates[scenario]
        present = [
            row for row in rows if not estimates.keys().isdisjoint(self._names[row].values())
        ]
        leading = next(iter(columns)).name
        if leading in _LEADING:
            present.sort(key=lambda row: -_or_lowest(self._mean(scenario, row, leading)))
        cells: list[list[Cell]] = [[] for _ in present[:MOST_ROWS]]
        for column, full in columns.items():
            means = {
                mean
                for row in present
                if math.isfinite(mean := self._mean(scenario, row, column.name))
            }
            largest = max(means) if len(means) > 1 and column.name in _LEADING else math.nan
            # One row has nothing to be compared with, unless it is a share.
            scale = full if len(present) > 1 or column.name == BUSY else 0
            for row, line in zip(present, cells, strict=False):
                found = estimates.get(self._names[row].get(column.name, ""))
                line.append(_cell(found, scale, largest) if found else Cell())
        rows_shown = list(zip(present, cells, strict=False))
        return ComponentTable(list(columns), rows_shown, len(present) - len(cells))

    def _mean(self, scenario: int, row: str, column: str) -> float:
        found = self._estimates[scenario].get(self._names[row].get(column, ""))
        return found.mean if found else math.nan

    def _largest(self, rows: list[str], column: str) -> float:
        means = (self._mean(scenario, row, column) for scenario in self.scenarios for row in rows)
        return max(filter(math.isfinite, means), default=0.0)


def _place(study: Study, name: str) -> tuple[str, str] | None:
    """The row and the column of a number, if it has a place in the tables."""
    kept = study._legend.statistics.get(study._whole(name))
    if kept is None:
        return None
    part = name[len(kept.name) :]
    holder, _, last = part.rpartition(".")
    if last in _MINOR_PARTS or ".histogram" in holder:
        return None
    # A mapping of mappings, such as a process model's resources, gets a row for each entry.
    if holder and not last.isdigit():  # Digits after a point end a number, as in p99.9.
        return f"{kept.component}.{kept.statistic}{holder}", last
    return kept.component, kept.statistic + part


def _or_lowest(mean: float) -> float:
    return -math.inf if math.isnan(mean) else mean


def _cell(found: Estimate, full: float, largest: float) -> Cell:
    mean, _ = estimate_text(found.mean, found.low, found.high)
    half = (found.high - found.low) / 2
    margin = (
        estimate_text(half, 0, 2 * half)[0]
        if 0 < half < math.inf and half > abs(found.mean) * 1e-12
        else ""
    )
    bar = round(100 * found.mean / full) if 0 < found.mean <= full else 0
    return Cell(mean, margin, bar, found.mean == largest)
