"""The one writer of a store, which saves runs as they finish."""

import sqlite3
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, Self

from conventions.errors import ConventionsError, ModelError
from conventions.experiments.reporting.exports import EXPORTS, exports_of
from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.run_maker import RunKey
from conventions.experiments.store import store_format
from conventions.experiments.store.database import FILE_NAME, database_in, explained, is_locked
from conventions.experiments.store.provenance import Provenance, changed_files
from conventions.experiments.store.store_format import StoreContents
from conventions.experiments.store.writer import DatabaseWriter

_SAVE_SECONDS = 0.5


class Store:
    """Use it in a ``with`` block, which holds the lock and saves the last runs however it ends."""

    contents: StoreContents | None
    """What the store held when it was opened."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unsaved: deque[tuple[RunKey, Outcome]] = deque()
        self._saving = threading.Lock()
        self._closing = threading.Event()
        self._trouble: ConventionsError | None = None

    def __enter__(self) -> Self:
        with explained(self.folder), ExitStack() as opened:
            self._prepare_folder()
            self._lock(opened)
            self._writer = opened.enter_context(closing(DatabaseWriter(self.folder)))
            self.contents = store_format.read(self._writer.database, self.folder)
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._opened.close()

    def begin(self, now: Provenance, replications: list[int], renamed: Mapping[str, str]) -> None:
        """Record the study, and from here on save what is added."""
        self._now = now
        written = exports_of(self.contents.study) if self.contents else EXPORTS
        for name in {*exports_of(now.study)} - {*written}:
            if (self.folder / name).exists():
                raise ModelError(
                    f"{self.folder} has a file {name} that would be overwritten. "
                    "Move that file, or choose another folder."
                )
        with self._writer.transaction() as database:
            store_format.write_study(database, self.folder, now, replications, renamed)
        # A thread, since this one may be inside a long run when the time comes to save.
        saver = threading.Thread(target=self._keep_saving, daemon=True)
        saver.start()
        self._opened.callback(self._forget_written_files)
        self._opened.callback(self.save)
        self._opened.callback(saver.join)
        self._opened.callback(self._closing.set)

    def add(self, outcomes: Iterable[tuple[RunKey, Outcome]]) -> None:
        self._unsaved.extend(outcomes)
        if self._trouble is not None:
            raise self._trouble

    def set_replications(self, replications: list[int]) -> None:
        with self._writer.transaction() as database:
            database.executemany(
                "UPDATE scenarios SET replications = ? WHERE scenario = ?",
                [(count, number) for number, count in enumerate(replications)],
            )

    def save(self) -> None:
        with self._saving:
            if outcomes := self._unsaved.copy():
                identities = self._now.identities
                runs = [(identities[run[0]], run[1], outcome) for run, outcome in outcomes]
                with self._writer.transaction() as database:
                    store_format.write_runs(database, runs)
                for _ in outcomes:
                    self._unsaved.popleft()

    def _keep_saving(self) -> None:
        try:
            while not self._closing.wait(_SAVE_SECONDS):
                self.save()
        except ConventionsError as error:
            self._trouble = error

    def _forget_written_files(self) -> None:
        """A file that changed during the batch is taken for one that the model writes."""
        if changed := changed_files(self._now.study):
            files = self._now.study.files | dict.fromkeys(changed, "")
            with suppress(ConventionsError), self._writer.transaction() as database:
                store_format.write_entry(database, "files", files)
            warnings.warn(
                f"{', '.join(changed)} changed during the batch. If the model reads it, the runs "
                "did not all read the same, so start again in another folder.",
                stacklevel=1,
            )

    def _prepare_folder(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = "it is a file" if self.folder.is_file() else error.strerror
            raise ModelError(f"Cannot make the folder {self.folder}: {reason}.") from None
        if not database_in(self.folder).exists():
            for name in EXPORTS:
                if (self.folder / name).exists():
                    raise ModelError(
                        f"{self.folder} has no {FILE_NAME}, but has a {name} that would be "
                        "overwritten. Move that file, or choose another folder."
                    )

    def _lock(self, opened: ExitStack) -> None:
        # SQLite's locks work on every system, and end with the process that holds them.
        lock = opened.enter_context(closing(sqlite3.connect(self.folder / ".lock", timeout=0)))
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if not is_locked(error):
                raise
            raise ModelError(
                f"Another batch is writing to {self.folder}. "
                "Wait until it ends, or choose another folder."
            ) from None
