"""Other ways to write a model: events, activities, processes, blocks, state tables and cells.

Each is a base class that writes the transitions for you. What you derive from it is an ordinary
atomic model, which couples to any other and runs in any experiment.
"""

from library.views import gpss
from library.views.activities import ActivityModel, ThreePhaseModel, conditional
from library.views.agenda import Event
from library.views.block_model import BlockModel
from library.views.cashiers import (
    ActivityCashier,
    BlockCashier,
    EventCashier,
    ProcessCashier,
    ThreePhaseCashier,
)
from library.views.cell_systems import FireSpread, Life
from library.views.cells import CellModel
from library.views.events import EventModel
from library.views.grid_plot import plot_grid
from library.views.grids import CellGrid
from library.views.processes import ProcessModel
from library.views.resources import Resource
from library.views.scheduler import Interrupted, Process, ProcessSteps
from library.views.state_machines import State, StateMachine

__all__ = [
    "ActivityCashier",
    "ActivityModel",
    "BlockCashier",
    "BlockModel",
    "CellGrid",
    "CellModel",
    "Event",
    "EventCashier",
    "EventModel",
    "FireSpread",
    "Interrupted",
    "Life",
    "Process",
    "ProcessCashier",
    "ProcessModel",
    "ProcessSteps",
    "Resource",
    "State",
    "StateMachine",
    "ThreePhaseCashier",
    "ThreePhaseModel",
    "conditional",
    "gpss",
    "plot_grid",
]
