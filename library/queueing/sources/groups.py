"""How many jobs come at once."""

import contextlib
from typing import Any

import numpy as np

from conventions import Choice, Distribution, ModelError, brief, is_number, parameter

LARGEST_GROUP = 1_000_000
_WANTED = (
    f"A group is a whole number of jobs from 0 to {LARGEST_GROUP:,}. Give one such number, or a "
    "distribution of them, such as Poisson(mean=2) or Choice([1, 2, 4])."
)


def group_parameter() -> Any:
    return parameter(
        default=1,
        validator=_check_group,
        doc="How many jobs come at each arrival: a whole number, or a distribution of whole "
        "numbers. With 0, none comes.",
    )


def checked_size(drawn: Any) -> int:
    if not _is_size(drawn):
        raise ModelError(f"'group' gave {brief(drawn)}. {_WANTED}")
    return int(drawn)


def _is_size(value: Any) -> bool:
    return is_number(value) and 0 <= value <= LARGEST_GROUP and value == int(value)


def _check_group(group: Any) -> None:
    if isinstance(group, Choice):
        sizes = list(group.values)
    elif isinstance(group, Distribution | type) or hasattr(group, "support"):
        distribution = Distribution.of(group)
        low = distribution.support[0]
        # A distribution of the user's may state no lowest value and no quantiles.
        sizes = [low] if low > -np.inf else []
        with contextlib.suppress(NotImplementedError):
            sizes += distribution.quantiles(np.array([1e-6, 0.1, 1 / np.e, 1 / np.sqrt(2), 0.99]))
    else:
        sizes = [group]
    for size in sizes:
        if not _is_size(size):
            problem = "it is no size" if size is group else f"it can give {brief(size)}"
            raise ValueError(f"{problem}. {_WANTED}")
