"""What atomic and coupled models share: being a recipe, and the services that every hook has."""

import inspect
from abc import ABCMeta
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar, dataclass_transform

from conventions.class_checks import check_class, own_annotations
from conventions.distributions import protect_scipy_copies
from conventions.errors import ArgumentError, ModelError, RuleBroken, suggestion
from conventions.fields import (
    UNSET,
    Declaration,
    Parameter,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from conventions.layout import Layout, layout_of

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")
M = TypeVar("M", bound="Model")


@dataclass_transform(
    kw_only_default=True,
    eq_default=False,
    field_specifiers=(parameter, constant, state_variable, statistic, component),
)
class ModelType(ABCMeta):
    """Gathers a class's declarations in order, and checks the class."""

    def __new__(
        mcs, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **options: Any
    ) -> "ModelType":
        own = {key: value for key, value in namespace.items() if isinstance(value, Declaration)}
        namespace = {"__slots__": (), **namespace, "_layout_": None, "_own_": own}
        model_class: Any = super().__new__(mcs, name, bases, namespace, **options)
        annotations = own_annotations(model_class)
        for key, entry in own.items():
            entry.name = entry.name or key
            entry.annotation = annotations.get(key)
        model_class._declared_ = {}
        for ancestor in reversed(model_class.__mro__):
            model_class._declared_.update(_declared_in(ancestor))
        kinds = [ancestor for ancestor in model_class.__mro__[1:] if "_hooks_" in vars(ancestor)]
        if len(kinds) > 1:
            raise ModelError(f"{name} cannot be both Atomic and Coupled. Derive it from one.")
        if kinds:
            check_class(model_class, kinds[0])
        return model_class  # type: ignore[no-any-return]

    # Speed trick: models are never virtual subclasses, so skip ABCMeta's slower checks.
    __instancecheck__ = type.__instancecheck__
    __subclasscheck__ = type.__subclasscheck__

    @property
    def __signature__(cls) -> inspect.Signature:
        """What help() and notebooks show."""
        argument = inspect.Parameter
        return inspect.Signature(
            [
                argument(
                    entry.name,
                    argument.KEYWORD_ONLY,
                    default=argument.empty if entry.default is UNSET else entry.default,
                )
                for entry in layout_of(cls).parameters
            ]
        )


def _declared_in(ancestor: type) -> dict[str, Declaration]:
    if isinstance(ancestor, ModelType):
        own: dict[str, Declaration] = vars(ancestor)["_own_"]
        return own
    if any(isinstance(value, Declaration) for value in vars(ancestor).values()):
        raise ModelError(
            f"{ancestor.__name__} has declarations, so it must derive from Atomic or Coupled."
        )
    return {}


class Model(metaclass=ModelType):
    """A recipe for an atomic or coupled model: a class and its parameter values.

    Hooks never run on the recipe. Each run makes its own object, of a subclass with slots.
    """

    __slots__ = ("_given_", "_node_", "_parameters_", "_ports_")

    if TYPE_CHECKING:
        _layout_: ClassVar[Layout | None]
        _declared_: ClassVar[dict[str, Declaration]]
        _given_: ClassVar[Any]
        _node_: ClassVar[Any]
        _parameters_: ClassVar[Any]
    else:

        def __init__(self, /, *arguments, **given):
            layout = self._layout_ or layout_of(type(self))
            if arguments:
                _refuse_arguments(layout, given, positional=True)
            try:
                parameters = layout.parameters_class(**given)
            except TypeError:
                _refuse_arguments(layout, given, positional=False)
                raise
            _set_given(self, given)
            _set_parameters(self, parameters)
            _set_ports(self, {})
            _set_node(self, None)
            for ports in layout.port_arrays:
                ports.size(self, parameters)

        def __setattr__(self, name, value):
            _refuse_assignment(self, name)

    @property
    def now(self) -> float:
        """The present simulated time."""
        now: float = self._running_node("now").run.clock.now
        return now

    @property
    def rng(self) -> "Generator":
        """This component's own NumPy random generator, seeded from the run's seed."""
        rng: Generator = self._running_node("rng").streams().rng()
        return rng

    def sampler(self, distribution: Any, name: str) -> Callable[[], Any]:
        """A function that draws the next value of ``distribution`` from a stream of its own.

        ``distribution`` is a number, one of this package's, or a frozen SciPy one. ``name`` picks
        the stream, so renaming it changes the draws and changing anything else does not.
        """
        draw: Callable[[], Any] = (
            self._running_node("sampler").streams().sampler(distribution, name)
        )
        return draw

    def stop_run(self) -> None:
        """End the run once the present event's outputs are delivered."""
        self._running_node("stop_run").run.clock.stop_requested = True

    def enter_context(self, manager: AbstractContextManager[T]) -> T:
        """Enter a ``with`` block, such as an open file, that is left however the run ends."""
        entered: T = self._running_node("enter_context").run.resources.enter_context(manager)
        return entered

    def _running_node(self, service: str) -> Any:
        node = self._node_
        if node is None or node.model is not self:
            raise RuleBroken(
                f"used '{service}' of {type(self).__name__} from outside it.\n"
                f"Only a model's own hooks can use self.{service}, while simulate() runs them."
            )
        return node

    def __repr__(self) -> str:
        if self._node_ is not None:
            return f"<{type(self).__name__} {self._node_.label()}>"
        shown = ", ".join(f"{name}={value!r}" for name, value in parameter_values(self).items())
        return f"{type(self).__name__}({shown})"

    def __reduce__(self) -> tuple[Any, ...]:
        protect_scipy_copies()
        return _remake, (type(self), self._given_)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Shallow is enough, since a run copies parameter values when it starts this model.
        twin = object.__new__(type(self))
        _set_given(twin, self._given_)
        _set_parameters(twin, self._parameters_)
        _set_ports(twin, {})
        _set_node(twin, self._node_)
        return twin


_set_given = vars(Model)["_given_"].__set__
_set_node = vars(Model)["_node_"].__set__
_set_parameters = vars(Model)["_parameters_"].__set__
_set_ports = vars(Model)["_ports_"].__set__


def _remake(model_class: Callable[..., M], given: Mapping[str, Any]) -> M:
    return model_class(**given)


def with_parameters(model: M, changes: Mapping[str, Any]) -> M:
    """A new recipe with some parameters changed. No converter sees its own result."""
    return _remake(type(model), {**model._given_, **changes})


def parameter_values(model: Model) -> dict[str, Any]:
    """A recipe's parameters by name, with defaults and converters applied."""
    parameters = layout_of(type(model)).parameters
    return {entry.name: getattr(model._parameters_, entry.name) for entry in parameters}


def finished_view(model_class: type[M], node: Any) -> M:
    """A finished component as its parent sees it: the same class, with only its statistics."""
    view = object.__new__(model_class)
    _set_given(view, None)
    _set_parameters(view, None)
    _set_node(view, node)
    return view


def _refuse_arguments(layout: Layout, given: dict[str, Any], positional: bool) -> None:
    model_name = layout.model_class.__name__
    names = [entry.name for entry in layout.parameters]
    if positional:
        advice = f"Write {model_name}({names[0]}=...)." if names else "It has none."
        raise ArgumentError(f"{model_name} takes parameters by name only. {advice}")
    for name in given:
        if name not in names:
            entry = layout.declared.get(name)
            advice = (
                f"That is its {entry.kind}; only what is declared with parameter() can be given."
                if entry
                else suggestion(name, names)
            )
            raise ArgumentError(f"{model_name} has no parameter '{name}'. {advice}") from None
    for entry in layout.parameters:
        if entry.default is UNSET and entry.name not in given:
            raise ArgumentError(
                f"{model_name} needs a value for its parameter '{entry.name}', "
                "which has no default."
            ) from None


def _refuse_assignment(model: Model, name: str) -> NoReturn:
    model_name = type(model).__name__
    parameters = [key for key, entry in model._declared_.items() if isinstance(entry, Parameter)]
    advice = f"A model is fixed once made. Give parameters when making it: {model_name}("
    advice += f"{name}=...)." if name in parameters else "...)."
    if name not in model._declared_ and parameters:
        advice += f" {suggestion(name, parameters)}"
    raise RuleBroken(f"assigned '{name}' of {model_name} from outside it.\n{advice}")
