"""Notes that models leave on a run, for whoever reads its numbers."""

from collections import Counter
from itertools import islice
from typing import NamedTuple

from conventions.declaring.model import Model
from conventions.errors import ModelError, RuleBroken, brief

_MOST_TEXTS = 20
_MOST_PLACES = 5
_LONGEST = 1000


def leave_note(model: Model, text: str, *, detail: str = "") -> None:
    """Tell whoever reads this run's results something that changes what its numbers mean.

    Call it from any hook, as ``leave_note(self, "The tank ran dry.")``. The note appears once in
    ``result.notes``, however often it is left, and once in the notes of a batch.

    :param text: What happened and what to do about it, in the same words in every run.
    :param detail: This run's own figures, such as the time. The first that is given is kept.
    """
    if not isinstance(model, Model):
        raise ModelError(
            f"leave_note needs the model first, but got {brief(model)}. "
            'Write leave_note(self, "The tank ran dry.").'
        )
    if model._clock_ is None:
        raise RuleBroken(
            f"left a note on {type(model).__name__} from outside it.\n"
            "Only a model's own hooks can call leave_note(self, ...), while simulate() runs them."
        )
    if not (isinstance(text, str) and text.strip() and isinstance(detail, str)):
        raise ModelError(
            "A note is a sentence, and its detail is text too, "
            f"but got {brief(text)} and detail={brief(detail)}."
        )
    model._node_.run.notes.add(model._node_.label(), text[:_LONGEST], detail[:_LONGEST])


class Note(NamedTuple):
    place: str
    text: str
    detail: str

    @property
    def headline(self) -> str:
        """The place and the text, as a sentence that another can follow."""
        return f"{self.place}: {self.text}" + "." * self.text[-1].isalnum()

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}".rstrip()


class Notes:
    """The notes of one run. Their number is bounded, whatever the model does."""

    def __init__(self) -> None:
        self._details: dict[str, dict[str, str]] = {}
        self._first_left_out: Note | None = None
        self._forgotten: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return bool(self._details)

    def forget(self, place: str) -> None:
        """Hear that a component has gone. If its note is only to be counted, count it now."""
        for text, details in self._details.items():
            if place in details and place not in islice(details, _MOST_PLACES):
                del details[place]
                self._forgotten[text] += 1

    def add(self, place: str, text: str, detail: str) -> None:
        if text in self._details or len(self._details) < _MOST_TEXTS:
            self._details.setdefault(text, {}).setdefault(place, detail)
        elif self._first_left_out is None:
            advice = (
                f"Only the first {_MOST_TEXTS} different notes of a run are kept. "
                "Keep a note's text the same, and give its figures as detail=."
            )
            self._first_left_out = Note(place, advice, f"The next was: {text}")

    def listed(self) -> list[Note]:
        notes = []
        for text, details in self._details.items():
            places = list(details)
            notes += [Note(place, text, details[place]) for place in places[:_MOST_PLACES]]
            if others := len(places[_MOST_PLACES:]) + self._forgotten[text]:
                notes.append(Note("Other components", text, f"There were {others:,} more."))
        return [*notes, self._first_left_out] if self._first_left_out else notes
