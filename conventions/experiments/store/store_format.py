"""The layout of results.sqlite: writing a study into it, and reading everything back.

Every later release must read what this writes. See docs/reference/store.md.
"""

import json
import os
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, cast

import attrs

from conventions.data.encoding import decode_named, to_json
from conventions.description import Description, DescriptionEntry
from conventions.errors import ModelError
from conventions.experiments.results.outcomes import (
    FailureCause,
    Outcome,
    notes_of,
    parts_of,
    with_part,
)
from conventions.experiments.results.results import Results
from conventions.experiments.results.series import series_from_json
from conventions.experiments.store.database import (
    FILE_NAME,
    connect,
    damaged,
    database_in,
    explained,
    folder_of,
)
from conventions.experiments.store.provenance import Provenance
from conventions.experiments.studies.keep_patterns import checked_keep
from conventions.experiments.studies.legend import merged_legend
from conventions.experiments.studies.study import LISTS, Study
from conventions.experiments.user_code.loading import relative_path

FORMAT = 2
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
    "run_parts (identity TEXT, replication INTEGER, part TEXT, content TEXT NOT NULL,"
    " PRIMARY KEY (identity, replication, part))",
)
# A legend is left out if the scenario's first run that has one has the same.
_ADD_PART = """
    INSERT OR IGNORE INTO run_parts SELECT :identity, :replication, :part, :content
    WHERE :part != 'legend' OR :content IS NOT (
        SELECT content FROM run_parts
        WHERE identity = :identity AND replication < :replication AND part = 'legend'
        ORDER BY replication LIMIT 1
    )"""


@attrs.frozen
class StoreContents:
    folder: Path
    format: int
    study: Study
    identities: list[str]
    replications: list[int]
    runs: dict[str, dict[int, Outcome]]
    failures: dict[str, dict[int, Outcome]]

    def results(self) -> Results:
        outcomes = [self.failures.get(key, {}) | self.runs.get(key, {}) for key in self.identities]
        return Results(self.study, outcomes, self.replications, self.folder)


def load_results(store: str | os.PathLike[str]) -> Results:
    """Open a stored study, finished or not. The model is not imported, and no code is run."""
    return contents_of(folder_of(store)).results()


def contents_of(folder: Path) -> StoreContents:
    with explained(folder):
        # A batch may end, and put its continuation back, just as that is about to be opened.
        for file in (database_in(folder), folder / FILE_NAME):
            try:
                # Even a reader asks to write, so as to undo what a killed writer left half done.
                database = connect(file, "rw")
            except sqlite3.OperationalError:
                if file.is_file():
                    raise
                continue
            with closing(database):
                if contents := read(database, folder):
                    return contents
    raise ModelError(
        f"There are no stored results in {folder}. "
        f"Give the folder that a batch wrote, which holds {FILE_NAME}."
    )


def read(database: sqlite3.Connection, folder: Path) -> StoreContents | None:
    """Everything in the store, or None if it is still empty."""
    with database:
        database.execute("BEGIN")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return None
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise damaged(folder, "another program made it")
        [version] = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise ModelError(
                f"{folder} was written by a later release, in format {version}. "
                f"This one reads up to format {FORMAT}. Upgrade to open it."
            )
        if database.execute("SELECT 1 FROM runs WHERE NOT json_valid(statistics)").fetchone():
            raise damaged(folder, "a run's statistics are not JSON")
        try:
            return _contents(database, folder, version)
        except (LookupError, TypeError, ValueError) as error:
            raise damaged(folder, repr(error)) from None


def _is_stored(field: "attrs.Attribute[Any]", value: Any) -> bool:
    """Which fields of a description are stored. Those that few models have are there only then."""
    if field.name in ("requests", "is_dynamic", "is_parallel"):
        return bool(value)
    return field.name not in ("has_value", "value")


