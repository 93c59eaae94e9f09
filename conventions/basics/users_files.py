"""Tells the user's own files from those of Python and of installed packages."""

from functools import cache
from pathlib import Path


@cache
def is_users_file(file: str) -> bool:
    import sysconfig

    if file.startswith("<frozen"):
        return False
    path, ours = Path(file).resolve(), Path(__file__).resolve().parents[1]
    installed = [ours, ours.with_name("library"), Path(sysconfig.get_path("stdlib")).resolve()]
    return {"site-packages", "dist-packages"}.isdisjoint(path.parts) and not any(
        map(path.is_relative_to, installed)
    )
