import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conventions import Atomic, Choice, Distribution, Exponential, ModelError, Uniform, parameter
from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import split_items, value_of
from conventions.data.to_text import as_code
from tests.cli.models import Shift, Shop

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.mark.parametrize(
    ("annotation", "written", "value"),
    [
        (float, "3", 3.0),
        (float, " 1e-3 ", 0.001),
        (float, "1/4", 0.25),
        (float, "-inf", -math.inf),
        (float, 2, 2.0),
        (int, "1e3", 1000),
        (int, "12345678901234567891", 12345678901234567891),
        (int, 3.0, 3),
        (int | float, "2", 2),
        (int | float, "2.0", 2.0),
        (bool, "False", False),
        (bool, "YES", True),
        (str, "007", "007"),
        (str, "None", "None"),
        (str, "a, b", "a, b"),
        (str, 7, "7"),
        (str | None, "none", None),
        (str | None, "'None'", "None"),
        (int | None, "None", None),
        (Annotated[int, "note"], "4", 4),
        (Literal["fifo", 2], "FIFO", "fifo"),
        (Literal["fifo", 2], "2", 2),
        (Shift, "night", Shift.NIGHT),
        (Shift, "d", Shift.DAY),
        (Fraction, "0.1", Fraction(1, 10)),
        (Path, "data/x.csv", Path("data/x.csv")),
        (datetime.date, "2030-01-02", datetime.date(2030, 1, 2)),
        (datetime.date, "2030/1/2", datetime.date(2030, 1, 2)),
        (datetime.date, "2030-01-02 00:00:00", datetime.date(2030, 1, 2)),
        (datetime.time, "8:30", datetime.time(8, 30)),
        (datetime.time, "0830", datetime.time(8, 30)),
        (datetime.time, "8:30:15.5", datetime.time(8, 30, 15, 500_000)),
        (datetime.time, "12:30 AM", datetime.time(0, 30)),
        (datetime.time, "8pm", datetime.time(20)),
        (datetime.time, "08:30Z", datetime.time(8, 30, tzinfo=datetime.UTC)),
        (datetime.datetime, "2030-01-02 8:30", datetime.datetime(2030, 1, 2, 8, 30)),
        (float, "1.000", 1.0),
        (list[int], "12,06,100,0", [12, 6, 100, 0]),
        (list[str], "1,000", ["1", "000"]),
        (list[int], "1,2", [1, 2]),
        (list[int], "[]", []),
        (list[str], "[O'Hare, 'a, b', 5]", ["O'Hare", "a, b", "5"]),
        (Sequence[tuple[int, int]], "(0, 1), (2, 3)", [(0, 1), (2, 3)]),
        (str | list[str], "a,b", "a,b"),
        (tuple[float, ...], [1, 2], (1.0, 2.0)),
        (frozenset[int], "{1}", frozenset([1])),
        (Mapping[str, float], "{a: 1, 'b:c': 2}", {"a": 1.0, "b:c": 2.0}),
        (dict[int, str], {"1": "x"}, {1: "x"}),
        (float | list[float], "[1]", [1.0]),
        (Distribution | float, "2", 2.0),
        (Distribution | float, "exponential(2)", Exponential(mean=2)),
        (Distribution | Sequence[Distribution], "Uniform(1, 2)", Uniform(1, 2)),
        (Distribution, "2", Choice([2.0])),
        (list[Distribution], "Uniform(1, 2), Exponential(3)", [Uniform(1, 2), Exponential(3)]),
        (Any, "[1, 2.5, true, None, x, (1,)]", [1, 2.5, True, None, "x", (1,)]),
        (Any, "__import__('os').getcwd()", "__import__('os').getcwd()"),
    ],
)
def test_text_becomes_what_the_annotation_says(annotation, written, value):
    assert repr(value_of("x", written, annotation)) == repr(value)


