"""Takes one run from its building to its result: the loop's events, the inputs and the warm-up."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.errors import SimulationError
from conventions.kernel.build import Builder
from conventions.kernel.finalization import finalize, statistics_by_path
from conventions.kernel.inputs import TimedInputs
from conventions.kernel.intervals import Intervals
from conventions.kernel.loop import Loop
from conventions.kernel.node import Node, RunContext, present_nodes
from conventions.kernel.result import Named, Result
from conventions.kernel.routes import flatten, route_root
from conventions.kernel.series import SeriesRecorder
from conventions.kernel.ticks import Ticks

if TYPE_CHECKING:
    from conventions.kernel.coordinator import Coordinator
    from conventions.kernel.structure import Structures


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Speed trick: building and finalizing make no garbage, so collecting would search in vain."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class Driver:
    """A built model and its loop. A *reading* is a time, counted in ticks if there are ticks."""

    def __init__(
        self,
        model: Model,
        run: RunContext,
        until: float,
        warmup: float,
        ticks: Ticks | None,
        inputs: Iterable[Any],
        keep_outputs: bool,
        zero_delay_limit: int,
        intervals: Intervals | None = None,
        is_wanted: Callable[[str], bool] | None = None,
    ) -> None:
        self._run, self.clock, self._ticks = run, run.clock, ticks
        self._until, self._warmup, self._keep_outputs = until, warmup, keep_outputs
        self._reason = "finish"
        if warmup:
            self.clock.warming_up = WeakSet()
        with _no_collecting():
            builder = Builder(run)
            nodes = self._nodes = builder.build(model)
            self.root = nodes[0]
            self._structures: Structures | None = None
            # Imported only here, so that a plain run starts quickly.
            if builder.has_dynamic:
                from conventions.kernel import structure

                self._structures = structure.Structures(builder)
                self._structures.adopt(nodes)
            route_root(self.root, keep_outputs)
            flatten(nodes)
            atomics = [node for node in nodes if node.children is None]
            for watcher in run.watchers:
                watcher.built(nodes)
                atomics = watcher.rank(atomics)
            self.inputs = TimedInputs(self.root, inputs, ticks)
            self.loop = Loop(run, atomics, ticks, zero_delay_limit)
            self._coordinator: Coordinator | None = None
            if builder.has_dynamic or builder.has_parallel:
                from conventions.kernel import coordinator

                self._coordinator = coordinator.Coordinator(self.loop, nodes)
            self._events = self._coordinator or self.loop
        self._recorder = None
        if intervals is not None:
            present = partial(present_nodes, self.root) if self._structures else lambda: nodes
            self._recorder = SeriesRecorder(intervals, present, until, warmup, is_wanted)
        if self._structures is not None and self._coordinator is not None:
            self._structures.coordinator = self._coordinator
            self._structures.recorder = self._recorder
            self._nodes = []
        self._last_boundary = -math.inf
        if run.event_log is not None:
            run.event_log.open(run.resources)

    @property
    def nodes(self) -> list[Node]:
        """Those that are there now, depth first."""
        return self._nodes or present_nodes(self.root)

    def reading_at(self, time: float) -> float:
        return time if self._ticks is None else self._ticks.reading(time)

    def time_at(self, reading: float) -> float:
        return reading if self._ticks is None else self._ticks.time(reading)

    def next_reading(self) -> float:
        """When the next event or input comes."""
        pending = self.inputs.pending
        return min(self._events.next_due(), pending[0][0] if pending else math.inf)

    def reading_for_input(self, not_before: float = 0.0) -> float:
        """When an input that is given now arrives. Between two ticks, it waits for the next."""
        reading = max(self.loop.reading, self.reading_at(not_before))
        return reading if self._ticks is None else float(math.ceil(reading))

    def run_until(self, end: float) -> None:
        if self.clock.warming_up is not None and end > self._warmup:
            self._run_events(self.reading_at(self._warmup))
            if end < math.inf or self.next_reading() < math.inf:
                self._end_warmup()
        if self._recorder is not None:
            self._run_intervals(self._recorder, self.reading_at(end))
        self._run_events(self.reading_at(end))
        self._reason = "until" if end < math.inf else "no_events"
        if end < math.inf and not self.clock.stop_requested:
            self._stand_at(end)

    def _run_intervals(self, recorder: SeriesRecorder, limit: float) -> None:
        """Run and close each interval that ends by ``limit``. Its end belongs to the next one."""
        if self.clock.warming_up is not None:
            return
        while (boundary := self.reading_at(recorder.boundary)) <= limit:
            self._run_events(math.nextafter(boundary, -math.inf))
            # The clock is sure to get this far, unless the run is over.
            reaching = limit if limit < math.inf else self.next_reading()
            if self.clock.stop_requested or reaching == math.inf:
                return
            recorder.close(self.time_at(reaching))
            self._last_boundary = boundary

    def _run_events(self, limit: float) -> None:
        pending, events = self.inputs.pending, self._events
        while pending and pending[0][0] <= limit and pending[0][0] < math.inf:
            # An input comes before the internal transitions due at its instant.
            events.run(math.nextafter(pending[0][0], -math.inf), False)
            if self.clock.stop_requested:
                return
            self.deliver(*pending.popleft())
        events.run(limit, False)

    def step(self) -> bool:
        reading = self.next_reading()
        if self.clock.stop_requested or reading > self.reading_at(self._until):
            return False
        if reading == math.inf:
            self._reason = "no_events"
            return False
        self._reason = "finish"
        if self.clock.warming_up is not None and reading > self.reading_at(self._warmup):
            self._end_warmup()
        if self._recorder is not None:
            self._run_intervals(self._recorder, reading)
        pending = self.inputs.pending
        if pending and pending[0][0] == reading:
            self.deliver(*pending.popleft())
        else:
            self._events.run(reading, True)
        return True

    def deliver(self, reading: float, port: Port, value: Any) -> None:
        if reading != self.loop.reading:
            self.loop.move_to(reading)
        if self._coordinator is not None:
            together, pending = [(port, value)], self.inputs.pending
            while self.root.plan.is_parallel and pending and pending[0][0] == reading:
                together.append(pending.popleft()[1:])
            self._coordinator.enter(together)
            return
        for watcher in self._run.watchers:
            watcher.entering(port, value)
        self.loop.deliver(port._route or [], value)

    def _stand_at(self, time: float) -> None:
        self.loop.move_to(self.reading_at(time))
        self.clock.now = time

    def _end_warmup(self) -> None:
        if self.clock.stop_requested:
            return
        self._stand_at(self._warmup)
        for accumulator in list(self.clock.warming_up or ()):
            accumulator._restart()
        self.clock.warming_up = None
        self.clock.measuring_since = self._warmup
        if self._recorder is not None:
            self._recorder.restart()
        for watcher in self._run.watchers:
            watcher.warmed_up()

    def finish(self) -> Result:
        if self._until < math.inf:
            self.run_until(self._until)
        if self.clock.warming_up is not None:
            raise SimulationError(
                f"The run ended at time {self.clock.now}, before anything was measured after "
                f"warmup={self._warmup}. Make the warm-up shorter or the run longer.",
                time=self.clock.now,
            )
        reason = "stop_run" if self.clock.stop_requested else self._reason
        series: dict[str, Any] = {}
        if self._recorder is not None:
            series = self._recorder.finish(self.loop.reading <= self._last_boundary)
        with _no_collecting():
            nodes = self.nodes
            finalize(nodes, self.loop)
            components = Named(statistics_by_path(nodes))
        log = self._run.event_log
        if self._recorder is not None:
            self._recorder.note_late_additions()
        return Result(
            statistics=Named(components.pop("")),
            components=components,
            time=self.clock.now,
            reason=reason,
            internal_transitions=self.loop.internal_transitions,
            external_transitions=self.loop.external_transitions,
            outputs=self.loop.kept_outputs if self._keep_outputs else None,
            notes=self._run.notes.listed(),
            native=Named(self._run.native.reasons),
            **series,
            event_log=None if log is None else log.file or log.rows,
        )
