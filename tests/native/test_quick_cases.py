"""Each operator and each shortcut of the runtime, on every combination of awkward values.

A case is a function's body, and then the values that A and B go through. Each number is given both
as an object, and bare, as the result of native arithmetic. ``a`` is the object that A was given.
"""

import random
import re
from functools import partial
from itertools import product

import pytest

from conventions.native.toolchain import HEADERS
from tests.native import both_ways
from tests.native.awkward import ANYTHING, CONTAINERS, FEW_NUMBERS, NUMBERS, made
from tests.native.both_ways import as_native, as_python, first_difference, needs_native, observed
from tests.native.programs import indented

pytestmark = needs_native

HEADER = """\
import sys
from bisect import bisect_left, insort
from collections import deque
from heapq import heappop, heappush

from conventions import Count, Level, Tally
from tests.native.both_ways import keep, note
from tests.native.callees import Box, each
"""
SMALL = ["0", "1", "-1", "2", "-3", "31", "0.5", "True", "Logged(1)"]
HEAP_ITEMS = [*FEW_NUMBERS, "Logged(0)", "(1, 2)", "(1.0, 1)", "(1,)", "(nan, 1)", "(1, 'a')"]
HEAP_ITEMS += ["(2**53 + 1, 0)", "(2.0**53, 1)", "(1, Logged(1))", "(Whole(1), 3)", "(-0.0, 2)"]
HEAPS = [
    "[]",
    "[0, 1.0, 1, True, 1.0, 2, 1]",
    "[5, 4.0, nan, 2, 1.0, 0]",
    "[Logged(n % 3) for n in range(9)]",
    "[(n / 2, n) for n in range(7)]",
    "[(n // 4, float(n % 2), n % 3) for n in range(12)]",
    "[(0, 2), (1.0, 2), (1, 2.0), (1, 2, 0), (1,), (nan, 0), (2.0**53, 2), (2**53 + 1, 0)]",
    "Row([1, 2])",
    "deque([1])",
]
SETTABLE = [*ANYTHING, "type('Kind', (), {})", "type('Kind', (), {'__setattr__': 0})()"]
ACCUMULATORS = ["Count()", "Tally()", "Tally(quantiles=[0.5], bins=[0, 1])", "Level()", "None"]

OPERATORS = [
    *[(f"return A {sign} B", NUMBERS, NUMBERS) for sign in ["+", "-", "*", "/", "//", "%"]],
    *[(f"return A {sign} B", NUMBERS, NUMBERS) for sign in ["<", "=="]],
    *[(f"return A {sign} B", ANYTHING, FEW_NUMBERS) for sign in ["<=", "!=", ">", ">="]],
    *[(f"return A {sign} B", NUMBERS, SMALL) for sign in ["**", "<<", ">>", "&", "|", "^", "@"]],
    *[(f"return 5 if A {sign} B else 6", ANYTHING, ANYTHING) for sign in ["==", "!=", ">=", "in"]],
    *[
        (f"c = A\nc {sign}= B\nreturn c", [*FEW_NUMBERS, *CONTAINERS, "Logged(1)"], SMALL)
        for sign in ["+", "-", "*", "/", "//", "%", "**", "<<", ">>", "&", "|", "^", "@"]
    ],
    ("return A + B", CONTAINERS, CONTAINERS),
    *[(f"return {sign}A", NUMBERS + CONTAINERS) for sign in ["-", "+", "~", "not "]],
    ("return A[B]", CONTAINERS, ANYTHING),
    ("a[B] = 0.25 * 3", CONTAINERS, ANYTHING),
    ("del a[B]", CONTAINERS, FEW_NUMBERS),
    ("x, y = A\nreturn y, x", ANYTHING),
    ("x, *y, z = A\nreturn x, y, z", ANYTHING),
    ("return [x for x in A], [*A]", ANYTHING),
    ("return f'{A}{A!r:>9}{A:.1f}'", NUMBERS),
    # The first number is held by nothing else, so that its object is reused.
    ("box = Box(A)\nbox.x = B\nreturn box", NUMBERS, NUMBERS),
    ("row = [A]\nkeep(row[0])\nrow[0] = B\nreturn row", FEW_NUMBERS, FEW_NUMBERS),
]
# By the name of the shortcut in the runtime.
SHORTCUTS = {
    "quick_type": [("return type(A), type(each())", NUMBERS + CONTAINERS)],
    "quick_isinstance": [("return isinstance(A, B)", ANYTHING, ANYTHING)],
    "quick_len": [("return len(A)", ANYTHING)],
    "quick_min": [("return min(A, B)", NUMBERS, NUMBERS), ("return min(A)", ANYTHING)],
    "quick_max": [("return max(A, B)", NUMBERS, FEW_NUMBERS), ("return max(A, 1, 2.0)", NUMBERS)],
    "quick_float": [("return float(A), float(a) is a", NUMBERS + CONTAINERS)],
    "quick_new": [("return type(object.__new__(A))", ANYTHING)],
    "quick_send": [("it = each(1)\nnext(it)\nit.send(A)", ANYTHING), ("each(1).send(A)", SMALL)],
    "quick_append": [("a.append(B)\nreturn list.append(a, B)", ANYTHING, SMALL)],
    "quick_deque_append": [("a.append(B)\nreturn deque.append(a, B)", ANYTHING, SMALL)],
    "quick_popleft": [("return note(a.popleft()), deque.popleft(a)", ANYTHING)],
    "quick_heappush": [("return heappush(a, B)", HEAPS, HEAP_ITEMS)],
    "quick_heappop": [("while True:\n    note((heappop(a), a))", HEAPS + ANYTHING)],
    "quick_bisect_left": [
        ("return bisect_left(a, B)", HEAPS, HEAP_ITEMS),
        ("return [bisect_left(a, item) for item in a]", HEAPS),
    ],
    "quick_insort": [
        ("return insort(a, B)", HEAPS, HEAP_ITEMS),
        ("for item in list(a):\n    insort(a, item)", HEAPS),
    ],
    "quick_setattr": [("object.__setattr__(a, 'x', B)\nreturn a.x", SETTABLE, SMALL)],
    "count_add": [
        (
            "c = Count()\nc.add(A)\nkeep(c.total)\nc.add(B)\nc.add()\nc.add()\nreturn c.total",
            NUMBERS,
            FEW_NUMBERS,
        )
    ],
    "tally_add": [("a.add(0.3)\na.add(B)\nTally.add(a, B)", ACCUMULATORS, NUMBERS)],
    "level_set": [("Level.set(a, B)\nreturn a.value", ACCUMULATORS, NUMBERS)],
}
# Each is also called with too few arguments, too many, and a keyword.
CALLEES = ["type", "isinstance", "len", "min", "max", "float", "object.__new__", "list.append"]
CALLEES += ["deque.append", "deque.popleft", "heappush", "heappop", "Count.add", "Tally.add"]
CALLEES += ["Level.set", "iter([1]).__next__", "bisect_left", "insort", "abs", "divmod", "sorted"]
CALLEES += ["[1].index", "Row", "object.__setattr__"]
# The interpreter of Python 3.11.7 itself crashes if these are called with no argument.
METHODS = ["list.pop", "list.copy", "list.count", "list.sort", "dict.get"]
WRONG_CALLS = [
    (
        f"return a({given})",
        CALLEES + METHODS * bool(given),
        ["[2, 1]", "deque([1])", "1.5", *ACCUMULATORS],
    )
    for given in ["", "B", "B, 1", "B, 1, 2", "B, key=1", "*[B, 1]"]
]
CASES = [*OPERATORS, *[case for cases in SHORTCUTS.values() for case in cases], *WRONG_CALLS]


