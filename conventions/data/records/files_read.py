"""Which files of records a run has read, so that a store can notice when one has changed."""

from contextvars import ContextVar
from pathlib import Path

# The hash of a file's content, and then its names.
FileRead = tuple[str, ...]

_FILES: ContextVar[set[FileRead] | None] = ContextVar("files_read", default=None)


class FilesRead:
    """Gathers the files that are read within a ``with`` block."""

    def __enter__(self) -> set[FileRead]:
        files: set[FileRead] = set()
        self._token = _FILES.set(files)
        return files

    def __exit__(self, *error: object) -> None:
        _FILES.reset(self._token)


def report_read(path: Path, digest: str) -> None:
    if (files := _FILES.get()) is not None:
        names = [path]
        # A name that is made from __file__ changes when the project is moved or copied.
        if path.is_relative_to(Path.cwd()):
            names.append(path.relative_to(Path.cwd()))
        files.add((digest, *(name.as_posix() for name in names)))
