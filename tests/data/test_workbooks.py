import datetime
import io
import re
import struct
import sys
import tracemalloc
import zipfile

import openpyxl
import pytest
import python_calamine
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from conventions import ModelError, read_scenarios
from conventions.data.tables.cells import Percentage
from conventions.data.tables.workbooks import read_sheets
from tests.cli.models import Shop

pytestmark = pytest.mark.filterwarnings("error")

TOP = [["name", "rate", "stock"], ["A", 10, 2], ["B", 20, 3]]
SCENARIOS = [{"rate": 10, "stock": 2}, {"rate": 20, "stock": 3}]


def book_of(rows, **cells):
    """Each of the ``cells`` is a value, or a value and its format."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, cell in cells.items():
        value, shown = cell if isinstance(cell, tuple) else (cell, "General")
        book.active[place] = value
        book.active[place].number_format = shown
    return book


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return data.getvalue()


def saved(book, *changes):
    """The workbook's bytes, with its XML changed to what other programs write."""
    data = io.BytesIO()
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(re.search(old, part) for part in parts.values())
        parts = {name: re.sub(old, new, part) for name, part in parts.items()}
    return zipped(parts)


CALCULATED = ('fullCalcOnLoad="1"', "")
NO_VALUE = r"<v ?/>|<v></v>"


@pytest.fixture
def read(tmp_path):
    def read(book, *changes):
        path = tmp_path / "cases"
        path.write_bytes(book if isinstance(book, bytes) else saved(book, *changes))
        return read_scenarios(path, Shop)

    return read


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_cells_have_the_values_that_another_reader_finds(tmp_path, epoch):
    formats = ["General", "0.0%", '0"%"', '0 "days"', "[Red]0.0", "yyyy-mm-dd", "h:mm", "[h]:mm"]
    values = [0, 0.354166666666667, 1, 59, 61.25, 47_484, 47_484.75, True, "a & <é>", "007"]
    book = book_of([[value] * len(formats) for value in values])
    book.epoch = epoch
    for row in book.active:
        for cell, shown in zip(row, formats, strict=True):
            cell.number_format = shown
    data = saved(book)
    other = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
    rows = [list(row.cells.values()) for row in read_sheets(data, tmp_path, None)[0].rows()]
    assert [[getattr(cell, "fraction", cell) for cell in row] for row in rows] == other.to_python()
    assert rows[2][1:3] == [Percentage(1), 1]
    assert rows[1][6] == datetime.time(8, 30)


@pytest.mark.parametrize(
    "change",
    [
        (r'(<c|<row) r="\w+"', r"\1"),
        (r"<t>A</t>", '<r><t>A</t></r><rPh sb="0" eb="1"><t>ay</t></rPh>'),
        (r"/xl/worksheets/sheet1.xml", "worksheets/sheet1.xml"),
        (r'<dimension ref="\w+:\w+"', '<dimension ref="A1:XFD1048576"'),
        (r'<row r="3"', '<row r="3"><c r="A3" s="0"/></row><row r="4"/><row r="5"'),
    ],
)
def test_the_forms_that_other_programs_write(read, change):
    scenarios = read(book_of(TOP), change)
    assert scenarios == SCENARIOS
    assert scenarios[0].name == "A"


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ({"A4": "=A3", "B4": "=B3", "C4": "=C3"}, "row 4, column A"),
        ({"A3": "=A2"}, "row 3, column A"),
        ({"B3": "=B2"}, "row 3, column B"),
        ({"D1": "=A1", "D2": "=A1"}, "row 1, column D"),
        ({"A1": "=E1", "B1": "=F1", "C1": "=G1"}, "row 1, column A"),
    ],
)
@pytest.mark.parametrize("changes", [[], [CALCULATED], [(NO_VALUE, "<v>0</v>")]])
def test_a_formula_with_no_saved_value_is_refused(read, cells, place, changes):
    with pytest.raises(ModelError, match=f"{place}: .* formula with no saved value"):
        read(book_of(TOP, **cells), *changes)


def test_a_formula_gives_its_saved_value(read):
    book = book_of(TOP, B3="=B2-10")
    assert read(book, CALCULATED, (NO_VALUE, "<v>0</v>"))[1] == {"rate": 0, "stock": 3}
    assert read(book_of(TOP, D1="notes", D2="=B2")) == SCENARIOS


def test_formulas_that_give_no_text_make_an_empty_row(read):
    book = book_of(TOP, A4='=""')
    assert read(book, CALCULATED, ('<c r="A4"', '<c r="A4" t="str"')) == SCENARIOS


def test_a_row_of_sums_needs_no_label_to_be_refused(read):
    book = book_of([["rate"], [1], [2], ["=SUM(A2:A3)"]])
    with pytest.raises(ModelError, match="row 4: this seems to be the total"):
        read(book, CALCULATED, (NO_VALUE, "<v>3</v>"))


