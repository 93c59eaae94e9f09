"""How many units of a resource are on duty: a number, a timetable, or whatever a process sets."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from conventions import INFINITY, Level, ModelError
from library import checks
from library.queueing.timetable import Timetable, as_timetable, check_period, stretch, timetable_of
from library.queueing.unserved import closing_matters
from library.views.arguments import require
from library.views.processes.line import LineMeasures
from library.views.processes.scheduler import SERVING_THE_NEW_SHIFT, SHIFT_CHANGES

if TYPE_CHECKING:
    from library.views.processes.resources import Resource

_check_units = checks.whole(0)


class Capacity:
    __slots__ = ("_is_set", "_on_duty", "_period", "_resource", "_rows", "most", "units", "varies")

    def __init__(self, resource: "Resource", given: Any, period: Any) -> None:
        self._resource, self._period = resource, period
        self._rows = _checked_rows(resource.name, given, period)
        self._is_set = False
        self.varies = len(self._rows) > 1 or hasattr(given, "__iter__")
        self.most = max(int(units) for _, units in self._rows)
        self.units = self._begin_shift(0)
        # Overtime counts, so this is the capacity or the units in use, whichever is more.
        self._on_duty = Level(self.units, max_values=0)

    def set(self, units: Any) -> None:
        require(_check_units, units, f"The capacity of '{self._resource.name}'")
        self.units, self.most = int(units), max(self.most, int(units))
        self._is_set = self.varies = True

    def record(self, in_use: int) -> None:
        if (on_duty := max(self.units, in_use)) != self._on_duty.value:
            self._on_duty.set(on_duty)

    def check_request(self, units: int) -> None:
        # A resource that starts with none, or whose capacity processes set, may yet grow.
        if 0 < self.most < units and not self._is_set:
            raise ModelError(
                f"It asked for {units} units of '{self._resource.name}', which never has more than "
                f"{self.most}, so it would wait for ever. Ask for fewer, or raise the capacity. If "
                "the capacity is to grow during the run, call set_capacity once at the start."
            )

    def most_to_come(self) -> int:
        """The most units that could be on duty from now on, as far as can be known."""
        scheduler = self._resource._scheduler
        if scheduler.advance == INFINITY:
            return self.units
        if self._is_set or self._period is not None:
            return self.most
        return max(
            [self.units, *(int(units) for time, units in self._rows if time > scheduler.now)]
        )

    def mean_on_duty(self) -> float:
        return self._on_duty.mean if self.varies else self.units

    def utilization(self, mean_in_use: float) -> float:
        if not (on_duty := self.mean_on_duty()):
            return math.nan
        share = mean_in_use / on_duty
        # The two means are rounded apart.
        return 1.0 if self.varies and share > 1 else share

    def ends_closed(self, line: LineMeasures) -> bool:
        """Whether closing time, and not chance, has kept those who wait from being served."""
        scheduler = self._resource._scheduler
        # While there are events left, a process that set the capacity to 0 may raise it again.
        period = 0 if self._is_set and scheduler.advance < INFINITY else self._period
        return not self.units and closing_matters(scheduler.now, period, line.waiting, line.waits)

    def _begin_shift(self, shift: int) -> int:
        """Plan the end of the first shift from this one on that is not over. Return its units."""
        scheduler = self._resource._scheduler
        units, end = stretch(self._rows, self._period, shift)
        while end <= scheduler.now:
            units, end = stretch(self._rows, self._period, shift := shift + 1)
        if end < INFINITY:
            scheduler.add(end, self._change_shift, (shift + 1,), SHIFT_CHANGES)
        return int(units)

    def _change_shift(self, shift: int) -> None:
        resource = self._resource
        self.units = self._begin_shift(shift)
        resource._record()
        if resource.waiting:
            # Only once every resource has changed, or a seize_all could take one that is closing.
            scheduler = resource._scheduler
            scheduler.add(scheduler.now, resource._go_on, (), SERVING_THE_NEW_SHIFT)


def _checked_rows(name: str, given: Any, period: Any) -> Timetable:
    what = f"The capacity of '{name}'"
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        require(_check_units, given, what)
        if period is not None:
            raise ModelError(
                f"'{name}' has a period, so its capacity must be a timetable, such as "
                "[(0, 1), (480, 3)]."
            )
        return ((0, given),)
    given = list(given) if iter(given) is given else given
    require(lambda rows: timetable_of(_check_units)(as_timetable(rows)), given, what)
    rows = as_timetable(given)
    require(partial(check_period, rows), period, f"The period of '{name}'")
    return rows
