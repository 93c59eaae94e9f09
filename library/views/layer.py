"""What every view shares: outputs sent from any method, and hooks that a subclass cannot break."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from conventions import INFINITY, Atomic, ModelError, Port, brief, describe, state_variable
from library.checks import Check, date_advice, is_number

T = TypeVar("T")
_BLAMED = "_blamed_step_"
_UNNAMED_OPTIONS = re.compile(r"(Advance|CellGrid|Generate|Receive|Seize|State)\.__init__.. takes")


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
        if error is not None and _BLAMED in vars(error):
            return str(vars(error)[_BLAMED])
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


def blame(error: Exception, step: str) -> None:
    """Say which step an error came from. A ``try`` costs nothing until there is one."""
    vars(error)[_BLAMED] = step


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
    returned = method(*arguments)
    if returned is None:
        return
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


def checked_duration(given: Any, what: str) -> float:
    """``given`` as a float, if it is a length of time. ``what`` begins the message if not."""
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


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", None) or type(function).__name__
