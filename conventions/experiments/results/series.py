"""The series of one run as a store holds them, and their means over the runs of a scenario."""

import json
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from conventions.data.encoding import decode, encode, to_json


class RunSeries(NamedTuple):
    names: list[str]
    times: list[float]
    values: Any
    """An array with a row for each name and a column for each time."""

    def by_name(self) -> dict[str, dict[float, float]]:
        rows = zip(self.names, self.values.tolist(), strict=True)
        return {name: dict(zip(self.times, row, strict=True)) for name, row in rows}


class SeriesEstimate(NamedTuple):
    """One series in one scenario. Each array has an item for each time."""

    times: list[float]
    n: Any
    mean: Any
    low: Any
    high: Any
    runs: Any
    """How many runs lasted into each interval."""


def series_as_json(over_time: Mapping[str, Mapping[float, float]], times: list[float]) -> str:
    rows = [[series[time] for time in times] for series in over_time.values()]
    values = np.array(rows, dtype="<f8").reshape(len(rows), len(times))
    return to_json({"names": list(over_time), "times": times, "values": encode(values, float)})


def series_from_json(text: str) -> RunSeries:
    held = json.loads(text)
    series = RunSeries(held["names"], held["times"], decode(held["values"]))
    if np.shape(series.values) != (len(series.names), len(series.times)):
        raise ValueError("a run's series do not fit their names and times")
    return series


def series_estimates(
    runs: Iterable[RunSeries], names: Sequence[str], confidence: float, counts: Container[str] = ()
) -> dict[str, SeriesEstimate]:
    """The mean and t interval at each time, for each of the names that any of the runs has.

    ``counts`` has the series of Counts. A run that never made such a Count counted nothing.
    """
    from scipy.special import stdtrit

    moments = _Moments(names, counts)
    with np.errstate(all="ignore"):
        for run in runs:
            moments.add(run)
        times = sorted(moments.columns)
        order = [moments.columns[time] for time in times]
        n, mean, squares, infinite = moments.sums[:, :, order]
        mean = np.where(n > 0, mean + infinite, np.nan)
        sizes, places = np.unique(n, return_inverse=True)
        factor = stdtrit(sizes - 1, (1 + confidence) / 2)[places].reshape(n.shape)
        margin = np.where(np.isfinite(mean), factor * np.sqrt(squares / (n - 1) / n), np.nan)
        low, high, reached = mean - margin, mean + margin, moments.reached[order]
    return {
        name: SeriesEstimate(times, n[row].astype(int), mean[row], low[row], high[row], reached)
        for name, row in moments.rows.items()
        if name in moments.seen
    }


class _Moments:
    """Welford's running mean and sum of squares, so that one run is in memory at a time."""

    def __init__(self, names: Sequence[str], counts: Container[str]) -> None:
        self.if_absent = np.array([0.0 if name in counts else np.nan for name in names])
        self.rows = {name: row for row, name in enumerate(names)}
        self.columns: dict[float, int] = {}
        self.seen: set[str] = set()
        # The count, the mean, the squared deviations, and apart from them the infinite values.
        self.sums = np.zeros((4, len(names), 0))
        self.reached = np.zeros(0, dtype=int)

    def add(self, run: RunSeries) -> None:
        columns = [self.columns.setdefault(time, len(self.columns)) for time in run.times]
        if more := len(self.columns) - len(self.reached):
            self.sums = np.pad(self.sums, [(0, 0), (0, 0), (0, more)])
            self.reached = np.pad(self.reached, (0, more))
        self.reached[columns] += 1
        self.seen.update(run.names)
        theirs = [row for row, name in enumerate(run.names) if name in self.rows]
        ours = [self.rows[run.names[row]] for row in theirs]
        values = np.full(self.sums.shape[1:], np.nan)
        values[:, columns] = self.if_absent[:, np.newaxis]
        values[np.ix_(ours, columns)] = run.values[theirs]
        n, mean, squares, infinite = self.sums
        n += ~np.isnan(values)
        infinite += np.where(np.isinf(values), values, 0)
        values = np.where(np.isfinite(values), values, mean)
        step = values - mean
        mean += step / np.maximum(n, 1)
        squares += step * (values - mean)
