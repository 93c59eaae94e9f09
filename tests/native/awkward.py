"""Values on the edges of what native code does by itself. Each is a text, to be made afresh."""

import operator
from bisect import bisect_left, insort
from collections import deque
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from functools import cache
from heapq import heappop, heappush

import numpy as np

from conventions import Count, Level, Tally
from tests.native.both_ways import exactly, note, note_once

SMALL_INTS = ["0", "1", "-1", "2", "3", "-7", "-5", "-6", "256", "257", "1000", "46341", "-32768"]
EDGE_INTS = [
    f"{sign}(2**{bits}{nudge})"
    for bits, nudges in [(30, "-0"), (31, "-0+"), (32, "0"), (53, "0+"), (63, "-0"), (1030, "0")]
    for nudge in [{"-": " - 1", "0": "", "+": " + 1"}[sign] for sign in nudges]
    for sign in ("", "-")
]
FLOATS = ["0.0", "-0.0", "1.0", "0.1", "0.7", "-2.5", "3.0", "1000.0", "1e16"]
EDGE_FLOATS = ["inf", "-inf", "nan", "-nan", "5e-324", "-1.7e308", "2.0**31", "2.0**53"]
OTHER_NUMBERS = [
    *["True", "False", "np.float64(0.1)", "np.float64(0)", "np.float32(0.1)", "np.int64(2**62)"],
    *["np.uint8(200)", "np.bool_(True)", "Fraction(1, 3)", "Decimal(2)", "1j", "Size.LARGE"],
    *["Backwards(2.0)", "Whole(3)"],
]
LOGGING = ["Logged(0)", "Logged(1)", "Logged(2.5)"]
NUMBERS = [*SMALL_INTS, *EDGE_INTS, *FLOATS, *EDGE_FLOATS, *OTHER_NUMBERS, *LOGGING, "None"]
CONTAINERS = [
    *["[]", "[0.5]", "[3, 1.5, 1000]", "()", "(1, 2.5)", "(1, nan)", "deque()", "deque([1, 2.5])"],
    *["deque([1, 2], 2)", "{}", "{1: 2.5, 'a': 0}", "{1}", "''", "'ab'", "''.join(['a', 'b'])"],
    *["b'ab'", "range(2)", "iter([1, 2])", "np.array([1.0, 2.0])", "Row([1, 2])", "Line([1, 2])"],
]
CLASSES = [
    "int",
    "float",
    "bool",
    "object",
    "list",
    "Whole",
    "Logged",
    "(str, float)",
    "int | None",
]
FEW_NUMBERS = ["0", "1", "-1", "2", "-3", "1000", "2**31", "2**63", "1.0", "nan", "True", "None"]
ANYTHING = [*FEW_NUMBERS, "np.int64(1)", "Whole(1)", "Logged(1)", *CONTAINERS, *CLASSES]


class Size(IntEnum):
    LARGE = 2


class Backwards(float):
    """Python asks a subclass first, even when it is on the right."""

    def __radd__(self, other):
        return 11.0

    def __rsub__(self, other):
        return 12.0

    def __lt__(self, other):
        return float(self) > other

    def __bool__(self):
        return False


class Whole(int):
    def __rmul__(self, other):
        return 13

    def __gt__(self, other):
        return int(self) < other

    def __float__(self):
        return 14.0


class _Contrary:
    def __len__(self):
        return 0

    def __getitem__(self, key):
        return note(key)

    def __setitem__(self, key, value):
        note((key, value))

    def append(self, value):
        note(value)


class Row(_Contrary, list):
    pass


class Line(_Contrary, deque):
    pass


class Logged:
    """A number that notes all that is done to it, so that the order is compared too."""

    __array_ufunc__ = None

    def __init__(self, number):
        self.number = number

    def shown(self):
        return [self.number]

    def __repr__(self):
        return f"Logged({exactly(self.number)})"

    def __bool__(self):
        # Whether `(a and b) or c` asks twice for the truth of `a` depends on the version of Python.
        note_once(f"truth of {self!r}")
        return bool(self.number)

    def __hash__(self):
        return 1

    def __index__(self):
        return note(("index", self))[1].number

    def __format__(self, form):
        return note(f"{self!r}:{form}")


def _logging(name, operation):
    def method(self, *others):
        note((name, self, *others))
        return Logged(operation(self.number, *[getattr(one, "number", one) for one in others]))

    setattr(Logged, f"__{name}__", method)


for _name in ["neg", "pos", "invert", "lt", "le", "eq", "ne", "gt", "ge"]:
    _logging(_name, getattr(operator, _name))
for _name in "add sub mul truediv floordiv mod pow matmul lshift rshift or xor and".split():  # noqa: SIM905
    for _side in ("", "r", "i"):
        _logging(_side + _name, operator.sub)

_NAMES = {"np": np, "Decimal": Decimal, "Fraction": Fraction, "inf": np.inf, "nan": np.nan}
_NAMES |= {"heappop": heappop, "heappush": heappush, "Count": Count, "Level": Level, "Tally": Tally}
_NAMES |= {"bisect_left": bisect_left, "insort": insort}
_NAMES |= globals()


@cache
def _maker(text):
    return eval(f"lambda: {text}", _NAMES)


def made(text):
    """The value. An int or a float is a new object, which native code might then reuse."""
    value = _maker(text)()
    return -(-value) if type(value) in (int, float) else value  # noqa: B002
