"""Seeing what a model does, and finding out whether to trust it."""

from conventions.observe.checks.checking import check
from conventions.observe.diagrams.drawing import diagram
from conventions.observe.plots.one_run import plot_states, plot_timeline
from conventions.observe.plots.welch import plot_warmup
from conventions.observe.probing import probe
from conventions.watchers.tracing.trace import Trace

__all__ = ["Trace", "check", "diagram", "plot_states", "plot_timeline", "plot_warmup", "probe"]
