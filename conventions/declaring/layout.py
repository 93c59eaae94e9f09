"""What is worked out once for each model class: its lists, and the two attrs classes behind it."""

import copy
import inspect
import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import attrs

from conventions.basics.dates import HOW_TO_CONVERT, holds_dates, holds_numpy_dates
from conventions.declaring.declarations import (
    UNSET,
    Component,
    Constant,
    Declaration,
    Parameter,
    StateVariable,
    Statistic,
    reported_name,
)
from conventions.declaring.port_declarations import PortDeclaration
from conventions.errors import ArgumentError, ModelError, brief, did_you_mean

D = TypeVar("D", bound=Declaration)
# The bytecode of a method that only returns an attribute. A compiled module could not make it.
RETURNS_ATTRIBUTE = (lambda self: self.attribute).__code__.co_code
_LONGEST_VALUE = 100
# An annotation made of these words alone asks for numbers.
_NUMBER_WORDS = {"float", "int", "None", "Optional", "Union", "Distribution"}
_NUMBER_WORDS |= {"list", "tuple", "Sequence"}


class Layout:
    """A model class's declarations, sorted into lists in declaration order."""

    def __init__(self, model_class: Any) -> None:
        self.model_class = model_class
        self.declared: dict[str, Declaration] = model_class._declared_
        self.parameters = self._of_kind(Parameter)
        self.ports: list[PortDeclaration[Any]] = self._of_kind(PortDeclaration)
        self.port_arrays = [port for port in self.ports if port.count is not None]
        self.state_variables = self._of_kind(StateVariable)
        self.components = self._of_kind(Component)
        self.constants = [
            entry
            for entry in self.declared.values()
            if isinstance(entry, Constant) or (isinstance(entry, Parameter) and entry.constant)
        ]
        self.statistics = {
            reported_name(entry): entry
            for entry in self.declared.values()
            if isinstance(entry, Statistic)
            or (isinstance(entry, StateVariable) and entry.statistic)
        }
        self.number_kinds = [
            (entry.name, kind)
            for entry in self.parameters
            for kind in (int, float)
            if entry.annotation in (kind, kind.__name__)
        ]
        self.other_numbers = [
            entry.name
            for entry in self.parameters
            if _asks_for_numbers(entry.annotation) and entry.name not in dict(self.number_kinds)
        ]
        self.parameters_class = self._make_parameters_class()
        self.no_parameters = None if self.parameters else self.parameters_class()
        self.running_class = self._make_running_class()

    def check_arguments(self, arguments: tuple[Any, ...], given: dict[str, Any]) -> Any:
        """The parameter values for a call of the model's class."""
        if arguments:
            _refuse_arguments(self, given, positional=True)
        try:
            values = self.parameters_class(**given)
        except TypeError:
            _refuse_arguments(self, given, positional=False)
            raise
        for name, kind in self.number_kinds:
            if type(getattr(values, name)) is not kind:
                _check_number(self.model_class.__name__, name, kind, getattr(values, name))
        for name in self.other_numbers:
            value = getattr(values, name)
            if value is not None and holds_numpy_dates(value):
                raise _refusal(self.model_class.__name__, name, value, HOW_TO_CONVERT)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        # A class sent to a worker by value arrives without its slots, so the worker starts afresh.
        return type(None), ()

    def _of_kind(self, kind: type[D]) -> list[D]:
        return [entry for entry in self.declared.values() if isinstance(entry, kind)]

    def _make_parameters_class(self) -> Any:
        """The attrs class that applies defaults, converters and validators, and holds values."""
        name = self.model_class.__name__
        fields = {entry.name: _attrs_field(name, entry) for entry in self.parameters}
        return attrs.make_class(name, fields, slots=True, kw_only=True, eq=False, repr=False)

    def _make_running_class(self) -> Any:
        """A subclass with a plain slot for all that hooks use, so that they run at full speed."""
        model_class = self.model_class
        slots = [
            name
            for name, entry in self.declared.items()
            if not isinstance(entry, Parameter) or entry.constant
        ]
        namespace = {
            "__slots__": (*slots, *model_class._running_slots_),
            "__module__": model_class.__module__,
            "__qualname__": model_class.__qualname__,
            "__doc__": model_class.__doc__,
            "__setattr__": object.__setattr__,
            # So that type(self)(...) in a hook makes a recipe.
            "__new__": lambda _, /, *arguments, **given: model_class(*arguments, **given),
            "__deepcopy__": lambda model, memo: model,
            "_layout_": self,
        }
        return type.__new__(type(model_class), model_class.__name__, (model_class,), namespace)


