"""Checks the settings of a run before anything is built."""

import math
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

from conventions.basics.dates import date_advice, is_number
from conventions.errors import ModelError, brief

ZERO_DELAY_LIMIT = 1_000_000


def checked_time(name: str, given: Any) -> float:
    if type(given) in (int, float) or is_number(given):
        if given >= 0:
            return float(given) if given < 1e308 else math.inf
    raise ModelError(
        f"{name} must be a time, a number that is 0 or more, but got {brief(given)}."
        + date_advice(given)
    )


def checked_whole(name: str, given: Any, least: int = 0) -> int:
    if type(given) is int or (isinstance(given, Integral) and is_number(given)):
        if int(given) >= least:
            return int(given)
    raise ModelError(
        f"{name} must be a whole number, {least} or more, but got {brief(given)}."
        + date_advice(given)
    )


def checked_span(until: Any, warmup: Any) -> tuple[float, float]:
    """The end of the run (infinite if there is none) and the end of the warm-up."""
    end = math.inf if until is None else checked_time("until", until)
    start = checked_time("warmup", warmup)
    if start and start >= end:
        raise ModelError(
            f"warmup={warmup} leaves nothing to measure before until={until}. "
            "The warm-up is part of the run, so make until larger or warmup smaller."
        )
    return end, start


def checked_resolution(given: Any) -> Fraction | None:
    if given is None:
        return None
    if not is_number(given) or not 1e-100 < float(given) < 1e100:
        raise ModelError(
            "resolution must be a number above 0, such as 0.001 or Fraction(1, 60), "
            f"but got {brief(given)}.{date_advice(given)}"
        )
    return as_written(given)


def as_written(given: Any) -> Fraction:
    """A length of time as the fraction that its writer meant."""
    if isinstance(given, Rational):
        return Fraction(int(given.numerator), int(given.denominator))
    # The float 1 / 60 means a sixtieth, and 0.001 a thousandth, not their binary neighbours.
    written = Fraction(str(given))
    simple = written.limit_denominator(1_000_000)
    return simple if float(simple) == float(written) else written
