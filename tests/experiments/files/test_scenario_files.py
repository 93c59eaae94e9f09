import datetime
import re

import openpyxl
import pytest

from conventions import ModelError, Uniform
from conventions.experiments.files.scenario_files import read_scenarios
from conventions.experiments.studies.size_limits import MAX_SCENARIOS
from tests.cli.models import Shop

CLEAN = 'city,rate,stock\nZürich,0.5,1200\n"Paris, Nord",1250.75,3\n'
SCENARIOS = [
    {"city": "Zürich", "rate": 0.5, "stock": 1200},
    {"city": "Paris, Nord", "rate": 1250.75, "stock": 3},
]
ROWS = [["city", "rate", "stock"], *(list(scenario.values()) for scenario in SCENARIOS)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "cases.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scenarios(path, Shop)

    return read


@pytest.fixture
def workbook(tmp_path):
    def save(merge=None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            if merge:
                sheet.merge_cells(merge)
        book.save(tmp_path / "cases.xlsx")
        return tmp_path / "cases.xlsx"

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32")),
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n,,,,\n\n")),
        CLEAN.replace("ü", "u\u0308"),
        "Планы\n".encode("cp1251") + CLEAN.encode("cp1252"),
        "Rate and stock, by city\nrate\n\n" + CLEAN + "# The end\n",
        "city;rate;stock\nZürich;0,5;1.200\nParis, Nord;1.250,75;3\n",
        "sep=;\ncity;rate;stock\nZürich;50 %;1\u202f200\nParis, Nord;1'250.75;3,0\n",
        "city\trate\tstock\nZürich\t0,5\t1200\nParis, Nord\t1250,75\t3".encode("utf-16"),
        'city,rate,stock\nZürich,"0,5",1200\n"Paris, Nord","1250,75",3\n',
        'city,rate,stock\nZürich,５E-01,"1,200"\n"Paris, Nord","1,250.75",3\n',
        ' City , RATE (1/h),Stock\n\xa0Zürich , 0.5 ,1200\n "Paris, Nord" ,1250.75, 3\n',
        ',stock,Notes,rate,#who,city\n0,1200,base,0.5,,Zürich\n1,3,,1250.75,me,"Paris, Nord"\n',
        CLEAN.replace("1200\n", "1200\ncity,rate,stock\n"),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(read, content):
    assert repr(read(content)) == repr(SCENARIOS)


@pytest.mark.parametrize(
    ("content", "scenarios"),
    [
        ("rate\n0,5\n1,250\n", [{"rate": 0.5}, {"rate": 1.25}]),
        ("rate,stock\n1.250,3\n", [{"rate": 1.25, "stock": 3}]),
        ("route\n1,2\n", [{"route": [1, 2]}]),
        ("service\nUniform(1, 2)\n", [{"service": Uniform(1, 2)}]),
        (
            'city\n007\n1,5\n"""quoted"""\n',
            [{"city": "007"}, {"city": "1,5"}, {"city": '"quoted"'}],
        ),
        ("Open late,capacity\nWAHR,\n", [{"open_late": True, "capacity": None}]),
        ("name,stock\n#1,4\n", [{"stock": 4}]),
    ],
)
def test_each_cell_is_read_by_its_annotation(read, content, scenarios):
    assert read(content) == scenarios


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("rate;stock\n1,250;3\n", "row 2, column A: '1,250' could mean 1.250 or 1250"),
        ("rate;stock\n2;1.000\n", "row 2, column B: '1.000' could mean"),
        ("rate;discount\n0,5;1.250\n", "row 2, column B: '1.250' could mean"),
        ('rate,discount\n0.5,"1,250"\n', "row 2, column B: '1,250' could mean"),
        ("rate,stock\n0,5,3\n", "row 2, column C: '3' has no heading"),
        ("rate,stock\n\n1,2.5\n", "row 3, column B: stock takes a whole number"),
        ("rate,stock\n1,2\n1\n", "row 3, column B: there is no value for stock"),
        ("rate,stok\n1,2\n", "row 1, column B: Shop has no parameter 'stok'. Did you mean 'stock'"),
        ("raet\n1\n", "Did you mean 'rate'"),
        ("rate,Rate\n1,2\n", "row 1, column B: 'rate' has two columns"),
        ("rate (1/min)\n1\n", "the heading says '1/min', but rate is in '1/h'"),
        ("discount\n5%\n", "ambiguous"),
        ("city\nŁódź\n".encode("cp1250"), "row 2, column A: '£ódŸ' may be misread"),
        ("city\nМир\n".encode("cp1251"), "Save it as CSV UTF-8"),
        ('city,rate\n"Bern,1\nBasel,2\n', "quotation mark"),
        ("rate\n", "no scenarios below its header"),
        ("1,2\n3,4\n", "no header row"),
        ("", "no header row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a text file"),
        (b"PK\x03\x04 cut short", "as a workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        read(content)


def test_limits(read):
    with pytest.raises(ModelError, match="limit of 100,000 rows"):
        read("stock\n" + "1\n" * (MAX_SCENARIOS + 1))
    with pytest.raises(ModelError, match="limit of 1,000 columns"):
        read("a," * 1001)
    with pytest.raises(ModelError, match="limit of 20 MB"):
        read(b"1" * 20_000_001)


def test_a_workbook_with_a_cover_sheet_a_title_and_a_margin(workbook):
    rows = [["Plans"], [], *([None, *row] for row in ROWS)]
    path = workbook(About=[["Read me"]], Cases=rows, merge="A1:C1")
    assert repr(read_scenarios(path, Shop())) == repr(SCENARIOS)


def test_several_sheets_need_a_choice(workbook):
    path = workbook(Old=[["stock"], [9]], New=ROWS)
    with pytest.raises(ModelError, match="several sheets: Old, New"):
        read_scenarios(path, Shop)
    with pytest.raises(ModelError, match="Did you mean 'New'"):
        read_scenarios(path, Shop, sheet="Neww")
    assert read_scenarios(path, Shop, sheet="new") == SCENARIOS


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1", datetime.date(2030, 5, 1), True])
def test_a_cell_that_is_no_number_never_passes_for_one(workbook, cell):
    path = workbook(Cases=[["rate", "capacity"], [1, cell]])
    with pytest.raises(ModelError, match="sheet Cases, row 2, column B"):
        read_scenarios(path, Shop)


@pytest.mark.parametrize(
    "rows", [[["rate"], ["#N/A"], [2]], [["rate", "stock"], ["#N/A", "#REF!"]]]
)
def test_a_row_of_errors_is_not_taken_for_an_empty_one(workbook, rows):
    with pytest.raises(ModelError, match="row 2, column A.*shows an error"):
        read_scenarios(workbook(Cases=rows), Shop)


def test_a_blank_is_none_unless_it_may_be_part_of_a_merged_cell(workbook):
    rows = [["rate", "capacity"], [1, 5], [2, None]]
    assert read_scenarios(workbook(Cases=rows), Shop)[1] == {"rate": 2, "capacity": None}
    with pytest.raises(ModelError, match="row 3, column B"):
        read_scenarios(workbook(Cases=rows, merge="B2:B3"), Shop)
