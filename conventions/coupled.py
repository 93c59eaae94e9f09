"""Coupled models: components, and the couplings that carry outputs to inputs."""

from collections.abc import Callable
from typing import Any, ClassVar

from conventions.declaring.declarations import Declaration, StateVariable
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.errors import RuleBroken, brief


class Coupled(Model):
    """A model made of other models.

    Declare ports, parameters, constants, statistics and components in the class body. When
    components are due at the same instant, the one declared first goes first.
    """

    _hooks_: ClassVar[tuple[str, ...]] = ("initialize", "finalize")
    _parameter_hook_ = "initialize"
    _refused_kind_: ClassVar[Any] = StateVariable
    _running_slots_ = ()

    def initialize(self) -> None:
        """Read the parameters, set the constants and components, and call :meth:`couple`."""

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        """Set the statistics from the constants and the components' statistics.

        ``elapsed`` is the time since the last transition inside this model, ``total_elapsed`` the
        length of the run with its warm-up, and ``remaining`` the time until the next internal
        transition inside this model would have come. For an amount per unit of time, use a Count's
        ``rate``, which leaves the warm-up out. A model that was added during the run counts
        ``total_elapsed`` from then.
        """

    def couple(
        self, source: Port, target: Port, translate: Callable[[Any], Any] | None = None
    ) -> None:
        """Send every value on ``source`` to ``target``.

        The source is this model's input or a component's output. The target is a component's
        input or this model's output. ``translate`` is a pure function that turns each value into
        the one delivered, or into ``NO_EVENT`` to drop it.
        """
        requested = self._node_ and self._node_.requested_couplings
        if requested is None:
            raise RuleBroken(
                f"called couple on {type(self).__name__}.\n"
                "A model makes its own couplings, and only in initialize, "
                "or in the restructure of a DynamicCoupled."
            )
        if type(source) is not Port or type(target) is not Port:
            raise not_ports("couple", source, target)
        if translate is not None and not callable(translate):
            raise RuleBroken(
                f"gave couple translate={brief(translate)}.\n"
                "A translation is a function of one value, such as lambda value: 2 * value."
            )
        requested.append((source, target, translate))


def not_ports(method: str, source: Any, target: Any) -> RuleBroken:
    wrong = target if type(source) is Port else source
    advice = f"Give it two ports, as in self.{method}(self.mixer.tray, self.oven.tray)."
    if isinstance(wrong, Declaration):
        return RuleBroken(
            f"gave {method} the port '{wrong.name}' of a class, which is not a model's port."
            "\nAdd brackets to make the model: self.oven = Oven()."
        )
    if isinstance(wrong, tuple) and wrong and type(wrong[0]) is Port:
        advice = f"That is a port array. {method.title()} one port at a time: {wrong[0].name}[0]."
    return RuleBroken(f"gave {method} {brief(wrong)}, which is not a model's port.\n{advice}")
