"""Studies of many runs: their design, running, keeping and analysis."""

from conventions.data.printed_tables import Table
from conventions.experiments.analysis.comparison import compare
from conventions.experiments.analysis.optimization import Optimum, optimize
from conventions.experiments.analysis.sensitivity.analysis import sensitivity
from conventions.experiments.experiment import Experiment
from conventions.experiments.files.scenario_files import read_scenarios
from conventions.experiments.results.results import BatchWarning, Failure, Results
from conventions.experiments.store.reruns import Difference
from conventions.experiments.store.store_format import load_results
from conventions.experiments.studies.designs import grid, latin_hypercube, sobol
from conventions.experiments.studies.study import Study
from conventions.experiments.verification import Verification, verify

__all__ = [
    "BatchWarning",
    "Difference",
    "Experiment",
    "Failure",
    "Optimum",
    "Results",
    "Study",
    "Table",
    "Verification",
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
