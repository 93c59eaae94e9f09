"""What a batch returns: rows, intervals, notes, tables and plots."""

# Pickles of earlier releases look for these here, under these names.
from conventions.experiments.results.outcomes import FailureCause as Fault
from conventions.experiments.results.results import BatchWarning, Failure, Results

__all__ = ["BatchWarning", "Failure", "Fault", "Results"]
