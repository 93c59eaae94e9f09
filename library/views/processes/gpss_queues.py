"""What a GPSS Queue block and its Depart measure."""

from conventions import Atomic
from library.views.processes.line import LineMeasures


class MeasuredQueue:
    """The transactions between a Queue and its Depart, and the waits of those that have left."""

    __slots__ = ("entered", "measures", "name")

    def __init__(self, name: str) -> None:
        self.name = name
        self.measures = LineMeasures()
        self.entered: dict[int, float] = {}

    def enter(self, now: float) -> int:
        """Count a transaction in, and return the ticket that it departs with."""
        self.measures.count_arrival(now)
        self.entered[self.measures.came] = now
        return self.measures.came

    def depart(self, ticket: int, now: float) -> None:
        self.measures.count_served(now - self.entered.pop(ticket))

    def report(self) -> dict[str, float]:
        return {**self.measures.report(), "departed": self.measures.waits.count}

    def note_unserved(self, model: Atomic) -> None:
        waited = [model.now - since for since in self.entered.values()]
        self.measures.note_unserved(model, waited, f"the queue '{self.name}'")

    def __repr__(self) -> str:
        return repr((self.measures.length, self.measures.waits))
