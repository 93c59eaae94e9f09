"""Which build of this package is running, and on which versions of what it needs."""

import hashlib
import platform
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

import conventions

OUR_PACKAGES = ("conventions", "library")
_SOURCE_SUFFIXES = (".py", ".pyx", ".pxd")


def present_versions() -> dict[str, str]:
    import scipy

    return {
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "conventions": conventions.__version__,
        **present_sources(),
    }


def present_sources() -> dict[str, str]:
    """A hash of each of our packages, since its source can change while its version does not."""
    return {f"{package} source": _source_digest(package) for package in OUR_PACKAGES}


@cache
def _source_digest(package: str) -> str:
    folder = Path(conventions.__file__).resolve().parent.with_name(package)
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    digest = hashlib.sha256()
    for name in sorted(name for name in files if name.endswith(_SOURCE_SUFFIXES)):
        with suppress(OSError):  # Such as the dangling link with which an editor locks a file.
            content = files[name].read_bytes().replace(b"\r\n", b"\n")
            digest.update(ascii((name, len(content))).encode() + content)
    return digest.hexdigest()[:12]


def package_of(module_name: str | None) -> str:
    """The installed package that a module belongs to. The standard library's is "Python"."""
    package = (module_name or "").partition(".")[0]
    return "Python" if package in sys.stdlib_module_names else package


@cache
def version_of(package: str) -> str:
    """What changes whenever the private workings of a package may have."""
    if package == "Python":
        return ".".join(platform.python_version_tuple()[:2])
    if package in OUR_PACKAGES:
        return _source_digest(package)
    return str(getattr(sys.modules.get(package), "__version__", ""))


def changed_versions(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [
        f"{name} was {before[name]} and is now {version}."
        for name, version in now.items()
        if before.get(name, version) != version
    ]


def release_of(version: str) -> tuple[int, ...]:
    """The first two numbers of a version."""
    return tuple(int(number) for number in version.split(".")[:2] if number.isdecimal())
