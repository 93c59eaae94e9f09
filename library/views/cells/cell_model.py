"""Cellular models in the manner of Cell-DEVS: a local rule, and a delay before it takes effect."""

import itertools
from typing import Any, ClassVar

from numpy.typing import NDArray

from conventions import INFINITY, ModelError, brief, constant, state_variable, statistic
from library.views.agenda import Event, HandlerLayer
from library.views.arguments import checked_duration
from library.views.calling import blame, call_for_setup, call_handler
from library.views.cells.grids import Cell, CellGrid, Cells, check_value

# A value on its way to a cell, and when it is due.
Change = tuple[float, Any]


class CellModel(HandlerLayer):
    """A grid of cells that each follow one local rule.

    Write ``grid`` and ``rule``, and set the first values in ``initialize_state``. A cell is
    computed at time 0, and then only when it or a neighbour has changed. All the changes of one
    instant are made before any cell is computed from them.
    """

    _provided_: ClassVar[tuple[str, ...]] = ("cells", "final_cells")
    _asked_for_: ClassVar[tuple[str, ...]] = ("grid", "on_change", "on_input", "rule")

    _grid: CellGrid = constant()

    cells: Cells = state_variable(doc="The present values, read and set as cells[x, y].")
    _coming: dict[Cell, list[Change]] = state_variable({})
    _due: dict[float, tuple[Event, dict[Cell, Any]]] = state_variable({})
    _to_compute: set[Cell] = state_variable(set())
    # What was coming to each cell before it was first computed at this instant. An input may
    # come before or after the cells' own turn, and computing again must start from the same place.
    _coming_before: dict[Cell, list[Change]] = state_variable({})
    _computed_at: float | None = state_variable(None)
    _round_is_scheduled: bool = state_variable(False)

    final_cells: NDArray[Any] = statistic(doc="Every cell's value at the end, indexed [y, x].")

    def grid(self) -> CellGrid:
        """Return the model's CellGrid. It is called once, and can read the parameters."""
        raise ModelError(
            f"{type(self).__name__} has no grid. "
            "Write def grid(self): return CellGrid(width=..., height=...)"
        )

    def rule(self, cell: Cell, value: Any, neighbours: list[Any]) -> Any:
        """Return the next value of ``cell``, an ``(x, y)``, from its own and its neighbours'."""
        raise ModelError(
            f"{type(self).__name__} has no rule. Write def rule(self, cell, value, neighbours):"
        )

    def on_change(self, cell: Cell, value: Any) -> None:
        """Called when a cell has taken a new value. Gather statistics and send outputs here."""

    def _after_constants(self) -> None:
        self._grid = call_for_setup(self.grid, "grid")
        if not isinstance(self._grid, CellGrid):
            raise ModelError(f"grid must return a CellGrid, but returned {brief(self._grid)}.")

    def _before_state(self) -> None:
        super()._before_state()
        self.cells = Cells(self._grid)

    def _settle(self) -> None:
        self._note_assignments()
        super()._settle()

    def _after_state(self) -> None:
        self._schedule_round()
        super()._after_state()

    def _note_assignments(self) -> None:
        """An assigned value replaces all that were on their way to that cell."""
        while self.cells._assigned:
            cell = self.cells._assigned.pop()
            self._set_coming(cell, [])
            self._coming_before.pop(cell, None)
            self._to_compute.add(cell)
            self._schedule_round()

    def _schedule_round(self) -> None:
        if not self._round_is_scheduled:
            self._round_is_scheduled = True
            self._agenda.add(self.now, self._round, priority=1)

    def _arrive(self, due: float) -> None:
        """Make the changes that are due. The round comes after all those of this instant."""
        for cell, value in list(self._due[due][1].items()):
            self.cells._store(cell, value)
            self._set_coming(cell, [change for change in self._coming[cell] if change[0] > due])
            self._coming_before.pop(cell, None)
        self._schedule_round()

    def _round(self) -> None:
        """Compute the cells whose neighbourhood changed, and then announce the changes."""
        grid, cells = self._grid, self.cells
        values, background = cells._values, grid.background
        changed = [
            (cell, new)
            for cell, old in sorted(cells._changed.items())
            if (new := values.get(cell, background)) != old
        ]
        places = [cell for cell, _ in changed]
        affected: Any = sorted(cells._influenced_by(places).union(places, self._to_compute))
        starts_still = grid.still_background and (grid.wrapped or grid.border == background)
        if self._computed_at is None and not starts_still:
            affected = itertools.product(range(grid.width), range(grid.height))
        if self._computed_at != self.now:
            self._computed_at, self._coming_before = self.now, {}
        cells._changed, self._to_compute = {}, set()
        self._round_is_scheduled = False

        cells._locked = True
        for cell in affected:
            value = values.get(cell, background)
            try:
                new = self.rule(cell, value, cells._neighbours(cell))
            except Exception as error:
                blame(error, f"the rule for cell {cell}")
                raise
            if new is not value or cell in self._coming or cell in self._coming_before:
                self._head_for(cell, value, new)
        cells._locked = False

        for cell, new in changed:
            try:
                call_handler(self.on_change, cell, new)
            except Exception as error:
                blame(error, f"on_change for cell {cell}")
                raise
        self._note_assignments()

    def _latest_step_(self) -> str:
        return "the rule or on_change"

    def _head_for(self, cell: Cell, value: Any, new: Any) -> None:
        """Put the rule's result on its way to a cell whose present value is ``value``."""
        if type(new) is not int and type(new) is not bool:
            check_value(new, f"For cell {cell} the rule returned")
        coming = self._coming_before.get(cell, self._coming.get(cell, []))
        if new != (coming[-1][1] if coming else value):
            self._coming_before[cell] = coming
            if self._grid.inertial and new == value:
                coming = []
            else:
                due = self.now + self._delay(cell, new)
                # A newer result that overtakes older ones makes them out of date.
                coming = [] if self._grid.inertial else [c for c in coming if c[0] < due]
                if due < INFINITY and new != (coming[-1][1] if coming else value):
                    coming.append((due, new))
        self._set_coming(cell, coming)

    def _delay(self, cell: Cell, new: Any) -> float:
        delay = self._grid.delay
        if callable(delay):
            try:
                return checked_duration(delay(cell, new), f"The delay of cell {cell}")
            except Exception as error:
                blame(error, f"the delay of cell {cell}")
                raise
        return float(delay)

    def _set_coming(self, cell: Cell, coming: list[Change]) -> None:
        if coming is self._coming.get(cell):
            return
        for due, _ in self._coming.pop(cell, ()):
            event, changes = self._due[due]
            del changes[cell]
            if not changes:
                event.cancel()
                del self._due[due]
        for due, value in coming:
            if due not in self._due:
                self._due[due] = (self._agenda.add(due, self._arrive, (due,)), {})
            self._due[due][1][cell] = value
        if coming:
            self._coming[cell] = coming

    def _before_finalize(self) -> None:
        self.final_cells = self.cells.to_array()
