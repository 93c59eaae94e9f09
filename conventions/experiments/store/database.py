"""Finding and opening a store's database, and saying why that fails."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

from conventions.errors import ConventionsError, ModelError, brief

FILE_NAME = "results.sqlite"
CONTINUATION = "results.continued.sqlite"
"""Where a batch goes on while a reader keeps it out of the usual file. It has everything."""

_NOT_ALLOWED = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)


def folder_of(store: Any) -> Path:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise ModelError(f"A store is a folder's name, such as 'results', but got {brief(store)}.")
    path = Path(store).expanduser()
    return path.parent if path.name == FILE_NAME else path


def database_in(folder: Path) -> Path:
    return folder / (CONTINUATION if (folder / CONTINUATION).is_file() else FILE_NAME)


def connect(file: Path, mode: str) -> sqlite3.Connection:
    address = f"{address_of(file.resolve())}?mode={mode}"
    database = sqlite3.connect(address, uri=True, timeout=60, check_same_thread=False)
    database.execute("PRAGMA trusted_schema = OFF")
    return database


def address_of(file: PurePath) -> str:
    # SQLite refuses a host in the address, so a Windows share's name must be part of the path.
    address = file.as_uri()
    return address if address.startswith("file:///") else address.replace("file://", "file:////", 1)


def is_locked(error: BaseException) -> bool:
    return _code_of(error) == sqlite3.SQLITE_BUSY


def _code_of(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        if _code_of(error) == sqlite3.SQLITE_ERROR:
            raise damaged(folder, error) from None
        raise ConventionsError(
            f"Cannot use the store {folder}: {error}. {_advice(error)}"
        ) from None
    except sqlite3.DatabaseError as error:
        raise damaged(folder, error) from None


def _advice(error: BaseException) -> str:
    is_refused = isinstance(error, PermissionError) or getattr(error, "errno", 0) == errno.EROFS
    if is_refused or _code_of(error) in _NOT_ALLOWED:
        return (
            "The folder or its files are read-only, or you lack permission to use them. "
            "To add runs, change the permissions, or copy the folder to a place of your own."
        )
    if is_locked(error):
        return (
            f"Another program is changing {FILE_NAME}. Close it there, and run the same command "
            "again; the runs saved so far are kept."
        )
    return (
        "If the disk is full, make room and run the same command again; "
        "the runs saved so far are kept."
    )


def damaged(folder: Path, reason: object) -> ModelError:
    return ModelError(f"{folder / FILE_NAME} is damaged, or is not a store of results: {reason}.")
