"""How names, values and estimates read in tables, plots and the report: rounded and short."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from conventions.basics.text import shortened, visible
from conventions.data.to_text import as_text

MISSING = "-"


def flowing(doc: str) -> str:
    """A docstring with its lines joined, but its paragraphs and list items kept apart."""
    return re.sub(r"(?<=\S)\n(?=[^\s*-])", " ", doc)


def number_text(number: float) -> str:
    return f"{number:.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"


def value_text(value: Any, limit: int = 60) -> str:
    """A parameter or a statistic on one short line."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        text = number_text(value)
    elif isinstance(value, list):
        text = f"[{', '.join(value_text(item, limit) for item in value[:limit])}]"
    else:
        text = as_text(value)
    return shortened(visible(text), limit)


def value_texts(values: Sequence[Any], limit: int = 60) -> list[str]:
    """Each value's short text, or its full text if that is needed to tell the values apart."""
    short = [value_text(value, limit) for value in values]
    full = [shortened(visible(as_text(value)), 500) for value in values]
    return short if len(set(short)) >= len(set(full)) else full


def type_text(annotation: Any) -> str:
    """An annotation as its author would write it."""
    if annotation is None:
        return ""
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return re.sub(r"(?<![\w'])(?:(?:[A-Za-z_]\w*|<locals>)\.)+(?=\w)", "", text)


def with_unit(name: str, unit: str) -> str:
    return visible(f"{name} ({unit})" if unit else name)


def values_text(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in parameters.items())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def estimate_text(mean: float, low: float, high: float) -> tuple[str, str]:
    """An estimate and its interval, with no more digits than the interval's width deserves."""
    if math.isnan(mean):
        return MISSING, MISSING
    if not math.isfinite(high - low):
        return number_text(mean), MISSING
    size = max(abs(low), abs(high))
    if high - low <= size * 1e-12:
        return number_text(mean), f"{number_text(low)} to {number_text(high)}"
    last_digit = math.floor(math.log10((high - low) / 2)) - 1
    if 1e-4 <= size < 1e12:
        form = f"z.{max(0, -last_digit)}f"
    else:
        form = f"z.{max(1, math.floor(math.log10(size)) - last_digit)}e"
    return f"{mean:{form}}", f"{low:{form}} to {high:{form}}"