@pytest.mark.parametrize(
    ("annotation", "written", "message"),
    [
        (int, "2.5", "x takes a whole number, but got '2.5'"),
        (int, True, "whole number"),
        (float, True, "a number"),
        (float, "nan", "a number"),
        (float, "1e999", "a number"),
        (float, "1/0", "a number"),
        (float, "", "a number"),
        (float, "0,5", "decimal point"),
        (float, "1 + 1", "a number"),
        (float | list[float], "0,5", "decimal point"),
        (int, "2.000", "could mean 2 or 2000"),
        (list[int], "500,1,000", "commas in '1,000'"),
        (list[float], "[0,5, 1,5]", "commas in '0,5, 1,5'"),
        (Distribution, "Choice([1,000, 2,000])", "commas in '1,000'"),
        *(
            (datetime.time, written, "a time such as 08:30")
            for written in ["08.30", "08,30", "08:30.5", "8.30 pm", "13:00 pm", 10.5, "08:30-12:00"]
        ),
        *(
            (datetime.datetime, written, "a datetime such as")
            for written in ["2030-01-02 08.30", "2030-01-02+02:00", "2030-01-02 08:00-17:00"]
        ),
        (datetime.date, "01/02/2030", "a date such as"),
        (datetime.date, "2030-01-02 08:30", "a date such as"),
        (bool, "2", "true or false"),
        (Shift, "dusk", "one of DAY, NIGHT"),
        (tuple[int, int], "1,2,3", "2 values"),
        (list[int], "[1, a]", "a whole number in place of 'a'"),
        (list[int], "[1, 2", "do not match"),
        (dict[str, int], "a: 1, a: 2", "no key twice"),
        (np.ndarray, "[[1], [2, 3]]", "one shape"),
        (Any, "[" * 5000 + "]" * 5000, "nested at most"),
        (Distribution, "Exponentail(2)", "Did you mean 'Exponential'"),
        (Distribution, "Exponential(open('x', 'w'))", "no distribution 'open'"),
        (Exponential, "Uniform(1, 2)", r"Exponential\("),
        (Callable[[], float], "print", "cannot be written as text"),
    ],
)
def test_wrong_text_is_refused(annotation, written, message):
    with pytest.raises(ModelError, match=message):
        value_of("x", written, annotation)


def test_commas_inside_brackets_and_quotes_do_not_split():
    text = "Uniform(1, 2), [3, [4, 5]],'a,)', it's"
    assert split_items(text) == ["Uniform(1, 2)", "[3, [4, 5]]", "a,)", "it's"]


PLAIN = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
NESTED = st.recursive(
    PLAIN,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@SEEDED
@given(NESTED)
def test_a_value_written_as_code_reads_back_exactly(value):
    assert repr(value_of("x", as_code(value), Any)) == repr(value)


@SEEDED
@given(st.text("[](){}'\"\\,:/ 1.e-aU", max_size=12), st.sampled_from([Any, dict, set, np.ndarray]))
def test_any_text_gives_a_value_of_that_type_or_a_message(text, annotation):
    try:
        value = value_of("x", text, annotation)
    except ModelError as error:
        assert str(error).startswith("x")
    else:
        assert annotation is Any or isinstance(value, annotation)


def test_without_an_annotation_the_default_or_the_converter_guides():
    class Loose(Atomic):
        code = parameter(default="a")
        size = parameter(default=1)
        span: range = parameter(default=1, converter=range)

    values = Parameters(Loose).values([("code", "007"), ("size", "2.5"), ("span", "3")])
    assert values == {"code": "007", "size": 2.5, "span": 3}


def test_ranges():
    written = {"rate": "0.5..2", "stock": "1..3", "policy": "fifo,lifo", "service": "Uniform(1,2)"}
    assert Parameters(Shop).ranges(written.items()) == {
        "rate": (0.5, 2.0),
        "stock": range(1, 4),
        "policy": ["fifo", "lifo"],
        "service": Uniform(1, 2),
    }


@pytest.mark.parametrize("written", ["5,15", [5, 15], "15..5", "5", "1..inf", "1...5"])
def test_a_doubtful_range_is_refused(written):
    with pytest.raises(ModelError, match="range of rate"):
        Parameters(Shop).ranges([("rate", written)])
