"""12:30 is hours and minutes, unless its column says that it is minutes and seconds."""

import re
from typing import Any

from conventions.data.records.table import WrittenColumn

_LABEL = re.compile(
    r"(?<![a-z:])(m{1,3}|min(ute)?s?):(ss?|sec(ond)?s?|sek)(?![a-z])", re.IGNORECASE
)
_SPAN = re.compile(r"([-−]?)([0-9]{1,6}):([0-5][0-9](?:[.,][0-9]{1,9})?)")


def spell_out_minutes_and_seconds(column: WrittenColumn) -> None:
    """Give each span its hours, if the heading or a row of units below it says "mm:ss"."""
    if any(_LABEL.search(str(label)) for label in [column.heading, *column.cells[:1]]):
        column.cells[:] = map(_with_hours, column.cells)


def _with_hours(cell: Any) -> Any:
    if not (isinstance(cell, str) and (found := _SPAN.fullmatch(cell.strip()))):
        return cell
    hours, minutes = divmod(int(found[2]), 60)
    return f"{found[1]}{hours}:{minutes:02}:{found[3]}"
