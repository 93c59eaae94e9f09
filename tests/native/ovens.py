"""One model for every test that needs compiled code, so that it is compiled once."""

import os
import time
import traceback
from pathlib import Path

from conventions import Atomic, Exponential, Tally, constant, parameter, state_variable

THIS_HOOK = "internal_transition"


def has_frame(name):
    """A native function has no Python frame."""
    return name in [frame.name for frame in traceback.extract_stack(limit=3)]


class Oven(Atomic):
    """Only a ``quirk`` lets its results depend on whether it is native."""

    quirk: str = parameter(default="", constant=True)
    marker: str = parameter(default="", constant=True)
    draw: object = constant()
    remaining: float = state_variable(1.0)
    times: Tally = state_variable(Tally(), statistic=True)
    told: object = state_variable(float("nan"), statistic=True)

    def initialize_constants(self):
        self.draw = self.sampler(Exponential(mean=1), "baking")

    def time_advance(self):
        return self.remaining

    def internal_transition(self, elapsed):
        self.times.add(elapsed)
        self.remaining = self.draw()
        if self.quirk == "tells":
            self.told = not has_frame(THIS_HOOK)
        elif self.quirk == "changes type":
            self.told = 0 if has_frame(THIS_HOOK) else 0.0
        elif self.quirk == "crashes" and not has_frame(THIS_HOOK):
            os._exit(1)
        elif self.quirk == "unrepeatable":
            self.told = time.perf_counter()
        elif self.quirk == "spins":
            Path(self.marker).write_text(f"{os.getpid()} {not has_frame(THIS_HOOK)}")
            while True:
                pass
