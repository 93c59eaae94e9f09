"""Reading a long sheet by pattern gives the cells that the XML parser gives."""

import datetime as dt
import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest

from benchmarks.records import WRITERS
from conventions import ModelError, read_records
from conventions.data.tables import workbooks, xlsx_patterns, xlsx_sheets
from conventions.data.tables.cells import blocks_of

PLAIN = [
    *(1, 2.5, -3e-9, True, None, " a ", "R&D <b>", "Tür", "#N/A", "a\r\nb"),
    *(dt.datetime(2026, 1, 5, 8, 15, 1), dt.date(2026, 1, 5), dt.date(1900, 1, 5)),
    *(dt.time(8, 15), dt.timedelta(hours=30)),
]


def cells_of(blocks):
    cells, hidden, summing = {}, [], []
    for block in blocks:
        for at, column in block.columns.items():
            pairs = zip(block.numbers, column, strict=True)
            cells |= {(number, at): (type(cell), cell) for number, cell in pairs if cell != ""}
        hidden += block.hidden
        summing += block.summing
    return cells, hidden, summing


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
def test_patterns_and_parser_agree(monkeypatch, epoch):
    rng, book, file = random.Random(1), openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for number in range(1, 600):
        moment = dt.datetime(2026, 1, 1) + dt.timedelta(hours=number * 1.5)
        book.active.append([moment, f"P{number}", *rng.choices(PLAIN, k=3)] * (number % 50 > 0))
    book.active["C300"], book.active["D400"], book.active["H500"] = "=SUM(C1:C299)", "=C400", 7
    book.active["B350"].number_format = "0%"
    book.active.row_dimensions[201].hidden = True
    book.save(file)
    monkeypatch.setattr(xlsx_sheets, "_CHUNK_BYTES", 3000)
    [sheet] = workbooks.read_sheets(file.getvalue(), Path("long.xlsx"), None)
    xlsx_patterns.attributes.cache_clear()
    quick = cells_of(sheet.blocks(2))
    assert xlsx_patterns.attributes.cache_info().hits > 100
    monkeypatch.setattr(xlsx_patterns, "is_plain", lambda *_: False)
    [sheet] = workbooks.read_sheets(file.getvalue(), Path("long.xlsx"), None)
    assert quick == cells_of(blocks_of(sheet.rows(), 2))


def test_a_long_workbook_gives_what_its_csv_gives(tmp_path):
    found = []
    for name in ("CSV", "CSV, German", "xlsx"):
        WRITERS[name](tmp_path / name, 4000)
        found.append(read_records(tmp_path / name, time="Arrived", unit="min"))
    assert found[0] == found[1] == found[2]


def test_a_sheet_that_is_cut_short_is_refused(tmp_path):
    WRITERS["xlsx"](tmp_path / "whole.xlsx", 4000)
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "cut.xlsx", "w") as cut,
    ):
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[:600_000])
    with pytest.raises(ModelError, match="cut short"):
        read_records(tmp_path / "cut.xlsx", time="Arrived", unit="min")
