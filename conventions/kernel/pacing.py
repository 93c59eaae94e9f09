"""Ties simulated time to the wall clock."""

import math
import threading
import time
from typing import Any

from conventions.basics.dates import date_advice, is_number
from conventions.errors import ModelError, brief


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

    def __init__(self, speed: Any, start: float, end: float, wall: WallClock | None) -> None:
        if not is_number(speed) or not 0 < float(speed) < math.inf:
            raise ModelError(
                "speed is the simulated time that passes in each real second, "
                f"a number above 0, but got {brief(speed)}.{date_advice(speed)}"
            )
        self._speed, self._start, self._wall = float(speed), start, wall or WallClock()
        self._origin = self._wall.now()
        self.end = end
        self.woken = threading.Event()

    def now(self) -> float:
        """The simulated time that the wall clock has reached, up to the end."""
        return min(self._start + (self._wall.now() - self._origin) * self._speed, self.end)

    def seconds_until(self, time: float) -> float:
        return self._origin + (time - self._start) / self._speed - self._wall.now()

    def sleep(self, seconds: float) -> None:
        self._wall.sleep(seconds, self.woken)
