"""Chooses between the compiled modules and the Python source that they were compiled from."""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import FileFinder, ModuleSpec, SourceFileLoader


class _SourceFinder:
    """Finds this package's .py files even where a compiled module of the same name lies beside."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if not path or not name.startswith("conventions."):
            return None
        return FileFinder(path[0], (SourceFileLoader, [".py"])).find_spec(name)


def loop_in_use() -> str:
    """Either "compiled" or "interpreted"."""
    spec = sys.modules["conventions.kernel.loop"].__spec__
    return "interpreted" if spec is None or str(spec.origin).endswith(".py") else "compiled"


if os.environ.get("CONVENTIONS_INTERPRETED", "0") not in ("", "0"):
    sys.meta_path.insert(0, _SourceFinder)
