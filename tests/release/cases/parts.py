"""What several files of cases share."""

from conventions import Coupled, Output, component
from library import Job


def jobs(count, gaps):
    """Inputs of jobs of two kinds and three priorities, with the gaps taken in turn."""
    inputs, time = [], 0
    for number in range(1, count + 1):
        time += gaps[number % len(gaps)]
        kind = "ab"[number % 5 % 2]
        job = Job(time, kind, number * number % 7 % 3, {"size": 1 + number % 3}, number)
        inputs.append((time, "job", job))
    return inputs


def network(links, **parts):
    """The parts in the order given. ``links(**parts)`` gives pairs of ports; None is the output."""

    class Network(Coupled):
        PARTS = tuple(parts.values())

        out = Output()
        part: dict = component()

        def initialize(self):
            self.part = dict(parts)
            for source, target in links(**parts):
                self.couple(source, self.out if target is None else target)

    return Network()
