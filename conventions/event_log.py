"""The event log: what happened to each job, where and when."""

import enum
import os
import weakref
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from conventions.basics.text import for_spreadsheet, visible
from conventions.declaring.model import Model
from conventions.errors import ModelError, RuleBroken, brief

COLUMNS = ("time", "job", "kind", "place", "event")


def log_event(
    model: Model, event: str, job: Any = None, *, kind: Any = None, place: str | None = None
) -> bool:
    """Add a row to the run's event log, as in ``log_event(self, "scrapped", job)``.

    Return whether the run keeps a log. If it does not, this does nothing.

    :param event: What happened, in a word or two.
    :param job: Whom it happened to: a ``Job``, a process, or a text or number of your own. In a
        process, it is that process by default.
    :param kind: By default the job's ``kind``, or the process's name.
    :param place: Somewhere inside this model. By default the place is the model itself.
    """
    if not isinstance(model, Model):
        raise ModelError(
            f"log_event needs the model first, but got {brief(model)}. "
            'Write log_event(self, "scrapped", job).'
        )
    if model._clock_ is None:
        raise RuleBroken(
            f"logged an event of {type(model).__name__} from outside it.\n"
            "Only a model's own hooks can call log_event(self, ...), while simulate() runs them."
        )
    if not (isinstance(event, str) and event):
        raise ModelError(
            f"log_event needs the event's name after the model, but got {brief(event)}. "
            'Write log_event(self, "scrapped", job).'
        )
    node = model._node_
    log: EventLog | None = node.run.event_log
    if log is None:
        return False
    if job is None and hasattr(type(model), "_present_job_"):
        job = model._present_job_()  # type: ignore[attr-defined]
    where = node.label() if place is None else f"{node.path()}.{place}".removeprefix(".")
    log.add(model.now, event, job, kind, where)
    return True


class EventLog:
    """The rows of one run, kept in a list or written to a file as they come."""

    def __init__(self, destination: Any) -> None:
        self.rows: list[dict[str, Any]] = []
        self.file = None if destination is True else _checked_file(destination)
        self._writer: Any = None
        self._counts: Counter[str] = Counter()
        # By id, each with the weak reference that takes it out again, so that memory stays flat.
        self._names: dict[int, tuple[str, object]] = {}

    def open(self, resources: ExitStack) -> None:
        """Begin the file. Call it once the model is built, so that a mistake there spoils none."""
        if self.file is None:
            return
        import csv

        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            file = self.file.open("w", newline="", encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            raise self._unwritable(error) from None
        self._writer = csv.writer(resources.enter_context(file))
        self._writer.writerow(COLUMNS)
        for row in self.rows:
            self._write(row)
        self.rows = []

    def add(self, time: float, event: str, job: Any, kind: Any, place: str) -> None:
        if kind is None:
            kind = getattr(job, "_log_name_", None) or getattr(job, "kind", None)
        name = self._name_of(job, place if event == "created" else "job")
        row = {"time": time, "job": name, "kind": _plain(kind), "place": place, "event": event}
        if self._writer is None:
            self.rows.append(row)
        else:
            self._write(row)

    def _write(self, row: dict[str, Any]) -> None:
        cells = [
            for_spreadsheet(visible(cell)) if isinstance(cell, str) else cell
            for cell in row.values()
        ]
        try:
            self._writer.writerow(cells)
        except OSError as error:
            raise self._unwritable(error) from None

    def _name_of(self, job: Any, origin: str) -> str:
        """Such as "door 17": where the job was created, or its process's name, and a number."""
        if isinstance(job, str | int | float):
            return str(job)
        # What a job shares with its copies.
        identity = getattr(job, "_identity_", job)
        key = id(identity)
        if key not in self._names:
            try:
                watch = weakref.ref(identity, lambda _: self._names.pop(key, None))
            except TypeError:
                raise ModelError(
                    f"log_event cannot follow {brief(job)} as a job. Give it a Job, or a text or "
                    'a number that tells your jobs apart: log_event(self, "seen", patient.number).'
                ) from None
            origin = getattr(job, "_log_name_", origin)
            self._counts[origin] += 1
            self._names[key] = (f"{origin} {self._counts[origin]}", watch)
        return self._names[key][0]

    def _unwritable(self, error: OSError) -> ModelError:
        return ModelError(f"Cannot write the event log to {self.file}: {error.strerror}.")


def _checked_file(destination: Any) -> Path:
    if not isinstance(destination, str | os.PathLike) or Path(destination).suffix.lower() != ".csv":
        raise ModelError(
            f'event_log is True, or the name of a CSV file such as "events.csv", but got '
            f"{brief(destination)}."
        )
    return Path(destination).expanduser()


def _plain(kind: Any) -> Any:
    if isinstance(kind, enum.Enum):
        return kind.name
    return kind if kind is None or isinstance(kind, str | int | float) else str(kind)
