"""Where time 0 lies, and what the clock showed at each record."""

import datetime
from typing import Any

import attrs
import numpy as np

from conventions.data.records.dates import DAY, HOUR, MINUTE, DateRules
from conventions.data.records.table import BadCell, Integers
from conventions.data.records.time_cells import EPOCH, MICROSECOND, TimeCells
from conventions.errors import ModelError, brief

UNITS = {"s": 1_000_000, "min": MINUTE, "h": HOUR, "d": DAY}


@attrs.frozen
class Moment:
    clock: int
    """Microseconds since 1970, as the clock showed them."""
    offset: int | None = None
    """How far that clock is ahead of UTC, if that is known."""

    @property
    def instant(self) -> int:
        return self.clock - (self.offset or 0)

    def as_datetime(self) -> datetime.datetime:
        zone = None if self.offset is None else datetime.timezone(self.offset * MICROSECOND)
        return (EPOCH + self.clock * MICROSECOND).replace(tzinfo=zone)


def given_moment(name: str, value: Any, day_first: bool | None, has_offsets: bool) -> Moment:
    """The argument ``start`` or ``until``."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    is_usable = isinstance(value, str | datetime.date) and value == value  # NaT is not.
    cells = TimeCells([value.strip() if isinstance(value, str) else value if is_usable else ""])
    try:
        cells.settle(DateRules(day_first))
    except BadCell as bad:
        raise ModelError(f"{name}: {bad.cause} Or write it like '2026-12-31 08:00'.") from None
    if not cells.has_date[0]:
        raise ModelError(
            f"{name} must be a date, such as '2026-12-31' or '2026-12-31 08:00', "
            f"but got {brief(value)}."
        )
    if cells.has_offset[0] and not has_offsets:
        raise ModelError(f"{name} has an offset from UTC, but the records have none. Leave it out.")
    return Moment(int(cells.clock[0]), int(cells.offsets[0]) if cells.has_offset[0] else None)


def local_offsets(instants: Integers, written: Integers, start: Moment, zone: Any) -> Integers:
    """The offset of the clock by which each record's time of day is told, in order of time.

    That is the clock of ``zone``, if the start names one. Otherwise it is each record's own, if
    they differ from the start's only as summer time does.
    """
    if zone is not None and zone.utcoffset(None) is None:
        quarters, among = np.unique(instants // (15 * MINUTE), return_inverse=True)
        moments = (datetime.datetime.fromtimestamp(900 * each, zone) for each in quarters.tolist())
        offsets = [(moment.utcoffset() or 0 * MICROSECOND) // MICROSECOND for moment in moments]
        return np.array(offsets, np.int64)[among]
    changes = instants[1:][np.diff(written) != 0]
    is_one_clock = np.ptp(written) <= HOUR and (np.diff(changes) > 20 * DAY).all()
    if is_one_clock and written[0] == start.offset:
        return written
    return np.full(len(written), start.offset, np.int64)
