"""Count, Tally and Level: statistics gathered in constant memory, which honour the warm-up."""

import copy
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any, cast

import numpy as np

from conventions.basics.clock import Clock, running_clock
from conventions.basics.dates import date_advice
from conventions.basics.quantiles import QuantileSketch
from conventions.errors import ArgumentError, ModelError, brief, did_you_mean

_INFINITY = math.inf
# Speed trick: only a value of some other type is examined, in case it is a date or a span.
_USUAL_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})
# The key under which a deepcopy memo carries the clock of the run that the copies are for.
ADOPTING_CLOCK = -1
# What only a series over time reads. It is no part of an accumulator's state, so copies lack it.
# The recent sums start again with each interval, as a difference of long sums would lose digits.
_FOR_SERIES = ("_serial_", "_recent_sum_", "_recent_area_", "_first_height_")


class Readings(dict[str, Any]):
    """What a Count, Tally or Level showed at the end of a run, or while it was paused.

    It is a dict, and ``readings.mean`` is another way to write ``readings["mean"]``.
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"No reading '{name}'. {did_you_mean(name, self)}") from None


class Accumulator:
    """What the three accumulators share: a clock, a starting time, and a way to be copied."""

    __slots__ = ("__weakref__", "_clock", "_serial_", "_start")

    def __init__(self) -> None:
        self._join(running_clock.get() or Clock())
        self._begin_()

    def _begin_(self) -> None:
        """Start empty, as the latest accumulator of its run."""
        self._serial_ = self._clock.accumulators_made = self._clock.accumulators_made + 1
        self._restart()

    def _join(self, clock: Clock) -> None:
        self._clock = clock
        if clock.warming_up is not None:
            clock.warming_up.add(self)

    def _restart(self) -> None:
        """Forget everything gathered so far."""
        self._start = self._clock.now

    def _backdate(self, start: float) -> None:
        """Have an accumulator that was just made count from ``start``, or from the warm-up."""
        self._start = max(start, self._clock.measuring_since)

    def _readings(self) -> Readings:
        raise NotImplementedError

    def __repr__(self) -> str:
        shown = ", ".join([f"{name}={value!r}" for name, value in self._readings().items()])
        return f"{type(self).__name__}({shown})"

    def __getstate__(self) -> dict[str, Any]:
        state = dict(getattr(self, "__dict__", ()))
        for base in type(self).__mro__[:-1]:
            for name in vars(base).get("__slots__", ()):
                if name not in ("__weakref__", "_clock") and name not in _FOR_SERIES:
                    state[name] = getattr(self, name)
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.__getstate__(), self._clock.now)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        state = self.__getstate__()
        for name, value in state.items():
            if value is not None and type(value) not in (int, float):
                state[name] = copy.deepcopy(value, memo)
        twin = _rebuild(type(self), state, 0.0)
        twin._join(memo.get(ADOPTING_CLOCK, self._clock))
        if twin._clock is not self._clock:
            twin._begin_()
        return twin


def made_from_the_start(factory: Any, start: float = 0.0) -> Any:
    """The next default of a defaultdict, which stands for an entry that was there all along."""
    made = factory()
    if isinstance(made, Accumulator):
        made._backdate(start)
    return made


def _rebuild(kind: Any, state: dict[str, Any], now: float) -> Any:
    accumulator = kind.__new__(kind)
    for name, value in state.items():
        setattr(accumulator, name, value)
    for name in _FOR_SERIES:
        if hasattr(kind, name):
            setattr(accumulator, name, 0)
    accumulator._clock = Clock()
    accumulator._clock.now = now
    return accumulator


def _refuse_dates(value: Any, wanted: str) -> None:
    if advice := date_advice(value):
        raise ArgumentError(f"{wanted}, but got {brief(value)}.{advice}")


class Count(Accumulator):
    """Counts happenings, such as arrivals or losses."""

    __slots__ = ("_total",)

    def _restart(self) -> None:
        Accumulator._restart(self)
        self._total: Any = 0

    def add(self, amount: float = 1) -> None:
        """Count one more, or ``amount`` more."""
        if type(amount) is not int:
            if type(amount) not in _USUAL_NUMBERS:
                _refuse_dates(amount, "A Count takes numbers")
            # NumPy's small types would overflow, or lose digits.
            is_whole = not isinstance(amount, float) and isinstance(amount, Integral)
            amount = int(amount) if is_whole else float(amount)
            if not -_INFINITY < amount < _INFINITY:
                raise ValueError(f"A Count takes finite numbers, but got {amount!r}.")
        self._total = self._total + amount

    @property
    def total(self) -> Any:
        """The sum of what was added; a whole number unless an amount was not."""
        return self._total

    @property
    def rate(self) -> float:
        """The total per unit of time since the count began; NaN before any time has passed."""
        duration = self._clock.now - self._start
        return float(self._total / duration) if duration > 0 else math.nan

    def _readings(self) -> Readings:
        return Readings(total=self.total, rate=self.rate)


class Tally(Accumulator):
    """Summarises observations that each count once, such as waiting times.

    ``quantiles=[0.5, 0.95]`` turns on :meth:`quantile` and reports those two.
    ``bins=[0, 1, 5]`` gives the edges of a :attr:`histogram`.
    """

    __slots__ = (
        "_bin_counts",
        "_count",
        "_edges",
        "_maximum",
        "_mean",
        "_minimum",
        "_recent_sum_",
        "_reported_quantiles",
        "_sketch",
        "_squares",
    )

    def __init__(self, *, quantiles: Iterable[float] = (), bins: Iterable[float] = ()) -> None:
        self._reported_quantiles = _numbers(quantiles, "quantiles", "[0.5, 0.95]")
        for share in self._reported_quantiles:
            _check_quantile(share)
        self._edges = _numbers(bins, "bins", "[0, 1, 5, 10]")
        if list(self._edges) != sorted(set(self._edges)):
            raise ModelError(f"The bins of a Tally must increase, but they are {self._edges}.")
        Accumulator.__init__(self)

    def _restart(self) -> None:
        Accumulator._restart(self)
        self._count = 0
        self._mean = 0.0
        self._squares = 0.0
        self._recent_sum_ = 0.0
        self._minimum = _INFINITY
        self._maximum = -_INFINITY
        self._sketch = QuantileSketch() if self._reported_quantiles else None
        self._bin_counts = [0] * (len(self._edges) + 1) if self._edges else None

    def add(self, value: float, /) -> None:
        """Record one observation, which must be a finite number."""
        if type(value) is float:
            number = value
        else:
            if type(value) is not int and type(value) not in _USUAL_NUMBERS:
                _refuse_dates(value, "A Tally takes numbers")
            number = float(value)
        if not -_INFINITY < number < _INFINITY:
            raise ValueError(f"A Tally takes finite numbers, but got {value!r}.")
        self._record_(number)

    def _record_(self, number: float) -> None:
        # Welford's update, which keeps its digits when the spread is small beside the mean.
        self._count += 1
        deviation = number - self._mean
        self._mean += deviation / self._count
        self._squares += deviation * (number - self._mean)
        self._recent_sum_ += number
        if number < self._minimum:
            self._minimum = number
        if number > self._maximum:
            self._maximum = number
        if self._sketch is not None:
            self._sketch.add(number)
        if self._bin_counts is not None:
            self._bin_counts[bisect_right(self._edges, number)] += 1

    @property
    def count(self) -> int:
        """The number of observations."""
        return self._count

    @property
    def mean(self) -> float:
        """Their mean; NaN if there are none."""
        return self._mean if self._count else math.nan

    @property
    def sd(self) -> float:
        """Their sample standard deviation; NaN if there are fewer than two."""
        return math.sqrt(self._squares / (self._count - 1)) if self._count > 1 else math.nan

    @property
    def minimum(self) -> float:
        """The smallest; NaN if there are none."""
        return self._minimum if self._count else math.nan

    @property
    def maximum(self) -> float:
        """The largest; NaN if there are none."""
        return self._maximum if self._count else math.nan

    @property
    def histogram(self) -> list[int]:
        """Counts below the first edge, from each edge up to the next, and from the last edge on."""
        if self._bin_counts is None:
            raise ModelError("This Tally keeps no histogram. Make it with Tally(bins=[0, 1, 5]).")
        return list(self._bin_counts)

    def quantile(self, share: float) -> float:
        """The smallest observation with at least ``share`` of them at or below it, within 0.5%."""
        _check_quantile(share)
        if self._sketch is None:
            raise ModelError(
                f"This Tally keeps no quantiles. Make it with Tally(quantiles=[{share}])."
            )
        # Rounded first, or 0.07 * 100 would ask for the 8th observation.
        rank = math.ceil(round(share * self._count, 6))
        if rank <= 1:
            return self.minimum
        if rank >= self._count:
            return self.maximum
        return min(max(self._sketch.value_at(rank), self._minimum), self._maximum)

    def _readings(self) -> Readings:
        readings = Readings(
            count=self.count, mean=self.mean, sd=self.sd, minimum=self.minimum, maximum=self.maximum
        )
        for share in self._reported_quantiles:
            readings[f"p{100 * share:.10g}"] = self.quantile(share)
        if self._edges:
            readings["histogram"] = self.histogram
        return readings


def _numbers(given: Any, option: str, example: str) -> tuple[float, ...]:
    try:
        listed = list(given)
        if listed and (advice := date_advice(*listed)):
            raise ModelError(f"The {option} of a Tally cannot be {brief(given)}.{advice}")
        return tuple([float(number) for number in listed])
    except (TypeError, ValueError):
        raise ModelError(
            f"The {option} of a Tally are a list of numbers, such as {example}, but got {given!r}."
        ) from None


def _check_quantile(share: float) -> None:
    if not 0 <= share <= 1:
        raise ModelError(f"A quantile lies from 0 to 1 (0.95 for 95%), but got {share!r}.")


class Level(Accumulator):
    """Follows a quantity that holds its value between changes, such as a queue's length.

    Every reading is weighted by time, so a value that lasts no time at all is not seen.
    :attr:`shares` follows up to ``max_values`` different values, which keeps memory bounded.
    """

    __slots__ = (
        "_area",
        "_durations",
        "_first_height_",
        "_height",
        "_max_values",
        "_maximum",
        "_minimum",
        "_recent_area_",
        "_since",
        "_value",
    )

    def __init__(self, initial: float = 0, *, max_values: int = 1000) -> None:
        if type(initial) not in _USUAL_NUMBERS:
            _refuse_dates(initial, "A Level takes numbers")
        self._value: Any = initial
        self._height = float(initial)
        self._max_values = max_values
        Accumulator.__init__(self)
        self.set(initial)

    def _restart(self) -> None:
        Accumulator._restart(self)
        self._since = self._start
        self._area = self._recent_area_ = 0.0
        self._first_height_ = self._height
        self._minimum = _INFINITY
        self._maximum = -_INFINITY
        self._durations: dict[Any, float] | None = {} if self._max_values else None

    def _backdate(self, start: float) -> None:
        Accumulator._backdate(self, start)
        self._since = self._start
        self._first_height_ = self._height

    def set(self, value: float, /) -> None:
        """From now on, the quantity is ``value``."""
        if type(value) is int:
            height = float(value)
        else:
            if type(value) is float:
                height = value
            else:
                if type(value) not in _USUAL_NUMBERS:
                    _refuse_dates(value, "A Level takes numbers")
                height = float(value)
            if not -_INFINITY < height < _INFINITY:
                raise ValueError(f"A Level takes finite numbers, but got {value!r}.")
        self._move_(value, height)

    def _move_(self, value: float, height: float) -> None:
        duration = self._clock.now - self._since
        if duration > 0:
            self._since = self._clock.now
            self._area += self._height * duration
            self._recent_area_ += self._height * duration
            if self._height < self._minimum:
                self._minimum = self._height
            if self._height > self._maximum:
                self._maximum = self._height
            durations = self._durations
            if durations is not None:
                durations[self._value] = durations.get(self._value, 0.0) + duration
                if len(durations) > self._max_values:
                    self._durations = None
        self._value = value
        self._height = height

    @property
    def value(self) -> Any:
        """The value last set."""
        return self._value

    @property
    def mean(self) -> float:
        """The mean over time; NaN before any time has passed."""
        now = self._clock.now
        if now <= self._start:
            return math.nan
        return (self._area + self._height * (now - self._since)) / (now - self._start)

    @property
    def minimum(self) -> float:
        """The lowest value that lasted some time; the present one before any time has passed."""
        return min(self._minimum, self._height) if self._present_counts() else self._minimum

    @property
    def maximum(self) -> float:
        """The highest value that lasted some time; the present one before any time has passed."""
        return max(self._maximum, self._height) if self._present_counts() else self._maximum

    def _present_counts(self) -> bool:
        return self._clock.now > self._since or self._since == self._start

    @property
    def shares(self) -> dict[Any, float]:
        """The share of time spent at each value, lowest value first.

        It is a Counter, so a value that never came has the share 0, in the means of a batch too.
        """
        if self._durations is None:
            raise ModelError(
                f"This Level took more than {self._max_values} different values, so it dropped "
                "its shares. Round the values, or make it with a larger max_values."
            )
        now = self._clock.now
        durations = dict(self._durations)
        if now > self._since:
            durations[self._value] = durations.get(self._value, 0.0) + (now - self._since)
        shares: Any = {value: durations[value] / (now - self._start) for value in sorted(durations)}
        return cast("dict[Any, float]", Counter(shares))

    def _readings(self) -> Readings:
        return Readings(
            value=self.value, mean=self.mean, minimum=self.minimum, maximum=self.maximum
        )
