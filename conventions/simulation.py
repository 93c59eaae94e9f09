"""Running a model: all at once with simulate, or in pieces with Simulation."""

import gc
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self, TypeVar
from weakref import WeakSet

from conventions.basics.clock import running_clock
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.errors import ModelError, SimulationError
from conventions.kernel.build import build
from conventions.kernel.copying import plain_number
from conventions.kernel.finalization import finalize, statistics_by_path
from conventions.kernel.inputs import Outside
from conventions.kernel.loop import Loop
from conventions.kernel.node import Run
from conventions.kernel.pacing import Pacer, WallClock
from conventions.kernel.result import Named, Result
from conventions.kernel.routes import flatten
from conventions.kernel.settings import (
    ZERO_DELAY_LIMIT,
    checked_resolution,
    checked_span,
    checked_time,
    checked_whole,
)
from conventions.kernel.ticks import Ticks
from conventions.kernel.watcher import Interruption, Watcher

if TYPE_CHECKING:
    from conventions.watchers.tracing.trace import Destination, Trace

T = TypeVar("T")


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


class Simulation:
    """One run, taken in pieces. It has the arguments of :func:`simulate`, and the same result.

    Use it in a ``with`` block to release the model's resources even if you never call ``finish``.
    """

    def __init__(
        self,
        model: Model,
        until: float | None = None,
        seed: int = 0,
        replication: int = 0,
        warmup: float = 0,
        resolution: float | Fraction | None = None,
        inputs: Iterable[tuple[float, str, Any]] = (),
        keep_outputs: bool = False,
        strict: bool = False,
        trace: "Trace | Destination | bool | None" = None,
        *,
        zero_delay_limit: int = ZERO_DELAY_LIMIT,
        _watchers: Sequence[Watcher] = (),
    ) -> None:
        self._until, self._warmup = checked_span(until, warmup)
        tick = checked_resolution(resolution)
        self._ticks = None if tick is None else Ticks(tick)
        burst_limit = min(checked_whole("zero_delay_limit", zero_delay_limit, 1), 2**62)
        watchers = list(_watchers)
        # Imported only here, so that a plain run starts quickly.
        if trace is not None and trace is not False:
            from conventions.watchers.tracing.trace import TraceWatcher

            watchers.append(TraceWatcher(trace, self._until))
        if strict:
            from conventions.watchers.strict.rules import Strict

            watchers.append(Strict())
        self._run = Run(
            checked_whole("seed", seed), checked_whole("replication", replication), watchers
        )
        self._clock = self._run.clock
        if self._warmup:
            self._clock.warming_up = WeakSet()
        self._keep_outputs = keep_outputs
        self._reason = "finish"
        self._result: Result | None = None
        self._unavailable: str | None = None
        self._turn = threading.RLock()
        self._pacer: Pacer | None = None
        self._guarded(self._start, model, inputs or (), burst_limit)

    @property
    def now(self) -> float:
        """The present simulated time."""
        return self._clock.now

    def run(
        self,
        until: float | None = None,
        *,
        speed: float | None = None,
        _wall: WallClock | None = None,
    ) -> None:
        """Run every event up to and including ``until``; by default, to the end of the run.

        With ``speed``, keep pace with the wall clock: that much simulated time passes in each real
        second. Meanwhile other threads may call :meth:`inject`, or :meth:`finish` to end the run.
        """
        end = self._until if until is None else checked_time("until", until)
        if end > self._until or end < self.now:
            raise ModelError(
                f"Cannot run until {until}: the clock stands at {self.now}, "
                f"and this simulation ends at {self._until}. Give a time between the two."
            )
        if speed is None:
            self._guarded(self._run_until, end)
        else:
            self._run_paced(Pacer(speed, self.now, end, _wall))

    def step(self) -> bool:
        """Run the next event with all its deliveries. Return False if none is left."""
        return self._guarded(self._step)

    def inject(self, port: str | Port, value: Any) -> None:
        """Deliver ``value`` to one of the root's inputs now, before any event still due now.

        During a paced run, now is the time that the wall clock has reached, and the thread that
        called :meth:`run` makes the delivery.
        """
        target, value = self._outside.port(port), plain_number(value)
        with self._turn:
            if self._clock.stop_requested:
                raise ModelError("The model has called stop_run(), so it takes no more inputs.")
            reading, pacer = self._loop.reading, self._pacer
            if pacer is not None:
                reading = max(reading, self._reading_at(pacer.now()))
            if self._ticks is not None:
                # Between two ticks, the input waits for the next one.
                reading = float(math.ceil(reading))
            if pacer is not None:
                self._outside.insert(reading, target, value)
                pacer.woken.set()
            elif reading > self._loop.reading and self._unavailable is None:
                self._outside.insert(reading, target, value)
            else:
                self._guarded(self._deliver, self._loop.reading, target, value)

    def finish(self) -> Result:
        """Run on to ``until`` if the simulation was given one, finalize, and return the result."""
        with self._turn:
            if self._result is None:
                self._result = self._guarded(self._finish)
                self._release("has finished", None)
            return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._turn:
            if self._unavailable is None:
                self._release("was closed", error)

    def _guarded(self, action: Callable[..., T], *arguments: Any) -> T:
        """Do something that calls hooks. After an error the state is unsound, so the run ends."""
        with self._turn:
            self._check_available()
            self._unavailable = "is in the middle of an event"
            token = running_clock.set(self._clock)
            try:
                outcome = action(*arguments)
            except Interruption as interruption:
                self._release("has failed", interruption.error)
                raise interruption.error from interruption.error.__cause__
            except BaseException as error:
                if isinstance(error, KeyboardInterrupt):
                    error.add_note(f"The run had reached time {self.now:g}.")
                self._release("has failed", error)
                raise
            finally:
                running_clock.reset(token)
            self._unavailable = None
            return outcome

    def _check_available(self) -> None:
        if self._unavailable is not None:
            raise ModelError(f"This simulation {self._unavailable}, so it cannot go on from here.")

    def _run_paced(self, pacer: Pacer) -> None:
        with self._turn:
            self._check_available()
            if self._pacer is not None:
                raise ModelError("This simulation is already running in another thread.")
            self._pacer = pacer
        try:
            while self._pacer is pacer:
                if seconds := self._keep_pace(pacer):
                    pacer.sleep(seconds)
        finally:
            self._pacer = None

    def _keep_pace(self, pacer: Pacer) -> float:
        """Run the next event, or end the paced run, if it is time. If not, say how long to wait."""
        with self._turn:
            if self._pacer is not pacer:
                return 0.0
            pacer.woken.clear()
            reading = self._next_reading()
            time = min(reading if self._ticks is None else self._ticks.time(reading), pacer.end)
            # With no end and no event left, only an input can make anything happen.
            over = self._clock.stop_requested or (
                time == math.inf and all(port._is_output for port in self._nodes[0].ports())
            )
            if not over and (seconds := pacer.seconds_until(time)) > 0:
                return seconds
            if over or reading > self._reading_at(pacer.end):
                self._pacer = None
                self._guarded(self._run_until, max(pacer.end, self.now))
            else:
                self._guarded(self._step)
            return 0.0

    def _release(self, why: str, error: BaseException | None) -> None:
        self._unavailable = why
        if self._pacer is not None:
            self._pacer.woken.set()
            self._pacer = None
        resources = self._run.resources
        for watcher in self._run.watchers:
            resources.callback(watcher.close, error)
        if error is not None:
            resources.__exit__(type(error), error, error.__traceback__)
            return
        try:
            resources.close()
        except OSError as failure:
            raise SimulationError(
                f"Closing what the run had opened failed: {failure}", time=self.now
            ) from failure

    def _start(self, model: Model, inputs: Iterable[Any], burst_limit: int) -> None:
        with _no_collecting():
            self._nodes = build(model, self._run)
            flatten(self._nodes, self._keep_outputs)
            atomics = [node for node in self._nodes if node.children is None]
            for watcher in self._run.watchers:
                watcher.built(self._nodes)
                atomics = watcher.rank(atomics)
            self._outside = Outside(self._nodes[0], inputs, self._ticks)
            self._loop = Loop(self._run, atomics, self._ticks, burst_limit)

    def _reading_at(self, time: float) -> float:
        return time if self._ticks is None else self._ticks.reading(time)

    def _next_reading(self) -> float:
        pending = self._outside.pending
        return min(self._loop.next_due(), pending[0][0] if pending else math.inf)

    def _run_until(self, end: float) -> None:
        if self._clock.warming_up is not None and end > self._warmup:
            self._run_events(self._reading_at(self._warmup))
            if end < math.inf or self._next_reading() < math.inf:
                self._end_warmup()
        self._run_events(self._reading_at(end))
        self._reason = "until" if end < math.inf else "no_events"
        if end < math.inf and not self._clock.stop_requested:
            self._stand_at(end)

    def _run_events(self, limit: float) -> None:
        pending, loop = self._outside.pending, self._loop
        while pending and pending[0][0] <= limit and pending[0][0] < math.inf:
            # An input comes before the internal transitions due at its instant.
            loop.run(math.nextafter(pending[0][0], -math.inf), False)
            if self._clock.stop_requested:
                return
            self._deliver(*pending.popleft())
        loop.run(limit, False)

    def _step(self) -> bool:
        reading = self._next_reading()
        if self._clock.stop_requested or reading > self._reading_at(self._until):
            return False
        if reading == math.inf:
            self._reason = "no_events"
            return False
        self._reason = "finish"
        if self._clock.warming_up is not None and reading > self._reading_at(self._warmup):
            self._end_warmup()
        pending = self._outside.pending
        if pending and pending[0][0] == reading:
            self._deliver(*pending.popleft())
        else:
            self._loop.run(reading, True)
        return True

    def _deliver(self, reading: float, port: Port, value: Any) -> None:
        if reading != self._loop.reading:
            self._loop.move_to(reading)
        for watcher in self._run.watchers:
            watcher.entering(port, value)
        self._loop.deliver(port._route or [], value)

    def _stand_at(self, time: float) -> None:
        self._loop.move_to(self._reading_at(time))
        self._clock.now = time

    def _end_warmup(self) -> None:
        if self._clock.stop_requested:
            return
        self._stand_at(self._warmup)
        for accumulator in list(self._clock.warming_up or ()):
            accumulator._restart()
        self._clock.warming_up = None
        self._clock.measuring_since = self._warmup
        for watcher in self._run.watchers:
            watcher.warmed_up()

    def _finish(self) -> Result:
        if self._until < math.inf:
            self._run_until(self._until)
        if self._clock.warming_up is not None:
            raise SimulationError(
                f"The run ended at time {self.now}, before anything was measured after "
                f"warmup={self._warmup}. Make the warm-up shorter or the run longer.",
                time=self.now,
            )
        reason = "stop_run" if self._clock.stop_requested else self._reason
        with _no_collecting():
            finalize(self._nodes, self._loop)
            components = Named(statistics_by_path(self._nodes))
        return Result(
            statistics=Named(components.pop("")),
            components=components,
            time=self.now,
            reason=reason,
            internal_transitions=self._loop.internal_transitions,
            external_transitions=self._loop.external_transitions,
            outputs=self._loop.kept_outputs if self._keep_outputs else None,
            notes=self._run.notes.listed(),
        )


