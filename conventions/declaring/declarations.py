"""What a model declares: parameters, constants, state variables, statistics and components.

A declaration is a descriptor on the model's class. The object that runs has a slot in its place,
so hooks never pay for these checks; the descriptors answer for a recipe, for a finished component
as its parent sees it, and for parameters.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NoReturn, TypeVar, overload

import attrs

from conventions.errors import RuleBroken

T = TypeVar("T")
UNSET: Any = attrs.NOTHING


class Declaration:
    """One named entry in one of a model's lists."""

    kind: ClassVar[str]

    def __init__(self, *, unit: str = "", doc: str = "") -> None:
        self.name = ""
        self.annotation: Any = None
        self.unit = unit
        self.doc = doc

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        return self if model is None else self.read(model)

    def read(self, model: Any) -> Any:
        self.refuse_outsider(
            model, "Declare it as a statistic, and read it in finalize or from what pop returns."
        )

    def refuse_outsider(self, model: Any, advice: str) -> NoReturn:
        raise RuleBroken(
            f"read the {self.kind} '{self.name}' of {type(model).__name__} from outside it.\n"
            + advice
        )

    def read_statistic(self, model: Any, name: str) -> Any:
        if model._node_ is None:
            self.refuse_outsider(
                model,
                "A statistic exists once the run has ended. Read it in the parent's finalize, "
                "or from the result of simulate(). In restructure, read it from what pop returns.",
            )
        return model._node_.statistics[name]


class Parameter(Declaration):
    kind = "parameter"

    def __init__(
        self, default: Any, constant: bool, validator: Any, converter: Any, unit: str, doc: str
    ) -> None:
        super().__init__(unit=unit, doc=doc)
        self.default = default
        self.constant = constant
        self.validator = validator
        self.converter = converter

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        values = model._parameters_
        if values is not None:
            return getattr(values, self.name)
        if model._node_.model is not model:
            self.refuse_outsider(
                model,
                "A parent reads only the statistics of a finished component. "
                "Keep the value in a constant of the parent, or make it a statistic.",
            )
        raise RuleBroken(
            f"read the parameter '{self.name}'.\n"
            f"Parameters can be read only in {model._parameter_hook_}. To use it everywhere,\n"
            "declare it as parameter(constant=True)."
        )

    def __set__(self, model: Any, value: Any) -> NoReturn:
        raise RuleBroken(
            f"assigned the parameter '{self.name}'.\n"
            "Parameters never change. Keep a value worked out from one in a constant(), "
            "and one that changes in a state_variable()."
        )


class Constant(Declaration):
    kind = "constant"


class StateVariable(Declaration):
    kind = "state variable"

    def __init__(self, initial: Any, statistic: bool, unit: str, doc: str) -> None:
        super().__init__(unit=unit, doc=doc)
        self.initial = initial
        self.statistic = statistic

    def read(self, model: Any) -> Any:
        if not self.statistic:
            self.refuse_outsider(
                model,
                "A model's state is its own. Declare it as state_variable(..., statistic=True) "
                "to read its final value in finalize or from what pop returns, "
                "or send it through a port.",
            )
        return self.read_statistic(model, self.name)


class Statistic(Declaration):
    kind = "statistic"

    def __init__(self, reported_as: str | None, unit: str, doc: str) -> None:
        super().__init__(unit=unit, doc=doc)
        self.reported_as = reported_as

    def read(self, model: Any) -> Any:
        return self.read_statistic(model, reported_name(self))


class Component(Declaration):
    kind = "component"

    def read(self, model: Any) -> Any:
        if model._node_ is None:
            self.refuse_outsider(
                model, "Give that model a port of its own, and couple the two inside it."
            )
        return model._node_.finished_components(self.name)


def reported_name(declaration: Declaration) -> str:
    """The name under which a statistic appears in results."""
    return getattr(declaration, "reported_as", None) or declaration.name


def parameter(
    *,
    default: Any = UNSET,
    constant: bool = False,
    validator: Callable[..., Any] | Sequence[Any] | None = None,
    converter: Callable[[Any], Any] | None = None,
    unit: str = "",
    doc: str = "",
) -> Any:
    """Declare a value that the user or the parent gives when making the model.

    It can be read in ``initialize_constants`` (in a coupled model, ``initialize``), or in every
    hook with ``constant=True``. ``converter`` turns the given value into the one kept.
    ``validator`` is an attrs validator, or a function of the value that raises or returns False.
    """
    return Parameter(default, constant, validator, converter, unit, doc)


# Type checkers read ``init`` to learn that these four are not arguments of the constructor.


def constant(*, doc: str = "", init: Literal[False] = False) -> Any:
    """Declare a value set in ``initialize_constants`` (or ``initialize``) and fixed afterwards."""
    return Constant(doc=doc)


@overload
def state_variable(
    *, statistic: bool = ..., unit: str = ..., doc: str = ..., init: Literal[False] = False
) -> Any: ...
@overload
def state_variable(
    initial: T,
    *,
    statistic: bool = ...,
    unit: str = ...,
    doc: str = ...,
    init: Literal[False] = False,
) -> T: ...
def state_variable(
    initial: Any = UNSET,
    *,
    statistic: bool = False,
    unit: str = "",
    doc: str = "",
    init: Literal[False] = False,
) -> Any:
    """Declare a value that transitions change. Each run starts from its own copy of ``initial``.

    Without ``initial``, set it in ``initialize_state``. ``statistic=True`` also reports its final
    value under the same name.
    """
    return StateVariable(initial, statistic, unit, doc)


def statistic(
    *, unit: str = "", doc: str = "", reported_as: str | None = None, init: Literal[False] = False
) -> Any:
    """Declare a result that ``finalize`` sets: a number, text, sequence, array or mapping.

    ``reported_as`` gives it another name in results, such as one that a parameter already has.
    """
    return Statistic(reported_as, unit, doc)


def component(*, doc: str = "", init: Literal[False] = False) -> Any:
    """Declare a part of a coupled model. The order of these declarations breaks ties.

    Set it in ``initialize`` to a model, a list, tuple or dict of models, or None.
    """
    return Component(doc=doc)
