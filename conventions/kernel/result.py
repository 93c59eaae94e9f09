"""What a finished run returns."""

from pathlib import Path
from typing import Any

import attrs

from conventions.basics.old_pickles import OpensOldPickles
from conventions.errors import ModelError, did_you_mean
from conventions.notes import Note

Series = dict[str, dict[float, float]]


class _UnknownName(ModelError, KeyError):
    __str__ = ModelError.__str__


class Named(dict[str, Any]):
    """A dict that answers a misspelt name with the nearest right one."""

    __slots__ = ()

    def __missing__(self, name: str) -> Any:
        raise _UnknownName(f"This result has no {name!r}. {did_you_mean(name, self)}")


@attrs.frozen(kw_only=True, repr=False, getstate_setstate=False)
class Result(OpensOldPickles):
    """The outcome of one run."""

    statistics: dict[str, Any]
    """The root model's statistics, by name."""
    components: dict[str, dict[str, Any]] = attrs.field(repr=False)
    """Each component's statistics, by path."""
    time: float
    """Where the clock stood at the end."""
    reason: str
    """Why the run ended: "until", "stop_run", "no_events", or "finish" if cut short by that."""
    internal_transitions: int
    """How many there were, warm-up included."""
    external_transitions: int
    """How many there were, warm-up included."""
    native: dict[str, str | None] = attrs.field(factory=dict, repr=False, eq=False)
    """For each atomic class by name: None if it ran as machine code, or else the reason why not."""
    _outputs: list[tuple[float, str, Any]] | None = attrs.field(repr=False)
    _notes: list[Note] = attrs.field(factory=list, repr=False)
    _over_time: Series | None = attrs.field(default=None, repr=False)
    # For each series: "level", "tally" or "count", and its state variable's unit if it has one.
    _series_kinds: dict[str, str] = attrs.field(factory=dict, repr=False)
    _series_units: dict[str, str] = attrs.field(factory=dict, repr=False)
    _event_log: list[dict[str, Any]] | Path | None = attrs.field(default=None, repr=False)

    @property
    def notes(self) -> list[str]:
        """What the models want a reader of these numbers to know. See :func:`leave_note`."""
        return list(map(str, self._notes))

    def __repr__(self) -> str:
        names = [field.name for field in attrs.fields(Result) if field.repr]
        names += ["notes"] if self.notes else []
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def over_time(self) -> dict[str, dict[float, float]]:
        """Each accumulator's series by name, as ``{start of interval: value}``.

        A Level gives its mean over the interval, a Tally the mean of what was added in it, and a
        Count its rate.
        """
        return checked_series(self._over_time, "simulate")

    @property
    def outputs(self) -> list[tuple[float, str, Any]]:
        """What left the root's output ports, as ``(time, "port", value)``."""
        if self._outputs is None:
            raise ModelError("This run did not keep its outputs. Run it with keep_outputs=True.")
        return self._outputs

    @property
    def event_log(self) -> list[dict[str, Any]]:
        """A dict for each thing that happened to a job: time, job, kind, place and event."""
        log = self._event_log
        if isinstance(log, Path):
            raise ModelError(
                f"This run wrote its event log to {log}. Read that file, as with pandas.read_csv."
            )
        if log is None:
            raise ModelError("This run kept no event log. Run it with event_log=True.")
        return log


def checked_series(series: Series | None, function: str) -> Series:
    if series is None:
        raise ModelError(
            "This run kept no series over time. Run it with the length of an interval, "
            f"as in {function}(model, until=1440, every=60)."
        )
    return series
