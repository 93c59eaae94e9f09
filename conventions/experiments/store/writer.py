"""Writes to a store's database, whatever its readers do.

A reader with a query half read holds a lock that lets nobody write. SQLite's write-ahead log would
avoid that, but it cannot begin or end under a reader, needs more files, and fails on shared disks.
So a writer that is kept out goes on in a copy, and puts the copy back when it has finished.
"""

import shutil
import sqlite3
import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from conventions.experiments.store.database import (
    CONTINUATION,
    FILE_NAME,
    connect,
    database_in,
    explained,
    is_locked,
)

_PATIENCE = "PRAGMA busy_timeout = 1000"


class DatabaseWriter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = database_in(folder)
        self._turn = threading.Lock()
        self._has_written = False
        self.database = connect(self._file, "rwc")

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """What is written in the block is kept whole, or not at all."""
        with self._turn, explained(self._folder):
            self._has_written = True
            self.database.execute(_PATIENCE)
            try:
                self.database.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if not is_locked(error):
                    raise
                self._go_on_in_a_copy()
                self.database.execute("BEGIN EXCLUSIVE")
            with self.database:
                yield self.database

    def close(self) -> None:
        try:
            if self._has_written and self._file.name == CONTINUATION:
                self._put_back()
        except (sqlite3.Error, OSError) as error:
            warnings.warn(
                f"{self._folder / FILE_NAME} could not be brought up to date ({error}), so every "
                f"run is in {CONTINUATION} beside it. Close any program that has it open, and run "
                "the same command again.",
                stacklevel=1,
            )
        finally:
            self.database.close()

    def _go_on_in_a_copy(self) -> None:
        draft = self._folder / f".{CONTINUATION}.part"
        try:
            draft.unlink(missing_ok=True)
            with closing(connect(draft, "rwc")) as copy:
                copy.execute("PRAGMA journal_mode = OFF")
                self.database.backup(copy, progress=_stop_if_locked)
            shutil.copymode(self._file, draft)
            self._file = draft.replace(self._folder / CONTINUATION)
        finally:
            draft.unlink(missing_ok=True)
        self.database.close()
        self.database = connect(self._file, "rw")

    def _put_back(self) -> None:
        with closing(connect(self._folder / FILE_NAME, "rwc")) as usual:
            usual.execute(_PATIENCE)
            try:
                # In place if the reader has finished, so that its connection sees the new runs.
                self.database.backup(usual, progress=_stop_if_locked)
            except sqlite3.OperationalError:
                # This fails if another program is writing, whose journal would damage our file.
                usual.execute("BEGIN IMMEDIATE")
                self.database.close()
                self._file.replace(self._folder / FILE_NAME)
            else:
                self.database.close()
                self._file.unlink()


def _stop_if_locked(status: int, remaining: int, total: int) -> None:
    if status == sqlite3.SQLITE_BUSY:
        error = sqlite3.OperationalError("database is locked")
        error.sqlite_errorcode = status
        raise error
