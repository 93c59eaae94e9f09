"""Unit-testing one atomic model."""

import copy
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import attrs

from conventions.atomic import Atomic
from conventions.basics.old_pickles import OpensOldPickles
from conventions.coupled import Coupled
from conventions.errors import ModelError, SimulationError
from conventions.kernel.node import Node
from conventions.kernel.result import Named, Series, checked_series
from conventions.kernel.watcher import Watcher
from conventions.parallel import ParallelAtomic
from conventions.simulation import Simulation

MOST_EVENTS_WITHOUT_END = 10_000


@attrs.frozen(kw_only=True, getstate_setstate=False)
class ProbeResult(OpensOldPickles):
    """What :func:`probe` returns: what one atomic model did when it ran alone."""

    outputs: list[tuple[float, str, Any]]
    """What the model sent, as ``(time, "port", value)``."""
    statistics: dict[str, Any]
    state: dict[str, Any]
    """Its state variables as the last transition left them, before ``finalize``."""
    next_due: float
    """When its next internal transition would have come."""
    time: float
    """Where the clock stood at the end."""
    _over_time: Series | None = attrs.field(default=None, repr=False)

    @property
    def over_time(self) -> dict[str, dict[float, float]]:
        """With ``every``, each accumulator's series, as in :attr:`Result.over_time`."""
        return checked_series(self._over_time, "probe")


class _LastState(Watcher):
    def __init__(self) -> None:
        self.state = Named()
        self.due = math.inf

    def scheduled(self, node: Node, due: float) -> None:
        self.due = due

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        return partial(self._finalize, node, function) if hook == "finalize" else function

    def _finalize(self, node: Node, function: Callable[..., Any], *arguments: Any) -> Any:
        for entry in node.plan.layout.state_variables:
            value = getattr(node.model, entry.name)
            try:
                self.state[entry.name] = copy.deepcopy(value)
            except Exception:  # A generator or an open file is shown itself.
                self.state[entry.name] = value
        return function(*arguments)


def probe(
    model: Atomic | ParallelAtomic,
    inputs: Iterable[tuple[float, str, Any]] = (),
    *,
    until: float | None = None,
    strict: bool = True,
    **settings: Any,
) -> ProbeResult:
    """Run one atomic model alone, in strict mode, so that a test can assert on what it did.

    :param inputs: ``(time, "port", value)`` for each value to feed it.
    :param until: When to stop. By default, once it has nothing more to do.
    :param settings: Other arguments of :func:`simulate`, such as ``seed`` or ``trace``.
    """
    if isinstance(model, Coupled):
        raise ModelError(
            f"probe takes one atomic model, but {type(model).__name__} is coupled. Probe its "
            "components one by one, or run it with simulate(..., inputs=..., keep_outputs=True)."
        )
    last, inputs = _LastState(), list(inputs or ())
    settings |= {"inputs": inputs, "keep_outputs": True, "strict": strict}
    with Simulation(model, until, _watchers=[last], **settings) as simulation:
        events = -len(inputs)
        while until is None and simulation.step():
            events += 1
            if events > MOST_EVENTS_WITHOUT_END:
                raise SimulationError(
                    f"{type(model).__name__} is still busy after {MOST_EVENTS_WITHOUT_END:,} "
                    f"events, at time {simulation.now:g}. Give probe an until.",
                    time=simulation.now,
                )
        result = simulation.finish()
    return ProbeResult(
        outputs=result.outputs,
        statistics=result.statistics,
        state=last.state,
        next_due=last.due,
        time=result.time,
        over_time=result._over_time,
    )


# Pickles of release 0.1.0 use this name.
Probe = ProbeResult
