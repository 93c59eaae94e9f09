"""What every view shares: outputs sent from any method, and hooks that a subclass cannot break."""

import functools
import inspect
from typing import Any, ClassVar

from conventions import Atomic, ModelError, Port, brief, did_you_mean, state_variable
from library.views import calling
from library.views.arguments import checked_duration, checked_priority, port_names, require


class Layer(Atomic):
    """An atomic model whose transitions are written for the user.

    The user keeps ``initialize_constants``, ``initialize_state`` and ``finalize``, and need not
    call ``super()`` there: a layer's own share of the work is in the four private methods below,
    which run around those hooks whoever wrote them.
    """

    # The names that a subclass must leave alone, and those that it may use only for a method.
    _provided_: ClassVar[tuple[str, ...]] = ("send",)
    _asked_for_: ClassVar[tuple[str, ...]] = ()

    _outbox: list[tuple[Port, Any]] = state_variable([])

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _refuse_taken_names(cls)
        _surround(cls, "initialize_constants", None, "_after_constants")
        _surround(cls, "initialize_state", "_before_state", "_after_state")
        _surround(cls, "finalize", "_before_finalize", None)

    def _after_constants(self) -> None:
        """Parameters can still be read here."""

    def _before_state(self) -> None:
        pass

    def _after_state(self) -> None:
        pass

    def _before_finalize(self) -> None:
        pass

    def _name_step_(self, hook: str, error: Exception | None) -> str | None:
        """The kernel asks this after a failure, so that its message names what the user wrote."""
        if error is not None and (step := calling.blamed_step(error)):
            return step
        if hook in ("time_advance", "internal_transition", "external_transition"):
            return self._latest_step_()
        return None

    def _latest_step_(self) -> str | None:
        """What a transition was doing for the user, where no error says so."""
        return None

    def send(self, port: Port, value: Any = None) -> None:
        """Send ``value`` on one of this model's outputs, as soon as the present step is over."""
        if type(port) is not Port:
            raise ModelError(
                f"send needs one output port first, but got {brief(port)}. "
                "Write self.send(self.done, value), or self.send(self.lanes[0], value)."
            )
        self._outbox.append((port, value))


def _surround(model_class: type[Layer], name: str, before: str | None, after: str | None) -> None:
    written = getattr(model_class, name)
    if getattr(written, "surrounded", False):
        return
    if written is getattr(Atomic, name):

        def written(self: Layer, *arguments: Any, **keywords: Any) -> None:
            # A user's other base class may come after the layer and have this hook.
            getattr(super(model_class, self), name)(*arguments, **keywords)

    @functools.wraps(getattr(model_class, name))
    def hook(self: Layer, *arguments: Any, **keywords: Any) -> None:
        # A subclass that does call super() comes through here again.
        outermost = getattr(type(self), name) is hook
        if outermost and before:
            getattr(self, before)()
        written(self, *arguments, **keywords)
        if outermost and after:
            getattr(self, after)()

    vars(hook)["surrounded"] = True
    setattr(model_class, name, hook)


def _refuse_taken_names(model_class: type[Layer]) -> None:
    layers = [base for base in model_class.__mro__ if "_provided_" in vars(base)]
    problem = f"{model_class.__name__}: the name '{{}}' is taken by {layers[0].__name__} itself. "
    provided = [name for layer in layers for name in vars(layer)["_provided_"]]
    for base in model_class.__mro__:
        if base in layers or base in Atomic.__mro__:
            continue
        for name, value in vars(base).items():
            # The class that runs has a slot for each declaration.
            if inspect.ismemberdescriptor(value):
                continue
            if name in ("time_advance", "internal_transition", "external_transition"):
                raise ModelError(
                    problem.format(name) + "To write transitions yourself, derive from Atomic."
                )
            if name in provided or (name in model_class._asked_for_ and not callable(value)):
                raise ModelError(problem.format(name) + "Choose another.")


# What a copy of one of the views of release 0.1.0 imports from here.
_RELEASED_HERE: dict[str, Any] = {
    "call_handler": calling.call_handler,
    "checked_duration": checked_duration,
    "checked_priority": checked_priority,
    "name_of": calling.name_of,
    "nearest_or_all": did_you_mean,
    "port_names": port_names,
    "require": require,
    "shown": brief,
}
globals().update(_RELEASED_HERE)
