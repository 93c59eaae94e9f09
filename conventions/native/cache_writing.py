"""Adds to the cache, and keeps it within its size.

A file is written under a temporary name and then renamed, so a reader sees all of it or none,
whenever the writer is killed. A module goes in before the entries that name it.
"""

import atexit
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from conventions.native import cache

MOST_BYTES = 100_000_000
_BLOCK_BYTES = 4096
_LEFTOVER_SECONDS = 3600
_LONGEST_WAIT_SECONDS = 60
# CONVENTIONS_CACHE may name a folder that holds other things too. Only these are ever deleted.
_FILE = re.compile(r"[0-9a-f]{32}\.(module|compiled|refused|checked)")
_UNFINISHED = "unfinished-native-"


def add_module(module: Path, digests: Iterable[str]) -> Path:
    """Copy a module in, as the one that holds these functions. Return the copy."""
    content = module.read_bytes()
    name = f"{cache.hash_of(content)}.module"
    entries = _contents({f"{digest}.compiled": name for digest in digests})
    return _add({name: content, **entries}) / name


def add_entries(texts: Mapping[str, str]) -> None:
    if texts:
        with suppress(OSError):
            _add(_contents(texts))


def remove(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


@contextmanager
def workspace() -> Iterator[Path]:
    """An empty folder for the block. If the process is killed, a later one clears it away."""
    try:
        folder = tempfile.mkdtemp(prefix=_UNFINISHED, dir=_made(cache.root()))
    except OSError:
        folder = tempfile.mkdtemp(prefix=_UNFINISHED, dir=_made(_spare()))
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def turn_to_compile() -> Iterator[None]:
    """Wait for whoever is compiling, since it may be the same model. Only time depends on this."""
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                lock = os.open(_made(cache.root()), os.O_RDONLY)
                held.callback(os.close, lock)
                deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.05)
        yield


def _contents(texts: Mapping[str, str]) -> dict[str, bytes]:
    return {name: cache.sealed(name, text.encode(errors="replace")) for name, text in texts.items()}


def _add(files: dict[str, bytes]) -> Path:
    try:
        return _write(_made(cache.root()), files)
    except OSError:
        return _write(_made(_spare()), files)


def _write(folder: Path, files: dict[str, bytes]) -> Path:
    _trim(folder.parent, MOST_BYTES - sum(_on_disk(len(content)) for content in files.values()))
    with tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=folder) as unfinished:
        for name, content in files.items():
            Path(unfinished, name).write_bytes(content)
            os.replace(Path(unfinished, name), folder / name)
    return folder


def _made(root: str | Path) -> Path:
    """This build's folder in a cache, which is made if need be."""
    folder = Path(root, cache.folder_name())
    if not folder.is_absolute():
        raise FileNotFoundError("This user has no home folder.")
    for each in (folder.parent, folder):
        each.mkdir(0o700, parents=True, exist_ok=True)
        if not cache.is_private(each):
            raise PermissionError(f"Other users may write to {each}.")
    return folder


def _spare() -> Path:
    if cache.spare is None or not cache.is_private(cache.spare):
        cache.spare = Path(tempfile.mkdtemp(prefix="conventions-"))
        atexit.register(_remove_spare, cache.spare, os.getpid())
    return cache.spare


def _remove_spare(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _trim(root: Path, room: int) -> None:
    """Clear leftovers, and delete the least recently used files of any build until the rest fit."""
    files = []
    for path in list(root.glob("native-*/*")):
        with suppress(OSError):  # Another process may be doing the same.
            status = path.lstat()
            if _FILE.fullmatch(path.name):
                files.append((status.st_mtime, _on_disk(status.st_size), path))
            elif path.name.startswith(_UNFINISHED):
                if time.time() - status.st_mtime > _LEFTOVER_SECONDS:
                    shutil.rmtree(path)
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            remove([path])
            if path.parent.name != cache.folder_name():
                with suppress(OSError):  # It is not empty yet.
                    path.parent.rmdir()


def _on_disk(size: int) -> int:
    return max(size, _BLOCK_BYTES)
