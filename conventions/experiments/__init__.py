"""Batches of runs: their design, running, keeping and analysis."""

from conventions.experiments.comparison import compare
from conventions.experiments.designs import grid, latin_hypercube, sobol
from conventions.experiments.experiment import Experiment
from conventions.experiments.optimization import optimize
from conventions.experiments.results import Failure, Results
from conventions.experiments.scenario_files import read_scenarios
from conventions.experiments.sensitivity_analysis import sensitivity
from conventions.experiments.store_format import load_results
from conventions.experiments.verification import verify

__all__ = [
    "Experiment",
    "Failure",
    "Results",
    "compare",
    "grid",
    "latin_hypercube",
    "load_results",
    "optimize",
    "read_scenarios",
    "sensitivity",
    "sobol",
    "verify",
]
