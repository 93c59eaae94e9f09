"""What users of a process simulator write to get the statistics that our blocks give."""

import numpy as np
import simpy

from benchmarks.race import Work


class Gauge:
    """The waits, the queue length and the busy servers of one station."""

    def __init__(self) -> None:
        self.waits: list[float] = []
        self.waiting = self.busy = 0
        self.since = self.waiting_area = self.busy_area = 0.0

    def change(self, now: float, waiting: int, busy: int) -> None:
        self.waiting_area += self.waiting * (now - self.since)
        self.busy_area += self.busy * (now - self.since)
        self.since = now
        self.waiting += waiting
        self.busy += busy

    def figures(self, name: object, until: float, servers: float = 1) -> Work:
        self.change(until, 0, 0)
        waits = np.array(self.waits)
        return {
            f"wait {name}": waits.mean(),
            f"spread {name}": waits.std(),
            f"longest {name}": waits.max(),
            f"queue {name}": self.waiting_area / until,
            f"busy {name}": self.busy_area / until / servers,
        }


def follow_rota(resource: simpy.Resource, rota: tuple[int, ...], shift: float):
    """A SimPy process that changes a resource's capacity, for which SimPy has no public way.

    The public way round, of processes that hold the units that are off duty, is slower.
    """
    while True:
        for units in rota:
            resource._capacity = units
            for _ in range(units):
                resource._trigger_put(None)
            yield resource._env.timeout(shift)
