"""Inputs that come from outside the root model."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from typing import Any

from conventions.declaring.port import Port
from conventions.errors import ModelError, brief, did_you_mean
from conventions.kernel.copying import ParameterCopier
from conventions.kernel.node import Node
from conventions.kernel.settings import checked_time
from conventions.kernel.ticks import Ticks


class TimedInputs:
    """The root's input ports by name, and the inputs still to come as (reading, port, value)."""

    def __init__(self, root: Node, inputs: Iterable[Any], ticks: Ticks | None) -> None:
        self._root = root
        self._ports = {str(port): port for port in root.ports() if not port._is_output}
        copier = ParameterCopier(root.run.clock)
        timed = []
        for entry in inputs if isinstance(inputs, Iterable) else [inputs]:
            if not isinstance(entry, tuple | list) or len(entry) != 3:
                raise ModelError(
                    f'inputs is a list of (time, "port", value), but it holds {brief(entry)}.'
                )
            time = checked_time("The time of an input", entry[0])
            try:
                # A copy, so that running again with the same list gives the same result.
                value = copier.copy(entry[2], copier.new_memo())
            except Exception as error:
                raise ModelError(
                    f"The input {brief(entry)} cannot be copied ({error}). Give plain data."
                ) from error
            timed.append(
                (time if ticks is None else ticks.nearest(time), self.port(entry[1]), value)
            )
        self.pending = deque(sorted(timed, key=lambda entry: entry[0]))

    def port(self, given: str | Port) -> Port:
        name = str(given)
        if name not in self._ports and any(
            port._declaration.is_request and name in (str(port), port.name)
            for port in self._root.ports()
        ):
            raise ModelError(
                f"'{name}' is a request of {self._root.label()}, which takes values only from "
                "inside the model. Give the model an Input(), couple that to the request in "
                "initialize, and send the value to that input."
            )
        if name not in self._ports or getattr(given, "_owner", None) not in (
            None,
            self._root.recipe,
        ):
            raise ModelError(
                f"{self._root.label()} has no input port {brief(given)}. "
                + did_you_mean(name, self._ports)
            )
        port: Port = self._ports[name]
        return port

    def insert(self, reading: float, port: Port, value: Any) -> None:
        """Add an input after those already waiting for the same instant."""
        place = bisect_right(self.pending, reading, key=lambda entry: entry[0])
        self.pending.insert(place, (reading, port, value))
