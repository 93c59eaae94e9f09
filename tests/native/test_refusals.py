"""What native code could not do as Python does is left to Python, with a reason."""

import pytest

from conventions.native.translator import translate
from tests.native.both_ways import names_in
from tests.native.programs import indented

REFUSED = {
    "return x is 'two words'": "by 'is'",
    "return 0 < x is not -1.5": "by 'is'",
    "return {8, 0, 16}": "set of constants",
    "return {x, *x}": "with * in it",
    "return '%s %s' % (x, x.pop())": "formats the results of calls",
    "return f'{x!r:{x.pop()}}'": "a computed format",
    "return x(**x, y=1)": "** is not the last",
    "return [lambda: y for y in x]": "inside a comprehension",
    "return list((z := y) for y in x)": ":= inside a generator expression",
    "return lambda *, y=1: y": "keyword-only",
    "return x.__hidden": "private name",
    "return locals()": "looks at the Python code",
    "return eval('x')": "looks at the Python code",
    "return x.query('size > @x')": "looks at the Python code",
    "x.warn('late')": "looks at the Python code",
    "x.logger.info('late')": "uses x.logger.info",
    "return super().f()": "outside a method",
    "global y\ndel y": "deletes a global",
    "import math": "an import statement",
    "class Inner: pass": "a class statement",
    "match x:\n    case [y]: pass": "a match statement",
    "try: pass\nexcept* OSError: pass": "except*",
}


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("body", REFUSED)
def test_a_function_is_refused_with_a_reason(body, tmp_path):
    path = tmp_path / "refused.py"
    path.write_text(f"def function(x):\n{indented(body)}\n")
    translation = translate([names_in(path)["function"].__code__])
    assert not translation.digests
    assert REFUSED[body] in next(iter(translation.refused.values()))
