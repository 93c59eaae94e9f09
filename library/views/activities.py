"""Conditional activities: scanned after scheduled ones (three-phase), or on a fixed step."""

import inspect
from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

from conventions import (
    INFINITY,
    ModelError,
    Outputs,
    Port,
    brief,
    constant,
    parameter,
    state_variable,
)
from library import checks
from library.views.agenda import LOOP_LIMIT, HandlerLayer
from library.views.arguments import require
from library.views.calling import blame, call_handler, name_of
from library.views.events import EventModel

Method = TypeVar("Method", bound=Callable[[Any], None])
Activity = tuple[Callable[[Any], object], Callable[[Any], object]]


def conditional(condition: Callable[[Any], object]) -> Callable[[Method], Method]:
    """Mark a method as an activity that happens whenever a scan finds ``condition(self)`` true.

    Write ``@conditional(lambda self: self.line and not self.busy)``. The condition must change
    nothing, and the activity must in the end make it false.
    """

    def mark(method: Method) -> Method:
        # Without brackets, the activity becomes the condition and this becomes the method.
        if not inspect.isfunction(method):
            raise ModelError(_LACKS_CONDITION)
        if "condition" in vars(method):
            raise ModelError(f"'{method.__name__}' has two conditions. Join them with and/or.")
        vars(method)["condition"] = condition
        return method

    if not callable(condition):
        raise ModelError(f"{brief(condition)} is not a function. {_LACKS_CONDITION}")
    vars(mark)["lacks_condition"] = True
    return mark


_LACKS_CONDITION = "An activity needs its condition: @conditional(lambda self: self.busy)."


class ScanningLayer(HandlerLayer):
    """Finds a class's conditional activities, and scans them."""

    _provided_: ClassVar[tuple[str, ...]] = ("last_step",)

    _activities: tuple[Activity, ...] = constant()
    last_step: str | None = state_variable(None, doc="The activities that ran last, for traces.")

    def _after_constants(self) -> None:
        # An overriding method keeps the place of the one it overrides, and its condition too
        # unless it has its own.
        model_class = type(self)
        conditions = {}
        for base in reversed(model_class.__mro__):
            for name, method in vars(base).items():
                marks = vars(method) if inspect.isfunction(method) else {}
                if "lacks_condition" in marks:
                    raise ModelError(f"'{name}' has a bare @conditional. {_LACKS_CONDITION}")
                if "condition" in marks:
                    conditions[name] = marks["condition"]
        self._activities = tuple(
            (condition, getattr(model_class, name)) for name, condition in conditions.items()
        )

    def _scan(self) -> None:
        """Do the first enabled activity and begin again from the top, until none is enabled."""
        done: list[str] = []
        while name := self._do_first_enabled():
            done.append(name)
            if len(done) > LOOP_LIMIT:
                looping = " and ".join(map(repr, sorted(set(done[-100:]))))
                error = ModelError(
                    f"The condition of {looping} never turns off: one scan did {LOOP_LIMIT:,} "
                    "activities. An activity must change the state that its condition tests."
                )
                blame(error, "a scan")
                raise error
        if done:
            self.last_step = ", ".join(done)

    def _do_first_enabled(self) -> str | None:
        for condition, activity in self._activities:
            try:
                if not condition(self):
                    continue
            except Exception as error:
                blame(error, f"the condition of '{name_of(activity)}'")
                raise
            try:
                call_handler(activity, self)
            except Exception as error:
                blame(error, f"the activity '{name_of(activity)}'")
                raise
            return name_of(activity)
        return None

    def _latest_step_(self) -> str:
        return (
            f"the activity '{self.last_step}' or a condition" if self.last_step else "a condition"
        )


class ThreePhaseModel(EventModel, ScanningLayer):
    """A model written as scheduled activities and conditional ones.

    The clock moves to the next scheduled activity (phase A), all that are due happen (B), and the
    conditional ones are scanned until none is enabled (C). There is also a scan at time 0, and
    after inputs.
    """

    _provided_: ClassVar[tuple[str, ...]] = ()

    _scan_is_scheduled: bool = state_variable(False)

    def _after_state(self) -> None:
        self._schedule_scan()
        super()._after_state()

    def _receive(self, port: Port, value: Any) -> None:
        super()._receive(port, value)
        self._schedule_scan()

    def internal_transition(self, elapsed: float) -> Outputs:
        # The first activity of an instant brings a scan, which goes after all the others.
        brings_scan = not (self._scan_is_scheduled or self._agenda.stops_short)
        outputs = super().internal_transition(elapsed)
        if brings_scan:
            self._schedule_scan()
            self._agenda.plan()
        return outputs

    def _latest_step_(self) -> str:
        return ScanningLayer._latest_step_(self)

    def _schedule_scan(self) -> None:
        if not self._scan_is_scheduled:
            self._scan_is_scheduled = True
            self._agenda.add(self.now, self._phase_c, priority=INFINITY)

    def _phase_c(self) -> None:
        self._scan_is_scheduled = False
        self._scan()


class ActivityModel(ScanningLayer):
    """A model written as conditional activities alone, scanned at 0, step, 2 × step and so on.

    It never runs out of events, so give the run an ``until`` or call ``stop_run()``.
    """

    _provided_: ClassVar[tuple[str, ...]] = ()

    step: float = parameter(
        default=1.0, constant=True, validator=checks.positive, doc="The time between scans."
    )
    _step_ratio: tuple[int, int] = constant()

    def _after_constants(self) -> None:
        super()._after_constants()
        if not self._activities:
            raise ModelError(f"{type(self).__name__} has no activities. {_LACKS_CONDITION}")
        # Checked here too, since a subclass may declare step again to give it another default.
        require(checks.positive, self.step, "The step")
        # As a ratio, so that the third step of 0.1 falls on 0.3 and the millionth does not drift.
        exact = Fraction(float(self.step))
        simple = exact.limit_denominator(10**9)
        self._step_ratio = (simple if float(simple) == self.step else exact).as_integer_ratio()

    def _after_state(self) -> None:
        numerator, denominator = self._step_ratio
        self._agenda.add(self.now, self._scan_step, (int(self.now * denominator / numerator),))
        super()._after_state()

    def _scan_step(self, number: int) -> None:
        self._scan()
        numerator, denominator = self._step_ratio
        self._agenda.add((number + 1) * numerator / denominator, self._scan_step, (number + 1,))
