"""Welch's method: average many replications, smooth the average, and see where it settles."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from conventions.accumulators import Count, Level, Tally
from conventions.data.figures import FileName, check_picture_name, label, new_figure, saved
from conventions.declaring.declarations import StateVariable
from conventions.declaring.model import Model
from conventions.errors import ModelError, brief
from conventions.kernel.node import Node
from conventions.kernel.settings import checked_time, checked_whole
from conventions.observe.plots.one_run import measured
from conventions.observe.plots.variables import Follower, Variable
from conventions.simulation import Simulation
from conventions.watchers.tracing.paths import as_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_INTERVALS = 10_000
Floats = NDArray[np.float64]


class _Running(Variable):
    """A sum and its weight so far. Their growth over an interval gives that interval's mean."""

    def __init__(self, node: Node, declaration: StateVariable) -> None:
        super().__init__(node, declaration)
        self._area = self._height = self._since = 0.0
        self.aspect = "time average"
        if isinstance(self.value, Count | Tally):
            self.aspect = "rate" if isinstance(self.value, Count) else "mean of observations"

    def update(self, time: float) -> None:
        if isinstance(self.value, Count | Tally):
            return
        height, aspect = measured(self.value)
        if not isinstance(height, float | bool) or not math.isfinite(height):
            raise ModelError(
                f"{self.label} is {brief(self.value)} at time {time:g}, which has no average. "
                "Choose a Level, Tally or Count, a finite number, or a list."
            )
        if aspect and not isinstance(self.value, Level):
            self.aspect = f"average {aspect}"
        self._area += self._height * (time - self._since)
        self._height, self._since = height, time

    def so_far(self, time: float) -> tuple[float, float]:
        value = self.value
        if isinstance(value, Tally):
            return value.mean * value.count if value.count else 0.0, value.count
        if isinstance(value, Count):
            return value.total, time
        return self._area + self._height * (time - self._since), time


def plot_warmup(
    model: Model,
    variables: str | Iterable[str],
    *,
    until: float,
    replications: int = 20,
    intervals: int = 200,
    window: int | None = None,
    out: FileName | None = None,
    **settings: Any,
) -> "Figure":
    """Draw how chosen state variables settle, by Welch's method. Returns the figure.

    Choose as ``warmup`` a time after which the smooth line stays level.

    :param variables: Names such as ``"station.waiting"``; ``*`` stands for any text.
    :param until: How long each replication runs: several times the warm-up that you expect.
    :param intervals: How many equal stretches that time is cut into.
    :param window: How many intervals on each side are averaged; by default a fortieth of them.
    :param out: A .png, .svg or .pdf file to save it in.
    :param settings: Other arguments of :func:`simulate`, such as ``seed``.
    """
    check_picture_name(out)
    if until is None or not 0 < checked_time("until", until) < math.inf:
        raise ModelError("A warm-up plot needs an until above 0: how long each replication runs.")
    if settings.get("warmup") or settings.pop("replication", 0):
        raise ModelError(
            "A warm-up plot shows whole runs, from replication 0 on. "
            "Leave out warmup and replication."
        )
    replications = checked_whole("replications", replications, 1)
    if checked_whole("intervals", intervals, 4) > MOST_INTERVALS:
        raise ModelError(f"intervals can be at most {MOST_INTERVALS:,}, but got {intervals}.")
    window = intervals // 40 if window is None else checked_whole("window", window)
    if window > intervals // 4:
        raise ModelError(f"window can be at most a quarter of the {intervals} intervals.")

    edges = np.linspace(0, float(until), intervals + 1)
    names = as_names(variables, "variables")
    settings["inputs"] = list(settings.get("inputs") or ())
    followed, totals = _replicate(model, names, edges, 0, settings)
    for replication in range(1, replications):
        others, more = _replicate(model, names, edges, replication, settings)
        if [one.label for one in others] != [one.label for one in followed]:
            raise ModelError("The components differ between replications. Name ones that all have.")
        totals += more

    figure, panels = new_figure(len(followed), 1 + 2.2 * len(followed), out)
    for variable, (sums, weights), panel in zip(followed, totals, panels, strict=True):
        _draw(panel, (edges[:-1] + edges[1:]) / 2, sums, weights, window, replications)
        panel.set_title(f"{label(variable.label)} ({variable.aspect})", loc="left", size="medium")
    panels[0].set_xlim(0, edges[-1])
    figure.legend(handles=panels[0].lines, loc="outside upper right", ncols=3, frameon=False)
    return saved(figure, out)


def _replicate(
    model: Model, names: Iterable[str], edges: Floats, replication: int, settings: dict[str, Any]
) -> tuple[list[_Running], Floats]:
    """The variables, and for each its sums and weights by interval."""
    follower = Follower(names, _Running)
    with Simulation(model, replication=replication, _watchers=[follower], **settings) as simulation:
        readings = [[(0.0, 0.0)] * len(follower.variables)]
        for edge in edges[1:].tolist():
            # After stop_run() the clock stands still, so later intervals get no weight.
            simulation.run(edge)
            readings.append([variable.so_far(simulation.now) for variable in follower.variables])
    return follower.variables, np.diff(np.array(readings, dtype=float), axis=0).transpose(1, 2, 0)


def _smoothed(values: Floats, window: int) -> Floats:
    """Sums over Welch's windows: narrower near the start, and none that would pass the end."""
    centres = np.arange(len(values) - window)
    reach = np.minimum(centres, window)
    running = np.concatenate([[0.0], np.cumsum(values)])
    sums: Floats = running[centres + reach + 1] - running[centres - reach]
    return sums


def _draw(
    panel: Any, times: Floats, sums: Floats, weights: Floats, window: int, replications: int
) -> None:
    half = len(times) // 2
    # An interval with no observation has no mean.
    with np.errstate(invalid="ignore", divide="ignore"):
        means = sums / weights
        smooth = _smoothed(sums, window) / _smoothed(weights, window)
        level = sums[half:].sum() / weights[half:].sum()
    panel.plot(times, means, color="0.7", linewidth=0.8, label=f"mean of {replications} runs")
    panel.plot(times[: len(smooth)], smooth, linewidth=2, label="moving average")
    panel.axhline(level, color="C1", linestyle="--", linewidth=1, label="mean of the second half")
