"""A value written out in full, the same in every process."""

import enum
import re
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np

from conventions.data.encoding import PLAIN, is_numpy_scalar


def as_text(value: Any) -> str:
    """A value in full, the same in every process, and as ``--set`` reads it where it can."""
    if isinstance(value, enum.Enum):
        return str(value.name)
    if isinstance(value, str | Fraction | Decimal | date | time):
        return str(value)
    return value.as_posix() if isinstance(value, PurePath) else as_code(value)


def as_code(value: Any) -> str:
    """Like ``repr``, but with whole arrays, ordered sets and no addresses."""
    if type(value) is float or type(value) in PLAIN:
        return repr(value)
    if isinstance(value, np.ndarray) or is_numpy_scalar(value):
        return as_code(value.tolist())
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    if type(value) is list:
        return f"[{', '.join(map(as_code, value))}]"
    if type(value) is tuple:
        return f"({', '.join(map(as_code, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, set | frozenset) and value:
        return f"{{{', '.join(sorted(map(as_code, value)))}}}"
    if isinstance(value, dict):
        pairs = [f"{as_code(key)}: {as_code(item)}" for key, item in value.items()]
        return f"{{{', '.join(pairs)}}}"
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    if hasattr(value, "ppf") and hasattr(value, "dist"):  # A frozen SciPy distribution.
        keywords = [f"{name}={as_code(item)}" for name, item in value.kwds.items()]
        return f"{value.dist.name}({', '.join([*map(as_code, value.args), *keywords])})"
    return re.sub(r" at 0x[0-9a-fA-F]+|\b__main__\.", "", repr(value))
