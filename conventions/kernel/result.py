"""What a finished run returns."""

from pathlib import Path
from typing import Any

import attrs

from conventions.errors import ModelError, did_you_mean
from conventions.notes import Note


class _UnknownName(ModelError, KeyError):
    __str__ = ModelError.__str__


class Named(dict[str, Any]):
    """A dict that answers a misspelt name with the nearest right one."""

    __slots__ = ()

    def __missing__(self, name: str) -> Any:
        raise _UnknownName(f"This result has no {name!r}. {did_you_mean(name, self)}")


@attrs.frozen(kw_only=True, repr=False)
class Result:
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
    _outputs: list[tuple[float, str, Any]] | None = attrs.field(repr=False)
    _notes: list[Note] = attrs.field(factory=list, repr=False)
    _event_log: list[dict[str, Any]] | Path | None = attrs.field(default=None, repr=False)

    @property
    def notes(self) -> list[str]:
        """What the models want a reader of these numbers to know. See :func:`leave_note`."""
        return list(map(str, getattr(self, "_notes", ())))  # A pickle of 0.1.0 has none.

    def __repr__(self) -> str:
        names = [field.name for field in attrs.fields(Result) if field.repr]
        names += ["notes"] if self.notes else []
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def outputs(self) -> list[tuple[float, str, Any]]:
        """What left the root's output ports, as ``(time, "port", value)``."""
        if self._outputs is None:
            raise ModelError("This run did not keep its outputs. Run it with keep_outputs=True.")
        return self._outputs

    @property
    def event_log(self) -> list[dict[str, Any]]:
        """A dict for each thing that happened to a job: time, job, kind, place and event."""
        log = getattr(self, "_event_log", None)
        if isinstance(log, Path):
            raise ModelError(
                f"This run wrote its event log to {log}. Read that file, as with pandas.read_csv."
            )
        if log is None:
            raise ModelError("This run kept no event log. Run it with event_log=True.")
        rows: list[dict[str, Any]] = log
        return rows
