"""Quantiles of a stream of numbers in bounded memory."""

import math

RELATIVE_ERROR = 0.005
_GROWTH = (1 + RELATIVE_ERROR) / (1 - RELATIVE_ERROR)
_LOG_GROWTH = math.log(_GROWTH)
# Larger than any bucket's exponent, so that keys have their values' sign and order.
_OFFSET = 100_000


class QuantileSketch:
    """Counts values in buckets that each span 1%, so an estimate is within 0.5% of a true value.

    Memory follows the range of the values (230 buckets for each power of ten), not their number.
    """

    __slots__ = ("buckets",)

    def __init__(self) -> None:
        self.buckets: dict[int, int] = {}

    def add(self, value: float) -> None:
        key = 0
        if value:
            key = math.ceil(math.log(abs(value)) / _LOG_GROWTH) + _OFFSET
            if value < 0:
                key = -key
        self.buckets[key] = self.buckets.get(key, 0) + 1

    def value_at(self, rank: int) -> float:
        """The rank-th smallest value, counting from 1."""
        for key in sorted(self.buckets):
            rank -= self.buckets[key]
            if rank <= 0:
                size = _GROWTH ** (abs(key) - _OFFSET - 1) * (1 + RELATIVE_ERROR)
                return math.copysign(size, key) if key else 0.0
        return math.nan
