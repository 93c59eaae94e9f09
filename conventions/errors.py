"""The errors that users catch, and the wording that their messages share."""

import reprlib
from collections.abc import Iterable


class ConventionsError(Exception):
    """The base of every error that this package raises on purpose."""


class ModelError(ConventionsError):
    """A wrong declaration, parameter, coupling or run setting."""


class SimulationError(ConventionsError):
    """A failure while running. The model's own exception, if any, is its ``__cause__``.

    ``path``, ``time``, ``hook`` and ``port`` say where; each is None where it does not apply.
    The root model's path is the empty string.
    """

    def __init__(
        self,
        message: str,
        *,
        path: str | None = None,
        time: float | None = None,
        hook: str | None = None,
        port: str | None = None,
    ) -> None:
        super().__init__(message)
        self.path = path
        self.time = time
        self.hook = hook
        self.port = port


class ArgumentError(ModelError, TypeError):
    """A model was given the wrong arguments. Python programs expect a TypeError for that."""


class RuleBroken(ModelError):
    """A mistake such as "returned -3", worded so that the kernel can put the hook's name first."""

    def __init__(self, mistake: str) -> None:
        super().__init__(mistake)
        self.mistake = mistake

    def __str__(self) -> str:
        return f"This code {self.mistake}"


def nearest(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that ``name`` is most likely a misspelling of."""
    import difflib

    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence for a message about a wrong name: the nearest known one, or else the first few."""
    names = list(known)
    if match := nearest(name, names):
        return f"Did you mean '{match}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."


_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80


def brief(value: object) -> str:
    """A value's ``repr``, short enough to quote in a message."""
    return _short.repr(value)
