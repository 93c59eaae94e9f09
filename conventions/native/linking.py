"""Which functions have native twins in this process."""

import functools
import importlib
import os
from collections.abc import Callable, Iterable
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import CodeType
from typing import Any

from conventions.basics.backend import loop_in_use
from conventions.native import cache
from conventions.native.digests import digest_of
from conventions.native.toolchain import BUILT_IN, MODULE_NAME, VERSION, unsupported

finder: Callable[[str], Path | None] = cache.find
"""Where a compiled module with a twin of that digest is, if anywhere."""

engine: Any = None
# An address, or 0 for a function that the finder has been asked about in vain.
_entries: dict[str, int] = {}
_forgotten: set[str] = set()
_loaded: set[Path] = set()


@functools.cache
def unavailable() -> str | None:
    """Why nothing can be native in this installation. If it can, the engine is then ready."""
    global engine
    if reason := unsupported():
        return reason
    if loop_in_use() == "interpreted":
        return "The package was installed with no C compiler, or CONVENTIONS_INTERPRETED is set."
    try:
        found = importlib.import_module("conventions.native.engine")
        if found.VERSION != VERSION:
            raise ImportError("its source has changed since it was compiled")
        found.begin(_address_of)
    except ImportError as error:
        return f"The native runtime cannot be loaded ({error}). Install the package again."
    engine = found
    for name in BUILT_IN:
        path = Path(__file__).with_name(name + EXTENSION_SUFFIXES[0])
        if path.exists():
            load(path, name)
    return None


def load(path: Path, name: str = MODULE_NAME) -> None:
    """Load a compiled translation. Its functions are native from then on."""
    if path in _loaded or (engine is None and unavailable()):
        return
    loader = ExtensionFileLoader(name, os.fspath(path))
    entries = engine.entries_of(module_from_spec(ModuleSpec(name, loader, origin=loader.path)))
    _entries.update(entries)
    _loaded.add(path)
    engine.forget()


def forget(digests: Iterable[str]) -> None:
    """From now on, these functions run as Python."""
    _forgotten.update(digests)
    if engine is not None:
        engine.forget()


def is_linked(code: CodeType) -> bool:
    return unavailable() is None and engine.has_twin(code)


def _address_of(code: CodeType) -> int:
    digest = digest_of(code)
    if digest not in _entries:
        _entries[digest] = 0
        if (path := finder(digest)) is not None:
            try:
                load(path)
            except (ImportError, OSError):
                return 0
    return 0 if digest in _forgotten else _entries[digest]
