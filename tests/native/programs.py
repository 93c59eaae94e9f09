"""Writes random functions, generators and hooks. The same seed gives the same source.

A program has the numbers p and q, which it never changes, and the variables a, b and c. In a
product one factor is p, q or a constant, so that no loop can make an int that fills the memory.
In the forms below, each capital letter after $ stands for a random part, and ~ for a place where
the line may be broken. To have something new tested in every context, add a form.
"""

import random
import re
from textwrap import indent

HEADER = """\
import sys
from collections import deque
from heapq import heappop, heappush

from conventions import *
from tests.native.both_ways import keep, note
from tests.native.callees import *
"""
PARAMETERS = "p, q, a, b, box, row, table, line"
MODEL = """\
class {name}(Atomic):
    inbox = Input()
    out = Output()
    given = parameter(constant=True)
    x = state_variable(0.5)
    y = state_variable(1000)
    z = state_variable(0)
    bag = state_variable()
    sent = state_variable()
    remaining = state_variable(0.75)
    count = state_variable(Count(), statistic=True)
    tally = state_variable(Tally(), statistic=True)
    level = state_variable(Level(), statistic=True)
    plus = Slotted.plus
    shown = Slotted.shown

    def initialize_state(self):
        self.bag = Bag(0.25)

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        self.remaining -= elapsed
        self.z = note(value)

    def internal_transition(box, elapsed):
        p, q, a, b, _, row, table, line = box.given
        box.remaining = 0.25 + elapsed / 2
"""

CONSTANTS = ["0", "1", "2", "3", "-1", "-7", "256", "257", "1000", "0.0", "-0.0", "0.5", "-2.5"]
CONSTANTS += ["0.1", "1e308", "True", "1073741823", "2147483647", "-2147483648", "9007199254740993"]
ATTRIBUTES = ["box.x", "box.x", "box.y", "box.z", "box.bag.x", "row[0]", "row[-1]", "table[1]"]
ERRORS = ["Oops", "KeyError", "ArithmeticError", "(TypeError, Oops)", "Exception", "Exception"]

NUMBERS = [
    *["($N~ + $N)", "($N -~ $N)", "($N * $F)", "($F * $N)"] * 4,
    *["($N~ / $N)", "($N // $N)", "($L % $N)", "(-$N)"] * 2,
    *["(+$N)", "($F ** $I)", "($N << $I)", "($N >> 1)", "($N & $N)", "($N | $N)", "($N ^ $N)"],
    *["($N if~ $C else $N)", "($N and~ $N)", "($N or $N~ or $N)", "($C)", "$W", "$W"],
    *["note($N)", "note($N)", "keep($N)", "min($N,~ $N)", "max($N, $N)", "float($N)", "abs($N)"],
    *["int($N)", "round($N)", "len($S)", "max($S, default=$N)", "sum($S)", "[$N, $N][$I]"],
    *["row[$N]", "line[$I]", "table.get($I, $N)", "line.popleft()", "heappop(row)"],
    *["first($N)", "first(~$N, $N)", "first(y=$N, x=$N)", "less($N, z=$N)", "less($N, $N)"],
    *["first(*$S)", "gather($N, *$S, y=$N)", "gather($N, $N, $N)", "gather(k=$N, **{'y': $N})"],
    *[
        "(box~.plus($N))",
        "box.plus()",
        "box.bag.plus(amount=$N)",
        "(Box($N)~.x)",
        "Bag($N, y=$N).y",
    ],
]
SCOPED_NUMBERS = ["(lambda: $Q)()", "(lambda a, d=$N: a - d + $Q)($N)", "sum($Q for a in $R)"]
CONDITIONS = [
    *["$N $O $N"] * 6,
    *["$N $O~ $N $O $N", "not $N", "not ($C)", "($C and~ $C)", "($C or $C)", "$N", "$N in $S"],
    *["$N not in (0, 1.0, 257)", "$N in {1, 0.5}", "$L is None", "$L is not True", "bool(line)"],
    *["isinstance($N, float)", "type($N) is int", "$N == None"],
]
PLAIN_SEQUENCES = [
    "($N, $N)",
    "[$N,~ $N, $N]",
    "row[:3]",
    "row[$I:][:2]",
    "(*line,)[:2]",
    "range(2)",
]
SEQUENCES = [*PLAIN_SEQUENCES, "[$N, *row[:1], $N]", "[$M for a in $R]", "[$M for c in $R if~ $K]"]
SHOWN = ["$N", "$N", "$S", "{$N: $N, **table}", "{$M: b for b in $R}", "[($A, $N)]", "($C)"]
SHOWN += ["[$M for a in $R for b in (a, $M)]", 'f"{$L} {$L!r:>5} {$L:.2f}"', "sys.exception()"]
SIMPLE = [
    *["$T = $N", "$T += $N", "$T -= $N", "note($D)"] * 4,
    *["$T *= $F", "$T /= $N", "$T //= $N", "$T %= $N", "$T = $T = $N", "$T, $T = $N, $N"],
    *["$T, $T = $S", "$T, *_ = $S", "($T, $T), $T = ($N, $N), $N", "keep($D)", "row[$N] = $N"],
    *["row.append($N)", "line.append($N)", "heappush(row, $N)", "table[$I] = $N", "$N"],
    *["a = $N\n$A = a\nnote(a is $A)", "b = $A\n$A += $N\nnote(b)", "c = b = $N\nnote(c is b)"],
]
RISKY = ["del c", "del box.y", "del row[0]", "assert ($C), $N", "raise Oops($N)", "fail($N)"]
RISKY += ["raise KeyError from Oops()", "raise Oops from None", "raise", "return $U", "return $U"]
COMPOUND = [
    *["if ($C):\n$B", "if ($C):\n$B\nelse:\n$B", "if ($C):\n$B\nelif ($C):\n$B"],
    *["for $T in $S:\n$J", "for $V in each($N, $N):\n$J", "for $V in $S:\n$J\nelse:\n$B"],
    *["n# = 0\nwhile (n# := n# + 1) < 3 and ($C):\n$J\nelse:\n$B"],
    *["try:\n$B\nexcept $E:\n$B", "try:\n$B\nfinally:\n$B"],
    *["try:\n$B\nexcept $E as error:\n    note(error)\n$B\nelse:\n$B\nfinally:\n$B"],
    *["with Guard($I):\n$B", "with Guard(True) as $T, Guard(False):\n$B"],
    "match $N:\n    case 0 | 1.0 | None:\n        $T = $N\n    case c if ($C):\n        note(c)",
    "def inner#(d=$N):\n    nonlocal b\n    b = d + $Q\n    return $Q\n$T = $N + inner#()",
]
YIELDS = ["(yield $N)", "(yield $N)", "(yield)", "(yield from each($N, $N))", "(yield from $S)"]
OF_HOOKS = ["box.count.add($N)", "box.count.add()", "box.tally.add($N)", "box.level.set($N)"]
OF_HOOKS += ["keep(box.count.total)", "keep(box.level.value)", "a = box.now - elapsed"]
OUTPUTS = ["[(box.out, $N)]"] * 3 + ["keep([(box.out, $N)])", "[keep((box.out, $N))]", "box.sent"]
OUTPUTS += ["[(box.out, $N), (box.out, $N)]", "None"]


