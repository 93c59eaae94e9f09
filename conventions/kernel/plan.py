"""What the kernel needs of a model class, gathered once so that building is only copying."""

import sys
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from conventions.atomic import Atomic
from conventions.coupled import Coupled
from conventions.declaring.declarations import UNSET
from conventions.declaring.layout import RETURNS_ATTRIBUTE, Layout, layout_of
from conventions.dynamic import DynamicCoupled
from conventions.kernel.copying import UNCHANGEABLE
from conventions.kernel.node import Node

if TYPE_CHECKING:
    from conventions.native.choice import NativeChoice
from conventions.parallel import ParallelAtomic, ParallelCoupled

# To write one of these changes what the kernel does, so not even a watcher sees the default.
_ONLY_IF_WRITTEN = ("output", "confluent_transition")


class Plan:
    """One model class's lists as plain names and values."""

    __slots__ = (
        "changeable_state",
        "constant_names",
        "constant_parameters",
        "copied_initials",
        "has_dict",
        "hooks",
        "is_atomic",
        "is_dynamic",
        "is_parallel",
        "layout",
        "native_hooks",
        "parameter_names",
        "ports",
        "running_class",
        "shared_initials",
        "statistics",
        "uninitialized",
        "written_hooks",
    )

    def __init__(self, model_class: Any, native: "NativeChoice") -> None:
        layout = self.layout = layout_of(model_class)
        self.running_class = layout.running_class
        ancestors = model_class.__mro__
        self.is_atomic = Coupled not in ancestors
        self.is_dynamic = DynamicCoupled in ancestors
        self.is_parallel = (ParallelAtomic if self.is_atomic else ParallelCoupled) in ancestors
        # A base class without slots gives instances a dict, which accepts undeclared names.
        self.has_dict = model_class.__dictoffset__ != 0
        base: Any = DynamicCoupled if self.is_dynamic else Coupled
        if self.is_atomic:
            base = ParallelAtomic if self.is_parallel else Atomic
        self.hooks = {hook: getattr(model_class, hook) for hook in base._hooks_}
        self.written_hooks = {
            hook: function
            for hook, function in self.hooks.items()
            if function is not getattr(base, hook)
        }
        for hook in _ONLY_IF_WRITTEN if self.is_parallel else ():
            if hook not in self.written_hooks:
                self.hooks.pop(hook, None)
        advance_name = None
        # If its events called no function at all, Ctrl-C would never be noticed.
        if "internal_transition" in self.written_hooks:
            advance_name = _name_returned_by(self.written_hooks.get("time_advance"), layout)
        if advance_name is not None:
            self.written_hooks["time_advance"] = attrgetter(advance_name)
        self.native_hooks = None
        if self.is_atomic:
            self.native_hooks = native.hooks_for(layout, self.written_hooks, advance_name)
        self.ports: list[Any] = [(entry.name, entry) for entry in layout.ports]
        self.parameter_names = [entry.name for entry in layout.parameters]
        self.constant_parameters = [entry.name for entry in layout.parameters if entry.constant]
        self.constant_names = [entry.name for entry in layout.constants]
        self.statistics = [(name, entry.name) for name, entry in layout.statistics.items()]
        self.uninitialized = []
        self.shared_initials = []
        self.copied_initials = []
        for entry in layout.state_variables:
            if entry.initial is UNSET:
                self.uninitialized.append(entry.name)
            elif type(entry.initial) in UNCHANGEABLE:
                self.shared_initials.append((entry.name, entry.initial))
            else:
                self.copied_initials.append((entry.name, entry.initial))
        self.changeable_state = self.uninitialized + [name for name, _ in self.copied_initials]

    def give_hooks(self, node: Node) -> None:
        """Set the functions to call. With no watcher, those that do nothing are left out."""
        if not node.run.watchers:
            node.hooks = self.written_hooks
            node.native = self.native_hooks
        else:
            node.hooks = {}
            for name, function in self.hooks.items():
                node.hooks[name] = node.watched(name, function)


def _name_returned_by(function: Any, layout: Layout) -> str | None:
    """Speed trick: a hook that is only ``return self.remaining`` needs no Python frame."""
    code = getattr(function, "__code__", None)
    if not code or code.co_code != RETURNS_ATTRIBUTE or code.co_names[0] not in layout.declared:
        return None
    # A debugger or a coverage tool must still see the call.
    return None if sys.gettrace() else code.co_names[0]
