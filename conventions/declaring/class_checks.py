"""Mistakes that are refused as soon as a model's class is defined."""

import inspect
import sys
from collections.abc import Iterable, Iterator, MutableMapping, MutableSequence, MutableSet
from types import CodeType
from typing import Any

from conventions.accumulators import Accumulator
from conventions.declaring.declarations import (
    Declaration,
    Parameter,
    StateVariable,
    Statistic,
    reported_name,
)
from conventions.declaring.port_declarations import PortDeclaration
from conventions.errors import ModelError, did_you_mean, nearest

_NO_OUTPUT_FUNCTION = (
    "There is no output function: return the outputs from internal_transition, "
    "or derive the class from ParallelAtomic, which has the hook output."
)
_NO_SELECT = "There is no select function: the order of the component list breaks ties."
_ONLY_ATOMIC = "Only an Atomic model has that hook. A Coupled model has initialize and finalize."
# Names that look like hooks, here or in other simulators, and would never be called.
_NEVER_CALLED = {
    "output": _NO_OUTPUT_FUNCTION,
    "output_function": _NO_OUTPUT_FUNCTION,
    "outputFnc": _NO_OUTPUT_FUNCTION,
    "select": _NO_SELECT,
    "intTransition": "Name it internal_transition.",
    "extTransition": "Name it external_transition.",
    "initialize": "An Atomic model has initialize_constants and initialize_state instead.",
    "initialize_constants": _ONLY_ATOMIC,
    "initialize_state": _ONLY_ATOMIC,
    "time_advance": _ONLY_ATOMIC,
    "external_transition": _ONLY_ATOMIC,
    "internal_transition": _ONLY_ATOMIC,
}
_PARALLEL_NAMES = {
    **dict.fromkeys(("output_function", "outputFnc", "lambdaf"), "Name it output."),
    **dict.fromkeys(("confTransition", "deltcon"), "Name it confluent_transition."),
    "deltint": "Name it internal_transition.",
    "deltext": "Name it external_transition.",
}
_DYNAMIC_NAMES = {
    name: "A DynamicCoupled has the hooks initialize, restructure and finalize. "
    "Set its state in initialize, and change it in restructure."
    for name, advice in _NEVER_CALLED.items()
    if advice is _ONLY_ATOMIC
}
# By the arguments that an external_transition takes: the base class that gives it those.
_EXTERNAL_FORMS = {
    ("self", "elapsed", "port", "value"): "To get the inputs one by one, as (port, value), "
    "derive the class from Atomic instead.",
    ("self", "elapsed", "inputs"): "To get a list of all the inputs of a round, "
    "derive the class from ParallelAtomic instead.",
}


def own_annotations(model_class: type) -> dict[str, Any]:
    if sys.version_info >= (3, 14):
        import annotationlib

        return annotationlib.get_annotations(model_class, format=annotationlib.Format.FORWARDREF)
    return inspect.get_annotations(model_class)


def check_class(model_class: Any, base: Any) -> None:
    """Check a subclass of ``base``, which is the class that lists its hooks."""
    for problem in (
        *_undeclared_attributes(model_class),
        *_misplaced_declarations(model_class, base),
        *_wrong_hooks(model_class, base),
        *_misnamed_hooks(model_class, base),
        *_confluent_without_output(model_class, base),
    ):
        raise ModelError(f"{model_class.__name__}: {problem}")


def _undeclared_attributes(model_class: Any) -> Iterator[str]:
    namespace = vars(model_class)
    if "__init__" in namespace:
        yield (
            "a model has no __init__ of its own. Declare its arguments with parameter(), "
            f"and set it up in {model_class._parameter_hook_}."
        )
    for name, entry in model_class._declared_.items():
        if inspect.getattr_static(model_class, name) is not entry:
            yield (
                f"'{name}' hides the {entry.kind} of that name in a base class. To change it, "
                f"declare it again in full, as in {name}: float = parameter(default=...)."
            )
    annotations = own_annotations(model_class)
    for name, annotation in annotations.items():
        if not isinstance(namespace.get(name), Declaration) and "ClassVar" not in str(annotation):
            yield (
                f"'{name}' has a type but no declaration. Write parameter(default=...), "
                "constant(), state_variable(...), statistic() or component() after it, "
                "or mark it as a ClassVar."
            )
    for name, value in namespace.items():
        if _is_meant_to_fill(value) and name not in annotations and not name.endswith("_"):
            yield (
                f"'{name}' would be shared by every run and every {model_class.__name__}. "
                f"Write {name} = state_variable(...) around it, or mark it as a ClassVar."
            )
        if isinstance(value, list | tuple) and any(isinstance(x, Declaration) for x in value):
            yield (
                f"'{name}' holds a declaration inside a {type(value).__name__}. Remove any comma "
                "at the end of its line. For several ports, write Input(count=3)."
            )
        if value in _port_classes() if isinstance(value, type) else _is_declarer(value):
            yield f"'{name}' lacks its brackets. Write {name} = {value.__name__}()."


def _is_meant_to_fill(value: Any) -> bool:
    is_container = isinstance(value, MutableSequence | MutableMapping | MutableSet)
    return isinstance(value, Accumulator) or (is_container and not value)


def _port_classes() -> list[type]:
    return list(PortDeclaration.__subclasses__())


def _is_declarer(value: Any) -> bool:
    return inspect.isfunction(value) and value.__module__ == Declaration.__module__


def _is_taken(base: type, name: str) -> bool:
    """A plain name that only the metaclass has, such as ``register``, is free for a model."""
    return hasattr(base, name) and (name.startswith("_") or name in dir(base))


