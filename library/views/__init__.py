"""Other ways to write a model: events, activities, processes, blocks, state tables and cells.

Each is a base class that writes the transitions for you. What you derive from it is an ordinary
atomic model, which couples to any other and runs in any experiment.
"""

import importlib
from typing import Any

from library.views import gpss
from library.views.activities import ActivityModel, ThreePhaseModel, conditional
from library.views.agenda import Event
from library.views.cells.cell_model import CellModel
from library.views.cells.grid_plot import plot_grid
from library.views.cells.grids import CellGrid
from library.views.events import EventModel
from library.views.processes.block_model import BlockModel
from library.views.processes.process import Interrupted, Process, ProcessSteps
from library.views.processes.process_model import ProcessModel
from library.views.processes.resources import Resource
from library.views.processes.signals import Signal
from library.views.processes.stocks import Stock, Store
from library.views.state_machines import State, StateMachine

__all__ = [
    "ActivityModel",
    "BlockModel",
    "CellGrid",
    "CellModel",
    "Event",
    "EventModel",
    "Interrupted",
    "Process",
    "ProcessModel",
    "ProcessSteps",
    "Resource",
    "Signal",
    "State",
    "StateMachine",
    "Stock",
    "Store",
    "ThreePhaseModel",
    "conditional",
    "gpss",
    "plot_grid",
]

_NOW_IN_SYSTEMS = [
    "ActivityCashier",
    "BlockCashier",
    "EventCashier",
    "FireSpread",
    "Life",
    "ProcessCashier",
    "ThreePhaseCashier",
]
__all__ += _NOW_IN_SYSTEMS


def __getattr__(name: str) -> Any:
    """Programs of release 0.1.0 may import these worked systems from here."""
    if name not in _NOW_IN_SYSTEMS:
        raise AttributeError(f"module 'library.views' has no attribute '{name}'")
    return getattr(importlib.import_module("library.systems"), name)
