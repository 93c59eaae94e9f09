"""The files that runs have read with ``read_records``, whether or not a parameter names them."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping

from conventions.data.records.files_read import FileRead
from conventions.experiments.results.outcomes import Outcome, parts_of
from conventions.experiments.store.provenance import file_change, file_digests


def changed_record_files(runs: Iterable[Mapping[int, Outcome]]) -> list[str]:
    """A sentence for each file that is not as some run read it."""
    files = _files_read(runs)
    now = file_digests(name for _, *names in files for name in names)
    changed = []
    for digest, *names in files:
        present = list(filter(os.path.exists, names)) or names
        # The shortest name comes last.
        changed += [name for name in present if now[name] != digest][-1:]
    return list(map(file_change, dict.fromkeys(changed)))


def read_in_several_states(runs: Iterable[Mapping[int, Outcome]]) -> list[str]:
    """The names of the files in which not all runs found the same."""
    states = Counter(name for _, name in {(file[0], file[1]) for file in _files_read(runs)})
    return sorted(name for name, count in states.items() if count > 1)


def _files_read(runs: Iterable[Mapping[int, Outcome]]) -> list[FileRead]:
    parts = {parts_of(outcome).get("files", "[]") for each in runs for outcome in each.values()}
    return sorted({tuple(file) for part in parts for file in json.loads(part)})
