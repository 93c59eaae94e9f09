"""What a scenario file may hold that reads like a value or a scenario, and is none."""

import datetime
import re
import warnings

import pytest

from conventions import Atomic, ModelError, Uniform, parameter, read_scenarios
from conventions.experiments.files.headings import is_same_unit
from tests.cli.running import conventions

pytestmark = pytest.mark.filterwarnings("error")


class Depot(Atomic):
    city: str = parameter(default="Bern")
    servers: int = parameter(default=1)
    n_trucks: int = parameter(default=1)
    rate: float = parameter(default=1.0, unit="1/min")
    share: float = parameter(default=1.0, unit="Percent")
    sizes: list[float] = parameter(default=[1.0])
    ends: tuple[float, float] = parameter(default=(0.0, 1.0))
    service: Uniform = parameter(default=Uniform(0, 1))
    opens: datetime.time = parameter(default=datetime.time(8))
    cap: int | None = parameter(default=None)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
        return read_scenarios(tmp_path / "cases.csv", Depot)

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("servers\n500\n1.000\n2.000", "row 3, column A: '1.000' could mean"),
        ("rate\n1.250", "'1.250' could mean 1.250 or 1250"),
        ("rate\n1,250", "'1,250' could mean 1.250 or 1250"),
        ("name,servers\nA,500\nB,1.000", "row 3, column B: '1.000' could mean"),
        ("name;sizes\nA;1.250", "'1.250' could mean"),
        ("rate;sizes\n0,5;1,5", "row 2, column B: '1,5' could mean one number or two"),
        ("rate;sizes\n0,5;[1,5]", "one number or two"),
        ("rate;sizes\n0,5;1,5, 2", "one number or two"),
        ('rate,sizes\n"0,5","1,5"', "one number or two"),
        ("sizes\n1,5", "one number or two"),
        ('name,sizes\nA,"1,000"', "inside numbers or between them"),
        ("name,share\nA,25%", "unit is already Percent"),
        ("name,opens\nA,08.30", "row 2, column B: opens takes a time such as 08:30"),
        ("name,# servers,rate\nA,2,3", "row 1, column B: '# servers' could head values of servers"),
        ("rate,#Server\n1,2", "values of servers"),
        ("rate,# of trucks\n1,2", "values of n_trucks"),
        ("# rate (1/min),servers\n1,2", "values of rate"),
        ("# servers\n1", "values of servers"),
        ("rate,#REF!\n1,2", "row 1, column B: the cell shows an error"),
        ("name,rate\n#REF!,2", "row 2, column A: the cell for the name shows an error"),
        ("city,cap\nOslo,3\n#DIV/0!,", "row 3, column A: the cell shows an error"),
        ("city,rate\n" + "x" * 131_073 + ",1", "row 2: a cell is longer than the limit of 131,072"),
    ],
    ids=lambda text: text[:40],
)
def test_a_cell_with_two_readings_is_refused(read, text, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("rate\n0.5\n1.250", {"rate": 1.25}),
        ('servers\n500\n"2,000"', {"servers": 2000}),
        ("servers\n1.000.000\n2.000", {"servers": 2000}),
        ("name,rate\nA,2\nB,1.250", {"rate": 1.25}),
        ("rate,servers\n1.000,2.000", {"rate": 1, "servers": 2}),
        ("rate;servers\n0,5;2.000", {"rate": 0.5, "servers": 2000}),
        ('rate,sizes\n1,"1,5"', {"rate": 1, "sizes": [1, 5]}),
        ("rate;sizes\n0.5;1,5", {"rate": 0.5, "sizes": [1, 5]}),
        ("rate;sizes\n0,5;1, 5", {"rate": 0.5, "sizes": [1, 5]}),
        ("rate;sizes\n0,5;1.5,2", {"rate": 0.5, "sizes": [1.5, 2]}),
        ("sizes\n[1,5]", {"sizes": [1, 5]}),
        ("sizes\n1,2,3\n1,5", {"sizes": [1, 5]}),
        ("rate;ends\n0,5;1,5", {"rate": 0.5, "ends": (1, 5)}),
        ("rate;service\n0,5;Uniform(1,5)", {"rate": 0.5, "service": Uniform(1, 5)}),
        ("opens,Rate (1 / Min)\n8:30,3", {"rate": 3, "opens": datetime.time(8, 30)}),
        ("servers,# servers,# unused rate\n2,last year 3,4", {"servers": 2}),
        ("# rate\nrate\n2", {"rate": 2}),
        ("city,notes\n#FF0000,#N/A\n", {"city": "#FF0000"}),
        ("city,rate\n#1!,2\n#TODO,\n#####,", {"city": "#1!", "rate": 2}),
    ],
)
def test_a_cell_with_one_reading_is_read(read, text, last):
    assert read(text)[-1] == last


