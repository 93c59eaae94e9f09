"""Draws fitted distributions beside the samples: a histogram and a Q-Q plot."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from conventions.data.figures import FileName, blank_figure, saved, tidy
from conventions.data.fitting.recording import Recording
from conventions.data.fitting.samples import Floats
from conventions.distributions import Distribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "os^"
_MOST_BARS = 40
_MOST_POINTS = 200
_FINE_SHARES = (np.arange(20_000) + 0.5) / 20_000


def plot_fits(
    samples: Floats, recording: Recording, distributions: list[Distribution], out: FileName | None
) -> "Figure":
    figure = blank_figure(10, 4.5, out)
    histogram, quantiles = figure.subplots(1, 2)
    shown = distributions[: len(_MARKERS)]
    _draw_histogram(histogram, samples, recording, shown)
    _draw_quantiles(quantiles, samples, shown)
    tidy(histogram)
    tidy(quantiles)
    figure.legend(*quantiles.get_legend_handles_labels(), loc="outside lower center", frameon=False)
    return saved(figure, out)


def _bar_edges(samples: Floats, step: float) -> Floats:
    """Each bar has equally many of the values that rounding allows. Far outliers get no bar."""
    first, last = np.quantile(samples, [0.005, 0.995], method="nearest")
    reach = (last - first) / 2 or math.inf
    near = samples[(samples >= first - reach) & (samples <= last + reach)]
    bars = min(_MOST_BARS, math.ceil(2 * len(samples) ** 0.4))
    if not step:
        return np.linspace(near.min(), near.max(), bars + 1)
    span = np.ptp(near) + step
    width = step * math.ceil(span / bars / step)
    edges: Floats = near.min() - step / 2 + width * np.arange(math.ceil(span / width - 1e-9) + 1)
    return edges


def _draw_histogram(
    panel: Any, samples: Floats, recording: Recording, shown: list[Distribution]
) -> None:
    edges = _bar_edges(samples, recording.step)
    middles = (edges[:-1] + edges[1:]) / 2
    counts = np.histogram(samples, edges)[0]
    panel.bar(middles, counts, np.diff(edges), color="0.82", edgecolor="white")
    for rank, distribution in enumerate(shown):
        values = np.add.outer(distribution.quantiles(_FINE_SHARES), recording.blur)
        shares = np.histogram(values, edges)[0] / values.size
        panel.plot(middles, shares * len(samples), color=f"C{rank}", zorder=5 - rank)
    beyond = len(samples) - counts.sum()
    panel.set_xlabel(f"value ({beyond:,} beyond the bars)" if beyond else "value")
    panel.set(title="Histogram, and the counts that each fit expects", ylabel="samples")


def _draw_quantiles(panel: Any, samples: Floats, shown: list[Distribution]) -> None:
    """Tied samples make one point, at the middle of their ranks."""
    values, counts = np.unique(samples, return_counts=True)
    kept = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int)
    found, shares = values[kept], (counts.cumsum() - counts / 2)[kept] / len(samples)
    panel.plot(found[[0, -1]], found[[0, -1]], color="0.4", linewidth=1)
    for rank, distribution in enumerate(shown):
        style = {"color": f"C{rank}", "markersize": 3.5, "zorder": 5 - rank}
        expected = distribution.quantiles(shares)
        panel.plot(expected, found, _MARKERS[rank], label=str(distribution), **style)
    panel.set_title("Q-Q plot: a good fit follows the line")
    panel.set(xlabel="quantile of the fit", ylabel="quantile of the samples")
