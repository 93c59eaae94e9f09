"""Parallel DEVS: components that are due at the same instant go together, in rounds."""

from typing import TYPE_CHECKING, Any

from conventions.atomic import INFINITY, Outputs
from conventions.coupled import Coupled
from conventions.declaring.declarations import Component
from conventions.declaring.model import Model
from conventions.declaring.port import Port


class ParallelCoupled(Coupled):
    """A coupled model in which all the components that are due go together, in one *round*.

    Declare it like a :class:`Coupled`. No output is delivered until all of the round's have been
    made. A ``Coupled`` among its components takes part with the first of its own that is due.
    Delays of zero give further rounds at the same instant.
    """


class ParallelAtomic(Model):
    """An atomic model that gets all the inputs of a round at once.

    Declare it like an :class:`Atomic`. Every hook is optional.
    """

    _hooks_ = (
        "initialize_constants",
        "initialize_state",
        "time_advance",
        "external_transition",
        "internal_transition",
        "output",
        "confluent_transition",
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

    def external_transition(self, elapsed: float, inputs: list[tuple[Port, Any]]) -> None:
        """Change the state because ``inputs``, a list of ``(port, value)``, arrived.

        The list has all that the round brought, by the senders' order in the component list and
        then in the order sent. Outside a round it has one item. ``elapsed`` is the time since this
        model's last transition.
        """

    def internal_transition(self, elapsed: float) -> Outputs:
        """Change the state because the time advance, ``elapsed``, has passed.

        Return the outputs as a list of ``(port, value)``, yield them, or return None. If inputs
        come in the same round, ``external_transition`` follows, with an ``elapsed`` of 0.
        """
        return None

    def output(self) -> Outputs:
        """Return the outputs that are due now, and change nothing.

        If you write this hook, ``internal_transition`` comes after it and returns no outputs.
        """
        return None

    def confluent_transition(self, elapsed: float, inputs: list[tuple[Port, Any]]) -> None:
        """Change the state because ``inputs`` came just as the time advance, ``elapsed``, ended.

        If you write this hook, it takes the place of both other transitions in such a round, and
        you must write :meth:`output` too.
        """

    def finalize(self, elapsed: float) -> None:
        """Set the statistics. The run has ended, ``elapsed`` after this model's last transition."""
