"""Writes events as text, JSON Lines or CSV."""

import csv
import json
import math
from typing import Any, TextIO

import attrs

from conventions.kernel.node import Node
from conventions.watchers.tracing.events import TraceEvent, time_text
from conventions.watchers.tracing.values import RecordedObject

COLUMNS = [field.name for field in attrs.fields(TraceEvent)]


def jsonable(value: Any) -> Any:
    """A recorded value in what strict JSON allows."""
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else json.dumps(value)
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, dict):
        # With keys of mixed types, 1 and "1" must stay apart.
        spell = str if all(type(key) is str for key in value) else repr
        entries = {spell(key): jsonable(item) for key, item in value.items()}
        return {"_type": value._type, **entries} if isinstance(value, RecordedObject) else entries
    return str(value)


def as_row(event: TraceEvent) -> dict[str, Any]:
    row = {name: jsonable(getattr(event, name)) for name in COLUMNS}
    if event.next_due == math.inf:
        row["next_due"] = None
    return row


class Writer:
    """Each format is a subclass."""

    def write(self, event: TraceEvent) -> None:
        raise NotImplementedError

    def include(self, nodes: list[Node]) -> None:
        """Hear of components that were added during the run."""

    def close(self, time: float) -> None:
        """Hear when the run ended."""


class TextWriter(Writer):
    def __init__(self, file: TextIO, paths: list[str]) -> None:
        self._file = file
        self._time_width, self._path_width = 4, min(max(map(len, paths), default=0), 40)

    def write(self, event: TraceEvent) -> None:
        self._time_width = max(self._time_width, len(time_text(event.time)))
        self._path_width = max(self._path_width, min(len(event.path), 40))
        line = event.line(self._time_width, self._path_width) + "\n"
        # A console may lack some of the user's characters.
        encoding = getattr(self._file, "encoding", None) or "utf-8"
        self._file.write(line.encode(encoding, "backslashreplace").decode(encoding))


class JsonLinesWriter(Writer):
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, event: TraceEvent) -> None:
        self._file.write(json.dumps(as_row(event)) + "\n")


class CsvWriter(Writer):
    def __init__(self, file: TextIO) -> None:
        self._table = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        self._table.writeheader()

    def write(self, event: TraceEvent) -> None:
        row = as_row(event)
        # As JSON, text keeps its quotes, so no spreadsheet takes it for a formula or a date.
        has_value = event.port is not None or event.value is not None
        row["value"] = json.dumps(row["value"]) if has_value else ""
        for name in ("outputs", "changes"):
            row[name] = json.dumps(row[name]) if row[name] else ""
        self._table.writerow(row)
