"""``conventions fit`` takes the right samples from a file, and prints fits for a study file."""

import datetime

import numpy as np
import pandas as pd
import pytest

from conventions import Distribution, fit, load_results
from tests.cli.running import conventions

RNG = np.random.default_rng(4)
MINUTES = np.round(RNG.lognormal(2.4, 0.5, 2000).clip(0, 59))
GAPS = np.round(RNG.exponential(6, 2000))
SEEN = [datetime.datetime(2026, 3, 1) + datetime.timedelta(minutes=at) for at in GAPS.cumsum()]
LEFT = [seen + datetime.timedelta(minutes=span) for seen, span in zip(SEEN, MINUTES, strict=True)]
VISITS = pd.DataFrame({"Seen": SEEN, "Left": LEFT, "Minutes": MINUTES})


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    VISITS.to_csv("visits.csv", index=False)


@pytest.fixture(scope="module")
def expected():
    return [row | {"distribution": str(row["distribution"])} for row in fit(MINUTES)]


def fitted(*arguments):
    outcome = conventions("fit", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return outcome.json()


@pytest.mark.parametrize(
    "options",
    [
        "--column minutes",
        "--column Minutes --time Seen --unit min",
        "--between Seen Left --unit min",
        "--between Seen Left --time Seen --unit min --start 2026-02-01",
    ],
)
def test_a_column_and_the_spans_between_two_give_the_fits_of_their_values(options, expected):
    printed = fitted("visits.csv", *options.split())
    assert (printed["n"], printed["fits"]) == (2000, expected)


def test_gaps_are_taken_in_order_of_time_and_in_the_unit():
    VISITS[::-1].to_excel("visits.xlsx", index=False, sheet_name="March")
    printed = fitted("visits.xlsx", "--gaps", "--time", "Seen", "--unit", "h", "--sheet", "March")
    (gap,) = [row["distribution"] for row in printed["fits"] if "Exp" in row["distribution"]]
    assert printed["n"] == 1999
    assert Distribution.parse(gap).mean == pytest.approx(GAPS[1:].mean() / 60, rel=0.01)


@pytest.mark.parametrize(
    ("above", "line", "below", "options"),
    [
        ("", "{:g}", "", ""),
        ("Minutes\n", "{:g},0", "", ""),
        ("time\n", "0:{:02.0f}", "", "--unit min"),
        ("Repairs\n\nWhat;Minutes\n", "press;{:g}", "drill;\nTotal;25000\n", "--column Minutes"),
    ],
)
def test_a_column_needs_no_times(above, line, below, options, expected, tmp_path):
    lines = "".join(line.format(minutes) + "\n" for minutes in MINUTES)
    (tmp_path / "plain.csv").write_text(above + lines + below)
    printed = fitted("plain.csv", *options.split())
    assert printed["fits"] == expected
    assert ("left out for a blank" in " ".join(printed["notes"])) == bool(below)


def test_every_printed_distribution_can_be_pasted_into_a_study_file(expected, tmp_path):
    outcome = conventions("fit", "visits.csv", "--column", "Minutes", "--plot", "fits.svg")
    assert "<svg" in (tmp_path / "fits.svg").read_text()
    assert "rounded" in outcome.err
    shown = [line.partition("  ")[0] for line in outcome.out.splitlines() if "  " in line][1:]
    assert f'"{shown[0]}"' in outcome.out
    (tmp_path / "study.toml").write_text(
        f'model = "library:Station"\nuntil = 1\n[sweep]\nservice = {shown}\n'
    )
    assert conventions("run", "study.toml", "--out", "results", "--workers", 0).status == 0
    services = [scenario["service"] for scenario in load_results("results").study.scenarios]
    assert services == [Distribution.parse(row["distribution"]) for row in expected]


def test_the_order_of_day_and_month_is_asked_for_as_an_option(expected):
    VISITS.to_csv("visits.csv", index=False, date_format="%d/%m/%Y %H:%M")
    options = ("visits.csv", "--between", "Seen", "Left", "--unit", "min")
    assert "Give --day-first or --month-first" in conventions("fit", *options).err
    assert fitted(*options, "--day-first")["fits"] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, "", "with --column. Its headings are: Seen, Left, Minutes."),
        (None, "--column Minuts", "Did you mean 'Minutes'?"),
        (None, "--column Seen --unit min", "holds dates"),
        (None, "--column Left --time Seen --unit min", "holds dates"),
        (None, "--between Seen Left", "with --unit"),
        (None, "--between Left Seen --unit min", "row 2, column A (Seen): the span"),
        (None, "--between Left left --unit min", "two different headings"),
        (None, "--gaps", "--gaps needs --time"),
        (None, "--gaps --time Seen --unit weeks", "--unit s, min, h or d"),
        (None, "--time Seen --unit min", "Say what to fit"),
        (None, "--gaps --column Minutes", "only one of"),
        (None, "--column Minutes --plot fits.txt", "End the name in"),
        ("", "", "is empty"),
        ("Minutes\n", "", "no records"),
        ("Minutes\n1\n2\n", "", "at least 5 samples"),
        ("1\n2\nsoon\n4\n5\n6\n", "", "row 3"),
        ("1,5\n2,5\n3,5\n", "", "has no headings"),
        ("a,a\n1,2\n3,4\n", "--column a", "several columns headed"),
    ],
)
def test_wrong_input_gets_a_message(text, options, message, tmp_path):
    if text is not None:
        (tmp_path / "visits.csv").write_text(text)
    outcome = conventions("fit", "visits.csv", *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
