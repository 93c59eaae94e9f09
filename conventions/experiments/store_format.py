"""The layout of results.sqlite: writing a study into it, and reading everything back.

Every later release must read what this writes. See docs/reference/store.md.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import attrs

from conventions.description import Description, Entry
from conventions.errors import ConventionsError, ModelError, brief
from conventions.experiments.loading import relative_path
from conventions.experiments.provenance import Provenance
from conventions.experiments.results import Fault, Outcome, Results
from conventions.experiments.study import LISTS, Study
from conventions.experiments.values import decode_named, to_json

FILE_NAME = "results.sqlite"
FORMAT = 1
_APPLICATION = int.from_bytes(b"DEVS")
_PLAIN = (
    "replications",
    "precision",
    "max_replications",
    "timeout",
    "versions",
    "earlier_versions",
    "sources",
    "files",
)
_ENCODED = ("settings", "fixed", "given")
_TABLES = (
    "study (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "scenarios (scenario INTEGER PRIMARY KEY, identity TEXT NOT NULL,"
    " replications INTEGER NOT NULL, parameters TEXT NOT NULL, given TEXT NOT NULL)",
    "runs (identity TEXT, replication INTEGER, statistics TEXT NOT NULL,"
    " PRIMARY KEY (identity, replication)) WITHOUT ROWID",
    "failures (identity TEXT, replication INTEGER, kind TEXT, error TEXT, message TEXT,"
    " traceback TEXT, PRIMARY KEY (identity, replication))",
)


@attrs.frozen
class Contents:
    study: Study
    identities: list[str]
    replications: list[int]
    runs: dict[str, dict[int, Outcome]]
    failures: dict[str, dict[int, Outcome]]

    def results(self, folder: Path) -> Results:
        outcomes = [self.failures.get(key, {}) | self.runs.get(key, {}) for key in self.identities]
        return Results(self.study, outcomes, self.replications, folder)


def load_results(store: str | os.PathLike[str]) -> Results:
    """Open a stored batch, finished or not. The model is not imported, and no code is run."""
    folder = folder_of(store)
    contents = None
    if (folder / FILE_NAME).is_file():
        with explained(folder), closing(connect(folder, "rw")) as database:
            contents = read(database, folder)
    if contents is None:
        raise ModelError(
            f"There are no stored results in {folder}. "
            f"Give the folder that a batch wrote, which holds {FILE_NAME}."
        )
    return contents.results(folder)


def folder_of(store: Any) -> Path:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise ModelError(f"A store is a folder's name, such as 'results', but got {brief(store)}.")
    path = Path(store).expanduser()
    return path.parent if path.name == FILE_NAME else path


def connect(folder: Path, mode: str) -> sqlite3.Connection:
    # Even a reader asks to write, so that it can undo what a killed writer left half done.
    address = f"{(folder / FILE_NAME).resolve().as_uri()}?mode={mode}"
    database = sqlite3.connect(address, uri=True, timeout=60, check_same_thread=False)
    database.execute("PRAGMA trusted_schema = OFF")
    return database


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
            raise _damaged(folder, error) from None
        raise ConventionsError(
            f"Cannot use the store {folder}: {error}. If the disk is full, make room and run the "
            "same command again; the runs saved so far are kept."
        ) from None
    except sqlite3.DatabaseError as error:
        raise _damaged(folder, error) from None


def _damaged(folder: Path, reason: object) -> ModelError:
    return ModelError(f"{folder / FILE_NAME} is damaged, or is not a store of results: {reason}.")


def read(database: sqlite3.Connection, folder: Path) -> Contents | None:
    """Everything in the store, or None if it is still empty."""
    with database:
        database.execute("BEGIN")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return None
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise _damaged(folder, "another program made it")
        [version] = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise ModelError(
                f"{folder} was written by a later release, in format {version}. "
                f"This one reads up to format {FORMAT}. Upgrade to open it."
            )
        if database.execute("SELECT 1 FROM runs WHERE NOT json_valid(statistics)").fetchone():
            raise _damaged(folder, "a run's statistics are not JSON")
        try:
            return _contents(database, folder)
        except (LookupError, TypeError, ValueError) as error:
            raise _damaged(folder, repr(error)) from None


def _contents(database: sqlite3.Connection, folder: Path) -> Contents:
    entries = dict(database.execute("SELECT name, value FROM study"))
    scenarios = database.execute(
        "SELECT identity, replications, parameters, given FROM scenarios ORDER BY scenario"
    )
    identities, counts, parameters, overrides = map(list, zip(*scenarios, strict=True))
    description = json.loads(entries["description"])
    for name in LISTS:
        description[name] = tuple(Entry(**entry) for entry in description[name])
    values: dict[str, Any] = {name: json.loads(entries[name]) for name in _PLAIN}
    values |= {name: decode_named(entries[name]) for name in _ENCODED}
    names = json.loads(entries.get("names", "[]"))
    if names and list(map(type, names)) != [str] * len(identities):
        raise ValueError("the names do not fit the scenarios")
    study = Study(
        names=names,
        model=_moved(json.loads(entries["model"]), folder, Path()),
        description=Description(**description),
        scenarios=list(map(decode_named, parameters)),
        overrides=list(map(decode_named, overrides)),
        **values,
    )
    contents = Contents(study, identities, counts, {}, {})
    for key, number, text in database.execute("SELECT identity, replication, statistics FROM runs"):
        contents.runs.setdefault(key, {})[number] = text
    for key, number, *fault in database.execute(
        "SELECT identity, replication, kind, error, message, traceback FROM failures"
    ):
        contents.failures.setdefault(key, {})[number] = Fault(*fault)
    return contents


def write_study(
    database: sqlite3.Connection, folder: Path, now: Provenance, replications: list[int]
) -> None:
    """Put this study in place of any before it. Good runs stay; failed ones are to be retried."""
    study, named = now.study, now.encoder.named
    entries = {name: getattr(study, name) for name in _PLAIN}
    entries |= {name: named(getattr(study, name)) for name in _ENCODED}
    if study.names:
        entries["names"] = study.names
    entries["model"] = _moved(study.model, Path(), folder)
    entries["description"] = attrs.asdict(
        study.description, filter=lambda field, _: field.name not in ("has_value", "value")
    )
    rows = zip(now.identities, replications, study.scenarios, study.overrides, strict=True)
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
        for table in _TABLES:
            database.execute(f"CREATE TABLE IF NOT EXISTS {table}")
        database.execute("DELETE FROM study WHERE name = 'names'")
        for name, value in entries.items():
            write_entry(database, name, value)
        database.execute("DELETE FROM failures")
        database.execute("DELETE FROM scenarios")
        database.executemany(
            "INSERT INTO scenarios VALUES (?, ?, ?, ?, ?)",
            (
                (number, key, count, to_json(named(values)), to_json(named(given)))
                for number, (key, count, values, given) in enumerate(rows)
            ),
        )


def write_entry(database: sqlite3.Connection, name: str, value: Any) -> None:
    database.execute("INSERT OR REPLACE INTO study VALUES (?, ?)", (name, to_json(value)))


def _moved(model: str, start: Path, end: Path) -> str:
    """A model's name as seen from another folder, so that a project can be moved whole."""
    place, _, name = model.rpartition(":")
    return (
        f"{relative_path(start.resolve() / place, end)}:{name}" if place.endswith(".py") else model
    )
