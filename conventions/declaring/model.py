"""What atomic and coupled models share: being a recipe, and the services that every hook has."""

import inspect
from abc import ABCMeta
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar, dataclass_transform

from conventions.declaring.class_checks import check_class, own_annotations
from conventions.declaring.declarations import (
    UNSET,
    Declaration,
    Parameter,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from conventions.declaring.layout import Layout, layout_of
from conventions.declaring.recipe import Recipe, fill
from conventions.distributions import protect_scipy_copies
from conventions.errors import ModelError, RuleBroken, did_you_mean

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")
M = TypeVar("M", bound="Model")
_OWN_FIELDS = {name: vars(Recipe)[name].__set__ for name in Recipe.__slots__}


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
            model_class._declared_.update(_inherited_from(ancestor, model_class))
        kinds = [ancestor for ancestor in model_class.__mro__[1:] if "_hooks_" in vars(ancestor)]
        for other in kinds[1:]:
            if not issubclass(kinds[0], other):
                both = " and ".join(sorted([kinds[0].__name__, other.__name__]))
                raise ModelError(f"{name} cannot be both {both}. Derive it from one.")
        if kinds and "_hooks_" not in namespace:
            check_class(model_class, kinds[0])
        return model_class  # type: ignore[no-any-return]

    # Speed trick: models are never virtual subclasses, so skip ABCMeta's slower checks.
    __instancecheck__ = type.__instancecheck__
    __subclasscheck__ = type.__subclasscheck__

    def _make_layout_(cls) -> Layout:
        return layout_of(cls)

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


def _inherited_from(ancestor: type, model_class: type) -> dict[str, Declaration]:
    """An ancestor's declarations, less those in its ``_gives_way_`` whose names are in other use.

    That lets a released base class gain a parameter without taking a name from its subclasses.
    """
    declared = _declared_in(ancestor)
    for name in vars(ancestor).get("_gives_way_", ()):
        users = [one for one in model_class.__mro__ if one is not ancestor and name in vars(one)]
        if users:
            declared = {key: entry for key, entry in declared.items() if key != name}
            if model_class.__mro__.index(users[0]) > model_class.__mro__.index(ancestor):
                setattr(model_class, name, vars(users[0])[name])
    return declared


def _declared_in(ancestor: type) -> dict[str, Declaration]:
    if isinstance(ancestor, ModelType):
        own: dict[str, Declaration] = vars(ancestor)["_own_"]
        return own
    if any(isinstance(value, Declaration) for value in vars(ancestor).values()):
        raise ModelError(
            f"{ancestor.__name__} has declarations, so it must derive from Atomic or Coupled."
        )
    return {}


class Model(Recipe, metaclass=ModelType):
    """A recipe for an atomic or coupled model: a class and its parameter values.

    Hooks never run on the recipe. Each run makes its own object, of a subclass with slots.
    """

    if TYPE_CHECKING:
        _layout_: ClassVar[Layout | None]
        _declared_: ClassVar[dict[str, Declaration]]
    else:

        def __setattr__(self, name, value):
            if name not in _OWN_FIELDS:
                _refuse_assignment(self, name)
            _OWN_FIELDS[name](self, value)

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
        entered: T = self._running_node("enter_context").resources().enter_context(manager)
        return entered

    def _running_node(self, service: str) -> Any:
        if self._clock_ is None:
            raise self._used_from_outside_(service)
        return self._node_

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
        twin: Self = fill(Recipe.__new__(type(self)), self._given_, self._parameters_, self._node_)
        return twin


def _remake(model_class: Callable[..., M], given: Mapping[str, Any]) -> M:
    return model_class(**given)


def parameter_values(model: Model) -> dict[str, Any]:
    """A recipe's parameters by name, with defaults and converters applied."""
    parameters = layout_of(type(model)).parameters
    return {entry.name: getattr(model._parameters_, entry.name) for entry in parameters}


def finished_view(model_class: type[M], node: Any) -> M:
    """A finished component as its parent sees it: the same class, with only its statistics."""
    view: M = fill(Recipe.__new__(model_class), None, None, node)
    return view


def _refuse_assignment(model: Model, name: str) -> NoReturn:
    model_name = type(model).__name__
    parameters = [key for key, entry in model._declared_.items() if isinstance(entry, Parameter)]
    advice = f"A model is fixed once made. Give parameters when making it: {model_name}("
    advice += f"{name}=...)." if name in parameters else "...)."
    if name not in model._declared_ and parameters:
        advice += f" {did_you_mean(name, parameters)}"
    raise RuleBroken(f"assigned '{name}' of {model_name} from outside it.\n{advice}")
