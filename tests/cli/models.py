"""Small models for the command line to run."""

import enum
import math
import time
from pathlib import Path
from typing import Literal

from conventions import Atomic, Distribution, Tally, parameter, state_variable, statistic


class Shift(enum.Enum):
    DAY = "d"
    NIGHT = "n"


class Shop(Atomic):
    """A shop with <b>bold</b> plans."""

    city: str = parameter(default="Bern")
    rate: float = parameter(default=1.0, constant=True, unit="1/h", doc="Sales [per] hour.")
    stock: int = parameter(default=1, constant=True)
    open_late: bool = parameter(default=False)
    policy: Literal["fifo", "lifo"] = parameter(default="fifo")
    service: Distribution | float = parameter(default=1.0)
    route: list[int] = parameter(default=[1])
    capacity: int | None = parameter(default=None)
    shift: Shift = parameter(default=Shift.DAY)
    discount: float = parameter(default=0.0, unit="%")

    waits: Tally = state_variable(Tally(), statistic=True, unit="min")
    sales: float = statistic(unit="$/h$", doc="Rate times stock, plus noise.")
    nothing: float = statistic()
    levels: list[float] = statistic(unit="kg")

    def finalize(self, elapsed):
        noise = self.rng.random()
        self.waits.add(noise)
        self.sales = self.rate * self.stock + noise
        self.nothing = math.nan
        self.levels = [self.rate * step + noise for step in range(5)]


class Fragile(Atomic):
    """Fails in the runs whose first draw is below ``risk``."""

    risk: float = parameter(constant=True)
    label: str = parameter(default="", constant=True)
    draw: float = statistic()

    def finalize(self, elapsed):
        print("chatter from the model")
        self.draw = self.rng.random()
        if self.draw < self.risk:
            raise ValueError(f"bad luck {self.label}")


class Clashing(Atomic):
    mean: float = parameter(default=1.0, constant=True)
    scenario: int = parameter(default=0)
    n: float = statistic()
    reported: float = statistic(reported_as="mean")

    def finalize(self, elapsed):
        self.n, self.reported = self.mean + self.rng.random(), 10 * self.mean


class Endless(Atomic):
    """Makes a file once it is running, and then never ends."""

    sign: Path = parameter()
    pause: float = parameter(default=0.0, constant=True)

    def initialize_constants(self):
        self.sign.touch()

    def time_advance(self):
        if self.pause:
            time.sleep(self.pause)
        return 1.0
