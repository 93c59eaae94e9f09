"""What flows between the blocks, and how a block works out a time for one."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs

from conventions import Atomic, Distribution, ModelError, Uniform
from library import checks


@attrs.define(weakref_slot=False)
class Job:
    """A customer, a call or a part. No block of the library changes a job that it is given."""

    created: float
    """The time at which it entered the system."""
    kind: Any = "job"
    """Its class, such as "urgent"."""
    priority: float = 0
    """Where order is by priority, the lowest number goes first."""
    attributes: dict[str, Any] = attrs.Factory(dict)
    """Your own values, by name."""
    number: int = 0
    """Its place among the jobs of its source, from 1."""
    members: tuple["Job", ...] = ()
    """The jobs inside it, if it is a batch."""


Duration: TypeAlias = Distribution | float
JobDuration: TypeAlias = Duration | Mapping[Any, Duration] | Callable[[Job], Duration]


def job_sampler(
    model: Atomic, given: JobDuration, name: str, check: checks.Check = checks.duration
) -> Callable[[Job], float]:
    """A function that draws a job's time, for the parameter ``name``, from streams of that name."""
    if isinstance(given, Mapping):
        return _by_kind(model, given, name)
    if callable(given):
        return _by_function(model, given, name, check)
    draw = model.sampler(given, name)
    return lambda job: draw()


def _by_kind(model: Atomic, given: Mapping[Any, Duration], name: str) -> Callable[[Job], float]:
    draws = {kind: model.sampler(time, f"{name}:{kind}") for kind, time in given.items()}

    def draw(job: Job) -> float:
        if job.kind not in draws:
            raise ModelError(
                f"'{name}' has no entry for a job of kind {job.kind!r}, only for {list(draws)}."
            )
        time: float = draws[job.kind]()
        return time

    return draw


def _by_function(
    model: Atomic, function: Callable[[Job], Duration], name: str, check: checks.Check
) -> Callable[[Job], float]:
    draw_share = model.sampler(Uniform(0, 1), name)

    def draw(job: Job) -> float:
        time, share = function(job), draw_share()
        try:
            check(time)
        except (ValueError, ModelError) as error:
            raise ModelError(f"The '{name}' function gave {time!r} for {job}: {error}") from None
        if not isinstance(time, float | int):
            time = Distribution.of(time).quantiles([share])[0]
        return float(time)

    return draw
