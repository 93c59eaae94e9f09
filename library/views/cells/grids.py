"""The shape of a cellular model, and the values of its cells."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from conventions import ModelError, brief
from library import checks
from library.views.arguments import require

Cell: TypeAlias = tuple[int, int]

MAX_CELLS = 25_000_000


def as_cell(given: Any) -> Cell:
    """A pair of whole numbers of any kind, as a tuple of ints."""
    try:
        x, y = given
    except (TypeError, ValueError):
        x = y = None
    if type(x) is int and type(y) is int:
        return x, y
    has_span = isinstance(x, np.timedelta64) or isinstance(y, np.timedelta64)
    if has_span or not (isinstance(x, Integral) and isinstance(y, Integral)):
        raise ModelError(f"A cell is a pair of whole numbers (x, y), but got {brief(given)}.")
    return int(x), int(y)


@attrs.frozen(kw_only=True)
class CellGrid:
    """The size, neighbourhood and timing of a cellular model.

    :param width: The number of columns; x counts them from 0, left to right.
    :param height: The number of rows; y counts them from 0, top to bottom.
    :param background: The value of each cell that has not been given another.
    :param neighbourhood: ``"moore"`` (the eight around), ``"von_neumann"`` (the four beside), or
        a list of ``(dx, dy)``. The two named ones go in reading order.
    :param wrapped: Whether opposite edges meet.
    :param border: What a neighbour beyond the edge reads as. By default, the background.
    :param delay: How long after the rule gives a new value the cell takes it: a number, or a
        function of the cell and that value. With ``INFINITY`` it never does.
    :param inertial: False for a transport delay, where every new value arrives in its turn. True
        to drop a value that is on its way once the rule gives another.
    :param still_background: A promise that the rule keeps a background cell among background
        neighbours as it is. It saves computing every cell at time 0, unless the border
        differs from the background.
    """

    width: int
    height: int
    background: Any = 0
    neighbourhood: str | Iterable[Cell] = "moore"
    wrapped: bool = False
    border: Any = attrs.field(default=attrs.Factory(lambda grid: grid.background, takes_self=True))
    delay: float | Callable[[Cell, Any], float] = 1.0
    inertial: bool = False
    still_background: bool = False
    _offsets: tuple[Cell, ...] = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        require(checks.whole(1), self.width, "A grid's width")
        require(checks.whole(1), self.height, "A grid's height")
        if int(self.width) * int(self.height) > MAX_CELLS:
            raise ModelError(
                f"A grid of {self.width} × {self.height} is over the limit of {MAX_CELLS:,} cells."
            )
        if not callable(self.delay):
            require(checks.not_negative, self.delay, "A grid's delay, if not a function,")
        check_value(self.background, "The background is")
        object.__setattr__(self, "_offsets", _offsets_of(self.neighbourhood))


def _offsets_of(neighbourhood: Any) -> tuple[Cell, ...]:
    if isinstance(neighbourhood, Iterable) and not isinstance(neighbourhood, str):
        return tuple(as_cell(offset) for offset in neighbourhood)
    require(checks.one_of("moore", "von_neumann"), neighbourhood, "A named neighbourhood")
    around = [(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy]
    return tuple(offset for offset in around if neighbourhood == "moore" or 0 in offset)


def check_value(value: Any, what: str) -> None:
    """Change is noticed by comparing, so a value must equal itself and never change in place."""
    try:
        hash(value)
        usable = value is not None and value == value
    except TypeError:
        usable = False
    if not usable:
        raise ModelError(
            f"{what} {brief(value)}. A cell's value is a number, text, an enum member or a tuple; "
            "not None, NaN or something that can change in place, such as a list."
        )


class Cells:
    """The present values, read and set as ``cells[x, y]``. The background takes no memory."""

    __slots__ = ("_assigned", "_changed", "_grid", "_locked", "_values")

    def __init__(self, grid: CellGrid) -> None:
        self._grid = grid
        self._values: dict[Cell, Any] = {}
        # What the model has yet to act on: each changed cell's old value, and the assigned cells.
        self._changed: dict[Cell, Any] = {}
        self._assigned: set[Cell] = set()
        self._locked = False

    def __getitem__(self, cell: Cell) -> Any:
        return self._values.get(self._inside(cell), self._grid.background)

    def __setitem__(self, cell: Cell, value: Any) -> None:
        if self._locked:
            raise ModelError(
                "The rule set a cell, so other cells would not see the old value. "
                "Return the cell's own new value instead."
            )
        cell = self._inside(cell)
        check_value(value, f"Cell {cell} was set to")
        self._assigned.add(cell)
        self._store(cell, value)

    def __iter__(self) -> Any:
        raise ModelError("To go through the cells, use self.cells.items() or .to_array().")

    def items(self) -> list[tuple[Cell, Any]]:
        """``((x, y), value)`` for each cell that differs from the background, sorted."""
        return sorted(self._values.items())

    def to_array(self) -> NDArray[Any]:
        """All the values, indexed ``[y, x]``: as numbers if they all are, and otherwise as text."""
        values = [self._grid.background, *self._values.values()]
        if not all(
            isinstance(value, bool | np.bool_ | np.timedelta64) or checks.is_number(value)
            for value in values
        ):
            values = [str(value) for value in values]
        typed = np.array(values)
        array = np.full((self._grid.height, self._grid.width), typed[0], dtype=typed.dtype)
        if self._values:
            columns, rows = zip(*self._values, strict=True)
            array[rows, columns] = typed[1:]
        return array

    def _inside(self, given: Any) -> Cell:
        x, y = as_cell(given)
        grid = self._grid
        if grid.wrapped:
            return x % grid.width, y % grid.height
        if not (0 <= x < grid.width and 0 <= y < grid.height):
            raise ModelError(
                f"Cell {(x, y)} is outside the grid, where x goes from 0 to {grid.width - 1} "
                f"and y from 0 to {grid.height - 1}."
            )
        return x, y

    def _store(self, cell: Cell, value: Any) -> None:
        background = self._grid.background
        self._changed.setdefault(cell, self._values.pop(cell, background))
        if value != background:
            self._values[cell] = value

    def _neighbours(self, cell: Cell) -> list[Any]:
        x, y = cell
        grid, get = self._grid, self._values.get
        width, height, background = grid.width, grid.height, grid.background
        if grid.wrapped:
            return [
                get(((x + dx) % width, (y + dy) % height), background) for dx, dy in grid._offsets
            ]
        return [
            get((x + dx, y + dy), background)
            if 0 <= x + dx < width and 0 <= y + dy < height
            else grid.border
            for dx, dy in grid._offsets
        ]

    def _influenced_by(self, cells: list[Cell]) -> set[Cell]:
        """The cells that have one of ``cells`` as a neighbour."""
        grid = self._grid
        width, height = grid.width, grid.height
        near = {(x - dx, y - dy) for x, y in cells for dx, dy in grid._offsets}
        if grid.wrapped:
            return {(x % width, y % height) for x, y in near}
        return {(x, y) for x, y in near if 0 <= x < width and 0 <= y < height}

    def __repr__(self) -> str:
        return f"<cells {dict(self.items())}>"
