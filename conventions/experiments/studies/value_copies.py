"""Copies of parameter values, so that what the user changes later does not relabel the results."""

import copy
from contextlib import suppress
from typing import Any

import numpy as np

from conventions.distributions import protect_scipy_copies


def snapshot(value: Any, memo: dict[int, Any]) -> Any:
    """``value`` with a copy of each part that can change and is compared by its content.

    Any other object stays itself, or ``row["policy"] == policy`` would be false.
    """
    kind = type(value)
    if id(value) in memo:
        return memo[id(value)]
    if kind is tuple:
        return memo.setdefault(id(value), tuple([snapshot(item, memo) for item in value]))
    if kind is list:
        items = memo[id(value)] = []
        items.extend([snapshot(item, memo) for item in value])
        return items
    if kind is dict:
        entries = memo[id(value)] = {}
        entries.update({key: snapshot(item, memo) for key, item in value.items()})
        return entries
    # Python makes just such things unhashable. A memmap may be larger than memory.
    if kind.__hash__ is None and kind is not np.memmap:
        protect_scipy_copies()
        with suppress(Exception):  # The run needs a copy too, and says why there is none.
            return copy.deepcopy(value, memo)
    return value
