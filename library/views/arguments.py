"""Checks the delays, priorities and ports that a user's code gives to a view."""

import functools
from typing import Any

from conventions import INFINITY, ModelError, brief, date_advice, describe, is_number
from library.checks import Check


def checked_duration(given: Any, what: str) -> float:
    """``given`` as a float, if it is a length of time. ``what`` begins the message if not."""
    if type(given) is float and given >= 0:
        return given
    if not is_number(given):
        advice = "It must be a number." + date_advice(given)
        if callable(given):
            advice += " To draw from a sampler, call it: self.draw_time()."
        elif hasattr(given, "support"):
            advice += " To draw from a distribution, make a sampler with self.sampler(...)."
        raise ModelError(f"{what} is {brief(given)}. {advice}")
    if given < 0:
        raise ModelError(
            f"{what} is {given}, which reaches into the past. "
            "Give the time from now: a number, 0 or more."
        )
    return float(given)


def checked_priority(given: Any) -> float:
    if type(given) is not int and not (is_number(given) and abs(given) < INFINITY):
        raise ModelError(f"A priority is a finite number, lowest first, but got {brief(given)}.")
    return given  # type: ignore[no-any-return]


def require(check: Check, given: Any, what: str) -> None:
    """Apply a parameter's validator to some other value. ``what`` begins the message."""
    try:
        check(given)
    except (ValueError, ModelError) as error:
        raise ModelError(f"{what} cannot be {brief(given)}: {error}") from None


@functools.lru_cache(maxsize=256)
def port_names(model_class: Any) -> tuple[list[str], list[str]]:
    """The names of a class's inputs, and of its outputs."""
    described = describe(model_class)
    return [port.name for port in described.inputs], [port.name for port in described.outputs]
