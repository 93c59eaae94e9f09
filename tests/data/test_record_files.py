"""Records as booking systems and spreadsheets export them give what the clean file gives."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

from conventions import ModelError, read_records

START = dt.datetime(2026, 3, 9)
HEADER = ["Patient", "Arrived", "Left", "Wait", "Weight", "Kind"]


def _visits():
    rng = random.Random(1)
    seconds = sorted([12 * 3600, 24 * 3600, *rng.sample(range(30 * 86400), 40)])
    for number, second in enumerate(seconds, 1):
        arrived, wait = START + dt.timedelta(seconds=second), rng.randrange(5000)
        left = arrived + dt.timedelta(seconds=wait + 600)
        weight = rng.randrange(300, 20000) / 10
        yield [number, arrived, left, dt.timedelta(seconds=wait), weight, rng.choice(["Tür", "b"])]


VISITS = list(_visits())
EXPECTED = [
    {
        "time": (arrived - START).total_seconds() / 60,
        "Patient": number,
        "Left": (left - START).total_seconds() / 60,
        "Wait": wait.total_seconds() / 60,
        "Weight": weight,
        "Kind": kind,
    }
    for number, arrived, left, wait, weight, kind in VISITS
]


def lines(spelling="%Y-%m-%d %H:%M:%S", delimiter=",", number=str):
    spell = spelling if callable(spelling) else lambda moment: moment.strftime(spelling)
    rows = [[str(n), spell(a), spell(b), str(w), number(x), k] for n, a, b, w, x, k in VISITS]
    return [
        delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row)
        for row in [HEADER, *rows]
    ]


@pytest.fixture
def read(tmp_path):
    def read(text, time="Arrived", encoding="utf-8", **options):
        path = tmp_path / "visits.csv"
        path.write_bytes((text if isinstance(text, str) else "\n".join(text)).encode(encoding))
        return read_records(path, time=time, **{"unit": "min"} | options)

    return read


def workbook(path, rows, **sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, others in sheets.items():
        sheet = book.create_sheet(name)
        for row in others:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S -0500",
        "%Y/%m/%d %H:%M:%S UTC",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y, %H.%M.%S Uhr",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%y %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%A, %B %d, %Y at %I:%M:%S\u202f%p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M:%S}",
        lambda t: f"{t.day}. {['März', 'Apr.'][t.month - 3]} {t:%Y %H:%M:%S}",
    ],
)
def test_every_spelling_gives_the_same_bits(read, spelling):
    assert list(read(lines(spelling))) == EXPECTED


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_german_export(read, encoding):
    def number(value):
        return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))

    text = "\r\n".join(lines("%d.%m.%Y %H:%M:%S", ";", number))
    assert read(text, encoding=encoding) == read(lines())


def test_titles_totals_blank_rows_and_rows_out_of_order(read):
    header, *rows = lines()
    random.Random(2).shuffle(rows)
    text = ["Visits", "Arrived,in March", "", header, *rows[:9], ",,,,,", " , ", header, *rows[9:]]
    assert list(read([*text, "", "Total,,,50:00:00,9000,"], time=" ARRIVED")) == EXPECTED
    with pytest.warns(UserWarning, match="rows 44, 45: left out"):
        assert list(read([*lines(), "Average,,,,70,", "Printed on 9 April"])) == EXPECTED


def test_units_and_rules_below_the_header_are_no_records(read):
    header, *rows = lines()
    assert list(read([header, "---,---,---", *rows])) == EXPECTED
    with pytest.warns(UserWarning, match="row 2: left out"):
        assert list(read([header, ",yyyy-mm-dd,,[h:mm],kg,", *rows])) == EXPECTED


def test_a_record_that_only_sounds_like_a_total_or_a_header_is_a_record(read):
    with pytest.raises(ModelError, match=r"row 3, .*the record has no time"):
        read("Arrived,Operation,Ward\n1,Hip,A\n,Total knee replacement,B\n2,Hip,A")
    assert len(read(",Arrived,Status\nAl,2026-01-05,Left\nBo,2026-01-06,Arrived")) == 2


def test_dates_that_have_lost_their_format_give_a_warning(read):
    with pytest.warns(UserWarning, match="column A .*format them as dates"):
        read("Arrived\n46027.25\n46027.5")
    with pytest.warns(UserWarning, match="column B .*format them as dates"):
        read("Arrived,Left\n2026-01-05 06:00,46027.5")
    assert read("Arrived\n36000\n40000", unit="s").gaps() == [4000]


def test_wide_digits(read):
    wide = {code: code + 0xFEE0 for code in range(0x2D, 0x3B)}
    header, *rows = lines()
    assert list(read([header, *rows[:5], *(row.translate(wide) for row in rows[5:])])) == EXPECTED


def test_a_total_of_plain_times_is_no_record(read):
    with pytest.warns(UserWarning, match="row 4: left out"):
        assert read("Name,Arrived\nAl,2\nMax,5\nTotal,7").column("time") == [2, 5]


def test_equal_times_keep_the_order_of_the_file(read):
    records = read(["Arrived,n", *(f"{n % 2},{n}" for n in range(60))])
    assert records.column("n") == [*range(0, 60, 2), *range(1, 60, 2)]


def test_a_workbook_with_excels_own_dates_and_spans(tmp_path):
    rows = [["Visits"], [], HEADER, *VISITS, [None, None, None, None, "=SUM(E4:E45)"]]
    path = workbook(tmp_path / "visits.xlsx", rows, Notes=[["Nothing here"]])
    assert list(read_records(path, time="arrived", unit="min")) == EXPECTED


def test_several_sheets_with_records_need_a_name(tmp_path):
    path = workbook(tmp_path / "visits.xlsx", [["t"], [1]], April=[["t"], [2]])
    with pytest.raises(ModelError, match="several sheets: Sheet, April"):
        read_records(path, time="t", unit="h")
    assert read_records(path, time="t", unit="h", sheet="april") == [{"time": 2}]


def test_a_date_and_a_time_in_two_columns(read, tmp_path):
    header = ["Patient", "Date", "Time", *HEADER[2:]]
    rows = [[n, a.date(), a.time(), *rest] for n, a, *rest in VISITS]
    text = [",".join(map(str, row)) for row in [header, *rows]]
    path = workbook(tmp_path / "visits.xlsx", [header, *rows])
    assert list(read(text, time=("Date", "Time"))) == EXPECTED
    assert list(read(text, time=["time", "date"])) == EXPECTED
    assert list(read_records(path, time=("Date", "Time"), unit="min")) == EXPECTED
    with pytest.warns(UserWarning, match=r"Did you mean time=\('Date', 'Time'\)"):
        read(text, time="Date")


def test_dataframes(read):
    frame = pd.DataFrame(VISITS, columns=HEADER)
    in_utc = frame.assign(**{name: frame[name].dt.tz_localize("UTC") for name in HEADER[1:3]})
    for each in (frame, frame.set_index("Arrived"), frame.astype(object), frame[::-1], in_utc):
        assert list(read_records(each, time="Arrived", unit="min")) == EXPECTED
    frame.loc[3, "Arrived"] = pd.NaT
    with pytest.raises(ModelError, match="row 3, column 'Arrived': the record has no time"):
        read_records(frame, time="Arrived", unit="min")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2026", "03/02/2026"], "row 2, .*day_first=True"),
        (["01.01.2026", "03.02.2026"], "row 3, .*day_first=True"),
        (["13/02/2026", "02/14/2026"], "row 3, .*the day comes first, as '13/02/2026' shows"),
        (["26/01/05", "26/01/20"], "row 2, .*year first or last"),
        (["2026-01-02", "13/02/2026"], "row 2, .*is not written like"),
        (["2026-02-28", "2026-02-29"], "row 3, .*not a date in the calendar"),
        (["2026-02-28 08:00", "2026-02-28 25:00"], "row 3, .*not a time that a clock can show"),
        (["2026-02-28 08:00", "2026-02-28 13:00 AM"], "row 3, .*not a time that a clock"),
        (["2026-02-28 08:00Z", "2026-02-28 09:00"], "row 3, .*has no offset"),
        (["2026-02-28 08:00-09:00", "2026-02-28 09:00-10:00"], "row 2, .*seems to be a period"),
        (["2026-02-28 08:00", "09:00"], "row 3, .*has no date"),
        (["2026-02-28", "", "2026-02-28"], "row 3, column B .Arrived.: the record has no time"),
        (["2026-02-28", "soon"], "row 3, .*'soon' is not a date"),
        (["2026-02-28", "9999-12-31"], "row 3, .*write for no date"),
        (["23:50", "00:10"], "row 3, .*same day or a later one"),
        (["1", "-2"], "row 3, .*before the start"),
        (["1.250", "2.500"], "row 2, .*could mean 1.250 or 1250"),
        (["1", "2;3"], "row 3, column C: '3' has no heading"),
        ([], "no records below its header"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(read, cells, message):
    with pytest.raises(ModelError, match=message):
        read(["Name;Arrived", *(f"Al;{cell}" for cell in cells)])


def test_day_first_settles_the_order(read):
    text = "Arrived\n01/02/26\n02/02/26"
    assert read(text, day_first=True, unit="d").gaps() == [1]
    assert read(text, day_first=False, unit="d").gaps() == [31]


def test_other_columns_keep_codes_and_text_and_have_none_for_a_blank(read):
    text = "Arrived,Code,Share,Paid,Room,Size,time\n1,007,25%,TRUE,NA,NA,4\n2,12,,false,b,3,5"
    first = {"Code": "007", "Share": 0.25, "Paid": True, "Room": "NA", "Size": None}
    second = {"Code": "12", "Share": None, "Paid": False, "Room": "b", "Size": 3}
    assert read(text) == [{"time": 1, **first, "time (7)": 4}, {"time": 2, **second, "time (7)": 5}]


def test_a_fault_in_another_column_is_a_warning_until_it_is_used(read):
    with pytest.warns(UserWarning, match="row 4, column B"):
        records = read("Arrived,Size\n1,4\n2,5\n3,about 6")
    assert [record["Size"] for record in records] == [4, 5, "about 6"]
    with pytest.raises(ModelError, match=r"row 4, column B \(Size\): 'about 6' is not a number"):
        records.column("Size")


SUMMER_TIME = """Arrived,Left
2026-03-28T08:30+01:00,2026-03-28T09:00+01:00
2026-03-29T01:50+01:00,2026-03-29T03:10+02:00
2026-03-29T08:30+02:00,2026-03-29T07:00Z"""


def test_offsets_give_true_spans_and_rates_by_the_clock(read):
    with pytest.warns(UserWarning, match="row 4, .*the clocks have changed"):
        records = read(SUMMER_TIME)
    assert records.start.isoformat() == "2026-03-28T00:00:00+01:00"
    assert records.between("Arrived", "Left") == [30, 20, 30]
    assert sum(records.gaps()) == 23 * 60
    assert dict(records.rate_profile(60, 1440))[480] == 1 / 60


def test_a_start_with_a_time_zone_chooses_the_clock(read):
    start = dt.datetime(2026, 3, 28, tzinfo=ZoneInfo("Europe/Berlin"))
    with pytest.warns(UserWarning, match="the clocks have changed"):
        records = read("Arrived\n2026-03-28T07:30Z\n2026-03-29T06:30Z", start=start)
    assert records.column("time") == [510, 510 + 23 * 60]
    assert dict(records.rate_profile(60, 1440))[480] == 1 / 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "Arived"}, "Did you mean 'Arrived'"),
        ({"time": 2}, "time must be a heading"),
        ({"unit": "minutes"}, "unit must be"),
        ({"start": "2026-03-20"}, "row 2, .*before the start"),
        ({"start": pd.NaT}, "start must be a date"),
        ({"start": 5}, "start must be a date"),
        ({"start": "2026-01-01 00:00Z"}, "the records have none"),
        ({"sheet": "March"}, "has no sheet"),
    ],
)
def test_wrong_arguments(read, options, message):
    with pytest.raises(ModelError, match=message):
        read(lines(), **options)


def test_too_many_rows_are_refused(read):
    with pytest.raises(ModelError, match="limit of 2,000,000 rows"):
        read("Arrived\n" + "1\n" * 2_000_100)


@pytest.mark.filterwarnings("ignore:.*row 2. left out")
@pytest.mark.parametrize(
    ("header", "minutes"),
    [
        ("Work (mm:ss)", [12.5, 75.25, 0.125, 61]),
        ("work_MIN:SEC", [12.5, 75.25, 0.125, 61]),
        ("Work\n;mm:ss", [12.5, 75.25, 0.125, 61]),
        ("Work (hh:mm:ss)", [750, 4515, 7.5, 61]),
        ("Work", [750, 4515, 7.5, 61]),
    ],
)
def test_a_column_may_say_that_its_spans_are_minutes_and_seconds(read, header, minutes):
    short = "0:07.5" if minutes[2] < 1 else "0:07:30"
    rows = [f"Arrived;{header}", "1;12:30", "2;75:15", f"3;{short}", "4;1:01:00"]
    assert read(rows).column(header.split("\n")[0]) == minutes


def test_only_times_at_midnight_are_taken_for_dates_alone(read, recwarn):
    read(["Arrived,Wait", "2026-03-09 16:00,0:30", "2026-03-10 16:00,0:45"])
    assert not recwarn.list
    with pytest.warns(UserWarning, match="a date alone"):
        read(["Arrived,Clock", "2026-03-09,8:30", "2026-03-10,9:45"], start="2026-03-08 06:00")
