"""Two cellular models: the Game of Life, and a fire that spreads at each cell's own pace."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conventions import (
    INFINITY,
    Distribution,
    Input,
    Output,
    Port,
    Uniform,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.views.cells.cell_model import CellModel
from library.views.cells.grids import Cell, CellGrid, as_cell

GLIDER = ((1, 0), (2, 1), (0, 2), (1, 2), (2, 2))


def _as_cells(given: Any) -> tuple[Cell, ...]:
    return tuple(as_cell(cell) for cell in given)


def _on_the_grid(model: Any, attribute: Any, cells: tuple[Cell, ...]) -> None:
    for x, y in cells:
        if not (0 <= x < model.width and 0 <= y < model.height):
            raise ValueError(
                f"{(x, y)} is outside the grid, where x goes from 0 to {model.width - 1} "
                f"and y from 0 to {model.height - 1}."
            )


class Life(CellModel):
    """Conway's Game of Life on a torus, at one generation per unit of time."""

    width: int = parameter(default=30, validator=checks.whole(1), doc="The number of columns.")
    height: int = parameter(default=30, validator=checks.whole(1), doc="The number of rows.")
    alive: Sequence[Cell] = parameter(
        default=GLIDER,
        constant=True,
        converter=_as_cells,
        validator=_on_the_grid,
        doc="The (x, y) of each cell that is alive at first.",
    )

    alive_at_end: list[Cell] = statistic(reported_as="alive", doc="The living cells, sorted.")
    population: int = statistic(doc="How many cells are alive at the end.")

    def grid(self) -> CellGrid:
        return CellGrid(
            width=self.width,
            height=self.height,
            background=False,
            wrapped=True,
            still_background=True,
        )

    def initialize_state(self) -> None:
        for cell in self.alive:
            self.cells[cell] = True

    def rule(self, cell: Cell, value: bool, neighbours: list[bool]) -> bool:
        living = sum(neighbours)
        return living == 3 or (value and living == 2)

    def finalize(self, elapsed: float) -> None:
        self.alive_at_end = [cell for cell, _ in self.cells.items()]
        self.population = len(self.alive_at_end)


def _times_to_examine(rows: Any) -> Any:
    """One time stands for all, unless they are of mixed types."""
    times = np.asarray(rows).ravel()
    return times if times.dtype == object else times[:1]


def _check_delay(model: Any, attribute: Any, delay: Any) -> None:
    if not isinstance(delay, list | tuple | np.ndarray):
        checks.duration(delay)
    elif len(delay) != model.height or any(np.shape(row) != (model.width,) for row in delay):
        raise ValueError(f"it must have height={model.height} rows of width={model.width} times.")
    elif advice := checks.date_advice(*_times_to_examine(delay)):
        raise ValueError(f"it must hold numbers.{advice}")
    elif not (np.asarray(delay, dtype=float) >= 0).all():
        raise ValueError("every time in it must be 0 or more.")


class FireSpread(CellModel):
    """A fire on a bounded grid. A cell ignites its own delay after any of the four beside it."""

    ignite = Input(doc="An (x, y) to set alight at once.")
    ignited = Output(tuple, doc="The (x, y) of each cell as it ignites.")

    width: int = parameter(default=30, validator=checks.whole(1), doc="The number of columns.")
    height: int = parameter(default=30, validator=checks.whole(1), doc="The number of rows.")
    delay: Distribution | float | Sequence[Sequence[float]] | NDArray[Any] = parameter(
        default=Uniform(1, 3),
        validator=_check_delay,
        doc="How long a cell takes to ignite: a number, a distribution, or a list of rows with a "
        "number for each cell. A cell with INFINITY never burns.",
    )
    burning: Sequence[Cell] = parameter(
        default=((0, 0),),
        constant=True,
        converter=_as_cells,
        validator=_on_the_grid,
        doc="The (x, y) of each cell that is alight at time 0.",
    )
    cell_delays: NDArray[np.float64] = constant()

    ignition_times: NDArray[np.float64] = state_variable(
        statistic=True, doc="When each cell ignited, indexed [y, x]; infinity if it has not."
    )
    delays: NDArray[np.float64] = statistic(doc="Each cell's delay, indexed [y, x].")
    burnt: int = statistic(doc="How many cells have ignited.")

    def grid(self) -> CellGrid:
        return CellGrid(
            width=self.width,
            height=self.height,
            background=False,
            neighbourhood="von_neumann",
            delay=self.delay_of,
            still_background=True,
        )

    def initialize_constants(self) -> None:
        grid = self.grid()  # Refuses a size past the limit before it is filled.
        if isinstance(self.delay, list | tuple | np.ndarray):
            self.cell_delays = np.asarray(self.delay, dtype=float)
        else:
            draw = self.sampler(self.delay, "delay")
            drawn = np.fromiter(iter(draw, None), float, count=grid.width * grid.height)
            self.cell_delays = drawn.reshape(grid.height, grid.width)

    def initialize_state(self) -> None:
        self.ignition_times = np.full(self.cell_delays.shape, INFINITY)
        for cell in self.burning:
            self.cells[cell] = True

    def rule(self, cell: Cell, value: bool, neighbours: list[bool]) -> bool:
        return value or any(neighbours)

    def delay_of(self, cell: Cell, value: bool) -> float:
        x, y = cell
        return float(self.cell_delays[y, x])

    def on_input(self, port: Port, value: Cell) -> None:
        self.cells[value] = True

    def on_change(self, cell: Cell, value: bool) -> None:
        x, y = cell
        self.ignition_times[y, x] = self.now
        self.send(self.ignited, cell)

    def finalize(self, elapsed: float) -> None:
        self.delays = self.cell_delays.copy()
        self.burnt = int(np.isfinite(self.ignition_times).sum())
