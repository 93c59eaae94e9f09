"""Thousands separators and times of day in options and study files."""

import pytest

from conventions import ModelError
from conventions.cli.study_arguments import request_for
from conventions.cli.timed_inputs import timed_inputs
from tests.cli.models import Shop

SHOP = "tests.cli.models:Shop"


@pytest.fixture
def study(tmp_path):
    def read(text):
        (tmp_path / "study.toml").write_text(f'model = "{SHOP}"\n{text}')
        return request_for(str(tmp_path / "study.toml"))

    return read


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assignments": ["stock=2.000"]}, "stock: '2.000' could mean 2 or 2000"),
        ({"sweeps": ["stock=500,1.000"]}, "could mean 1 or 1000"),
        ({"sweeps": ["stock=500,1,000"]}, "stock: the commas in '1,000'"),
        ({"sweeps": ["rate=0,05"]}, "rate: the commas in '0,05'"),
        ({"sweeps": ["rate=0,5, 1,5"]}, "rate: the commas in"),
        ({"ranges": ["stock=500..1.000"]}, "could mean 1 or 1000"),
        ({"ranges": ["stock=1,000,2,000"]}, "stock: the commas in"),
    ],
)
def test_options_that_may_have_grouped_digits_are_refused(options, message):
    with pytest.raises(ModelError, match=message):
        request_for(SHOP, **options)


def test_plain_sweeps_are_read():
    sweeps = ["stock=0,5,100,200", "rate=0.05,1.000,0", "city=1,007"]
    assert request_for(SHOP, sweeps=sweeps).sweep == {
        "stock": [0, 5, 100, 200],
        "rate": [0.05, 1, 0],
        "city": ["1", "007"],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replications = 1.000", "could mean 1 or 1000"),
        ("[sweep]\nstock = [500, 1.000]", "could mean 1 or 1000"),
        ("[parameters]\nstock = 1.000.000", "no grouping"),
        ("[parameters]\nopens = 08.30", "time of day in quotation marks"),
        ("[parameters]\nopens = 8:30", "time of day in quotation marks"),
    ],
)
def test_so_is_a_study_file(study, text, message):
    with pytest.raises(ModelError, match=message):
        study(text)


def test_where_fractions_are_allowed_a_point_is_a_decimal_one(study):
    request = study("until = 2.000\n[parameters]\nrate = 3.000\n[precision]\nsales = 1.000")
    values = [request.settings["until"], request.parameters["rate"]]
    values.append(request.settings["precision"]["sales"])
    assert [(type(value), value) for value in values] == [(float, 2), (float, 3), (float, 1)]


def test_an_input_is_not_timed_by_the_clock():
    with pytest.raises(ModelError, match="not a time of day"):
        timed_inputs(Shop(), ["8:30:order=3"])
