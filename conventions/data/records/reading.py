"""``read_records``, and the checks of its arguments."""

import datetime
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from conventions.data.records.assembly import Assembly
from conventions.data.records.cache import cached_records
from conventions.data.records.file_tables import file_table
from conventions.data.records.frame_tables import frame_table, is_frame
from conventions.data.records.records import Records, Request
from conventions.data.records.table import plain_heading
from conventions.data.records.timeline import UNITS
from conventions.errors import ModelError, brief


def read_records(
    source: str | os.PathLike[str] | Any,
    *,
    time: str | Sequence[str],
    unit: str,
    start: str | datetime.date | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
) -> Records:
    """Read records, such as visits or orders, from a CSV file, a workbook or a DataFrame.

    Dates become numbers of ``unit`` since ``start``, spans such as 0:30 become numbers of ``unit``,
    and plain numbers stay as they are. What could be read in two ways is refused, with its row and
    column. A file is read again only if it has changed, so a hook can call this in every run.

    :param time: The heading of the column that says when each record happened. Or two headings:
        those of a date and of a time of day.
    :param unit: The model's unit of time: "s", "min", "h" or "d".
    :param start: The moment that is time 0. By default it is the midnight before the first record.
    :param day_first: Whether 01/02/2026 is in February. Needed only if no date shows it.
    :param sheet: The sheet to read. Needed only if several have the heading that ``time`` names.
    """
    if not isinstance(unit, str) or unit not in UNITS:
        raise ModelError(f"unit must be 's', 'min', 'h' or 'd', but got {brief(unit)}.")
    if not (day_first is None or isinstance(day_first, bool)):
        raise ModelError(f"day_first must be True or False, but got {brief(day_first)}.")
    if not (sheet is None or isinstance(sheet, str)):
        raise ModelError(f"sheet must be the name of a sheet, but got {brief(sheet)}.")
    request = Request(None, _headings(time), unit, start, day_first, sheet)
    if isinstance(source, str | os.PathLike):
        records = _from_file(Path(source), request)
    elif not is_frame(source):
        raise ModelError(
            f"read_records needs the name of a file or a pandas DataFrame, but got {brief(source)}."
        )
    elif sheet is not None:
        raise ModelError(f"A DataFrame has no sheet '{sheet}'.")
    else:
        records = Records(Assembly(frame_table(source), request).contents(), request)
    for note in records._contents.notes:
        warnings.warn(note, stacklevel=2)
    return records


def _headings(time: Any) -> tuple[str, ...]:
    headings = tuple(time) if isinstance(time, list | tuple) else (time,)
    are_texts = all(isinstance(heading, str) and heading.strip() for heading in headings)
    if not are_texts or not 1 <= len(set(map(plain_heading, headings))) == len(headings) <= 2:
        raise ModelError(
            "time must be a heading, such as 'Arrived', or those of a date and a time of day, "
            f"such as ('Date', 'Time'), but got {brief(time)}."
        )
    return headings


def _from_file(path: Path, request: Request) -> Records:
    request = request._replace(path=path.as_posix())

    def read(data: bytes) -> Records:
        table = file_table(data, path, request.time, request.sheet)
        return Records(Assembly(table, request).contents(), request)

    return cached_records(path, request, read)
