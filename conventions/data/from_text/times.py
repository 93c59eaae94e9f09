"""Dates and times of day as people write them, where only one reading is possible."""

import datetime
import re
from typing import Any

_DATE = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)|\d{8}|\d{4}-?W\d\d(?:-?\d)?", re.A)
_HALF_DAY = re.compile(r"(\d\d?)([:.,\d]*) ?([ap])\.? ?m\.?", re.I | re.A)
# Only seconds have a fraction. Python alone would read 08.30 as 0.3 seconds past eight.
_CLOCK = re.compile(
    r"T?(?P<clock>\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?) ?(?P<offset>Z|[+-][\d:]+)?", re.A
)
_WIDEST_OFFSET = datetime.timedelta(hours=14)


def read_moment(text: str, kind: Any) -> Any:
    """``text`` as a date, time or datetime, whichever ``kind`` is; otherwise a ValueError."""
    text = " ".join(text.split())
    if issubclass(kind, datetime.time):
        return kind.fromisoformat(_iso_time(text, has_date=False))
    found = _DATE.match(text)
    if not found:
        raise ValueError(text)
    date = f"{found[1]}-{found[3]:0>2}-{found[4]:0>2}" if found[1] else found[0]
    rest = text[found.end() :]
    if not rest:
        return kind.fromisoformat(date)
    # After a plus or a minus sign, the rest could be an offset from UTC.
    if rest[0] in "+-":
        raise ValueError(text)
    time = _iso_time(rest[1:].strip(), has_date=True)
    if issubclass(kind, datetime.datetime):
        return kind.fromisoformat(f"{date}T{time}")
    # Programs that keep only moments write a date with its midnight.
    if datetime.time.fromisoformat(time) != datetime.time():
        raise ValueError(text)
    return kind.fromisoformat(date)


def _iso_time(text: str, *, has_date: bool) -> str:
    if (half := _HALF_DAY.fullmatch(text)) and 1 <= int(half[1]) <= 12 and half[2][:1] in ":":
        text = f"{int(half[1]) % 12 + 12 * (half[3] in 'pP'):02}{half[2]}"
    found = _CLOCK.fullmatch("0" + text if text[1:2] == ":" else text)
    if not found:
        raise ValueError(text)
    iso = found["clock"] + (found["offset"] or "")
    time = datetime.time.fromisoformat(iso)
    offset = time.utcoffset() or datetime.timedelta()
    # 08:30-12:00 is more likely opening hours than a time twelve hours behind UTC.
    since_midnight = datetime.timedelta(hours=time.hour, minutes=time.minute)
    may_be_period = not has_date and len(found["clock"]) <= 5 and -offset > since_midnight
    if may_be_period or abs(offset) > _WIDEST_OFFSET:
        raise ValueError(text)
    return iso
