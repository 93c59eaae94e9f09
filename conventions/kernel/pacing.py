"""Ties simulated time to the wall clock."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from conventions.basics.dates import date_advice, is_number
from conventions.declaring.port import Port
from conventions.errors import ModelError, brief
from conventions.kernel.driver import Driver


class WallClock:
    """Real time. Tests put a fake in its place."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float, woken: threading.Event) -> None:
        """Sleep for at most ``seconds``, and no longer than until ``woken`` is set."""
        # In short stretches, because on Windows Ctrl-C does not end a wait.
        woken.wait(min(seconds, 0.25))


class Pacer:
    """Measures every wait from one origin, so that slow events and long sleeps add no drift."""

    def __init__(self, driver: Driver, speed: Any, end: float, wall: WallClock | None) -> None:
        if not is_number(speed) or not 0 < float(speed) < math.inf:
            raise ModelError(
                "speed is the simulated time that passes in each real second, "
                f"a number above 0, but got {brief(speed)}.{date_advice(speed)}"
            )
        self._driver, self._speed, self._wall = driver, float(speed), wall or WallClock()
        self._start, self._end = driver.clock.now, end
        self._origin = self._wall.now()
        self._woken = threading.Event()
        self.is_running = True

    def run(self, turn: AbstractContextManager[object], guarded: Callable[..., object]) -> None:
        """Run each event through ``guarded``. Other threads may take the ``turn`` in between."""
        try:
            while self.is_running:
                with turn:
                    seconds = self._keep_pace(guarded) if self.is_running else 0.0
                if seconds:
                    self._wall.sleep(seconds, self._woken)
        finally:
            self.is_running = False

    def inject(self, port: Port, value: Any) -> None:
        """Add an input at the simulated time that the wall clock has reached."""
        reached = min(self._start + (self._wall.now() - self._origin) * self._speed, self._end)
        self._driver.inputs.insert(self._driver.reading_for_input(reached), port, value)
        self._woken.set()

    def stop(self) -> None:
        self.is_running = False
        self._woken.set()

    def _keep_pace(self, guarded: Callable[..., object]) -> float:
        """Run the next event, or end the paced run, if it is time. If not, say how long to wait."""
        driver = self._driver
        self._woken.clear()
        reading = driver.next_reading()
        next_time = min(driver.time_at(reading), self._end)
        # With no end and no event left, only an input can make anything happen.
        over = driver.clock.stop_requested or (
            next_time == math.inf and all(port._is_output for port in driver.root.ports())
        )
        if not over and (seconds := self._seconds_until(next_time)) > 0:
            return seconds
        if over or reading > driver.reading_at(self._end):
            self.is_running = False
            guarded(driver.run_until, max(self._end, driver.clock.now))
        else:
            guarded(driver.step)
        return 0.0

    def _seconds_until(self, time: float) -> float:
        return self._origin + (time - self._start) / self._speed - self._wall.now()
