"""Plots of a batch's statistics: intervals against a parameter, box plots, and series."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from conventions.basics.text import for_matplotlib, shortened
from conventions.data.to_text import as_code
from conventions.data.wording import counted, value_texts, with_unit
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.results.columns import parameter_heading
from conventions.experiments.results.samples import Samples, flattened
from conventions.experiments.results.statistic_names import check_statistic, refuse_component
from conventions.experiments.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("auto", "interval", "box", "series")
MOST_LINES = 10
MOST_BOXES = 40
MOST_PLOTS = 12

# Beyond this many marks, a vector image is larger and slower than a bitmap.
_MANY_MARKS = 1000
_LONGEST_LABEL = 32
_MARKERS = "osD^vP<X>*"


def plot_results(
    plotter: "Plotter",
    statistic: str | None = None,
    *,
    x: str | None = None,
    kind: str = "auto",
    replication: int | None = None,
    ax: "Axes | None" = None,
) -> Any:
    """Draw one statistic and return the Axes; or, with none named, each one, and return a list."""
    if kind not in KINDS:
        raise ModelError(f"There is no plot of kind {brief(kind)}. {did_you_mean(kind, KINDS)}")
    if x is not None and x not in plotter.study.swept:
        advice = did_you_mean(x, plotter.study.swept)
        raise ModelError(f"x must be a parameter that the scenarios vary, not {brief(x)}. {advice}")
    names = plotter.main_statistics(kind)[:MOST_PLOTS] if statistic is None else [statistic]
    if not names:
        raise ModelError("These results have no statistic that such a plot can show.")
    if ax is not None and len(names) > 1:
        raise ModelError(f"Name the statistic to draw on ax. {did_you_mean('', names)}")
    kinds = [plotter.kind_for(name, kind) for name in names]
    if replication is not None and "series" not in kinds:
        raise ModelError("replication picks the run that a series shows. Other plots use all runs.")
    axes = new_axes(len(names)) if ax is None else [ax]
    for name, chosen, each in zip(names, kinds, axes, strict=True):
        if chosen == "interval":
            plotter.intervals(each, name, x)
        elif chosen == "box":
            plotter.boxes(each, name)
        else:
            plotter.series(each, name, replication)
    return axes if statistic is None else axes[0]


def new_axes(count: int) -> list["Axes"]:
    from matplotlib import pyplot

    columns = min(count, 2)
    rows = math.ceil(count / columns)
    size = (6.4, 4.0) if count == 1 else (11.0, 3.4 * rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


class Plotter:
    """Draws the statistics of one batch.

    ``runs_of`` gives a scenario's replications with their statistics, and ``samples_of`` its
    numbers.
    """

    def __init__(
        self,
        study: Study,
        summary: Iterable[dict[str, Any]],
        runs_of: Callable[[int], Iterator[tuple[int, dict[str, Any]]]],
        samples_of: Callable[[int], Samples],
    ) -> None:
        self.study, self._runs_of, self._samples_of = study, runs_of, samples_of
        self.scenarios = range(len(self.study.scenarios))
        self.estimates: dict[str, list[dict[str, Any]]] = {}
        for row in summary:
            self.estimates.setdefault(row["statistic"], []).append(row)
        self.sequences = list(
            dict.fromkeys(
                name
                for scenario in self.scenarios[:MOST_BOXES]
                for _, statistics in runs_of(scenario)
                for name, value in flattened(statistics).items()
                if len(_as_series(value))
            )
        )
        self.varied = [name for name in self.study.swept if self._distinct(name) > 1]
        # Named scenarios go side by side, or get a line each against what varies within a name.
        within = self.study.varied_within_names
        self.by_name = bool(self.study.names) and not within and len(self.scenarios) <= MOST_BOXES
        self.usual_x = [] if self.by_name else within or self.varied

    def main_statistics(self, kind: str = "auto") -> list[str]:
        """Those worth a plot unasked: of an accumulator, the mean but not the count or extremes."""
        numbers = [
            name
            for name, rows in self.estimates.items()
            if not name.endswith((".count", ".sd", ".minimum", ".maximum"))
            and any(math.isfinite(row["mean"]) for row in rows)
        ]
        sequences = self.sequences if len(self.scenarios) <= MOST_BOXES else []
        return {"interval": numbers, "series": sequences}.get(kind, numbers + sequences)

    def kind_for(self, name: str, asked: str) -> str:
        if name in self.sequences:
            if asked == "interval":
                raise ModelError(f"'{name}' is a sequence. Draw it with kind='series' or 'box'.")
        else:
            refuse_component(name, self.study.description, self.study.keep)
            check_statistic(name, [*self.estimates, *self.sequences])
            if asked == "series":
                raise ModelError(f"'{name}' is one number a run, so it has no series.")
        kind = asked if asked != "auto" else "series" if name in self.sequences else "interval"
        if kind != "interval" and len(self.scenarios) > MOST_BOXES:
            raise ModelError(
                f"A {kind} plot shows at most {MOST_BOXES} scenarios, "
                f"but there are {len(self.scenarios):,}."
            )
        return kind

    def intervals(self, ax: "Axes", name: str, x: str | None = None) -> None:
        """Means and intervals against ``x``, with a line for each setting of the others."""
        x = x or max(self.usual_x, key=self._distinct, default=None)
        groups: dict[str, list[int]] = {}
        for scenario, label in enumerate(self._line_labels(x)):
            groups.setdefault(label, []).append(scenario)
        scattered = len(groups) > MOST_LINES
        if scattered:
            groups = {"": list(self.scenarios)}
        positions, is_scale = self._place(ax, x)
        lines = []
        for number, members in enumerate(groups.values()):
            members.sort(key=positions.__getitem__)
            mean, low, high = (
                finite_or_nan([self.estimates[name][member][key] for member in members])
                for key in ("mean", "low", "high")
            )
            offset = 0 if is_scale else (number - (len(groups) - 1) / 2) * 0.5 / len(groups)
            line = ax.errorbar(
                [positions[member] + offset for member in members],
                mean,
                yerr=[mean - low, high - mean],
                marker=_MARKERS[number],
                markersize=3 if scattered else 4,
                linestyle="-" if is_scale and not scattered else "none",
                linewidth=1.2,
                elinewidth=0.5 if scattered else 1.2,
                capsize=0 if scattered else 4,
                rasterized=len(members) > _MANY_MARKS,
            )
            lines.append(line)
        has_intervals = any(row["n"] > 1 for row in self.estimates[name])
        title = "Mean and 95% interval" if has_intervals else "One run of each scenario"
        ends = [finite_or_nan([row["low"], row["mean"]]) for row in self.estimates[name]]
        title += _scale_to_fit(ax, ends) + ("; other parameters vary too" if scattered else "")
        lacking = sum(not math.isfinite(row["mean"]) for row in self.estimates[name])
        self._finish(ax, name, title + _not_drawn(lacking, "mean"))
        legend_beside(ax, lines, list(groups))

    def boxes(self, ax: "Axes", name: str) -> None:
        """The spread over replications; for a sequence, over all its values in all of them."""
        if name in self.sequences:
            found = [[series for _, series in self._series(each, name)] for each in self.scenarios]
            data = [np.concatenate([[], *series]) for series in found]
            title = "Spread of all values in all replications"
        else:
            data = [np.array(list(each.get(name, {}).values())) for each in self._samples]
            title = "Spread over replications"
        lacking = sum(int(np.sum(~np.isfinite(values))) for values in data)
        data = [values[np.isfinite(values)] for values in data]
        drawn = ax.boxplot(
            data,
            medianprops={"color": "C0", "linewidth": 2},
            flierprops={"markersize": 3, "markeredgecolor": "gray"},
        )
        for outliers in drawn["fliers"]:
            outliers.set_rasterized(np.size(outliers.get_ydata()) > _MANY_MARKS / len(data))
        labels = self._labels(self.varied, named=False)
        headings = [parameter_heading(self.study, varied) for varied in self.varied]
        if self.study.names:
            labels, headings = list(map(self.study.label, self.scenarios)), ["scenario"]
        elif max(map(len, labels)) > _LONGEST_LABEL:
            labels, headings = list(map(str, self.scenarios)), ["scenario"]
        _name_ticks(ax, labels, start=1)
        ax.set_xlabel(for_matplotlib(", ".join(headings)))
        self._finish(ax, name, title + _scale_to_fit(ax, data) + _not_drawn(lacking, "value"))

    def series(self, ax: "Axes", name: str, replication: int | None = None) -> None:
        """A sequence in one replication, the same for all scenarios so that they compare."""
        if replication is None:
            firsts = [next(self._series(each, name), None) for each in self.scenarios]
            replication = max(first[0] for first in firsts if first is not None)
        lines: list[Any] = []
        labels, data = [], []
        names = self._labels(self.varied, named=True)
        if self.study.names:
            names = list(map(self.study.label, self.scenarios))
        elif max(map(len, names)) > _LONGEST_LABEL:
            names = [f"scenario {each}" for each in self.scenarios]
        for scenario, label in enumerate(names):
            for number, series in self._series(scenario, name):
                if number == replication:
                    style = ("-", "--", ":", "-.")[len(lines) // MOST_LINES]
                    lines += ax.plot(series, style, linewidth=1, marker="." * (len(series) < 50))
                    labels.append(label)
                    data.append(series)
                    break
        if not lines:
            raise ModelError(f"No scenario has a good run with replication {brief(replication)}.")
        ax.set_xlabel("position in the sequence")
        ax.locator_params(axis="x", integer=True)
        self._finish(ax, name, f"Replication {replication}{_scale_to_fit(ax, data)}")
        legend_beside(ax, lines, labels)

    @cached_property
    def _samples(self) -> list[Samples]:
        return list(map(self._samples_of, self.scenarios))

    def _series(self, scenario: int, name: str) -> Iterator[tuple[int, Any]]:
        for replication, statistics in self._runs_of(scenario):
            yield replication, _as_series(flattened(statistics).get(name))

    def _values(self, parameter: str) -> list[Any]:
        return [scenario[parameter] for scenario in self.study.scenarios]

    def _distinct(self, parameter: str) -> int:
        return len(set(map(as_code, self._values(parameter))))

    def _labels(self, parameters: list[str], *, named: bool) -> list[str]:
        columns = [
            [f"{name}={text}" if named else text for text in value_texts(self._values(name), 30)]
            for name in parameters
        ]
        return [", ".join(column[each] for column in columns) for each in self.scenarios]

    def _line_labels(self, x: str | None) -> list[str]:
        """For each scenario, the label of its line in an interval plot against ``x``."""
        if x is None:
            return [""] * len(self.scenarios)
        labels = self._labels([other for other in self.varied if other != x], named=True)
        within = self.study.varied_within_names
        if x not in within:
            return labels
        rests = self._labels([other for other in within if other != x], named=True)
        return [
            ", ".join(filter(None, [name, rest])) if name else label
            for name, rest, label in zip(self.study.names, rests, labels, strict=True)
        ]

    def _place(self, ax: "Axes", x: str | None) -> tuple[list[float], bool]:
        """Label the x axis. Return each scenario's place on it, and whether it is a scale."""
        if x is None and self.by_name:
            ax.set_xlabel("scenario")
            _name_ticks(ax, list(map(self.study.label, self.scenarios)))
            return list(map(float, self.scenarios)), False
        if x is None:
            _name_ticks(ax, [self.study.description.name])
            return [0.0] * len(self.scenarios), False
        ax.set_xlabel(for_matplotlib(parameter_heading(self.study, x)))
        values = self._values(x)
        if all(type(value) is not bool and _is_finite(value) for value in values):
            if all(isinstance(value, int) for value in values):
                ax.locator_params(axis="x", integer=True)
            return list(map(float, values)), True
        labels = value_texts(values, 30)
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        _name_ticks(ax, list(places))
        return [places[label] for label in labels], False

    def _finish(self, ax: "Axes", name: str, title: str) -> None:
        ax.set_ylabel(for_matplotlib(with_unit(name, self.study.unit(name))))
        ax.set_title(title, loc="left", fontsize="medium", y=1)
        ax.grid(axis="y", alpha=0.3)
        ax.spines[["top", "right"]].set_visible(False)
        if ax.get_yscale() == "linear":
            ax.ticklabel_format(axis="y", useOffset=False)


