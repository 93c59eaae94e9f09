"""Batches of runs: their design, running, keeping and analysis."""

from conventions.experiments.designs import grid, latin_hypercube, sobol
from conventions.experiments.experiment import Experiment
from conventions.experiments.results import Failure, Results

__all__ = ["Experiment", "Failure", "Results", "grid", "latin_hypercube", "sobol"]
