"""Picks the numbers out of runs' statistics, under names such as ``wait.mean``."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from conventions.accumulators import Readings
from conventions.data.to_text import as_code
from conventions.kernel.named_accumulators import PLAIN_KEY

Samples = dict[str, dict[int, float]]


def flattened(statistics: Mapping[str, Any]) -> dict[str, Any]:
    """The statistics with each mapping opened into names such as ``wait.mean``."""
    flat: dict[str, Any] = {}
    for name, value in statistics.items():
        if isinstance(value, dict):
            flat.update(flattened(named_parts(name, value)))
        else:
            flat[name] = value
    return flat


def named_parts(name: str, mapping: Mapping[Any, Any]) -> dict[str, Any]:
    if isinstance(mapping, Readings):  # Such as p99.9, which needs no quotes.
        return {f"{name}.{key}": value for key, value in mapping.items()}
    return {f"{name}.{_key_text(key)}": value for key, value in mapping.items()}


def _key_text(key: Any) -> str:
    return key if isinstance(key, str) and PLAIN_KEY.fullmatch(key) else as_code(key)


def counted_names(runs: Iterable[Mapping[str, Any]]) -> list[str]:
    """The flattened name of every key of a Counter in these runs' statistics."""
    names: dict[str, Any] = {}
    for statistics in runs:
        for name, value in statistics.items():
            if isinstance(value, Counter):
                names.update(named_parts(name, value))
            elif isinstance(value, dict):
                names.update(dict.fromkeys(counted_names([named_parts(name, value)])))
    return list(names)


def with_zeros(flat: dict[str, Any], counted: list[str]) -> dict[str, Any]:
    """A run's flattened statistics, with 0 for each ``counted`` name that it lacks.

    A run that has None or NaN in place of the Counter has no counts, not counts of 0.
    """
    if not counted:
        return flat
    gaps = tuple(
        f"{name}."
        for name, value in flat.items()
        if value is None or (isinstance(value, float) and math.isnan(value))
    )
    return {name: 0 for name in counted if not name.startswith(gaps)} | flat


def samples_of(runs: Iterable[tuple[int, Mapping[str, Any]]], counted: Iterable[str]) -> Samples:
    """For each number in the statistics, its value by replication.

    Where a run has no value it is NaN, or 0 for the ``counted`` names that its Counter lacks.
    """
    found: Samples = {}
    counted, replications = list(counted), []
    for replication, statistics in runs:
        replications.append(replication)
        for name, value in with_zeros(flattened(statistics), counted).items():
            if isinstance(value, np.ndarray) and value.ndim == 0:
                value = value.item()
            if isinstance(value, (float, int, Fraction, Decimal)):
                found.setdefault(name, {})[replication] = _as_float(value)
    for name, values in found.items():
        if len(values) < len(replications):
            found[name] = {number: values.get(number, math.nan) for number in replications}
    return found


def _as_float(value: float | Fraction | Decimal) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