@pytest.mark.parametrize("shown", ["0%", "0.00%", "0.0 %", "[Blue]0.0%;[Red]-0.0%"])
def test_a_percentage_is_a_fraction_unless_the_unit_is_percent(read, shown):
    assert read(book_of([["rate"]], A2=(0.25, shown))) == [{"rate": 0.25}]
    with pytest.raises(ModelError, match="row 2, column A: the cell holds 0.25 and shows 25%"):
        read(book_of([["discount"]], A2=(0.25, shown)))


def test_a_percent_sign_that_only_decorates_is_passed_over(read):
    book = book_of([["discount"]], A2=(25, '0"%"'), A3=(0.5, r"0.0\%"), A4=(0, "0%"))
    assert read(book) == [{"discount": 25}, {"discount": 0.5}, {"discount": 0}]


def test_a_value_hidden_beneath_a_merged_cell_is_refused(read):
    merge = ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>')
    with pytest.raises(ModelError, match="row 3, column B: the cell for rate is merged"):
        read(book_of(TOP), merge)


def test_a_hidden_row_is_read_with_a_warning(read):
    book = book_of(TOP)
    book.active.row_dimensions[3].hidden = True
    with pytest.warns(UserWarning, match="row 3: hidden, but read"):
        assert read(book) == SCENARIOS


@pytest.mark.parametrize("place", ["Z1048576", "XFD2", "XFD1048576"])
def test_a_far_cell_costs_no_more_memory_than_a_near_one(read, place):
    blank, filled = (saved(book_of(TOP, **{place: text})) for text in " x")
    column, row = re.fullmatch(r"(\D+)(\d+)", place).groups()
    tracemalloc.start()
    try:
        assert read(blank) == SCENARIOS
        with pytest.raises(ModelError, match=f"row {row}, column {column}: 'x' has no heading"):
            read(filled)
        # Of which 20 MB are set aside to read the file.
        assert tracemalloc.get_traced_memory()[1] < 25_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "change", [("</worksheet>", ""), ("<v>20</v>", "<v>x</v>"), ('r="B3"', 'r="3B"')]
)
def test_a_damaged_sheet_is_named(read, change):
    with pytest.raises(ModelError, match="Cannot read .* as a workbook"):
        read(book_of(TOP), change)


def ods(*rows):
    """Cells are text, numbers, or the attributes of a cell. A row can be a count of empty ones."""

    def cell(value):
        if isinstance(value, list):
            return f"<table:table-cell {value[0]}/>"
        if isinstance(value, str):
            return cell([f'office:value-type="string" office:string-value="{value}"'])
        return cell([f'office:value-type="float" office:value="{value}"'])

    def row(cells):
        count, cells = (cells, [[""]]) if isinstance(cells, int) else (1, cells)
        start = f'<table:table-row table:number-rows-repeated="{count}">'
        return start + "".join(map(cell, cells)) + "</table:table-row>"

    table = f'<table:table table:name="Cases">{"".join(map(row, rows))}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def xlsb(*rows):
    """Cells are text, numbers, or None for the error #N/A."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + (
            bytes([len(body)]) + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if value is None:
            return record(3, place + b"\x2a")
        if isinstance(value, str):
            return record(6, place + text(value))
        return record(5, place + struct.pack("<d", value))

    sheet = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I21x", number)) + b"".join(map(cell, range(3), row))
    listing = record(156, bytes(8) + text("rId1") + text("Cases")) + record(144) + record(132)
    link = '<Relationship Id="rId1" Type="{}" Target="worksheets/sheet1.bin"/>'.format(
        "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    )
    return zipped(
        {
            "xl/workbook.bin": listing,
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )


ODS_ERROR = ['office:value-type="string" office:string-value="" calcext:value-type="error"']
ODS_PERCENTAGE = ['office:value-type="percentage" office:value="1.5"']


@pytest.mark.parametrize("data", [ods(*TOP[:2], 1, TOP[2]), xlsb(*TOP[:2], [], TOP[2])], ids=len)
def test_other_formats_are_read(read, data):
    assert read(data) == SCENARIOS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ods(*TOP, [ODS_ERROR] * 3), "row 4, .* may hold errors"),
        (xlsb(*TOP, [None] * 3), "row 4, .* may hold errors"),
        (ods(*TOP, [['table:formula="of:=1+1"']] * 3), "formulas with no saved values"),
        (ods(["discount"], [0.5], [ODS_PERCENTAGE]), "row 3, .* may show 150%"),
        (xlsb(["discount"], [25], [0.25]), "row 3, .* may show 25%"),
        (ods(*TOP, 1_048_000, [['table:number-columns-repeated="16000"'], "x"]), "stray cell"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_other_formats_hide_is_refused(read, data, message):
    with pytest.raises(ModelError, match=message):
        read(data)


def test_only_other_formats_need_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert read(book_of(TOP)) == SCENARIOS
    with pytest.raises(ModelError, match="pip install python-calamine"):
        read(ods(*TOP))