def layout_of(model_class: Any) -> Layout:
    layout: Layout | None = model_class._layout_
    if layout is None:
        layout = model_class._layout_ = Layout(model_class)
    return layout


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
                else did_you_mean(name, names)
            )
            raise ArgumentError(f"{model_name} has no parameter '{name}'. {advice}") from None
    for entry in layout.parameters:
        if entry.default is UNSET and entry.name not in given:
            raise ArgumentError(
                f"{model_name} needs a value for its parameter '{entry.name}', "
                "which has no default."
            ) from None


def _asks_for_numbers(annotation: Any) -> bool:
    """Read from its text, since an annotation may be text, and name what is out of reach."""
    words = set(re.findall(r"(\w+)\b(?!\.)", str(annotation)))
    return words <= _NUMBER_WORDS and not words.isdisjoint(("float", "int"))


def _refusal(model_name: str, name: str, value: Any, reason: object) -> ModelError:
    # A long value, such as a table of records, would hide the reason.
    shown = text if len(text := brief(value)) <= _LONGEST_VALUE else "..."
    return ModelError(f"{model_name} cannot take {name}={shown}: {reason}")


def _check_number(model_name: str, name: str, kind: type, value: Any) -> None:
    """Refuse what would run and mislead. A sampler takes a distribution too, so others may pass."""
    if isinstance(value, str):
        advice = "it takes a number. Leave out the quotes."
    elif kind is int and isinstance(value, float) and abs(value) != math.inf and value % 1:
        advice = "it is declared as an int, so it takes a whole number."
    elif type(value) is not int and holds_numpy_dates(value):
        advice = HOW_TO_CONVERT
    else:
        return
    raise _refusal(model_name, name, value, advice)


def _attrs_field(model_name: str, entry: Parameter) -> Any:
    def refusal(value: Any, reason: object) -> ModelError:
        return _refusal(model_name, entry.name, value, reason)

    def convert(value: Any) -> Any:
        if entry.converter in (int, float) and holds_dates(value):
            raise refusal(value, HOW_TO_CONVERT)
        try:
            return entry.converter(value)
        except Exception as error:
            raise refusal(value, _reason(error)) from error

    def validate(values: Any, attribute: Any, value: Any) -> None:
        for validator, takes_value_alone in validators:
            try:
                verdict = (
                    validator(value) if takes_value_alone else validator(values, attribute, value)
                )
            except Exception as error:
                raise refusal(value, _reason(error)) from error
            if verdict is not None and not verdict:
                raise refusal(value, "its validator does not accept that value.")

    given = entry.validator or ()
    validators = [
        (validator, not _accepts_three_arguments(validator))
        for validator in (given if isinstance(given, list | tuple) else [given])
    ]
    default = entry.default
    if default is not UNSET and isinstance(default, list | dict | set):
        default = attrs.Factory(lambda: copy.deepcopy(entry.default))
    return attrs.field(
        default=default,
        converter=convert if entry.converter else None,
        validator=validate if validators else None,
        alias=entry.name,
    )


def _reason(error: Exception) -> str:
    # attrs validators put the sentence first, and the objects involved after it.
    return str(error.args[0]) if error.args and isinstance(error.args[0], str) else repr(error)


def _accepts_three_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None, None, None)
    except (TypeError, ValueError):
        return False
    return True
