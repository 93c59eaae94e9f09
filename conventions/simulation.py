"""Running a model: all at once with simulate, or in pieces with Simulation."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self, TypeVar

from conventions.accumulators import Readings
from conventions.basics.clock import running_clock
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.errors import ModelError, SimulationError
from conventions.event_log import EventLog
from conventions.kernel.copying import plain_number
from conventions.kernel.driver import Driver
from conventions.kernel.intervals import checked_intervals
from conventions.kernel.named_accumulators import holders
from conventions.kernel.node import RunContext
from conventions.kernel.result import Named, Result
from conventions.kernel.settings import (
    ZERO_DELAY_LIMIT,
    checked_resolution,
    checked_span,
    checked_time,
    checked_whole,
)
from conventions.kernel.ticks import Ticks
from conventions.kernel.watcher import StoppedByWatcher, Watcher

if TYPE_CHECKING:
    from conventions.kernel.pacing import Pacer, WallClock
    from conventions.watchers.tracing.trace import Destination, Trace

T = TypeVar("T")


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
        event_log: bool | str | os.PathLike[str] | None = None,
        every: float | Fraction | None = None,
        period: float | Fraction | None = None,
        native: bool | None = None,
        _watchers: Sequence[Watcher] = (),
        _series: Callable[[str], bool] | None = None,
    ) -> None:
        self._until, warmup = checked_span(until, warmup)
        tick = checked_resolution(resolution)
        ticks = None if tick is None else Ticks(tick)
        limit = min(checked_whole("zero_delay_limit", zero_delay_limit, 1), 2**62)
        intervals = checked_intervals(every, period)
        watchers = list(_watchers)
        # Imported only here, so that a plain run starts quickly.
        if trace is not None and trace is not False:
            from conventions.watchers.tracing.trace import TraceWatcher

            watchers.append(TraceWatcher(trace, self._until))
        if strict:
            from conventions.watchers.strict.rules import Strict

            watchers.append(Strict())
        from conventions.native.choice import NativeChoice

        self._run = RunContext(
            checked_whole("seed", seed),
            checked_whole("replication", replication),
            watchers,
            NativeChoice(native, model, is_watched=bool(watchers)),
        )
        if event_log is not None and event_log is not False:
            self._run.event_log = EventLog(event_log)
        self._clock = self._run.clock
        self._result: Result | None = None
        self._unavailable: str | None = None
        self._turn = threading.RLock()
        self._pacer: Pacer | None = None
        self._driver = self._guarded(
            Driver,
            model,
            self._run,
            self._until,
            warmup,
            ticks,
            inputs or (),
            keep_outputs,
            limit,
            intervals,
            _series,
        )

    @property
    def now(self) -> float:
        """The present simulated time."""
        return self._clock.now

    def run(
        self,
        until: float | None = None,
        *,
        speed: float | None = None,
        _wall: "WallClock | None" = None,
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
            self._guarded(self._driver.run_until, end)
            return
        from conventions.kernel.pacing import Pacer

        pacer = Pacer(self._driver, speed, end, _wall)
        with self._turn:
            self._check_available()
            if self._pacer is not None and self._pacer.is_running:
                raise ModelError("This simulation is already running in another thread.")
            self._pacer = pacer
        pacer.run(self._turn, self._guarded)

    def step(self) -> bool:
        """Run the next event with all its deliveries. Return False if none is left."""
        return self._guarded(self._driver.step)

    def inject(self, port: str | Port, value: Any) -> None:
        """Deliver ``value`` to one of the root's inputs now, before any event still due now.

        Under a ``ParallelCoupled`` or ``ParallelAtomic`` root, it joins those events in a round.

        During a paced run, now is the time that the wall clock has reached, and the thread that
        called :meth:`run` makes the delivery.
        """
        driver = self._driver
        target, value = driver.inputs.port(port), plain_number(value)
        with self._turn:
            if self._clock.stop_requested:
                raise ModelError("The model has called stop_run(), so it takes no more inputs.")
            if self._pacer is not None and self._pacer.is_running:
                self._pacer.inject(target, value)
                return
            reading = driver.reading_for_input()
            if reading > driver.loop.reading and self._unavailable is None:
                driver.inputs.insert(reading, target, value)
            else:
                self._guarded(driver.deliver, driver.loop.reading, target, value)

    def readings(self) -> dict[str, Readings]:
        """What each Count, Tally and Level shows now, under the names of ``result.over_time``.

        It changes nothing. Another thread may call it during a paced run.
        """
        with self._turn:
            if self._unavailable is not None:
                raise ModelError(
                    f"This simulation {self._unavailable}, so it has no readings. "
                    "Call readings() while it is paused, after run(until=...) or step()."
                )
            found = (pair for one in holders(self._driver.nodes) for pair in one.accumulators())
            return Named({name: accumulator._readings() for name, accumulator in found})

    def finish(self) -> Result:
        """Run on to ``until`` if the simulation was given one, finalize, and return the result."""
        with self._turn:
            if self._result is None:
                self._result = self._guarded(self._driver.finish)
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
            except StoppedByWatcher as stop:
                self._release("has failed", stop.error)
                raise stop.error from stop.error.__cause__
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

    def _release(self, why: str, error: BaseException | None) -> None:
        self._unavailable = why
        if self._pacer is not None:
            self._pacer.stop()
        self._run.event_log = None  # What is tidied up from here on is no part of the run.
        resources = self._run.resources
        for own in self._run.own_resources.values():
            resources.push(own)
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
    event_log: bool | str | os.PathLike[str] | None = None,
    every: float | Fraction | None = None,
    period: float | Fraction | None = None,
    native: bool | None = None,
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
    :param zero_delay_limit: How many internal transitions one component may make at one instant,
        and how many requests one model may get.
    :param every: Report each Count, Tally and Level by intervals of this length, in
        ``result.over_time``. It changes no other result.
    :param period: Pool the intervals at the same place in each period, such as each day's hours.
    :param event_log: Record what happens to each job: with ``True`` in ``result.event_log``, or
        with a name such as ``"events.csv"`` in that file.
    :param native: With ``True``, compile your own classes to machine code now. With ``False``, run
        every class as Python. By default, whatever is already compiled is used. It changes no
        result.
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
        every=every,
        period=period,
        event_log=event_log,
        native=native,
    )
    simulation.run()
    return simulation.finish()
