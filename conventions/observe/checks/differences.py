"""Which statistics differ between two runs."""

import math
from collections.abc import Iterator
from typing import Any

from conventions.errors import brief
from conventions.kernel.result import Result
from conventions.watchers.tracing.formats import jsonable
from conventions.watchers.tracing.values import recorded


def flat_statistics(result: Result) -> dict[str, Any]:
    """Every statistic of a run as JSON data, by names such as ``station.wait.mean``."""
    flat: dict[str, Any] = {}
    for path, statistics in {"": result.statistics, **result.components}.items():
        for name, value in statistics.items():
            flat.update(_spread(f"{path}.{name}".lstrip("."), jsonable(recorded(value))))
    return flat


def _spread(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _spread(f"{name}.{key}", item)
    else:
        yield name, value


def changes(before: dict[str, Any], after: dict[str, Any], tolerance: float) -> list[str]:
    """A line for each statistic that differs by more than a relative ``tolerance``."""
    return [
        _line(name, before.get(name), after.get(name))
        for name in before | after
        if not _agree(before.get(name), after.get(name), tolerance)
    ]


def _agree(first: Any, second: Any, tolerance: float) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=tolerance)
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        return all(_agree(*pair, tolerance) for pair in zip(first, second, strict=True))
    return bool(first == second)


def _line(name: str, before: Any, after: Any) -> str:
    if isinstance(before, list) and isinstance(after, list) and brief(before) == brief(after):
        # The part that differs is too far along to be shown.
        for index, pair in enumerate(zip(before, after, strict=False)):
            if pair[0] != pair[1]:
                return _line(f"{name}[{index}]", *pair)
        return f"the length of {name}: {len(before)} becomes {len(after)}"
    return f"{name}: {brief(before)} becomes {brief(after)}"