@pytest.mark.parametrize(
    "error",
    [
        *("#N/A", "#NAME?", "#SPILL!", "#NV", "#WERT!", "#¡DIV/0!", "#¿NOMBRE?", "#N/D", "#N/B"),
        *("#DEEL/0!", "#I/T", "#Н/Д", "#ЗНАЧ!", "#YOK", "#ΤΙΜΗ!", "#ERROR!", "Err:502"),
    ],
)
def test_an_error_is_no_text_in_any_language(read, error):
    with pytest.raises(ModelError, match="row 2, column A: the cell for city shows an error"):
        read(f"city,cap\n{error},4")


@pytest.mark.parametrize(
    ("written", "declared", "is_same"),
    [
        *[("MIN", "min", True), ("KG", "kg", True), ("M2", "m²", True), ("kwh", "kWh", True)],
        *[("MW", "mW", False), ("Mb/s", "MB/s", False), ("ML", "mL", False), ("h", "min", False)],
    ],
)
def test_letter_case_matters_only_where_it_changes_the_unit(written, declared, is_same):
    assert is_same_unit(written, declared) is is_same


TWO = "name,servers,rate\nA,2,10\nB,3,20\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        *(
            (f"{TWO}{label},5,30", 4)
            for label in [
                *("Total", "TOTAL:", "Grand total", "Sub-total", "Total (all sites)", "# Total"),
                *("Summe", "Total général", "Итого", "合計", "합계", "∑", "B Total", "Total B", ""),
            ]
        ),
        (TWO + "Total,5,15", 4),
        (TWO + "Total,,30", 4),
        (TWO + "C,3,20\nAverage,3,17", 5),
        (TWO + "C,3,30\nMin,2,10\nMax,3,30\nAverage,3,20", 7),
        (TWO + "Subtotal,5,30\nC,1,1", 4),
        ("name,servers\nA,2\nTotal,2", 3),
        ("name,servers\nTotal,5\nA,2\nB,3", 2),
        ("city;rate\nOslo;0,1\nBern;0,2\nGesamt;0,3", 4),
        ("id,rate\n1,1\n2,1\n3,2\nMean,1.33", 5),
    ],
)
def test_a_row_that_sums_up_the_others_is_refused(read, text, row):
    with pytest.raises(ModelError, match=f"row {row}: this seems to be the .* of other rows"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        TWO + "Total recall,4,25",
        TWO + "C,5,30",
        TWO + "Average,3,18",
        TWO + "Max,4,30",
        TWO + "Mean streets,3,15",
        "name,servers\nLow,1\nAverage,2\nHigh,3",
        "name,city,servers\nLow,Oslo,2\nHigh,Rome,2\nAverage,Bern,2",
        "name,servers,rate\nA,1,0\nB,2,0\n,3,0",
        "servers,rate\n1,10\n2,20\n3,30",
        "city,servers\nsum,1\nmax,1\nsum,2",
    ],
)
def test_a_scenario_that_only_resembles_a_total_is_read(read, text):
    assert len(read(text)) == 3


@pytest.mark.parametrize(
    ("last", "note"),
    [
        ("Total recall,5,30", "row 4: read as a scenario, but may be a total"),
        ("Total,7,45", "row 4: read as a scenario, but may be a total"),
        ("C,1,1\nKokku,6,31", "row 5: read as a scenario, but may be a total"),
        ("# C,1,1", "row 4: read in spite of the # in front"),
    ],
)
def test_a_row_that_may_be_no_scenario_is_read_with_a_warning(read, last, note):
    with pytest.warns(UserWarning, match=note):
        assert len(read(TWO + last)) == 3 + last.count("\n")