def _misplaced_declarations(model_class: Any, base: Any) -> Iterator[str]:
    declared: dict[str, Declaration] = model_class._declared_
    parameters = [name for name, entry in declared.items() if isinstance(entry, Parameter)]
    reported: set[str] = set()
    for name, entry in declared.items():
        if entry.name != name:
            yield f"'{name}' and '{entry.name}' share one declaration. Give each its own."
        if _is_taken(base, name) or name in base._running_slots_:
            yield f"the name '{name}' is taken by {base.__name__} itself. Choose another."
        initial = getattr(entry, "initial", None)
        if isinstance(initial, type) and issubclass(initial, Accumulator):
            yield f"'{name}' lacks its brackets. Write state_variable({initial.__name__}())."
        if isinstance(entry, base._refused_kind_):
            yield f"'{name}' is a {entry.kind}, which {base.__name__} models cannot have. " + (
                "Move it into an Atomic component. If it serves to change the structure, "
                "derive the class from DynamicCoupled."
                if isinstance(entry, StateVariable)
                else "Derive the class from Coupled."
            )
        if getattr(entry, "is_request", False) and "restructure" not in base._hooks_:
            yield _misplaced_request(model_class, base, name)
        if isinstance(entry, PortDeclaration) and isinstance(entry.count, str):
            if entry.count not in parameters:
                yield (
                    f"the count of '{name}' is '{entry.count}', which is not a parameter. "
                    + did_you_mean(entry.count, parameters)
                )
        if isinstance(entry, Statistic) or (isinstance(entry, StateVariable) and entry.statistic):
            if reported_name(entry) in reported:
                yield f"two statistics are reported as '{reported_name(entry)}'. Rename one."
            reported.add(reported_name(entry))


def _misplaced_request(model_class: Any, base: Any, name: str) -> str:
    if any(ancestor.__name__ == "ParallelCoupled" for ancestor in model_class.__mro__[1:]):
        return (
            f"'{name}' is a request, which only a DynamicCoupled can have. Derive the class from "
            f"both: class {model_class.__name__}(DynamicCoupled, ParallelCoupled):"
        )
    return (
        f"'{name}' is a request, which {base.__name__} models cannot have. Declare it in a "
        "class derived from DynamicCoupled, and couple an Output() to it there."
    )


def _takes(function: Any, arguments: Iterable[str]) -> bool:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*arguments)
    except TypeError:
        return False
    return True


def _wrong_hooks(model_class: Any, base: Any) -> Iterator[str]:
    for hook in base._hooks_:
        if hook not in vars(model_class):
            continue
        function = vars(model_class)[hook]
        arguments = list(inspect.signature(getattr(base, hook)).parameters)
        form = f"def {hook}({', '.join(arguments)}):"
        if not inspect.isfunction(function) or inspect.iscoroutinefunction(function):
            yield f"{hook} must be a plain method. Write {form}"
            continue
        if not _takes(function, arguments):
            others = _EXTERNAL_FORMS if hook == "external_transition" else {}
            yield f"{hook} has the wrong arguments. Write {form}" + "".join(
                f"\n{advice}" for other, advice in others.items() if _takes(function, other)
            )
        if inspect.isgeneratorfunction(function) and hook == "restructure":
            yield "restructure uses yield, but it cannot send outputs. Let a component send them."
        if inspect.isgeneratorfunction(function) and hook not in ("internal_transition", "output"):
            yield (
                f"{hook} uses yield, but only internal_transition sends outputs. Keep what to "
                "send in a state variable, return 0 from time_advance, and send it from there."
            )


def _confluent_without_output(model_class: Any, base: Any) -> Iterator[str]:
    if "output" in base._hooks_ and model_class.output is base.output:
        if model_class.confluent_transition is not base.confluent_transition:
            yield (
                "it has a confluent_transition but no output. The outputs must be made before it "
                "is known whether inputs come, so return them from def output(self):, which "
                "changes nothing, and return none from internal_transition."
            )


def _misnamed_hooks(model_class: Any, base: Any) -> Iterator[str]:
    namespace = vars(model_class)
    missing = [hook for hook in base._hooks_ if hook not in namespace]
    for name, value in namespace.items():
        if not inspect.isfunction(value) or name.startswith("_") or name in base._hooks_:
            continue
        if _is_taken(base, name):
            yield f"the name '{name}' is taken by {base.__name__} itself. Choose another."
        hook = nearest(name, missing, cutoff=0.85)
        advice = _PARALLEL_NAMES.get(name) if "output" in base._hooks_ else None
        advice = _DYNAMIC_NAMES.get(name) if "restructure" in base._hooks_ else advice
        advice = advice or _NEVER_CALLED.get(name) or (hook and f"Did you mean '{hook}'?")
        if advice and name not in names_used_by(model_class):
            yield f"the method '{name}' is not a hook, and nothing calls it. {advice}"


def names_used_by(model_class: type) -> set[str]:
    functions: list[Any] = [
        value.fget if isinstance(value, property) else inspect.unwrap(value)
        for ancestor in model_class.__mro__
        for value in vars(ancestor).values()
        if inspect.isfunction(value) or isinstance(value, property)
    ]
    pending = [function.__code__ for function in functions if inspect.isfunction(function)]
    names: set[str] = set()
    while pending:
        code = pending.pop()
        names.update(code.co_names)
        pending.extend(inner for inner in code.co_consts if isinstance(inner, CodeType))
    return names
