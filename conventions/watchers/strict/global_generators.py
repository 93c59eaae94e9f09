"""Tells whether a global random generator was drawn from, without disturbing it."""

import ctypes
import functools
import random
import sys
from typing import Any

import numpy as np

# A Mersenne Twister has 624 words, and a position that Python puts before them and NumPy after.
_TWISTER_BYTES = 4 * 625
# A draw moves the position or renews every word, so it is enough to watch the words beside it.
_BYTES_WATCHED = 64


class GlobalGenerators:
    """The generators that a whole process shares.

    Speed trick: asking them for their states takes as long as a hundred hooks. So ``live`` is a
    view of their memory and ``kept`` is a copy of it, and while the two are equal none has moved.
    """

    __slots__ = ("_positions", "_viewed", "kept", "live")

    def __init__(self) -> None:
        self.note()

    def note(self) -> None:
        """Remember where they stand."""
        self._positions = _positions()
        self.live: list[Any] = []
        self.kept: list[Any] | None = None
        if _draws_can_be_seen():
            python, numpy = random.getstate.__self__, np.random.get_state.__self__  # type: ignore[attr-defined]
            bits = np.random.get_bit_generator()  # type: ignore[attr-defined, unused-ignore]
            if type(bits) is np.random.MT19937:
                # A view does not keep its object alive.
                self._viewed = python, numpy, bits
                self.live = [*_python_views(python), *_numpy_views(numpy, bits)]
                self.kept = _copies(self.live)

    def moved(self) -> str | None:
        """The module of a generator that is not where it was noted to be."""
        now = _positions()
        return next((module for module in now if now[module] != self._positions[module]), None)


def _positions() -> dict[str, Any]:
    state: Any = np.random.get_state(legacy=False)
    parts = [
        part.tobytes() if isinstance(part, np.ndarray) else part for part in state["state"].values()
    ]
    return {"random": random.getstate(), "numpy.random": (state["has_gauss"], parts)}


@functools.cache
def _draws_can_be_seen() -> bool:
    """Tried on spare generators. The second of two normal draws uses up a value kept aside."""
    if sys.implementation.name != "cpython":
        return False
    python, bits = random.Random(0), np.random.MT19937(0)
    numpy = np.random.RandomState(bits)
    for views, draw in (
        (_python_views(python), python.gauss),
        (_numpy_views(numpy, bits), numpy.normal),
    ):
        for _ in range(4):
            before = _copies(views)
            draw(0, 1)
            if before == views:
                return False
    return True


def _python_views(generator: random.Random) -> list[Any]:
    return [_fields_of(generator, random.Random.__mro__[1])[:_BYTES_WATCHED], vars(generator)]


def _numpy_views(generator: Any, bits: Any) -> list[Any]:
    """The first holds the address of ``bits``, so it shows when that is replaced."""
    return [
        _fields_of(generator, np.random.RandomState),
        _memory(bits.ctypes.state_address, _TWISTER_BYTES)[-_BYTES_WATCHED:],
    ]


def _fields_of(generator: Any, kind: type) -> memoryview:
    """An object's memory, without the header, in which the count of references keeps changing."""
    header = object.__basicsize__
    return _memory(id(generator) + header, kind.__basicsize__ - header)


def _memory(address: int, size: int) -> memoryview:
    return memoryview((ctypes.c_char * size).from_address(address)).toreadonly()


def _copies(views: list[Any]) -> list[Any]:
    """A bytearray compares with a view in one step, where bytes would go item by item."""
    return [bytearray(view) if type(view) is memoryview else dict(view) for view in views]
