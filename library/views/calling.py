"""Calls the methods that a user wrote, so that an error names the method that it came from."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from conventions import ModelError, Port, brief

T = TypeVar("T")
_BLAMED = "_blamed_step_"
_UNNAMED_OPTIONS = re.compile(r"(Advance|CellGrid|Generate|Receive|Seize|State)\.__init__.. takes")


def blame(error: Exception, step: str) -> None:
    """Say which step an error came from. A ``try`` costs nothing until there is one."""
    vars(error)[_BLAMED] = step


def blamed_step(error: Exception) -> str | None:
    return vars(error).get(_BLAMED)


def call_for_setup(method: Callable[[], T], name: str) -> T:
    """Call the user's method that describes the model, such as ``table``."""
    try:
        return method()
    except Exception as error:
        if isinstance(error, TypeError) and _UNNAMED_OPTIONS.match(str(error)):
            raise ModelError(
                f"In {name}, {error}. Give its options by name, as in "
                'Seize("desk", capacity=2) or State(duration=5, then="red").'
            ) from error
        blame(error, name)
        raise


def call_handler(method: Callable[..., Any], *arguments: Any) -> None:
    """Call a user's method whose result nothing uses, and refuse one that was meant to be used."""
    if (returned := method(*arguments)) is not None:
        check_returned(method, returned)


def check_returned(method: Callable[..., Any], returned: Any) -> None:
    if inspect.isgenerator(returned):
        raise ModelError(
            f"{name_of(method)} uses yield, but here a method takes no time. To wait, schedule "
            "another event or derive from ProcessModel. To send an output, call self.send(...)."
        )
    if _looks_like_outputs(returned):
        raise ModelError(
            f"{name_of(method)} returned {brief(returned)}, which would be lost. "
            "To send an output, call self.send(self.port, value)."
        )


def _looks_like_outputs(returned: Any) -> bool:
    while isinstance(returned, list | tuple) and returned:
        returned = returned[0]
    return isinstance(returned, Port)


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", None) or type(function).__name__
