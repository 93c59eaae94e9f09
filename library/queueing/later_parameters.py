"""Parameters that a block gained after its release, whose names a subclass may use already.

The block lists them in ``_gives_way_``. A subclass that has one of those names for anything of its
own keeps it, and the block then behaves as it does with the parameter's default.
"""

from typing import Any

from conventions import Atomic


def later_parameter(model: Atomic, block: type[Atomic], name: str, default: Any) -> Any:
    """The value of ``block``'s parameter, or ``default`` if the model has the name for itself."""
    return getattr(model, name) if is_inherited(type(model), block, name) else default


def is_inherited(model_class: type, block: type[Atomic], name: str) -> bool:
    return getattr(model_class, name, None) is getattr(block, name)
