"""Keeps the names of moved modules importable, where a release let users depend on them.

A copy of a library block imports its neighbours, a store may name a model by its module, and a
pickle names the module of each class in it.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "conventions.model": "conventions.declaring.model",
    "conventions.ports": "conventions.declaring.port_declarations",
    "conventions.kernel.tracing": "conventions.watchers.tracing",
    "conventions.kernel.tracing.events": "conventions.watchers.tracing.events",
    "conventions.kernel.tracing.trace": "conventions.watchers.tracing.trace",
    "conventions.kernel.tracing.values": "conventions.watchers.tracing.values",
    "conventions.observe.findings": "conventions.observe.checks.findings",
    "conventions.experiments.differences": "conventions.experiments.store.reruns",
    "conventions.experiments.intervals": "conventions.experiments.results.intervals",
    "conventions.experiments.job": "conventions.experiments.running.run_maker",
    "conventions.experiments.optimization": "conventions.experiments.analysis.optimization",
    "conventions.experiments.scenario_names": "conventions.experiments.studies.scenario_names",
    "conventions.experiments.study": "conventions.experiments.studies.study",
    "conventions.experiments.tables": "conventions.data.printed_tables",
    "conventions.experiments.values": "conventions.data.encoding",
}
# Of each module, the folder that it was in and the one that it is in.
for old, new, modules in [
    ("queueing", "queueing.sources", "replay_source source varying_source"),
    ("queueing", "queueing.stations", "agenda breakdowns line patience preemption staffing"),
    ("queueing", "queueing.stations", "station stepwise_station"),
    ("views", "views.cells", "grid_plot grids"),
    ("views", "views.processes", "block_model resources scheduler"),
    ("views", "systems", "cashiers cell_systems"),
]:
    _MOVED |= {f"library.{old}.{name}": f"library.{new}.{name}" for name in modules.split()}


class _MovedModules:
    """An importer that answers an old name with the very module, not with a second copy."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])


sys.meta_path.insert(0, _MovedModules())
