"""Coupled models whose components and couplings change during a run (dynamic structure DEVS)."""

from typing import TYPE_CHECKING, Any, TypeVar, overload

from conventions.coupled import Coupled, not_ports
from conventions.declaring.port import Port
from conventions.declaring.port_declarations import PortDeclaration
from conventions.errors import RuleBroken

P = TypeVar("P")


class Request(PortDeclaration[P]):
    """Declare a port of a :class:`DynamicCoupled` whose values go to its ``restructure``.

    Couple a component's output, or the model's own input, to it. It takes the same arguments as
    :class:`Input`.
    """

    kind = "request"
    # Like an output, it is a target for the couplings inside its model.
    is_output = True
    is_request = True

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "Request[Port]", type: Any = None, *, count: None = None, doc: str = ""
        ) -> None: ...
        @overload
        def __init__(
            self: "Request[tuple[Port, ...]]", type: Any = None, *, count: int | str, doc: str = ""
        ) -> None: ...
        def __init__(self, type: Any = None, *, count: Any = None, doc: str = "") -> None: ...


class DynamicCoupled(Coupled):
    """A coupled model that adds, removes and couples components while it runs.

    Declare it like a :class:`Coupled`. It may also have :class:`Request` ports and state variables.
    Set in ``initialize`` any state variable that was declared with no value.
    """

    _hooks_ = ("initialize", "restructure", "finalize")
    _refused_kind_ = ()

    def restructure(self, port: Port, value: Any) -> None:
        """Change the structure and the state because ``value`` arrived on the request ``port``.

        Requests wait until all the outputs of the present event or round are delivered. Then they
        come here one by one, in the order of their delivery, before any other event.

        Add to a dict of components or remove from it, and call :meth:`couple` and :meth:`uncouple`.
        A new component goes last in its dict, and is initialized when this hook returns. A removed
        one is finalized at once and loses its couplings, and ``pop`` returns it with its
        statistics. The state of a running component cannot be read.
        """
        raise RuleBroken(
            "is missing, so this request would be lost.\n"
            f"Write def restructure(self, port, value): in {type(self).__name__}."
        )

    def uncouple(self, source: Port, target: Port) -> None:
        """Stop sending the values on ``source`` to ``target``. Call it in ``restructure``."""
        structure = self._node_ and self._node_.structure
        if structure is None or not structure.is_changing:
            raise RuleBroken(
                f"called uncouple on {type(self).__name__}.\n"
                "A model undoes its own couplings, and only in restructure. "
                "Couple an output to a Request() of that model, and send a value there."
            )
        if type(source) is not Port or type(target) is not Port:
            raise not_ports("uncouple", source, target)
        structure.uncouple(source, target)