def _not_drawn(count: int, noun: str) -> str:
    """A second line for the title, if anything is missing from the plot."""
    return f"\nNot drawn: {counted(count, f'missing or infinite {noun}')}" if count else ""


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and math.isfinite(value)


def finite_or_nan(values: Any) -> Any:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _as_series(value: Any) -> Any:
    """``value`` as an array, which is empty unless it is a flat sequence of numbers."""
    if isinstance(value, np.ndarray):
        is_series = value.ndim == 1 and value.dtype.kind in "biuf"
    else:
        is_series = isinstance(value, list | tuple) and set(map(type, value)) <= {bool, int, float}
    return finite_or_nan(value if is_series else [])


def _name_ticks(ax: "Axes", labels: Sequence[str], start: int = 0) -> None:
    step = math.ceil(len(labels) / MOST_BOXES)
    places = range(start, start + len(labels), step)
    crowded = len(labels) * (max(map(len, labels)) + 1) > 55
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "size": "small"} if crowded else {}
    ax.set_xticks(
        places, [for_matplotlib(shortened(label, 40)) for label in labels[::step]], **slant
    )
    ax.set_xlim(start - 0.5, start + len(labels) - 0.5)


def legend_beside(ax: "Axes", lines: list[Any], labels: list[str]) -> None:
    if any(labels):
        texts = [
            "\n".join(textwrap.wrap(for_matplotlib(label), _LONGEST_LABEL)) for label in labels
        ]
        columns = math.ceil(len(labels) / 20)
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
        ax.legend(lines, texts, fontsize="small", frameon=False, **place)


def _scale_to_fit(ax: "Axes", data: list[Any]) -> str:
    """Use a log scale if one scenario would flatten the others. Return words for the title."""
    values = [finite for each in data if len(finite := each[np.isfinite(each)])]
    if values and min(map(np.min, values)) > 0:
        medians = [float(np.median(each)) for each in values]
        if max(medians) > 100 * min(medians):
            ax.set_yscale("log")
            return " (log scale)"
    return ""
