"""Reads the user's cache of compiled functions. ``cache_writing`` fills and trims it.

Each build of the translator, for each kind of Python and machine, has a folder with these files:

- ``HASH.module`` is an extension module, named by the hash of its content.
- ``DIGEST.compiled`` has the name of the module that holds a function.
- ``DIGEST.refused`` says why a function stays Python.
- ``KEY.checked`` says how a model's runs compared, native and in Python.

The last three are *entries*, which begin with a hash of their name and text. Whatever is missing,
damaged or open to other users counts as absent.
"""

import hashlib
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from conventions.native.toolchain import VERSION

spare: Path | None = None
"""A temporary folder that stands in for a cache that cannot be used."""


def find(digest: str) -> Path | None:
    """The sound module that holds a function, if there is one."""
    return modules_of([digest]).get(digest)


def modules_of(digests: Iterable[str]) -> dict[str, Path]:
    """The module of each of these functions that has one."""
    found: dict[str, Path] = {}
    is_sound: dict[Path, bool] = {}
    folders = _folders()
    for digest in digests:
        for folder in folders:
            if name := _read(folder, f"{digest}.compiled"):
                module = Path(folder, name)
                if module not in is_sound:
                    is_sound[module] = _is_sound(module)
                if is_sound[module]:
                    found[digest] = module
                    break
    return found


def entry(name: str) -> str | None:
    return next(filter(None, (_read(folder, name) for folder in _folders())), None)


def root() -> str:
    if named := os.environ.get("CONVENTIONS_CACHE"):
        return os.path.abspath(os.path.expanduser(named))
    if sys.platform == "win32":
        usual = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        usual = "~/Library/Caches"
    else:
        usual = os.environ.get("XDG_CACHE_HOME", "")
        usual = usual if os.path.isabs(usual) else "~/.cache"
    return os.path.join(os.path.expanduser(usual), "devs-conventions")


def folder_name() -> str:
    machine = "" if sys.platform == "win32" else os.uname().machine
    return f"native-{VERSION}-{EXTENSION_SUFFIXES[0].split('.')[1]}-{machine}"


def is_private(folder: str | Path) -> bool:
    """Whether it exists, and no other user may write to it."""
    try:
        status = os.stat(folder)
    except OSError:
        return False
    return sys.platform == "win32" or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def sealed(name: str, text: bytes) -> bytes:
    """The content of an entry."""
    return hash_of(name.encode() + text).encode() + b" " + text


def _folders() -> list[str]:
    roots = [root()] if spare is None else [root(), str(spare)]
    folders = [os.path.join(each, folder_name()) for each in roots if is_private(each)]
    return list(filter(is_private, folders))


def _read(folder: str, name: str) -> str | None:
    content = _used(os.path.join(folder, name))
    text = content.partition(b" ")[2]
    return text.decode() if text and content == sealed(name, text) else None


def _is_sound(module: Path) -> bool:
    return module.stem == hash_of(_used(module))


def _used(path: str | Path) -> bytes:
    """A file's content, or nothing. Its time of change becomes its time of last use."""
    content = b""
    with suppress(OSError), open(path, "rb") as file:
        content = file.read()
        os.utime(path)
    return content
