"""Writes the command that makes one run of a study again, or the Python call if none can."""

import enum
import os
import re
import shlex
import subprocess
from typing import Any

from conventions.data.encoding import Described, encode, to_json
from conventions.data.to_text import as_code, as_text
from conventions.description import Description

_LONGEST_ARGUMENT = 1000
_SPECIAL_WORDS = re.compile("none|null|true|false|yes|no|on|off|nan|inf|infinity", re.IGNORECASE)


def replay_text(
    model_name: str,
    description: Description,
    given: dict[str, Any],
    all_settings: dict[str, Any],
    replication: int,
    keep: list[str],
) -> str:
    """``given`` has the run's parameter values. ``model_name`` is "" if no name loads the model."""
    settings = {name: value for name, value in all_settings.items() if value or name == "seed"}
    if all_settings["until"] is not None:
        settings["until"] = all_settings["until"]
    settings["replication"] = replication
    needs_python = settings.keys() & {"inputs", "zero_delay_limit"}
    types = {entry.name: entry.type for entry in description.parameters}
    typed = {name: _typed(value, types[name]) for name, value in given.items()}
    if not model_name or needs_python or None in typed.values():
        model = f"{description.name}({_keywords(given)})"
        return f"simulate({model}, {_keywords(settings)})"
    words = ["conventions", "run", model_name]
    for name, text in typed.items():
        words += ["--set", f"{name}={text}"]
    for name, value in settings.items():
        words += [f"--{name}"] if value is True else [f"--{name}", _setting(as_text(value))]
    words += [word for pattern in keep for word in ("--keep", pattern)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _setting(text: str) -> str:
    return text.removesuffix(".0")


def _typed(value: Any, declared_type: str | None) -> str | None:
    """A value as --set takes it, or None if it cannot be typed."""
    if isinstance(value, enum.Enum | Described):
        owner, _, member = as_code(value).partition(".")
        return member if owner == declared_type and member.isidentifier() else None
    unknown: list[Any] = []
    if '{"described":' in to_json(encode(value, unknown.append)) or unknown:
        return None
    text = as_text(value)
    if isinstance(value, str):
        # Quoted, unless it cannot be taken for anything else.
        if not re.fullmatch(r"[^\W\d][\w./-]*", text) or _SPECIAL_WORDS.fullmatch(text):
            text = repr(text)
    return text if len(text) <= _LONGEST_ARGUMENT and text.isprintable() else None


def _keywords(values: dict[str, Any]) -> str:
    texts = {name: as_code(value) for name, value in values.items()}
    return ", ".join(
        f"{name}={text if len(text) <= _LONGEST_ARGUMENT else '...'}"
        for name, text in texts.items()
    )
