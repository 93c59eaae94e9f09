"""Keeps the records of the files that were read last, for as long as those stay the same."""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from conventions.data.records import table
from conventions.data.records.files_read import report_read
from conventions.data.records.records import Records, Request
from conventions.data.tables.text_files import file_bytes

_MOST_FILES = 256


class _Entry(NamedTuple):
    state: tuple[int, ...] | None
    digest: str
    records: Records


_entries: dict[Any, _Entry] = {}
"""The one that was used last comes last."""
_lock = threading.Lock()


def cached_records(path: Path, request: Request, read: Callable[[bytes], Records]) -> Records:
    # Equal moments in different time zones are different starts.
    key = request._replace(start=repr(request.start))
    with _lock:
        state, entry = _settled_state(path), _entries.pop(key, None)
        if entry is None or state is None or entry.state != state:
            data = file_bytes(path, table.MAX_FILE_BYTES)
            digest = hashlib.sha256(data).hexdigest()[:32]
            records = entry.records if entry and entry.digest == digest else read(data)
            entry = _Entry(state, digest, records)
            _make_room(_cells(records))
        _entries[key] = entry
    report_read(path, entry.digest)
    return entry.records


def _settled_state(path: Path) -> tuple[int, ...] | None:
    """What any change to the file would change; None if it is so new that one might not."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    changed = status.st_mtime_ns if os.name == "nt" else status.st_ctime_ns
    # Some file systems count in steps of two seconds, and the rest in those of the system's timer.
    tick = 50_000_000 if changed % 10_000_000 else 2_000_000_000
    if time.time_ns() - changed < tick or not path.is_file():
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _cells(records: Records) -> int:
    return len(records) * len(records._contents.columns)


def _make_room(cells: int) -> None:
    cells += sum(_cells(entry.records) for entry in _entries.values())
    while _entries and (len(_entries) >= _MOST_FILES or cells > table.MAX_CELLS):
        cells -= _cells(_entries.pop(next(iter(_entries))).records)
