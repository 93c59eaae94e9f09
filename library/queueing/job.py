"""What flows between the blocks, and how a block works out a time for one."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs

from conventions import Atomic, Distribution, ModelError, Uniform
from library import checks
from library.queueing.quantile import quantile

_blank = object.__new__


class _Mark(list[None]):
    """What a job shares with its copies, and with no other job. Only ``is`` tells two apart.

    It is an empty list so that it adds nothing to a job's value, to its hash in a store, or to
    what can be written as JSON. It also takes no counter, which would differ between processes.
    """

    __slots__ = ("__weakref__",)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Mark":
        return self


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
    """The jobs inside it, if it is a batch or has been joined from parts."""
    # A field, since that is what attrs.evolve carries over.
    _mark: _Mark = attrs.field(
        factory=_Mark,
        alias="_mark",
        kw_only=True,
        repr=False,
        eq=False,
        metadata={"conventions.bookkeeping": True},
    )

    @property
    def _identity_(self) -> _Mark:
        """What the event log knows it by."""
        return self._mark


def _unpickle(job: Job, state: dict[str, Any], restore: Any = Job.__setstate__) -> None:  # type: ignore[attr-defined]
    """A job that release 0.1.0 pickled has no mark."""
    restore(job, {"_mark": _Mark(), **state})


Job.__setstate__ = _unpickle  # type: ignore[attr-defined]


def new_job(
    created: float, kind: Any, priority: Any, attributes: dict[str, Any], number: int
) -> Job:
    """Speed trick: the same as ``Job(...)``, without the cost of calling a class."""
    job = _blank(Job)
    job.created = created
    job.kind = kind
    job.priority = priority
    job.attributes = attributes
    job.number = number
    job.members = ()
    job._mark = _Mark()
    return job


class Identity:
    """A key that is equal for jobs that began as one, and differs for any others.

    Each call of ``Job(...)`` begins a job. ``attrs.evolve``, ``copy`` and ``deepcopy`` do not.
    """

    __slots__ = ("_mark",)

    def __init__(self, job: Job) -> None:
        self._mark = job._mark

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and self._mark is other._mark

    def __hash__(self) -> int:
        return id(self._mark) >> 4

    def __repr__(self) -> str:
        return "<one job>"


def check_by(by: Any) -> None:
    if not (isinstance(by, str) or callable(by)):
        raise ValueError("it must be a name, or a function of the job.")


def value_of(job: Job, by: str | Callable[[Job], Any], purpose: str) -> Any:
    """What a block's parameter ``by`` picks out of a job. ``purpose`` is a verb for the message."""
    if callable(by):
        return by(job)
    if by in ("kind", "priority"):
        return getattr(job, by)
    if by not in job.attributes:
        advice = f" For its field, write by=lambda job: job.{by}." if hasattr(job, by) else ""
        raise ModelError(f"Cannot {purpose} by {by!r}: {job} has no such attribute.{advice}")
    return job.attributes[by]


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
        draw_for_kind = draws.get(job.kind)
        if draw_for_kind is None:
            raise ModelError(
                f"'{name}' has no entry for a job of kind {job.kind!r}, only for {list(draws)}."
            )
        time: float = draw_for_kind()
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
        return time if type(time) is float else quantile(time, share)

    return draw
