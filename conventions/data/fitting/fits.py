"""``fit``, and the table that it gives."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from conventions.data.figures import FileName, check_picture_name
from conventions.data.fitting.families import Family, Parameters, families_for
from conventions.data.fitting.goodness import largest_difference, p_value
from conventions.data.fitting.likelihood import Observations
from conventions.data.fitting.notes import notes_on_fits, notes_on_samples
from conventions.data.fitting.plots import plot_fits
from conventions.data.fitting.recording import Recording, recording_of
from conventions.data.fitting.samples import Floats, checked_samples
from conventions.data.printed_tables import Table
from conventions.distributions import Distribution
from conventions.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With a step below this share of the standard deviation, the two ways of rounding are alike.
_COARSE = 0.2
_TIE = 0.1


class Fits(Table):
    """The :class:`Table` that :func:`fit` returns, with a row for each distribution, best first.

    A row has the fitted ``distribution``, its ``aic`` and its ``p_value``. Only differences of AIC
    mean anything: lower is better, and less than 2 is a tie. A p-value below 0.05 says that the
    samples differ from the distribution by more than chance explains. ``notes`` says how the
    samples were read, and what speaks against using the best fit.
    """

    _samples: Floats
    _recording: Recording

    @property
    def best(self) -> Distribution:
        """The distribution in the first row. It may still fit badly, so read the notes."""
        distribution: Distribution = self[0]["distribution"]
        return distribution

    def plot(self, out: FileName | None = None) -> "Figure":
        """Draw the first three fits over a histogram of the samples, and in a Q-Q plot.

        It returns the Matplotlib figure, and saves it if ``out`` names a .png, .svg or .pdf file.
        """
        check_picture_name(out)
        return plot_fits(self._samples, self._recording, [row["distribution"] for row in self], out)

    def _cells(self) -> list[list[str]]:
        """A distribution is shown whole, to be copied, and an AIC keeps its last digits."""
        rows = ([str(r["distribution"]), f"{r['aic']:.1f}", f"{r['p_value']:.3f}"] for r in self)
        return [["distribution", "aic", "p_value"], *rows]


def fit(samples: Iterable[float]) -> Fits:
    """Fit each suitable distribution to measured values by maximum likelihood, and rank them.

    Give the samples in the order in which they were measured. They may be rounded, and a few may
    be 0. If none is negative, no fitted distribution can give a negative value. The same samples
    always give the same table.
    """
    values = checked_samples(samples)
    # The search tries parameters that are impossible, and is told so by an infinity or a NaN.
    with np.errstate(all="ignore"):
        observed, ranking = _best_ranking(values)
        rows: list[dict[str, Any]] = [
            {
                "distribution": one.family.kind(*one.parameters),
                "aic": one.aic,
                "p_value": p_value(observed, one.family, one.parameters),
            }
            for one in ranking
        ]
        difference = largest_difference(observed, ranking[0].family, ranking[0].parameters)
    fits = Fits(
        rows, notes_on_fits(rows, difference) + notes_on_samples(values, observed.recording)
    )
    fits._samples, fits._recording = observed.recording.rounded(values), observed.recording
    return fits


@attrs.frozen
class _Estimate:
    family: Family
    parameters: Parameters
    aic: float


def _best_ranking(values: Floats) -> tuple[Observations, list[_Estimate]]:
    """Only the likelihood can tell whether the values were rounded, or the times at their ends."""
    recording = recording_of(values)
    least = 0.0 if values.min() >= 0 else -math.inf
    families = families_for(values, recording)
    observed = Observations(values, recording, least)
    ranking = _ranking(observed, families)
    if not ranking:
        raise ModelError(
            f"The samples have only {len(observed.values)} different values, which is too few to "
            "fit a distribution to. Use Empirical(samples), which draws from the values themselves."
        )
    if recording.step > _COARSE * values.std():
        spans = Observations(values, attrs.evolve(recording, ends_rounded=True), least)
        other = _ranking(spans, families)
        if other and other[0].aic < ranking[0].aic - _TIE:
            return spans, other
    return observed, ranking


def _ranking(observed: Observations, families: list[Family]) -> list[_Estimate]:
    estimates = []
    for family in families:
        count = len(family.parameter_names)
        if len(observed.values) > count:
            parameters = observed.in_few_digits(family, observed.most_likely(family))
            aic = 2 * count - 2 * observed.log_likelihood(family, parameters)
            if math.isfinite(aic):
                estimates.append(_Estimate(family, parameters, aic))
    return sorted(estimates, key=lambda estimate: estimate.aic)
