"""Which classes of one run have native hooks, and why the others do not."""

import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any
from weakref import WeakSet

from conventions.declaring.layout import Layout
from conventions.errors import ModelError, brief
from conventions.native import linking
from conventions.native.user_code import compile_user_code, reason_for

TRANSITIONS = ("time_advance", "external_transition", "internal_transition")
_OTHER_HOOKS = ("initialize_constants", "initialize_state", "output", "confluent_transition")

# Searching these again would take longer than a short run.
_searched: WeakSet[type] = WeakSet()


class NativeChoice:
    """``reasons`` has None for each atomic class so far that is native, and else a sentence."""

    def __init__(self, wanted: bool | None, model: Any, is_watched: bool) -> None:
        self.reasons: dict[str, str | None] = {}
        self._refusal = refusal_of(checked_native(wanted), is_watched)
        self._compiles = wanted and not self._refusal
        if self._compiles:
            # All at once, since each start of the compiler takes time.
            compile_user_code(model)

    def hooks_for(self, layout: Layout, written: dict[str, Any], advance_name: str | None) -> Any:
        """What the loop is to call for an atomic class, or None for its Python hooks.

        The other hooks in ``written`` are replaced. That includes the initialization, since a
        process is native only if native code has made its generator.
        """
        model_class = layout.model_class
        if self._compiles and (model_class not in _searched or reason_for(model_class)):
            compile_user_code(model_class)
            _searched.add(model_class)
        name = model_class.__name__
        if self._refusal:
            self.reasons[name] = self._refusal
            return None
        transitions = {hook: getattr(model_class, hook) for hook in TRANSITIONS if hook in written}
        native = {hook: function for hook, function in transitions.items() if _has_twin(function)}
        reason = reason_for(model_class)
        if reason is None and len(native) < len(transitions):
            reason = (
                f"Its {next(hook for hook in transitions if hook not in native)} is not compiled."
            )
        self.reasons[name] = self.reasons.get(name) or reason
        if not native:
            return None
        for hook in _OTHER_HOOKS:
            if hook in written:
                written[hook] = self.quickest(written[hook])
        functions = [native.get(hook, written.get(hook)) for hook in TRANSITIONS]
        return linking.engine.Hooks(layout.running_class, *functions, advance_name)

    def quickest(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, or something that calls its twin."""
        if self._refusal or not _has_twin(getattr(function, "__func__", function)):
            return function
        return partial(linking.engine.call, function)


def checked_native(wanted: Any) -> bool | None:
    if wanted is None or isinstance(wanted, bool):
        return wanted
    raise ModelError(f"native must be True, False or None, but got {brief(wanted)}.")


def refusal_of(wanted: bool | None, is_watched: bool) -> str | None:
    """Why nothing in a run is to be native, if so."""
    if reason := _why_python(wanted, is_watched):
        return reason
    if wanted and linking.unavailable():
        raise ModelError(f"native=True cannot be met. {linking.unavailable()}")
    return linking.unavailable()


def _why_python(wanted: bool | None, is_watched: bool) -> str | None:
    if wanted is False:
        return "The run was made with native=False."
    if is_watched:
        return "Strict mode, traces and checks use the Python hooks."
    monitoring = getattr(sys, "monitoring", None)
    if (
        sys.gettrace()
        or sys.getprofile()
        or (monitoring and any(map(monitoring.get_tool, range(3))))
    ):
        return "A debugger, a profiler or a coverage tool needs the Python hooks."
    return None


def _has_twin(function: Any) -> bool:
    return type(function) is FunctionType and linking.is_linked(function.__code__)
