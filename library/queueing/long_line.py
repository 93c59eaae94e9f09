"""Keeps a waiting line in order, with as little work for a long line as for a short one."""

from bisect import bisect_left, bisect_right, insort
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from itertools import chain
from typing import Any, TypeVar

T = TypeVar("T")
# Up to this length a deque is quickest. Beyond it, reaching into the middle of one takes long.
SHORT = 256


def line_up(line: deque[T], entry: T, rank: Callable[[T], Any]) -> deque[T]:
    """Put ``entry`` behind all whose rank is no higher, and return the line to keep from now on."""
    if not isinstance(line, deque):
        line.add(entry)
        return line if len(line) > SHORT // 2 else deque(line)
    if not line or rank(entry) >= rank(line[-1]):
        line.append(entry)
    else:
        insort(line, entry, key=rank)
    return line if len(line) <= SHORT else LongLine(line, rank)  # type: ignore[return-value]


def take_out(line: deque[T], wanted: Any, rank: Callable[[T], Any]) -> T | None:
    """Remove and return the entry whose rank is ``wanted``, if there is one."""
    if not isinstance(line, deque):
        return line.take_out(wanted)
    place = bisect_left(line, wanted, key=rank)
    if place == len(line) or rank(entry := line[place]) != wanted:
        return None
    del line[place]
    return entry


class LongLine(MutableSequence[T]):
    """A line in order of rank, cut into short pieces. It stands in for a deque or a list."""

    __slots__ = ("_length", "_pieces", "_rank")

    def __init__(self, entries: Iterable[T], rank: Callable[[T], Any]) -> None:
        listed = list(entries)
        self._pieces = [listed[start : start + SHORT] for start in range(0, len(listed), SHORT)]
        self._length = len(listed)
        self._rank = rank

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[T]:
        return chain.from_iterable(self._pieces)

    def __repr__(self) -> str:
        return f"<a line of {self._length:,}>"

    def add(self, entry: T) -> None:
        rank = self._rank(entry)
        last = len(self._pieces) - 1
        piece = bisect_right(self._pieces, rank, hi=last, key=self._last_rank)
        self._put(piece, bisect_right(self._pieces[piece], rank, key=self._rank), entry)

    def take_out(self, wanted: Any) -> T | None:
        last = len(self._pieces) - 1
        piece = bisect_left(self._pieces, wanted, hi=last, key=self._last_rank)
        entries = self._pieces[piece]
        place = bisect_left(entries, wanted, key=self._rank)
        if place == len(entries) or self._rank(entries[place]) != wanted:
            return None
        return self._take(piece, place)

    def popleft(self) -> T:
        return self._take(0, 0)

    def appendleft(self, entry: T) -> None:
        self._put(0, 0, entry)

    def __getitem__(self, index: Any) -> Any:
        piece, place = self._find(index)
        return self._pieces[piece][place]

    def __setitem__(self, index: Any, entry: Any) -> None:
        piece, place = self._find(index)
        self._pieces[piece][place] = entry

    def __delitem__(self, index: Any) -> None:
        self._take(*self._find(index))

    def insert(self, index: int, entry: T) -> None:
        self._put(*self._find(min(index, self._length)), entry)

    def _last_rank(self, entries: list[T]) -> Any:
        return self._rank(entries[-1])

    def _find(self, index: int) -> tuple[int, int]:
        """The piece and the place in it. That is quick at both ends of the line."""
        if index < -self._length:
            raise IndexError("The line is not that long.")
        if index < 0:
            index += self._length
        in_last = index - (self._length - len(self._pieces[-1]))
        if in_last >= 0:
            return len(self._pieces) - 1, in_last
        piece = 0
        while index >= len(self._pieces[piece]):
            index -= len(self._pieces[piece])
            piece += 1
        return piece, index

    def _put(self, piece: int, place: int, entry: T) -> None:
        entries = self._pieces[piece]
        entries.insert(place, entry)
        self._length += 1
        if len(entries) > 2 * SHORT:
            self._pieces[piece : piece + 1] = entries[:SHORT], entries[SHORT:]

    def _take(self, piece: int, place: int) -> T:
        entry = self._pieces[piece].pop(place)
        self._length -= 1
        if self._length and not self._pieces[piece]:
            del self._pieces[piece]
        return entry
