"""Gathers each accumulator's value by interval, by reading it where the intervals meet."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from conventions.accumulators import Accumulator, Count, Level, Tally
from conventions.errors import ModelError
from conventions.kernel.intervals import Intervals
from conventions.kernel.named_accumulators import Holder, holders
from conventions.kernel.node import Node
from conventions.kernel.result import Named

MOST_VALUES = 5_000_000
# Stands for the present interval, since the events of a run's last instant join the one before.
_UNDECIDED = math.inf
_KINDS = {Level: "level", Tally: "tally", Count: "count"}
_REPLACED = (
    "An accumulator was replaced at times that its series could not follow, so the series may "
    "leave out some of what was gathered. Replace it at most once in each interval, with a new "
    "one, or gather the series in a second accumulator that is never replaced."
)
_ADDED_LATE = (
    "finalize added to this accumulator, and its series leaves that out. To have it in the "
    "series, add each amount at the time when it happens."
)


class _Series:
    """The parts of one name, pooled by the start that each interval is reported under.

    A *part* is what one accumulator gathered in one interval, as an amount and a weight: a Level's
    mean and its time, a Tally's sum and its count, or a Count's total and 1.
    """

    __slots__ = ("amounts", "kind", "unit", "weights")

    def __init__(self, kind: str, unit: str) -> None:
        self.kind, self.unit = kind, unit
        self.amounts: dict[float, float] = {}
        self.weights: dict[float, float] = {}

    def add(self, start: float, amount: float, weight: float) -> None:
        if not weight:
            return
        before = self.amounts.get(start, 0)
        if self.kind == "count":
            self.amounts[start] = before + amount
            return
        total = self.weights[start] = self.weights.get(start, 0) + weight
        # A running mean leaves a level that never changed exactly as it was.
        step = (amount - before) * (weight / total) if self.kind == "level" else amount
        self.amounts[start] = before + step

    def values(self, lengths: dict[float, float]) -> dict[float, float]:
        amounts, weights = self.amounts, self.weights
        if self.kind == "level":
            return {start: amounts.get(start, math.nan) for start in lengths}
        if self.kind == "tally":
            return {at: amounts[at] / weights[at] if at in weights else math.nan for at in lengths}
        return {at: amounts.get(at, 0) / time if time else math.nan for at, time in lengths.items()}


class SeriesRecorder:
    """The driver calls :meth:`close` at each ``boundary``, before the events of that instant."""

    def __init__(
        self,
        intervals: Intervals,
        present_nodes: Callable[[], list[Node]],
        until: float,
        warmup: float,
        is_wanted: Callable[[str], bool] | None,
    ) -> None:
        self._intervals, self._until, self._warmup = intervals, until, warmup
        self._present_nodes, self._run = present_nodes, present_nodes()[0].run
        self._is_wanted, self._clock = is_wanted, self._run.clock
        self._series: dict[str, _Series] = {}
        # Those with parts from components that were removed since the last boundary.
        self._with_removed: set[_Series] = set()
        # The time that has been measured under each start.
        self._lengths: dict[float, float] = {}
        self._number = self._first = intervals.number_at(warmup)
        self._opened = warmup
        self.boundary = intervals.start(self._number + 1)
        # As of the last boundary: who held what, and each Count's total or Tally's count, by id.
        self._holders: list[Holder] = []
        self._held: dict[str, Accumulator] = {}
        self._marks: dict[int, Any] = {}
        self._made = 0
        self.restart()
        self._check_size(warmup)

    def restart(self) -> None:
        """Begin with the accumulators as they stand: at time 0, and again after the warm-up."""
        self._series.clear()
        self._checked_to = -math.inf
        self._mark(self._find(everywhere=True), self._opened)

    def _check_size(self, reaching: float) -> None:
        """Refuse a run that gives too many values by its end or, with none, by ``reaching``."""
        end = self._until if self._until < math.inf else reaching
        most = MOST_VALUES // max(len(self._series), 1)
        self._checked_to = self._intervals.start(self._first + most)
        if end > self._checked_to:
            count = self._intervals.number_at(math.nextafter(end, 0)) + 1 - self._first
            raise ModelError(
                f"every={float(self._intervals.every):g} cuts the run up to time {end:g} into "
                f"{min(count, 1e308):,.12g} intervals. With {len(self._series):,} series, that is "
                f"more than the limit of {MOST_VALUES:,} values. Make every larger or the run "
                "shorter. In a batch, keep can also pick fewer series."
            )

    def close(self, reaching: float) -> None:
        """End the present interval, and begin the next. The run is sure to get to ``reaching``."""
        if reaching > self._checked_to:
            self._check_size(reaching)
        intervals, number, end = self._intervals, self._number, self.boundary
        is_cut = number == self._first and self._opened != intervals.start(number)
        self._gather(number, end, end - self._opened if is_cut else intervals.length(number), False)
        self._number, self._opened, self.boundary = number + 1, end, intervals.start(number + 2)

    def remove(self, nodes: list[Node]) -> None:
        """Take the last parts from components that are about to go."""
        if self._clock.warming_up is not None:
            return
        known, now = len(self._series), max(self._clock.now, self._opened)
        for holder in holders(nodes):
            for name, last in holder.accumulators():
                series = self._series.get(name) or self._new_series(name, last, holder.unit)
                if series is not None and series.kind == _kind_of(last):
                    old = self._held.pop(name, last)
                    if old is not last:
                        left = last._start if last._serial_ > self._made else now
                        series.add(_UNDECIDED, *self._part(old, left))
                    series.add(_UNDECIDED, *self._part(last, now))
                    self._with_removed.add(series)
        if len(self._series) > known:
            self._check_size(now)

    def finish(self, is_at_boundary: bool) -> dict[str, Any]:
        """The series, as arguments of Result."""
        if is_at_boundary:  # The events of the last instant join the interval before it.
            self._gather(self._number - 1, self._opened, 0.0, True)
        else:
            end = max(self._clock.now, self._opened)
            self._gather(self._number, end, end - self._opened, True)
        lengths = dict(sorted(self._lengths.items()))
        named = self._series.items()
        return {
            "over_time": Named({name: series.values(lengths) for name, series in named}),
            "series_kinds": {name: series.kind for name, series in named},
            "series_units": {name: series.unit for name, series in named if series.unit},
        }

    def note_late_additions(self) -> None:
        """Call this after ``finalize``, whose additions belong to no interval."""
        for name, one in self._held.items():
            if isinstance(one, Count | Tally):
                if (one._total if isinstance(one, Count) else one._count) != self._marks[id(one)]:
                    self._run.notes.add(name, _ADDED_LATE, "")

    def _gather(self, number: int, end: float, length: float, is_last: bool) -> None:
        start, known = self._intervals.label(number, self._warmup), len(self._series)
        # Speed trick: the whole model is searched only if an accumulator has been made.
        held = self._find(everywhere=is_last or self._clock.accumulators_made > self._made)
        for name, old in self._held.items():
            if (new := held.get(name)) is not old:
                left = new._start if new is not None and new._serial_ > self._made else end
                self._series[name].add(start, *self._part(old, left))
        for name, accumulator in held.items():
            self._series[name].add(start, *self._part(accumulator, end))
        while self._with_removed:
            series = self._with_removed.pop()
            if _UNDECIDED in series.amounts:
                series.add(start, series.amounts.pop(_UNDECIDED), series.weights.pop(_UNDECIDED, 1))
        self._lengths[start] = self._lengths.get(start, 0.0) + length
        self._note_replacements(held)
        self._mark(held, end)
        if len(self._series) > known:
            self._check_size(end)

    def _find(self, everywhere: bool) -> dict[str, Accumulator]:
        candidates: Iterable[Holder] = self._holders
        if everywhere:
            candidates, self._holders = holders(self._present_nodes()), []
        held: dict[str, Accumulator] = {}
        for holder in candidates:
            if holder.node.is_removed:
                continue
            before = len(held)
            for name, accumulator in holder.accumulators():
                series = self._series.get(name) or self._new_series(name, accumulator, holder.unit)
                if series is not None and series.kind == _kind_of(accumulator):
                    held[name] = accumulator
            if everywhere and len(held) > before:
                self._holders.append(holder)
        return held

    def _new_series(self, name: str, accumulator: Accumulator, unit: str) -> _Series | None:
        if self._is_wanted is not None and not self._is_wanted(name):
            return None
        series = self._series[name] = _Series(_kind_of(accumulator), unit)
        if isinstance(accumulator, Level) and self._is_backdated(accumulator):
            for start, length in self._lengths_since(accumulator._start).items():
                series.add(start, accumulator._first_height_, length)
        return series

    def _lengths_since(self, time: float) -> dict[float, float]:
        """The time that has been measured under each start, from ``time`` on."""
        if time <= self._warmup:
            return self._lengths
        intervals = self._intervals
        lengths: dict[float, float] = {}
        for number in range(intervals.number_at(time), self._number):
            start = intervals.label(number, self._warmup)
            length = intervals.start(number + 1) - max(intervals.start(number), time)
            lengths[start] = lengths.get(start, 0.0) + length
        return lengths

    def _is_backdated(self, level: Level) -> bool:
        """Whether a defaultdict has just made it, to stand for one that was there all along."""
        return level._serial_ > self._made and level._start < self._opened

    def _mark(self, held: dict[str, Accumulator], time: float) -> None:
        self._held, self._made = held, self._clock.accumulators_made
        marks = self._marks = {}
        for one in held.values():
            if isinstance(one, Count):
                marks[id(one)] = one._total
            elif isinstance(one, Tally):
                marks[id(one)], one._recent_sum_ = one._count, 0.0
            elif isinstance(one, Level):
                # Its next change will add the area since its last, some of which lies before now.
                marks[id(one)], one._recent_area_ = 0, -one._height * (time - one._since)

    def _part(self, accumulator: Any, end: float) -> tuple[float, float]:
        is_new = accumulator._serial_ > self._made
        mark = 0 if is_new else self._marks.get(id(accumulator))
        if mark is None:
            # It came from elsewhere, and what it holds may have been gathered at any time.
            return math.nan, 1
        if isinstance(accumulator, Count):
            return accumulator._total - mark, 1
        if isinstance(accumulator, Tally):
            return accumulator._recent_sum_, accumulator._count - mark
        return self._part_of_level(accumulator, end)

    def _part_of_level(self, level: Level, end: float) -> tuple[float, float]:
        start, end = max(self._opened, level._start), max(end, level._since)
        if level._since <= start:
            return level._height, max(end - start, 0.0)
        area = level._recent_area_ + level._height * (end - level._since)
        if self._is_backdated(level):
            area -= level._first_height_ * (start - level._start)
        # Rounding must not take a mean beyond the values that the level had.
        lowest, highest = min(level._minimum, level._height), max(level._maximum, level._height)
        return min(max(area / (end - start), lowest), highest), end - start

    def _note_replacements(self, held: dict[str, Accumulator]) -> None:
        replaced = [name for name, old in self._held.items() if held.get(name, old) is not old]
        if replaced:
            new = {id(one) for one in held.values() if one._serial_ > self._made}
            is_any_unseen = self._clock.accumulators_made - self._made > len(new)
            for name in replaced:
                if is_any_unseen or id(held[name]) not in new:
                    self._run.notes.add(name, _REPLACED, "")


def _kind_of(accumulator: Accumulator) -> str:
    return _KINDS.get(type(accumulator)) or next(
        word for kind, word in _KINDS.items() if isinstance(accumulator, kind)
    )
