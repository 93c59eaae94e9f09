"""Translates the library when the package is built."""

from collections.abc import Iterator
from pathlib import Path
from types import CodeType

from conventions.native.toolchain import BUILT_IN
from conventions.native.translator.modules import translate

# They run at most once for each component, so compiling them would only slow the installation.
_SELDOM_RUN = ("__init_subclass__", "__repr__", "finalize", "initialize", "initialize_constants")


def built_in_functions(name: str, root: Path) -> Iterator[CodeType]:
    for path in sorted({path for pattern in BUILT_IN[name] for path in root.glob(pattern)}):
        yield from _functions_in(compile(path.read_bytes(), path, "exec", dont_inherit=True))


def built_in_source(name: str, root: Path) -> str:
    return translate(built_in_functions(name, root), name).source


def _functions_in(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            if inner.co_name not in _SELDOM_RUN:
                yield inner
            yield from _functions_in(inner)
