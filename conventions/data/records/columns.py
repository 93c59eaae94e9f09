"""A column of records once it has been read: numbers, moments, spans or text."""

import enum
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from conventions.data.records.table import Integers, Mask


class Kind(enum.Enum):
    NUMBERS = "plain numbers"
    MOMENTS = "dates"
    SPANS = "spans or times of day"
    CODES = "codes"
    """Such as 007, which a record holds as text, but which can be had as numbers too."""
    TEXT = "text"


@attrs.frozen(eq=False)
class Column:
    label: str
    kind: Kind
    values: NDArray[Any]
    """Numbers as they are. Spans in microseconds, and moments in microseconds since the start."""
    has_value: Mask
    others: Sequence[Any] | None = None
    """What each record holds where there is no such value: its text, or None for a blank."""
    has_offsets: bool = False
    problem: str = ""
    """Why the column cannot be given as numbers, with the row that shows it."""

    def in_order(self, order: Integers) -> "Column":
        others = self.others and tuple(np.array(self.others, object)[order].tolist())
        values, has_value = read_only(self.values[order]), read_only(self.has_value[order])
        return attrs.evolve(self, values=values, has_value=has_value, others=others)

    def in_unit(self, values: Any, unit: int) -> Any:
        return values / unit if self.kind in (Kind.MOMENTS, Kind.SPANS) else values

    def held(self, place: int, unit: int) -> Any:
        """What one record holds in this column."""
        if self.has_value[place] and self.kind is not Kind.CODES:
            return self.in_unit(self.values.item(place), unit)
        return None if self.others is None else self.others[place]

    def listed(self, part: slice, unit: int) -> list[Any]:
        """What those records hold in this column."""
        if self.kind in (Kind.TEXT, Kind.CODES) and self.others is not None:
            return list(self.others[part])
        values, has_value = self.in_unit(self.values[part], unit), self.has_value[part]
        if not has_value.all():
            others: Any = self.others and np.array(self.others[part], object)
            values = np.where(has_value, values.astype(object), others)
        return list(values.tolist())

    def content(self) -> Iterator[bytes]:
        """All that decides what the column gives, the same on every machine."""
        yield f"{self.kind.name} {self.values.dtype.kind} {self.has_offsets}".encode()
        values = np.where(self.has_value, self.values, 0)
        yield values.astype(values.dtype.newbyteorder("<")).tobytes()
        yield self.has_value.tobytes()
        if self.others is not None:
            yield ascii(list(self.others)).encode()


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Strict mode would otherwise look through the array at every event."""
    values.flags.writeable = False
    return values


def plain_text(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)
