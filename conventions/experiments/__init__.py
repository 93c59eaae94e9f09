"""Batches of runs: their design, running, keeping and analysis."""

from conventions.experiments.analysis.comparison import compare
from conventions.experiments.analysis.optimization import optimize
from conventions.experiments.analysis.sensitivity.analysis import sensitivity
from conventions.experiments.experiment import Experiment
from conventions.experiments.files.scenario_files import read_scenarios
from conventions.experiments.results.results import Failure, Results
from conventions.experiments.store.store_format import load_results
from conventions.experiments.studies.designs import grid, latin_hypercube, sobol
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
