"""A header whose cells are merged, in a workbook and as a CSV file saved from it."""

import csv

import openpyxl
import pytest

from conventions import Atomic, ModelError, parameter, read_scenarios


class Office(Atomic):
    rate: float = parameter(default=1.0)
    early: int = parameter(default=1)
    late: int = parameter(default=1)
    cap: int | None = parameter(default=None)


def read(path, text, merged=""):
    rows = [line.split(",") for line in text.split("/")]
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell or None for cell in row])
        for area in merged.split():
            book.active.merge_cells(area)
        book.save(path)
    return read_scenarios(path, Office)


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize(
    ("text", "merged"),
    [
        ("Name,Demand,Staff,/,rate,early,late/A,4,2,3", "A1:A2 C1:D1"),
        ("Name,rate,Staff,/,,early,late/A,4,2,3", "A1:A2 B1:B2 C1:D1"),
        ("rate,Name,Staff,/,,early,late/4.0,A,2,3", "A1:A2 B1:B2 C1:D1"),
        ("Name,Inputs,,/,rate,Staff,/,,early,late/A,4,2,3", "A1:A3 B1:D1 B2:B3 C2:D2"),
        ("Name,rate,early,late/,,,/A,4,2,3", "A1:A2 B1:B2 C1:C2 D1:D2"),
    ],
)
def test_a_heading_that_is_merged_down_heads_its_column(tmp_path, suffix, text, merged):
    [scenario] = read(tmp_path / f"cases.{suffix}", text, merged)
    assert (scenario.name, scenario) == ("A", {"rate": 4, "early": 2, "late": 3})


def test_values_that_look_like_row_numbers_need_a_merged_heading(tmp_path):
    text = "rate,Staff,/,early,late/1,2,3/5,2,3"
    assert [each["rate"] for each in read(tmp_path / "cases.xlsx", text, "A1:A2")] == [1, 5]
    with pytest.raises(ModelError, match="row 2, column A: .* values of rate, or number the rows"):
        read(tmp_path / "cases.csv", text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("rate,0.3/,early,late/0,2,2/1,3,3", {"early": 3, "late": 3}),
        ("Name,cap/rate,/B,2", {"cap": 2}),
        ("Rate/,early,late/,2,3", {"early": 2, "late": 3}),
        ("Early/,early,late/,2,3", {"early": 2, "late": 3}),
    ],
)
def test_other_neighbouring_rows_are_not_one_header(tmp_path, text, last):
    assert read(tmp_path / "cases.csv", text)[-1] == last