def test_the_command_line_gives_that_warning_as_a_note(tmp_path):
    (tmp_path / "cases.csv").write_text("name,stock\nA,2\nTotal,7")
    study = tmp_path / "study.toml"
    study.write_text('model = "tests.cli.models:Shop"\nscenarios = "cases.csv"')
    done = conventions("run", study, "--workers", 0)
    assert done.status == 0
    assert re.search(r"Note: .*row 3: read as a scenario", done.err, re.S)


@pytest.mark.parametrize(
    ("rows", "figure"),
    [
        ("Low,0.2 High,0.4 Average,0.3", "an average"),
        ("Today,0.2 Busy,0.4 Mean,0.3", "an average"),
        ("Low,0.1 Usual,0.2 High,0.6 Average,0.3", "an average"),
        ("Min,0.2 Max,0.4 Mean,0.3", "an average"),
        ("Today,0.3 Busy,0.4 Max,0.4", "a maximum"),
        ("Today,0.3 Busy,0.4 Quiet,0.2 Minimum,0.2", "a minimum"),
    ],
)
def test_a_figure_that_people_do_run_is_read_with_a_warning(read, rows, figure):
    lines = ["name,rate", *rows.split()]
    with pytest.warns(UserWarning, match=f"row {len(lines)}: read as a .* may be {figure}"):
        rates = [scenario["rate"] for scenario in read("\n".join(lines))]
    assert rates == [float(line.split(",")[1]) for line in lines[1:]]


@pytest.mark.parametrize("label", ["Total", "Mittelwert", ""])
def test_the_name_that_a_refusal_suggests_passes(read, label):
    table = TWO + "C,4,30\n{}," + ("3,20" if label == "Mittelwert" else "9,60")
    with pytest.raises(ModelError, match="Any name passes that has no word") as refusal:
        read(table.format(label))
    name = re.search("'(Case .)'", str(refusal.value))[1]
    with warnings.catch_warnings(action="ignore"):  # Its numbers may still earn it a note.
        assert read(table.format(name))[3].name == name


@pytest.mark.parametrize(
    ("declared", "same", "different"),
    [
        ("min", "minutes, mins, Min., in minutes", "m, h, ms, months, 1/min, 10 min"),
        ("hours", "h, hr, Hrs", "days, min"),
        ("s", "sec, seconds", "ms, milliseconds"),
        ("1/min", "per minute, /min, 1 / minutes", "min, per hour, 21/min"),
        ("jobs/day", "jobs per d", "job/week, jobs"),
    ],
)
def test_a_unit_of_time_has_several_spellings(declared, same, different):
    assert all(is_same_unit(written, declared) for written in same.split(", "))
    assert not any(is_same_unit(written, declared) for written in different.split(", "))


@pytest.mark.parametrize(
    "name", ["Base – today", "9–17", "Mon–Fri", "£5 fee", "Fee 5€ — Zürich", "The “lean” plan"]
)
def test_dashes_quotes_and_currency_signs_are_read_from_a_windows_file(tmp_path, name):
    (tmp_path / "cases.csv").write_bytes(f"name,city\r\n{name},{name}\r\n".encode("cp1252"))
    [scenario] = read_scenarios(tmp_path / "cases.csv", Depot)
    assert (scenario.name, scenario) == (name, {"city": name})


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("España", "mac_roman"), ("Opción 2", "mac_roman"), ("Äpfel", "mac_roman")],
        *[("Août", "cp850"), ("Łask", "cp1250"), ("A 本", "shift_jis"), ("Ђ–Ж 1", "cp1251")],
    ],
)
def test_letters_that_have_the_codes_of_those_signs_are_not_misread(tmp_path, name, encoding):
    (tmp_path / "cases.csv").write_bytes(f"name,rate\n{name},1".encode(encoding))
    with pytest.raises(ModelError, match="may be misread.*choose Save As"):
        read_scenarios(tmp_path / "cases.csv", Depot)
