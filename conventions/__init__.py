"""Discrete-event simulation: Classic DEVS, made practical."""

import importlib
from typing import TYPE_CHECKING

# First, because it decides which form of the other modules is imported.
from conventions.basics import backend as _backend  # noqa: F401
from conventions.basics import moved as _moved  # noqa: F401

# isort: split
from conventions.accumulators import Count, Level, Readings, Tally
from conventions.atomic import INFINITY, Atomic, Outputs
from conventions.basics.dates import date_advice, is_number
from conventions.coupled import Coupled
from conventions.declaring.declarations import (
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.declaring.port_declarations import NO_EVENT, Input, Output
from conventions.description import Description, DescriptionEntry, describe
from conventions.distributions import (
    Choice,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Poisson,
    Triangular,
    Uniform,
    Weibull,
)
from conventions.dynamic import DynamicCoupled, Request
from conventions.errors import ConventionsError, ModelError, SimulationError, brief, did_you_mean
from conventions.event_log import log_event
from conventions.kernel.result import Result
from conventions.notes import leave_note
from conventions.parallel import ParallelAtomic, ParallelCoupled
from conventions.simulation import Simulation, simulate

if TYPE_CHECKING:
    from conventions.data.fitting import Fits, fit
    from conventions.data.records.reading import read_records
    from conventions.data.records.records import Records
    from conventions.experiments import (
        BatchWarning,
        Difference,
        Experiment,
        Failure,
        Optimum,
        Results,
        Study,
        Table,
        Verification,
        compare,
        grid,
        latin_hypercube,
        load_results,
        optimize,
        read_scenarios,
        sensitivity,
        sobol,
        verify,
    )
    from conventions.observe import (
        CheckReport,
        Diagram,
        Finding,
        ProbeResult,
        Trace,
        TraceEvent,
        check,
        diagram,
        plot_states,
        plot_timeline,
        plot_warmup,
        probe,
    )

__version__ = "0.2.0"

__all__ = [
    "INFINITY",
    "NO_EVENT",
    "Atomic",
    "BatchWarning",
    "CheckReport",
    "Choice",
    "ConventionsError",
    "Count",
    "Coupled",
    "Description",
    "DescriptionEntry",
    "Diagram",
    "Difference",
    "Distribution",
    "DynamicCoupled",
    "Empirical",
    "Experiment",
    "Exponential",
    "Failure",
    "Finding",
    "Fits",
    "Gamma",
    "Input",
    "Level",
    "Lognormal",
    "Model",
    "ModelError",
    "Normal",
    "Optimum",
    "Output",
    "Outputs",
    "ParallelAtomic",
    "ParallelCoupled",
    "Poisson",
    "Port",
    "ProbeResult",
    "Readings",
    "Records",
    "Request",
    "Result",
    "Results",
    "Simulation",
    "SimulationError",
    "Study",
    "Table",
    "Tally",
    "Trace",
    "TraceEvent",
    "Triangular",
    "Uniform",
    "Verification",
    "Weibull",
    "brief",
    "check",
    "compare",
    "component",
    "constant",
    "date_advice",
    "describe",
    "diagram",
    "did_you_mean",
    "fit",
    "grid",
    "is_number",
    "latin_hypercube",
    "leave_note",
    "load_results",
    "log_event",
    "optimize",
    "parameter",
    "plot_states",
    "plot_timeline",
    "plot_warmup",
    "probe",
    "read_records",
    "read_scenarios",
    "sensitivity",
    "simulate",
    "sobol",
    "state_variable",
    "statistic",
    "verify",
]

# Hidden from type checkers, which would otherwise accept any misspelt import.
if not TYPE_CHECKING:

    def __getattr__(name):
        """Import the upper layers on first use, so that a plain run starts quickly."""
        if name in ("Records", "read_records"):
            part = "records" if name == "Records" else "reading"
            module = importlib.import_module(f"{__name__}.data.records.{part}")
            return globals().setdefault(name, getattr(module, name))
        if name in __all__:
            for layer in ("experiments", "observe", "data.fitting"):
                module = importlib.import_module(f"{__name__}.{layer}")
                if name in module.__all__:
                    return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'conventions' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