def _contents(database: sqlite3.Connection, folder: Path, version: int) -> StoreContents:
    entries = dict(database.execute("SELECT name, value FROM study"))
    scenarios = database.execute(
        "SELECT identity, replications, parameters, given FROM scenarios ORDER BY scenario"
    )
    identities, counts, parameters, overrides = map(list, zip(*scenarios, strict=True))
    description = json.loads(entries["description"])
    for name in LISTS:
        description[name] = tuple(DescriptionEntry(**entry) for entry in description.get(name, ()))
    values: dict[str, Any] = {name: json.loads(entries[name]) for name in _PLAIN}
    values |= {name: decode_named(entries[name]) for name in _ENCODED}
    names = json.loads(entries.get("names", "[]"))
    if names and list(map(type, names)) != [str] * len(identities):
        raise ValueError("the names do not fit the scenarios")
    study = Study(
        names=names,
        keep=checked_keep(json.loads(entries.get("keep", "[]"))),
        model=_moved(json.loads(entries["model"]), folder, Path()),
        description=Description(**description),
        scenarios=list(map(decode_named, parameters)),
        overrides=list(map(decode_named, overrides)),
        **values,
    )
    contents = StoreContents(folder, version, study, identities, counts, {}, {})
    for key, number, text in database.execute("SELECT identity, replication, statistics FROM runs"):
        contents.runs.setdefault(key, {})[number] = text
    if version > 1:
        for key, number, part, content in database.execute(
            "SELECT identity, replication, part, content FROM run_parts"
        ):
            runs = contents.runs[key]
            runs[number] = with_part(cast(str, runs[number]), part, content)
            # So that damage shows at once.
            if part == "notes":
                notes_of(runs[number])
            elif part == "series":
                series_from_json(content)
            elif part == "legend":
                merged_legend([content])
    for key, number, *cause in database.execute(
        "SELECT identity, replication, kind, error, message, traceback FROM failures"
    ):
        contents.failures.setdefault(key, {})[number] = FailureCause(*cause)
    return contents


def write_study(
    database: sqlite3.Connection,
    folder: Path,
    now: Provenance,
    replications: list[int],
    renamed: Mapping[str, str],
) -> None:
    """Put this study in place of any before it. Good runs stay; failed ones are to be retried.

    This is also the whole migration from an earlier format, so call it in one transaction.
    """
    study, named = now.study, now.encoder.named
    entries = {name: getattr(study, name) for name in _PLAIN}
    entries |= {name: named(getattr(study, name)) for name in _ENCODED}
    if study.names:
        entries["names"] = study.names
    if study.keep:
        entries["keep"] = study.keep
    entries["model"] = _moved(study.model, Path(), folder)
    entries["description"] = attrs.asdict(study.description, filter=_is_stored)
    rows = zip(now.identities, replications, study.scenarios, study.overrides, strict=True)
    database.execute(f"PRAGMA application_id = {_APPLICATION}")
    database.execute(f"PRAGMA user_version = {FORMAT}")
    for table in _TABLES:
        database.execute(f"CREATE TABLE IF NOT EXISTS {table}")
    database.execute("DELETE FROM study WHERE name IN ('names', 'keep')")
    for name, value in entries.items():
        write_entry(database, name, value)
    for table in ("runs", "run_parts"):
        renaming = f"UPDATE OR REPLACE {table} SET identity = ? WHERE identity = ?"
        database.executemany(renaming, [(new, old) for old, new in renamed.items()])
    database.execute("DELETE FROM failures")
    database.execute("DELETE FROM scenarios")
    database.executemany(
        "INSERT INTO scenarios VALUES (?, ?, ?, ?, ?)",
        (
            (number, key, count, to_json(named(values)), to_json(named(given)))
            for number, (key, count, values, given) in enumerate(rows)
        ),
    )


def write_runs(database: sqlite3.Connection, runs: Iterable[tuple[str, int, Outcome]]) -> None:
    good, failed, parts = [], [], []
    for identity, replication, outcome in runs:
        key = identity, replication
        if isinstance(outcome, str):
            good.append((*key, str(outcome)))
            parts += [
                {"identity": identity, "replication": replication, "part": part, "content": content}
                for part, content in parts_of(outcome).items()
            ]
        else:
            failed.append((*key, *outcome))
    # A scenario that is listed twice has the same runs twice.
    database.executemany("INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", good)
    database.executemany(_ADD_PART, parts)
    database.executemany("INSERT OR IGNORE INTO failures VALUES (?, ?, ?, ?, ?, ?)", failed)


def write_entry(database: sqlite3.Connection, name: str, value: Any) -> None:
    database.execute("INSERT OR REPLACE INTO study VALUES (?, ?)", (name, to_json(value)))


def _moved(model: str, start: Path, end: Path) -> str:
    """A model's name as seen from another folder, so that a project can be moved whole."""
    place, _, name = model.rpartition(":")
    try:
        os.fsencode(place)
    except UnicodeEncodeError:  # This locale lacks a letter, but the disk has the same bytes.
        place = os.fsdecode(place.encode("utf-8", "surrogatepass"))
    return (
        f"{relative_path(start.resolve() / place, end)}:{name}" if place.endswith(".py") else model
    )
