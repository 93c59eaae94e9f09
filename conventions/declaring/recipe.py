# read_port serves as a method, so it must bind like a Python function.
# cython: binding=True
"""The parts of a model that are used once per component or event, and so are compiled."""

from typing import Any

from conventions.declaring.port import Port
from conventions.errors import RuleBroken


class Recipe:
    """The fields that every model has, and its constructor.

    A recipe has ``_given_`` (its arguments), ``_parameters_`` (their values after defaults and
    converters) and ``_ports_`` (those asked for so far). A running model has ``_node_``,
    ``_clock_`` and, during its initialization, ``_parameters_``.
    """

    __slots__ = ("_clock_", "_given_", "_node_", "_parameters_", "_ports_")

    _clock_: Any
    _given_: Any
    _node_: Any
    _parameters_: Any
    _ports_: Any

    def __init__(self: Any, /, *arguments: Any, **given: Any) -> None:
        layout = self._layout_ or type(self)._make_layout_()
        if arguments or given or layout.parameters:
            parameters = layout.check_arguments(arguments, given)
        else:
            parameters = layout.no_parameters
        fill(self, given, parameters, None)
        for ports in layout.port_arrays:
            ports.size(self, parameters)

    @property
    def now(self) -> float:
        """The present simulated time."""
        if self._clock_ is None:
            raise self._used_from_outside_("now")
        return self._clock_.now  # type: ignore[no-any-return]

    def _used_from_outside_(self, service: str) -> RuleBroken:
        return RuleBroken(
            f"used '{service}' of {type(self).__name__} from outside it.\n"
            f"Only a model's own hooks can use self.{service}, while simulate() runs them."
        )


def fill(model: Any, given: Any, parameters: Any, node: Any) -> Any:
    model._given_ = given
    model._parameters_ = parameters
    model._node_ = node
    model._ports_ = model._clock_ = None
    return model


def read_port(declaration: Any, model: Any, owner: Any = None) -> Any:
    """``model.tray`` on anything but a running model. A recipe makes its ports on first use."""
    return declaration if model is None else _port_of(declaration, model)


def _port_of(declaration: Any, model: Any) -> Any:
    name = declaration.name
    if model._node_ is not None:
        if model._node_.is_removed:
            raise RuleBroken(
                f"used the port '{name}' of {model._node_.label()}, which has been removed.\n"
                "Its couplings went with it, and it cannot be coupled again. Make a new component."
            )
        return getattr(model._node_.model, name)
    if model._ports_ is None:
        model._ports_ = {}
    held = model._ports_.get(name)
    if held is None:
        held = model._ports_[name] = make_ports(model, declaration, model._parameters_)
    return held


def make_ports(owner: Any, declaration: Any, parameters: Any) -> Any:
    """The port that a declaration stands for, or the tuple of ports."""
    if declaration.count is None:
        return Port(owner, declaration, None)
    size = declaration.size(owner, parameters)
    return tuple([Port(owner, declaration, index) for index in range(size)])
