"""The port objects that hooks receive and return."""

from typing import Any

from conventions.errors import RuleBroken


class Port:
    """One input or output of one model. Compare ports with ``is``.

    ``name`` is the declared name, and ``index`` the place in a port array, or None.
    """

    __slots__ = ("_declaration", "_is_output", "_node", "_order", "_owner", "_route", "index")

    def __init__(self, owner: Any, declaration: Any, index: int | None) -> None:
        self._owner = owner
        self._declaration = declaration
        self._is_output: bool = declaration.is_output
        self.index = index
        # The kernel fills these in on the ports of a running model.
        self._node: Any = None
        self._order = 0
        self._route: list[Any] | None = None

    @property
    def name(self) -> str:
        """The declared name, without the index."""
        name: str = self._declaration.name
        return name

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str):
            # It would be false for ever, and the model would silently take the wrong branch.
            raise RuleBroken(
                f"compared a port with the text {other!r}.\n"
                f"Write port is self.{other}, or port.name == {other!r}."
            )
        return self is other

    def __hash__(self) -> int:
        return id(self) >> 4

    def __str__(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"

    def __repr__(self) -> str:
        return f"<{self._declaration.kind} {type(self._owner).__name__}.{self}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Port":
        return self