@pytest.fixture(scope="module")
def functions(tmp_path_factory):
    def source(index, body):
        for name in "ab":
            operand = (
                f"({name} if {name}_sum is None else {name}_sum[0] * {name}_sum[1] + {name}_sum[2])"
            )
            body = re.sub(rf"\b{name.upper()}\b", operand, body)
        return f"def case_{index}(a, a_sum, b=None, b_sum=None):\n{indented(body)}\n"

    path = tmp_path_factory.mktemp("quick") / "cases.py"
    path.write_text("\n".join([HEADER, *[source(n, case[0]) for n, case in enumerate(CASES)]]))
    assert not both_ways.link(path, both_ways.CALLEES)
    return both_ways.names_in(path)


def arguments_from(texts, are_bare):
    arguments = []
    for value, is_bare in zip(map(made, texts), are_bare, strict=True):
        as_sum = None
        if is_bare and type(value) is int:
            as_sum = (value // 4, 4, value % 4)
        elif is_bare and type(value) is float:
            as_sum = (value, 1, -0.0)
        arguments += [value, as_sum]
    return arguments


def test_the_quick_cases_do_as_python_does(functions):
    chance, faults = random.Random(0), []
    with both_ways.undisturbed():
        for index, (body, *domains) in enumerate(CASES):
            function, calls = functions[f"case_{index}"], []
            for texts in product(*domains):
                ways = list(product([False, True], repeat=len(texts)))
                is_large = len(domains[0]) * len(domains[-1]) > 1000 and len(texts) > 1
                for are_bare in [chance.choice(ways)] if is_large else [ways[0], ways[-1]]:
                    make = partial(arguments_from, texts, are_bare)
                    calls.append(partial(observed, as_native, function, make))
                    if found := first_difference(observed(as_python, function, make), calls[-1]()):
                        faults.append(f"{body!r} with {texts}, bare: {are_bare}, {found}")
            some = chance.sample(calls, min(60, len(calls)))
            if found := both_ways.leak(lambda some=some: [call() for call in some]):
                faults.append(f"{body!r}: {found}")
    assert not faults, "\n\n".join(faults[:: len(faults) // 10 + 1])


def test_every_shortcut_has_a_case():
    text = (HEADERS / "runtime.h").read_text()
    assert set(re.findall(r"add_shortcut\w*\(.*, (\w+_\w+)\)", text)) == set(SHORTCUTS)
