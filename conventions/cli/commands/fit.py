"""``conventions fit``."""

import re
import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from conventions.cli import options
from conventions.cli.output import print_json, print_table, say
from conventions.errors import ModelError

File = Annotated[Path, Argument(metavar="FILE", help="A CSV file or a workbook.")]
Column = Annotated[
    str | None, Option("--column", metavar="HEADING", help="Fit the values in this column.")
]
Between = Annotated[
    tuple[str, str] | None,
    Option("--between", metavar="FIRST SECOND", help="Fit the spans from one column to another."),
]
Gaps = Annotated[bool, Option("--gaps", help="Fit the gaps between successive times of --time.")]
Time = Annotated[
    list[str] | None,
    Option(
        "--time",
        metavar="HEADING",
        help="The column that puts the rows in order. Give it twice for a date and a time of day.",
    ),
]
Unit = Annotated[
    str | None, Option("--unit", metavar="UNIT", help="Count times and spans in s, min, h or d.")
]
Start = Annotated[
    str | None, Option("--start", metavar="DATE", help="The moment that is time 0 for --time.")
]
DayFirst = Annotated[
    bool | None,
    Option("--day-first/--month-first", help="Whether 01/02/2026 is in February or in January."),
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet to read.")]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", help="Save a histogram and a Q-Q plot: .png, .svg or .pdf."),
]

# The reader's advice names Python's arguments.
_AS_OPTIONS = {
    r"day_first=True": "--day-first",
    r"day_first=False": "--month-first",
    r"\bsheet=": "--sheet",
    r"time=\(('[^']*'), ('[^']*')\)": r"--time \1 --time \2",
    r"use column\(\)": "use --column",
}


def fit(
    file: File,
    column: Column = None,
    between: Between = None,
    gaps: Gaps = False,
    time: Time = None,
    unit: Unit = None,
    start: Start = None,
    day_first: DayFirst = None,
    sheet: Sheet = None,
    plot: Plot = None,
    as_json: options.Json = False,
) -> None:
    """Fit distributions to measured values in a file, and rank them.

    \b
    conventions fit times.csv --column Minutes
    conventions fit visits.xlsx --between Seen Left --unit min
    conventions fit visits.xlsx --gaps --time Arrived --unit min
    """
    from conventions.cli.results_text import print_notes
    from conventions.data import fitting
    from conventions.data.figures import check_picture_name

    headings = list(between or ()) if column is None else [column]
    if (column is not None) + (between is not None) + gaps > 1:
        raise ModelError("Give only one of --column, --between and --gaps.")
    _check_times(headings, gaps, time, unit, start)
    check_picture_name(plot)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            samples = _samples(file, headings, time, unit, start, day_first, sheet)
        except ModelError as error:
            raise ModelError(_in_terms_of_options(str(error))) from None
    notes = [_in_terms_of_options(str(warning.message)) for warning in caught]
    fits = fitting.fit(samples)
    notes += fits.notes
    if plot is not None:
        fits.plot(plot)
    if as_json:
        print_json({"n": len(samples), "unit": unit, "fits": fits, "notes": notes})
    else:
        in_unit = f" {unit}" if unit else ""
        mean = sum(samples) / len(samples)
        say(f"{len(samples):,} samples, with a mean of {mean:.4g}{in_unit}\n")
        names, *rows = fits._cells()
        print_table(names, rows, right=names[1:])
        say(f'\nIn a study file, write the first as "{fits.best}".')
        if plot is not None:
            say(f"Wrote {plot}.")
    print_notes(notes)


def _check_times(
    headings: list[str], gaps: bool, time: list[str] | None, unit: str | None, start: str | None
) -> None:
    from conventions.data.records.table import plain_heading
    from conventions.data.records.timeline import UNITS

    if not time and (gaps or start is not None):
        option = "--gaps" if gaps else "--start"
        raise ModelError(f"{option} needs --time, with the heading of the column of times.")
    if time and not (gaps or headings):
        raise ModelError("Say what to fit, with --column, --between or --gaps.")
    if len(set(map(plain_heading, headings))) < len(headings):
        raise ModelError("--between needs two different headings.")
    if unit not in UNITS and (time or unit is not None):
        raise ModelError("Give the unit to count times in: --unit s, min, h or d.")


def _samples(
    file: Path,
    headings: list[str],
    time: list[str] | None,
    unit: str | None,
    start: str | None,
    day_first: bool | None,
    sheet: str | None,
) -> list[float]:
    from conventions.data.records.file_samples import timed_samples, untimed_samples
    from conventions.data.records.reading import read_records

    if not (time and unit):
        return untimed_samples(file, headings, unit=unit, day_first=day_first, sheet=sheet)
    records = read_records(
        file, time=time, unit=unit, start=start, day_first=day_first, sheet=sheet
    )
    return timed_samples(records, headings)


def _in_terms_of_options(message: str) -> str:
    for argument, option in _AS_OPTIONS.items():
        message = re.sub(argument, option, message)
    return message
