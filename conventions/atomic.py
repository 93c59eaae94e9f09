"""Atomic models: the parts that hold state and make things happen."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from conventions.declaring.declarations import Component
from conventions.declaring.model import Model
from conventions.declaring.port import Port

INFINITY = math.inf
"""The time advance of a model that waits for an input."""

Outputs: TypeAlias = Iterable[tuple[Port, Any]] | None
"""What ``internal_transition`` returns."""


class Atomic(Model):
    """A model that changes state when an input arrives, or when its own time is up.

    Declare ports, parameters, constants, state variables and statistics in the class body, then
    write the hooks that you need. Every hook is optional.
    """

    _hooks_ = (
        "initialize_constants",
        "initialize_state",
        "time_advance",
        "external_transition",
        "internal_transition",
        "finalize",
    )
    _parameter_hook_ = "initialize_constants"
    _refused_kind_ = Component
    _running_slots_ = ("initial_elapsed",)

    if TYPE_CHECKING:
        initial_elapsed = 0.0

    def initialize_constants(self) -> None:
        """Read the parameters and set the constants. No later hook can read a plain parameter."""

    def initialize_state(self) -> None:
        """Read the constants and set the state variables that were declared with no value.

        To begin partway through the first time advance, set ``self.initial_elapsed``.
        """

    def time_advance(self) -> float:
        """Return how long from now until the next internal transition, if no input comes first.

        It is asked again after every transition, and must change nothing.
        """
        return INFINITY

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        """Change the state because ``value`` arrived on ``port``.

        ``elapsed`` is the time since this model's last transition. To keep a countdown running,
        subtract it: ``self.remaining -= elapsed``. To answer at once, make the time advance 0.
        """

    def internal_transition(self, elapsed: float) -> Outputs:
        """Change the state because the time advance, ``elapsed``, has passed.

        Return the outputs as a list of ``(port, value)``, yield them, or return None.
        """
        return None

    def finalize(self, elapsed: float) -> None:
        """Set the statistics. The run has ended, ``elapsed`` after this model's last transition."""
