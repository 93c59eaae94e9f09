"""What it takes to compile translated code, and which Pythons it is for."""

import hashlib
import sys
import sysconfig
from pathlib import Path

HEADERS = Path(__file__).with_name("runtime")
MODULE_NAME = "twins"
# The modules of twins that are built at install time, and the files that go into each.
BUILT_IN = {
    "twins_of_blocks": (
        "library/checks.py",
        "library/queueing/**/*.py",
        "library/continuous/*.py",
        "conventions/distributions.py",
        "conventions/basics/dates.py",
    ),
    "twins_of_views": ("library/views/**/*.py",),
    "twins_of_systems": ("library/systems/*.py",),
}
# Fused multiply-add would round differently from Python. More optimizing gains next to nothing.
FLAGS = ["-O1", "-g0", "-ffp-contract=off", "-fno-strict-aliasing", "-w"]


def unsupported() -> str | None:
    """Why this Python cannot have native hooks. The runtime reads the insides of its objects."""
    if (
        sys.implementation.name == "cpython"
        and sys.version_info < (3, 14)
        and sys.maxsize > 2**32
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
    ):
        return None
    return "Native hooks need a 64-bit CPython from 3.11 to 3.13, and not a free-threaded one."


# Whatever was compiled from other versions of these is never used.
VERSIONED = sorted([*HEADERS.glob("*.h"), *HEADERS.with_name("translator").glob("*.py")])
VERSION = hashlib.sha256(b"".join(file.read_bytes() for file in VERSIONED)).hexdigest()[:16]
