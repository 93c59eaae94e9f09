"""Declaring inputs and outputs, and the types of value that they carry."""

import enum
import types
import typing
from collections.abc import Sized
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

from conventions.basics.dates import is_number
from conventions.declaring.declarations import Declaration
from conventions.declaring.port import Port
from conventions.declaring.recipe import read_port
from conventions.errors import ModelError, brief

P = TypeVar("P")


class _NoEvent(enum.Enum):
    NO_EVENT = "NO_EVENT"

    def __repr__(self) -> str:
        return "NO_EVENT"


NO_EVENT: Any = _NoEvent.NO_EVENT
"""What a translation returns to drop a message."""


class PortDeclaration(Declaration, Generic[P]):
    is_output: ClassVar[bool]
    is_request: ClassVar[bool] = False

    def __init__(self, type: Any = None, *, count: int | str | None = None, doc: str = "") -> None:
        super().__init__(doc=doc)
        self.type = type
        self.count = count
        self.classes = _classes_of(type)

    if TYPE_CHECKING:

        def __get__(self, model: Any, owner: Any = None) -> P: ...
    else:
        __get__ = read_port

    def size(self, owner: Any, parameters: Any) -> int:
        """How many ports this array has. A parameter that is a list gives one for each item."""
        count = getattr(parameters, self.count) if isinstance(self.count, str) else self.count
        if isinstance(count, Sized) and not isinstance(count, str):
            return len(count)
        if isinstance(count, Integral) and is_number(count) and int(count) >= 0:
            return int(count)
        source = f"its parameter '{self.count}'" if isinstance(self.count, str) else "its count"
        raise ModelError(
            f"{type(owner).__name__} needs a whole number of '{self.name}' ports, 0 or more, "
            f"but {source} is {brief(count)}."
        )


class Input(PortDeclaration[P]):
    """Declare an input port, for values of ``type`` if one is given.

    ``count``, a number or the name of a parameter, makes it a tuple of ports.
    """

    kind = "input"
    is_output = False

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "Input[Port]", type: Any = None, *, count: None = None, doc: str = ""
        ) -> None: ...
        @overload
        def __init__(
            self: "Input[tuple[Port, ...]]", type: Any = None, *, count: int | str, doc: str = ""
        ) -> None: ...
        def __init__(self, type: Any = None, *, count: Any = None, doc: str = "") -> None: ...


class Output(PortDeclaration[P]):
    """Declare an output port. It takes the same arguments as :class:`Input`."""

    kind = "output"
    is_output = True

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "Output[Port]", type: Any = None, *, count: None = None, doc: str = ""
        ) -> None: ...
        @overload
        def __init__(
            self: "Output[tuple[Port, ...]]", type: Any = None, *, count: int | str, doc: str = ""
        ) -> None: ...
        def __init__(self, type: Any = None, *, count: Any = None, doc: str = "") -> None: ...


def _classes_of(declared: Any) -> tuple[type, ...]:
    """The classes whose instances a port's declared type allows; ``object`` where it cannot say."""
    if isinstance(declared, str):
        raise ModelError(
            f"A port's first argument is the type of its values, but got {brief(declared)}. "
            "A port takes its name from its attribute: write tray = Input()."
        )
    origin, arguments = typing.get_origin(declared), typing.get_args(declared)
    if isinstance(declared, tuple) or origin in (typing.Union, types.UnionType):
        return tuple(kind for option in arguments or declared for kind in _classes_of(option))
    if origin is typing.Literal:
        return tuple(type(value) for value in arguments)
    if origin is typing.Annotated:
        return _classes_of(arguments[0])
    kind = origin or declared
    if typing.is_typeddict(kind):
        return (dict,)
    if kind is Any or not isinstance(kind, type) or getattr(kind, "_is_protocol", False):
        return (object,)
    # As in type annotations, a whole number will do where a float is asked for.
    return (float, int) if kind is float else (kind,)


def could_match(source: PortDeclaration[Any], target: PortDeclaration[Any]) -> bool:
    """Whether some value could be of both ports' declared types."""
    return any(
        issubclass(sent, wanted) or issubclass(wanted, sent)
        for sent in source.classes
        for wanted in target.classes
    )


def type_name(declared: Any) -> str:
    """A type as a person would write it."""
    return declared.__name__ if isinstance(declared, type) else str(declared)
