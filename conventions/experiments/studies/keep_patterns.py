"""The patterns of ``keep``, in which ``*`` stands for any text and nothing else is special."""

from collections.abc import Iterable
from typing import Any

from conventions.errors import ModelError, brief, did_you_mean, nearest


def checked_keep(given: Any) -> list[str]:
    """The patterns in order, since neither their order nor a repeat changes what they pick."""
    if given is None:
        return []
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(pattern, str) and pattern.strip() for pattern in listed):
        raise ModelError(
            "keep is a list of names, in which * stands for any text, such as "
            f"['desk.mean_wait', '*.utilization'], or '*' for everything, but got {brief(given)}."
        )
    return sorted({str(pattern).strip() for pattern in listed})


def matches(pattern: str, name: str) -> bool:
    if "*" not in pattern:
        return pattern == name
    first, *middle, last = pattern.split("*")
    if not name.startswith(first):
        return False
    at = len(first)
    for piece in middle:
        if (at := name.find(piece, at)) < 0:
            return False
        at += len(piece)
    return name.endswith(last, at)


def is_picked(patterns: Iterable[str], name: str) -> bool:
    return any(matches(pattern, name) for pattern in patterns)


def suggestion(pattern: str, names: Iterable[str]) -> str:
    """What to write in place of a pattern that matches none of the names."""
    known = list(names)
    for mended in (
        pattern.replace('"', "'"),
        f"{pattern}.*",
        f"*.{pattern}",
        f"{pattern}[*",
        pattern.replace(".", "[*].", 1),
    ):
        if any(matches(mended, name) for name in known):
            return f"Did you mean {mended!r}?"
    if whole := next((name for name in known if pattern.startswith(f"{name}.")), None):
        return f"Did you mean {whole!r}? A statistic is kept with all its parts."
    if "," in pattern and all(
        any(matches(one.strip(), name) for name in known) for one in pattern.split(",")
    ):
        return "Give each pattern by itself: as an item of a list, or after a --keep of its own."
    if "*" not in pattern:
        return did_you_mean(pattern, known)
    halves = [name.rpartition(".") for name in known if "." in name]
    alike = [form for path, _, last in halves for form in (f"{path}.*", f"*.{last}")]
    if match := nearest(pattern, alike):
        return f"Did you mean {match!r}?"
    return did_you_mean("", known)
