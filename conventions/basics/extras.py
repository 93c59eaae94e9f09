"""Imports the optional packages, and says how to install one that is missing."""

import importlib
from typing import Any

from conventions.errors import ModelError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise ModelError(
            f"{purpose} needs the package {package}. Install it with: pip install {package} "
            f'(or, in a checkout of this project, pip install ".[{extra}]").'
        ) from None
