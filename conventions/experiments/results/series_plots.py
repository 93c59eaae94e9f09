"""Draws a series of a batch: each scenario's mean over time, in the band of its interval."""

from typing import TYPE_CHECKING, Any

import numpy as np

from conventions.basics.text import for_matplotlib, shortened
from conventions.data.wording import number_text, with_unit
from conventions.experiments.results.columns import short_name
from conventions.experiments.results.plots import MOST_LINES, finite_or_nan, legend_beside
from conventions.experiments.results.series import SeriesEstimate
from conventions.experiments.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many steps, a vector image is larger and slower than a bitmap.
_MANY_STEPS = 1000
_LONGEST_LABEL = 36
_LONGEST_SCENARIO = 60


def draw_series(ax: "Axes", study: Study, name: str, found: dict[int, SeriesEstimate]) -> None:
    """A value stands for its whole interval, so it is drawn as a step across it."""
    is_crowded = len(study.scenarios) > MOST_LINES
    is_bitmap = sum(len(one.times) for one in found.values()) > _MANY_STEPS
    shades = _shades(ax, study) if is_crowded else []
    lines: list[Any] = []
    has_bands = False
    for scenario, one in found.items():
        x = _edges(study, one.times)
        mean, low, high = (np.repeat(finite_or_nan(y), 2) for y in (one.mean, one.low, one.high))
        colour = shades[scenario] if is_crowded else f"C{scenario}"
        style: dict[str, Any] = {"color": colour, "rasterized": is_bitmap}
        # Earlier lines are wider, so that they still show where scenarios agree.
        width = 1.2 + min(0.8, 1.6 / len(found)) * (len(found) - 1 - len(lines))
        lines += ax.plot(x, mean, linewidth=0.8 if is_crowded or is_bitmap else width, **style)
        if not is_crowded and np.isfinite(low).any():
            ax.fill_between(x, low, high, alpha=0.18, linewidth=0, **style)
            has_bands = True
    title = "Mean and 95% interval" if has_bands else "Mean of each scenario"
    if not any(np.isfinite(one.mean).any() for one in found.values()):
        title = "No run has a value"
    elif all(np.all(one.runs < 2) for one in found.values()):
        title = "One run of each scenario" if len(found) > 1 else "One run"
    ax.set_title(title, loc="left", fontsize="medium")
    _label_axes(ax, study, name)
    if all(not np.any(one.mean < 0) for one in found.values()):
        ax.set_ylim(bottom=0)
    if len(study.scenarios) > 1 and not is_crowded:
        labels = [study.label(scenario) for scenario in found]
        if max(map(len, labels)) > _LONGEST_SCENARIO:
            labels = [f"scenario {scenario}" for scenario in found]
        legend_beside(ax, lines, labels)


def _edges(study: Study, times: list[float]) -> Any:
    """The start and the end of each interval in turn."""
    settings, starts = study.settings, np.array(times, dtype=float)
    last = settings.get("period") or settings["until"] or np.inf
    ends = np.minimum(starts + float(settings["every"]), np.append(starts[1:], float(last)))
    return np.column_stack([starts, ends[: len(starts)]]).ravel()


def _shades(ax: "Axes", study: Study) -> list[Any]:
    """A colour for each of many scenarios, with a scale beside the plot to read it by."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    label, values = "scenario", list(range(len(study.scenarios)))
    if len(study.swept) == 1:
        swept = [scenario[study.swept[0]] for scenario in study.scenarios]
        if all(type(value) in (int, float) and np.isfinite(float(value)) for value in swept):
            label, values = study.swept[0], swept
    scale = ScalarMappable(Normalize(min(values), max(values)), "viridis")
    bar = ax.figure.colorbar(scale, ax=ax, label=for_matplotlib(label))
    if all(type(value) is int for value in values):
        bar.ax.locator_params(integer=True)
    return list(scale.to_rgba(np.array(values, dtype=float)))


def _label_axes(ax: "Axes", study: Study, name: str) -> None:
    from matplotlib.ticker import MultipleLocator

    period, every = study.settings.get("period"), float(study.settings["every"])
    ax.set_xlabel(f"time within each period of {number_text(float(period))}" if period else "time")
    unit = study._legend.series[name].unit_of_values
    label = short_name(name, _LONGEST_LABEL)
    text = with_unit(label, shortened(unit, _LONGEST_LABEL))
    if len(text) > _LONGEST_LABEL:
        text = "\n(".join(text.rsplit(" (", 1))
    ax.set_ylabel("\n".join(map(for_matplotlib, text.split("\n"))))
    ax.margins(x=0)
    if period:
        ax.set_xlim(0, float(period))
        # Ticks on the edges of intervals, such as every third hour, and not at round numbers.
        count = round(float(period) / every)
        if parts := next((parts for parts in (8, 7, 6, 5, 4) if count % parts == 0), None):
            ax.xaxis.set_major_locator(MultipleLocator(float(period) / parts))
    ax.grid(axis="y", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(useOffset=False)
