"""Random arrivals at a rate that changes over time."""

from collections.abc import Callable
from math import isclose
from typing import Any

from conventions import (
    INFINITY,
    Exponential,
    ModelError,
    Outputs,
    Uniform,
    constant,
    leave_note,
    parameter,
    state_variable,
)
from library import checks
from library.queueing.sources.source import GroupSource
from library.queueing.timetable import (
    Timetable,
    as_timetable,
    check_period,
    period_parameter,
    stretch,
    timetable_of,
)


def _as_rate(rate: Any) -> Any:
    return rate if callable(rate) else as_timetable(rate)


def _check_rate(rate: Any) -> None:
    if not callable(rate):
        timetable_of(checks.not_negative)(rate)


def _check_period(source: Any, field: Any, period: Any) -> None:
    if callable(source.rate):
        checks.optional(checks.positive)(period)
    else:
        check_period(source.rate, period)


def _check_max_rate(source: Any, field: Any, max_rate: Any) -> None:
    if callable(source.rate) == (max_rate is None):
        raise ValueError("give the highest rate when rate is a function, and only then.")
    checks.optional(checks.positive)(max_rate)


# A day and a week, in days, hours, minutes and seconds.
_USUAL_PERIODS = (1, 7, 24, 168, 1440, 10_080, 86_400, 604_800)


def _period_filled_by(rates: Timetable) -> int | None:
    """The day or week that many equal slots fill, as those of a profile from records do."""
    if len(rates) < 6:
        return None
    step = rates[1][0]
    if not all(isclose(time, slot * step) for slot, (time, _) in enumerate(rates)):
        return None
    return next((each for each in _USUAL_PERIODS if isclose(each, len(rates) * step)), None)


class VaryingSource(GroupSource):
    """Sends jobs at random, at a rate that changes over time: a non-homogeneous Poisson process."""

    rate: Timetable | Callable[[float], float] = parameter(
        constant=True,
        converter=_as_rate,
        validator=_check_rate,
        doc="Jobs per unit of time: (from time, rate) pairs, or a function of the time.",
    )
    period: float | None = period_parameter(_check_period)
    max_rate: float | None = parameter(
        default=None,
        validator=_check_max_rate,
        doc="The highest value that the rate function can return. Give it only when rate is a "
        "function.",
    )

    # With a function, candidates come at max_rate, and each is kept by chance.
    candidate_rates: Timetable = constant()
    draw_unit_gap: Callable[[], float] = constant()
    draw_share: Callable[[], float] = constant()

    stretch_index: int = state_variable(0)
    candidate_time: float = state_variable(0.0)

    def initialize_constants(self) -> None:
        super().initialize_constants()
        self.candidate_rates = ((0, self.max_rate),) if callable(self.rate) else self.rate
        self.draw_unit_gap = self.sampler(Exponential(mean=1), "interarrival")
        self.draw_share = self.sampler(Uniform(0, 1), "thinning")

    def initialize_state(self) -> None:
        # The rates go by the run's clock, even for a source that is added later.
        self.candidate_time = self.now
        while stretch(self.candidate_rates, self.period, self.stretch_index)[1] <= self.now:
            self.stretch_index += 1
        self._plan_next()

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs = []
        if not callable(self.rate) or self._keeps_candidate(self.rate):
            outputs = self._outputs_of_arrival({})
        self._plan_next()
        return outputs

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        filled = None if callable(self.rate) else _period_filled_by(self.rate)
        if filled and min(self.now, self.period or INFINITY) >= 2 * filled:
            leave_note(
                self,
                f"The rates are for equal slots from 0 to {filled}, but they do not repeat then: "
                f"the last one goes on. If they should repeat, give period={filled}. If not, add "
                f"the rate from {filled} on.",
            )

    def _keeps_candidate(self, rate_at: Callable[[float], float]) -> bool:
        max_rate: float = self.candidate_rates[0][1]
        rate = rate_at(self.candidate_time % (self.period or INFINITY))
        if not (checks.is_number(rate) and 0 <= rate <= max_rate):
            raise ModelError(
                f"The 'rate' function gave {rate!r}, but a rate lies from 0 to max_rate={max_rate}."
                + checks.date_advice(rate)
            )
        return self.draw_share() * max_rate < rate

    def _plan_next(self) -> None:
        """Go on through the stretches until the expected number of jobs equals one unit gap."""
        self.gap = INFINITY
        if self.number == self.limit or self._sends_no_jobs:
            return
        to_go = self.draw_unit_gap()
        while self.candidate_time < INFINITY:
            rate, end = stretch(self.candidate_rates, self.period, self.stretch_index)
            expected = rate * (end - self.candidate_time) if rate else 0.0
            if to_go < expected:
                self.candidate_time += to_go / rate
                gap = self.candidate_time - self.now
                self.gap = gap if gap > 0 else 0.0
                return
            to_go -= expected
            self.candidate_time = end
            self.stretch_index += 1
