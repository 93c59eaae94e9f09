"""How true values became the recorded ones: exactly, or rounded, and perhaps with stray zeros."""

import math

import attrs
import numpy as np

from conventions.data.fitting.samples import Floats

_FEW_ZEROS = 0.05
_MOST_STEPS_IN_SMALLEST_GAP = 60
# A share of the step. It lets 0.3333 and 0.6667 pass for thirds.
_TOLERANCE = 0.01
# Where in its step a span may start, evenly spread.
_PHASES = (np.arange(8) + 0.5) / 8 - 0.5


@attrs.frozen
class Recording:
    """A recorded value stands for the interval of true values that would be recorded so."""

    step: float = 0.0
    """Values are ``origin`` plus a whole number of these. It is 0 if they are exact."""
    origin: float = 0.0
    ends_rounded: bool = False
    """Each value is the span between two rounded times, and so may be a whole step out."""
    censored_to: float = -math.inf
    """Of the values up to this one, nothing more is known: they are left-censored."""

    @property
    def could_be_counts(self) -> bool:
        return self.step == 1 and self.origin.is_integer() and self.origin >= 0

    @property
    def blur(self) -> Floats:
        """Equally likely errors that a value has before it is rounded."""
        return self.step * _PHASES if self.ends_rounded else np.zeros(1)

    def rounded(self, values: Floats) -> Floats:
        if not self.step:
            return values
        return self.origin + self.step * np.round((values - self.origin) / self.step)

    def record(self, true_values: Floats, rng: np.random.Generator) -> Floats:
        return self.rounded(true_values + rng.choice(self.blur, len(true_values)))


def recording_of(values: Floats) -> Recording:
    distinct = np.unique(values)
    step = _step_of(distinct)
    recording = Recording(step=step, origin=float(distinct[0]))
    if recording.origin != 0:
        return recording
    return attrs.evolve(recording, censored_to=_limit_of_zeros(recording.rounded(values), step))


def _step_of(distinct: Floats) -> float:
    """The longest step of which every gap between the values is a multiple, or else 0."""
    # A few values, such as 10 and 30, are evenly spaced by chance, so 0 must be on their grid too.
    marks = distinct if len(distinct) >= 5 else np.union1d(distinct, [0.0])
    gaps = np.diff(marks)
    if marks[-1] - marks[0] < 2**53 and (marks == np.round(marks)).all():
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    # Subtracting one time from another leaves equal spans unequal in their last digits.
    noise = 1e-6 * np.ptp(np.quantile(marks, [0.05, 0.95]))
    gaps = gaps[gaps > np.minimum(noise, 1e-3 * np.abs(marks[1:]))]
    for parts in range(1, _MOST_STEPS_IN_SMALLEST_GAP + 1):
        multiples = np.round(gaps * parts / gaps.min())
        step = float(gaps.sum() / multiples.sum())
        if step < 10 * noise:
            break
        if np.abs(gaps / step - multiples).max() < _TOLERANCE:
            return 1.0 if math.isclose(step, 1, rel_tol=1e-6) else step
    return 0.0


def _limit_of_zeros(values: Floats, step: float) -> float:
    """How small a value recorded as 0 is taken to be.

    Taken at its word, one zero would rule a lognormal distribution out, or pull it far out of
    shape. So a few zeros are pooled with as many of the smallest other values.
    """
    others = np.sort(values[values > 0])
    zeros = len(values) - len(others)
    if zeros <= max(1, _FEW_ZEROS * len(values)) and others[zeros - 1] < np.median(others):
        return float(others[zeros - 1])
    return 0.0 if step else float(others[0]) / 2
