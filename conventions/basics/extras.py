"""Imports the optional packages, and says how to install one that is missing."""

import importlib
from typing import Any

from conventions.errors import ModelError

# The packages that are installed under another name than they are imported by.
_INSTALLED_AS = {"python_calamine": "python-calamine", "vcd": "pyvcd"}


def import_extra(module: str, extra: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise missing_extra(package, extra, purpose) from None


def missing_extra(package: str, extra: str, purpose: str, other_way: str = "") -> ModelError:
    name = _INSTALLED_AS.get(package, package)
    return ModelError(
        f"{purpose} needs the package {name}. Install it with: pip install {name} "
        f'(or, in a checkout of this project, pip install ".[{extra}]"). {other_way}'.rstrip()
    )
