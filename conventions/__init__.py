"""Discrete-event simulation: Classic DEVS, made practical."""

import importlib
from typing import Any

# First, because it decides which form of the other modules is imported.
from conventions import backend as _backend  # noqa: F401

# isort: split
from conventions.accumulators import Count, Level, Tally
from conventions.atomic import INFINITY, Atomic, Outputs
from conventions.coupled import Coupled
from conventions.description import Description, describe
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
from conventions.errors import ConventionsError, ModelError, SimulationError
from conventions.fields import component, constant, parameter, state_variable, statistic
from conventions.kernel.result import Result
from conventions.kernel.simulation import Simulation, simulate
from conventions.model import Model
from conventions.port import Port
from conventions.ports import NO_EVENT, Input, Output

__version__ = "0.1.0"

# Imported on first use, so that a plain run starts quickly.
_LAZY = {
    "Experiment": "conventions.experiments",
    "Failure": "conventions.experiments",
    "Results": "conventions.experiments",
    "compare": "conventions.experiments",
    "grid": "conventions.experiments",
    "latin_hypercube": "conventions.experiments",
    "load_results": "conventions.experiments",
    "optimize": "conventions.experiments",
    "read_scenarios": "conventions.experiments",
    "sensitivity": "conventions.experiments",
    "sobol": "conventions.experiments",
    "verify": "conventions.experiments",
    "Trace": "conventions.observe",
    "check": "conventions.observe",
    "diagram": "conventions.observe",
    "plot_states": "conventions.observe",
    "plot_timeline": "conventions.observe",
    "plot_warmup": "conventions.observe",
    "probe": "conventions.observe",
}

__all__ = [
    "INFINITY",
    "NO_EVENT",
    "Atomic",
    "Choice",
    "ConventionsError",
    "Count",
    "Coupled",
    "Description",
    "Distribution",
    "Empirical",
    "Exponential",
    "Gamma",
    "Input",
    "Level",
    "Lognormal",
    "Model",
    "ModelError",
    "Normal",
    "Output",
    "Outputs",
    "Poisson",
    "Port",
    "Result",
    "Simulation",
    "SimulationError",
    "Tally",
    "Triangular",
    "Uniform",
    "Weibull",
    "component",
    "constant",
    "describe",
    "parameter",
    "simulate",
    "state_variable",
    "statistic",
]


def _load(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'conventions' has no attribute '{name}'", name=name)
    value = globals()[name] = getattr(importlib.import_module(_LAZY[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Hidden from type checkers, which would otherwise accept any misspelt import.
globals()["__getattr__"] = _load
