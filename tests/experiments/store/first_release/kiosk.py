"""The model behind the store in this folder, which has a statistic of every kind."""

import math
from collections import Counter

import numpy as np

from conventions import Atomic, Exponential, Tally, parameter, state_variable, statistic


def halve(value):
    return value / 2


class Kiosk(Atomic):
    """Serves five customers."""

    service: object = parameter(default=Exponential(mean=2), constant=True, unit="min")
    rule: object = parameter(constant=True)
    clerks: int = parameter(default=1, constant=True, doc="How many serve at once.")
    label: str = parameter(default="=é")
    wait: Tally = state_variable(Tally(), statistic=True, unit="min")
    extremes: tuple = statistic()
    grid: object = statistic()
    letters: Counter = statistic()

    def finalize(self, elapsed):
        draw = self.sampler(self.service, "service")
        for _ in range(5):
            self.wait.add(self.rule(draw()) / self.clerks)
        self.extremes = (math.inf, -0.0, math.nan, None, True, "text")
        self.grid = np.arange(4, dtype="<i4").reshape(2, 2)
        self.letters = Counter("aab")
