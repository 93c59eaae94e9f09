"""What a GPSS Queue block and its Depart measure."""

from conventions import Atomic, Level, Tally
from library.queueing.unserved import note_unserved
from library.views.processes.resources import line_report


class MeasuredQueue:
    """The transactions between a Queue and its Depart, and the waits of those that have left."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.length = Level(0, max_values=0)
        self.waits = Tally()
        self.came = 0
        self.last_came = 0.0
        self.entered: dict[int, float] = {}

    def enter(self, now: float) -> int:
        """Count a transaction in, and return the ticket that it departs with."""
        self.came += 1
        self.entered[self.came] = self.last_came = now
        self.length.set(len(self.entered))
        return self.came

    def depart(self, ticket: int, now: float) -> None:
        self.waits.add(now - self.entered.pop(ticket))
        self.length.set(len(self.entered))

    def report(self) -> dict[str, float]:
        return {**line_report(self.length, self.waits), "departed": self.waits.count}

    def note_unserved(self, model: Atomic) -> None:
        waited = [model.now - since for since in self.entered.values()]
        quiet = model.now - self.last_came
        line = f"the queue '{self.name}'"
        note_unserved(model, waited, self.waits, self.came, quiet=quiet, line=line)

    def __repr__(self) -> str:
        return repr((self.length, self.waits))
