"""Seeing what a model does, and finding out whether to trust it."""

from conventions.observe.checks.checking import check
from conventions.observe.checks.findings import CheckReport, Finding
from conventions.observe.diagrams.drawing import Diagram, diagram
from conventions.observe.plots.one_run import plot_states, plot_timeline
from conventions.observe.plots.welch import plot_warmup
from conventions.observe.probing import ProbeResult, probe
from conventions.watchers.tracing.events import TraceEvent
from conventions.watchers.tracing.trace import Trace

__all__ = [
    "CheckReport",
    "Diagram",
    "Finding",
    "ProbeResult",
    "Trace",
    "TraceEvent",
    "check",
    "diagram",
    "plot_states",
    "plot_timeline",
    "plot_warmup",
    "probe",
]