class Author:
    """Writes one program, whose kind is "function", "generator" or "model"."""

    def __init__(self, seed, kind):
        self.chance = random.Random(seed)
        self.kind = kind
        self.serial = 0

    def program(self, name):
        lines = ["global G", "G, c = q, 0.5"]
        for _ in range(3):
            statement = self.fill("$Z", 3, 2, frozenset())
            if self.chance.random() < 0.6:
                statement = f"try:\n{indented(statement)}\nexcept Exception as e:\n    note(e)"
            lines.append(statement)
        if self.kind == "model":
            lines += ["note((a, b, box))", "if a:\n    box.sent = [(box.out, b)]"]
            lines += [self.fill("return $U", 2, 0, frozenset())]
            return MODEL.format(name=name) + indented(indented("\n".join(lines)))
        lines += ["yield a"] * (self.kind == "generator") + ["return a, b, c, G"]
        return f"def {name}({PARAMETERS}):\n" + indented("\n".join(lines))

    def fill(self, form, size, nesting, inside):
        """``size`` limits the depth of expressions, and ``nesting`` that of statements."""
        self.serial += 1
        form = form.replace("#", str(self.serial))
        form = re.sub("~", lambda _: "\n" * (self.chance.random() < 0.15), form)
        return re.sub(r"\$(\w)", lambda part: self.part(part[1], size, nesting, inside), form)

    def part(self, letter, size, nesting, inside):
        def one_of(forms, size=size, nesting=nesting, inside=inside):
            return self.fill(self.chance.choice(forms), size, nesting, inside)

        is_nested = "scope" in inside
        match letter:
            case "N" if size <= 0 or self.chance.random() < 0.3:
                return one_of(["$L", "$L", "$F"])
            case "N":
                yields = YIELDS * 3 * (self.kind == "generator")
                return one_of(NUMBERS + ([] if is_nested else SCOPED_NUMBERS + yields), size - 1)
            case "M" | "Q":  # A number inside a comprehension or a nested function.
                return one_of(["$N"], inside=inside | {"scope"})
            case "K":
                return one_of(["($C)"], inside=inside | {"scope"})
            case "R":  # What a comprehension goes through.
                return one_of(PLAIN_SEQUENCES, size - 1, inside=inside | {"scope"})
            case "W":
                return one_of(["$L"] if is_nested else ["($V := $N)"])
            case "S":
                return one_of(PLAIN_SEQUENCES if is_nested else SEQUENCES, size - 1)
            case "C":
                return one_of(CONDITIONS if size > 0 else ["$L $O $L"], size - 1)
            case "U":
                return one_of(OUTPUTS if self.kind == "model" else ["$N"])
            case "Z" if nesting and self.chance.random() < 0.55:
                return one_of(COMPOUND, min(size, 2), nesting - 1)
            case "Z":
                jumps = ["break", "continue"] * 3 * ("loop" in inside)
                if nesting < 2 and self.chance.random() < 0.25:
                    return one_of(RISKY + jumps, 1)
                more = {"model": OF_HOOKS * 2, "generator": YIELDS * 3}.get(self.kind, [])
                return one_of(SIMPLE + more, min(size, 2))
            case "B":
                return indented(one_of(["$Z", "$Z", "$Z\n$Z"]))
            case "J":
                return one_of(["$B"], inside=inside | {"loop"})
        return one_of(_PARTS[letter])


_PARTS = {
    "A": ATTRIBUTES,
    "D": SHOWN,
    "E": ERRORS,
    "F": ["p", "q"] * 8 + CONSTANTS,
    "I": ["0", "1", "2", "(-1)"],
    "L": ["$V", "$V", "$V", "$A", "$A", "G", "p"],
    "O": ["<", "<=", "==", "!=", ">", ">="],
    "T": ["$V", "$V", "$A", "$A", "$A", "G"],
    "V": ["a", "b", "c"],
}


def indented(text):
    return indent(text, "    ")
