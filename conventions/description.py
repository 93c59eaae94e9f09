"""A model's lists, in a form that a program can read."""

import inspect
import sys
import typing
from types import SimpleNamespace
from typing import Any

import attrs

from conventions.atomic import Atomic
from conventions.basics.old_pickles import OpensOldPickles
from conventions.coupled import Coupled
from conventions.declaring.declarations import UNSET, Declaration, Parameter, StateVariable
from conventions.declaring.layout import layout_of
from conventions.declaring.model import Model
from conventions.declaring.port_declarations import PortDeclaration
from conventions.dynamic import DynamicCoupled
from conventions.errors import ModelError, brief
from conventions.parallel import ParallelAtomic, ParallelCoupled


@attrs.frozen(kw_only=True)
class DescriptionEntry:
    """One port, parameter, constant, state variable, statistic or component in a Description.

    ``name``, ``unit`` and ``doc`` are as declared. ``type`` is the annotation, or a port's type, or
    None. If ``has_value`` is true, ``value`` is a parameter's value (for a class, its default) or a
    state variable's initial value. ``count`` is a port array's size (for a class, as declared).
    """

    name: str
    type: Any = None
    unit: str = ""
    doc: str = ""
    has_value: bool = False
    value: Any = None
    count: int | str | None = None


@attrs.frozen(kw_only=True, getstate_setstate=False)
class Description(OpensOldPickles):
    """A model's name, kind ("atomic" or "coupled"), docstring and lists, in declaration order."""

    name: str
    kind: str
    doc: str
    inputs: tuple[DescriptionEntry, ...]
    outputs: tuple[DescriptionEntry, ...]
    parameters: tuple[DescriptionEntry, ...]
    constants: tuple[DescriptionEntry, ...]
    state_variables: tuple[DescriptionEntry, ...]
    statistics: tuple[DescriptionEntry, ...]
    components: tuple[DescriptionEntry, ...]
    requests: tuple[DescriptionEntry, ...] = ()
    is_dynamic: bool = False
    """Whether it is a DynamicCoupled."""
    is_parallel: bool = False
    """Whether it is a ParallelAtomic or a ParallelCoupled."""


def describe(model: Model | type[Model]) -> Description:
    """List what a model, or a model class, declares. Nothing is run."""
    model_class = model if isinstance(model, type) else type(model)
    if not issubclass(model_class, Atomic | ParallelAtomic | Coupled):
        raise ModelError(f"describe needs an Atomic or Coupled model, but got {brief(model)}.")
    layout = layout_of(model_class)
    recipe = model if isinstance(model, Model) and model._node_ is None else None
    entries = {name: _entry(layout.model_class, name, recipe) for name in layout.declared}

    def listed(declarations: typing.Iterable[Declaration]) -> tuple[DescriptionEntry, ...]:
        return tuple(entries[declaration.name] for declaration in declarations)

    return Description(
        name=model_class.__name__,
        kind="coupled" if issubclass(model_class, Coupled) else "atomic",
        doc=inspect.cleandoc(model_class.__doc__ or ""),
        inputs=listed(port for port in layout.ports if not port.is_output),
        outputs=listed(port for port in layout.ports if port.is_output and not port.is_request),
        parameters=listed(layout.parameters),
        constants=listed(layout.constants),
        state_variables=listed(layout.state_variables),
        statistics=tuple(
            attrs.evolve(entries[declaration.name], name=name, has_value=False, value=None)
            for name, declaration in layout.statistics.items()
        ),
        components=listed(layout.components),
        requests=listed(port for port in layout.ports if port.is_request),
        is_dynamic=issubclass(model_class, DynamicCoupled),
        is_parallel=issubclass(model_class, ParallelAtomic | ParallelCoupled),
    )


def _entry(model_class: type[Model], name: str, recipe: Model | None) -> DescriptionEntry:
    declaration = model_class._declared_[name]
    if isinstance(declaration, PortDeclaration):
        count = declaration.count
        if recipe is not None and count is not None:
            count = declaration.size(recipe, recipe._parameters_)
        return DescriptionEntry(name=name, type=declaration.type, doc=declaration.doc, count=count)
    value = UNSET
    if isinstance(declaration, Parameter):
        value = declaration.default if recipe is None else getattr(recipe, name)
    elif isinstance(declaration, StateVariable):
        value = declaration.initial
    return DescriptionEntry(
        name=name,
        type=_resolved_annotation(model_class, declaration),
        unit=declaration.unit,
        doc=declaration.doc,
        has_value=value is not UNSET,
        value=None if value is UNSET else value,
    )


def _resolved_annotation(model_class: type, declaration: Declaration) -> Any:
    """The annotation as a type, or as text where it names something out of reach."""
    if declaration.annotation is None:
        return None
    owner = next(base for base in model_class.__mro__ if declaration.name in vars(base))
    names = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    holder = SimpleNamespace(__annotations__={"value": declaration.annotation})
    try:
        return typing.get_type_hints(holder, names)["value"]
    except (NameError, AttributeError, TypeError, SyntaxError):
        return declaration.annotation


# Pickles of release 0.1.0 use this name.
Entry = DescriptionEntry