def simulate(
    model: Model,
    until: float | None = None,
    seed: int = 0,
    replication: int = 0,
    warmup: float = 0,
    resolution: float | Fraction | None = None,
    inputs: Iterable[tuple[float, str, Any]] = (),
    keep_outputs: bool = False,
    strict: bool = False,
    trace: "Trace | Destination | bool | None" = None,
    *,
    zero_delay_limit: int = ZERO_DELAY_LIMIT,
) -> Result:
    """Run a model once, and return its statistics.

    :param until: Run every event up to and including this time. Without it, the run goes on until
        no event is left or a model calls ``stop_run()``.
    :param seed: With ``replication``, fixes every random draw.
    :param replication: Which independent repeat of that seed this is.
    :param warmup: Restart every Count, Tally and Level after the events up to this time.
    :param resolution: Count time in whole ticks of this length, so that sums of times tie exactly.
    :param inputs: ``(time, "port", value)`` for each value to send to the model's own inputs.
    :param keep_outputs: Record what leaves the model's own outputs in ``result.outputs``.
    :param strict: Stop at the hook that breaks a rule. It takes longer, and changes no result.
    :param trace: Where to record each event: a file's name such as ``"run.txt"``, a function to
        call, ``True`` for the screen, or a :class:`Trace` that also filters.
    :param zero_delay_limit: How many internal transitions one component may make at one instant.
    """
    simulation = Simulation(
        model,
        until,
        seed,
        replication,
        warmup,
        resolution,
        inputs,
        keep_outputs,
        strict,
        trace,
        zero_delay_limit=zero_delay_limit,
    )
    simulation.run()
    return simulation.finish()
