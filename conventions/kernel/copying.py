"""The private copies that a run makes of parameters and initial values."""

import copy
import math
from typing import Any

import numpy as np

from conventions.accumulators import ADOPTING_CLOCK
from conventions.basics.clock import Clock
from conventions.distributions import protect_scipy_copies

# A bare object() is a marker that is compared with "is", so a copy would be another marker.
UNCHANGEABLE = frozenset(
    {object, type(None), bool, int, float, complex, str, bytes, type(lambda: None)}
)


def plain_number(value: Any) -> Any:
    """A NumPy number as Python's own. Any sum with a float32 is one too, and would lose digits."""
    is_number = isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64)
    return value.item() if is_number else value


def copy_initial(value: Any, clock: Clock) -> Any:
    """A deep copy whose accumulators follow ``clock``."""
    protect_scipy_copies()
    return copy.deepcopy(value, {ADOPTING_CLOCK: clock})


class ParameterCopier:
    """Makes deep copies for one run, but arrays become read-only views and NumPy numbers plain."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        # Speed trick: a tuple given to many components is looked through only once.
        self._unchangeable_tuples: dict[int, tuple[Any, ...]] = {}
        self.most_tuples = math.inf

    def new_memo(self) -> dict[int, Any]:
        """A record of copies made, so that one model's parameters keep what they share."""
        return {ADOPTING_CLOCK: self._clock}

    def copy(self, value: Any, memo: dict[int, Any]) -> Any:
        kind = type(value)
        if kind in UNCHANGEABLE or id(value) in self._unchangeable_tuples:
            return value
        if isinstance(value, np.generic):
            return plain_number(value)
        if id(value) in memo:
            return memo[id(value)]
        if kind is list:
            items = memo[id(value)] = []
            items.extend([self.copy(item, memo) for item in value])
            return items
        if kind is dict:
            entries = memo[id(value)] = {}
            entries.update({key: self.copy(item, memo) for key, item in value.items()})
            return entries
        if kind is tuple:
            copied = tuple([self.copy(item, memo) for item in value])
            if any(new is not old for new, old in zip(copied, value, strict=True)):
                return copied
            # Components may come and go without end, each with a tuple of its own.
            if len(self._unchangeable_tuples) >= self.most_tuples:
                self._unchangeable_tuples.clear()
            self._unchangeable_tuples[id(value)] = value
            return value
        if kind in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            view = value.view()
            view.flags.writeable = False
            return view
        protect_scipy_copies()
        return copy.deepcopy(value, memo)
