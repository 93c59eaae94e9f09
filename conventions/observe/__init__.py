"""Seeing what a model does, and finding out whether to trust it."""

from conventions.kernel.tracing.trace import Trace
from conventions.observe.checking import check
from conventions.observe.diagrams import diagram
from conventions.observe.plots import plot_states, plot_timeline
from conventions.observe.probing import probe
from conventions.observe.welch import plot_warmup

__all__ = ["Trace", "check", "diagram", "plot_states", "plot_timeline", "plot_warmup", "probe"]
