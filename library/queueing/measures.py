"""What blocks share in measuring times."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from conventions import ModelError, Tally, parameter
from library import checks
from library.queueing.job import Job
from library.queueing.logging_block import LoggingBlock


def _check_quantiles(quantiles: Sequence[float]) -> None:
    Tally(quantiles=quantiles)


def _check_bins(bins: Sequence[float]) -> None:
    Tally(bins=bins)


def share(part: float, whole: float) -> float:
    """``part / whole``, or NaN where there was nothing to have a share of."""
    return part / whole if whole else math.nan


def plain_sum(values: Iterable[float]) -> float:
    """The values added from left to right. The last bit of ``sum`` depends on the Python."""
    total = 0.0
    for value in values:
        total += value
    return total


class ByKind(dict[Any, Tally]):
    """A tally for each kind of job that came. One that did not reads as an empty tally."""

    __slots__ = ("_is_kept",)

    def __init__(self, is_kept: bool) -> None:
        self._is_kept = is_kept

    def __missing__(self, kind: Any) -> Tally:
        if not self._is_kept:
            raise ModelError(f"To have a summary for {kind!r}, make the block with by_kind=True.")
        # Not an error, or a batch would lose just those runs in which a rare kind never came.
        return Tally(quantiles=[0.5])


class Measuring(LoggingBlock):
    """A block that tallies a time for each job, in more detail on request."""

    quantiles: Sequence[float] = parameter(
        default=(),
        constant=True,
        converter=checks.as_tuple,
        validator=_check_quantiles,
        doc="Percentiles to report: [0.95] adds p95 to each summary of times.",
    )
    bins: Sequence[float] = parameter(
        default=(),
        constant=True,
        converter=checks.as_tuple,
        validator=_check_bins,
        doc="Edges of a histogram to add to each summary of times.",
    )
    by_kind: bool = parameter(
        default=False,
        constant=True,
        validator=checks.one_of(False, True),
        doc="Whether to report a separate summary for each kind of job as well.",
    )

    def _new_tally(self) -> Tally:
        return Tally(quantiles=self.quantiles, bins=self.bins)

    def _add_by_kind(self, tallies: dict[Any, Tally], job: Job, time: float) -> None:
        if job.kind not in tallies:
            tallies[job.kind] = self._new_tally()
        tallies[job.kind].add(time)
