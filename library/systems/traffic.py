"""A traffic light, a policeman who takes it over, and a crossing of two roads."""

import math
from collections.abc import Sequence
from typing import Any

from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Input,
    Level,
    Output,
    Outputs,
    Port,
    component,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks

NEXT_COLOUR = {"green": "yellow", "yellow": "red", "red": "green"}


def _check_already_elapsed(light: Any, field: Any, already_elapsed: Any) -> None:
    checks.not_negative(already_elapsed)
    if already_elapsed > light.green:
        raise ValueError(f"the light starts green, so it must be at most green={light.green}.")


class TrafficLight(Atomic):
    """Goes green, yellow, red and green again, unless it is switched to manual."""

    control = Input(doc='"to_manual" or "to_auto". Anything else changes nothing.')
    show = Output(str, doc='The colour that it turns: "yellow", "red", "green" or "off".')

    green: float = parameter(
        default=57, validator=checks.positive, unit="s", doc="How long the light stays green."
    )
    yellow: float = parameter(
        default=3, validator=checks.positive, unit="s", doc="How long the light stays yellow."
    )
    red: float = parameter(
        default=60, validator=checks.positive, unit="s", doc="How long the light stays red."
    )
    already_elapsed: float = parameter(
        default=0,
        constant=True,
        validator=_check_already_elapsed,
        unit="s",
        doc="How long it has been green when the run begins.",
    )

    durations: dict[str, float] = constant()

    colour: str = state_variable("green", statistic=True, doc="What it showed last.")
    coming: str = state_variable("yellow")
    remaining: float = state_variable()
    is_green: Level = state_variable(Level(1))

    green_share: float = statistic(doc="Share of the time that it was green.")

    def initialize_constants(self) -> None:
        self.durations = {
            "green": self.green,
            "yellow": self.yellow,
            "red": self.red,
            "off": INFINITY,
        }

    def initialize_state(self) -> None:
        self.remaining = self.durations["green"]
        self.initial_elapsed = self.already_elapsed

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        is_manual = self.coming == "off"
        if value == "to_manual" and not is_manual:
            self.coming, self.remaining = "off", 0.0
        elif value == "to_auto" and is_manual:
            self.coming, self.remaining = "red", 0.0
        else:
            self.remaining -= elapsed

    def internal_transition(self, elapsed: float) -> Outputs:
        self.colour = self.coming
        self.coming = NEXT_COLOUR.get(self.colour, "off")
        self.remaining = self.durations[self.colour]
        self.is_green.set(self.colour == "green")
        return [(self.show, self.colour)]

    def finalize(self, elapsed: float) -> None:
        self.green_share = self.is_green.mean


class Policeman(Atomic):
    """Is away for a while, directs the traffic for a while, and repeats."""

    says = Output(str, doc='"take_over" when he comes, and "hand_back" when he goes.')

    away: float = parameter(
        default=200, constant=True, validator=checks.positive, unit="s", doc="How long he is away."
    )
    working: float = parameter(
        default=100,
        constant=True,
        validator=checks.positive,
        unit="s",
        doc="How long he directs the traffic.",
    )

    is_working: bool = state_variable(False)

    def time_advance(self) -> float:
        return self.working if self.is_working else self.away

    def internal_transition(self, elapsed: float) -> Outputs:
        self.is_working = not self.is_working
        return [(self.says, "take_over" if self.is_working else "hand_back")]


def _to_command(words: str) -> str:
    return {"take_over": "to_manual", "hand_back": "to_auto"}[words]


class TrafficSystem(Coupled):
    """A traffic light and its policeman. When both are due at once, he goes first."""

    show = Output(str, doc="What the light shows.")

    green: float = parameter(
        default=57, validator=checks.positive, unit="s", doc="How long the light stays green."
    )
    yellow: float = parameter(
        default=3, validator=checks.positive, unit="s", doc="How long the light stays yellow."
    )
    red: float = parameter(
        default=60, validator=checks.positive, unit="s", doc="How long the light stays red."
    )
    already_elapsed: float = parameter(
        default=0,
        validator=_check_already_elapsed,
        unit="s",
        doc="How long the light has been green when the run begins.",
    )
    away: float = parameter(
        default=200, validator=checks.positive, unit="s", doc="How long the policeman is away."
    )
    working: float = parameter(
        default=100, validator=checks.positive, unit="s", doc="How long he directs the traffic."
    )

    green_share: float = statistic(doc="Share of the time that the light was green.")

    policeman: Policeman = component()
    light: TrafficLight = component()

    def initialize(self) -> None:
        self.policeman = Policeman(away=self.away, working=self.working)
        self.light = TrafficLight(
            green=self.green, yellow=self.yellow, red=self.red, already_elapsed=self.already_elapsed
        )
        self.couple(self.policeman.says, self.light.control, translate=_to_command)
        self.couple(self.light.show, self.show)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.green_share = self.light.green_share


PHASE_COLOURS = (("green", "red"), ("yellow", "red"), ("red", "green"), ("red", "yellow"))
BLINKING = -1


def _check_phases(phases: Sequence[float]) -> None:
    if len(phases) != len(PHASE_COLOURS):
        raise ValueError("it must list four times: green and yellow for each road in turn.")
    for time in phases:
        checks.check_part(f"for {time!r}", checks.positive, time)


class Crossing(Atomic):
    """The lights of two roads, which take turns. The first road starts green.

    Blinking ends in the second phase, with the first road yellow and the second red, so that no
    driver meets a green light straight after it.
    """

    control = Input(doc='"to_blinking" or "to_auto". Anything else changes nothing.')
    show = Output(tuple, doc='The colours that the two roads turn, such as ("yellow", "red").')

    phases: Sequence[float] = parameter(
        default=(60, 10, 50, 10),
        constant=True,
        converter=checks.as_tuple,
        validator=_check_phases,
        unit="s",
        doc="Green and yellow for the first road, then green and yellow for the second.",
    )

    coming: int = state_variable(1)
    remaining: float = state_variable()
    phase: Level = state_variable(Level(0))
    _is_green_1: Level = state_variable(Level(1))
    _is_green_2: Level = state_variable(Level(0))
    _codes_ = ("phase",)  # The mean of a phase's number says nothing, so it makes no series.

    green_share_1: float = statistic(doc="Share of the time that the first road had green.")
    green_share_2: float = statistic(doc="Share of the time that the second road had green.")

    def initialize_state(self) -> None:
        self.remaining = self.phases[0]

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        if value == "to_blinking" and self.coming != BLINKING:
            self.coming, self.remaining = BLINKING, 0.0
        elif value == "to_auto" and self.coming == BLINKING:
            self.coming, self.remaining = 1, 0.0
        else:
            self.remaining -= elapsed

    def internal_transition(self, elapsed: float) -> Outputs:
        phase = self.coming
        self.phase.set(phase)
        self._is_green_1.set(int(phase == 0))
        self._is_green_2.set(int(phase == 2))
        if phase == BLINKING:
            self.remaining = INFINITY
            return [(self.show, ("blinking", "blinking"))]
        self.coming, self.remaining = (phase + 1) % len(self.phases), self.phases[phase]
        return [(self.show, PHASE_COLOURS[phase])]

    def _accumulators_(self) -> dict[str, Level]:
        return {"green_share_1": self._is_green_1, "green_share_2": self._is_green_2}

    def finalize(self, elapsed: float) -> None:
        shares = self.phase.shares
        never = 0.0 if shares else math.nan
        self.green_share_1, self.green_share_2 = shares.get(0, never), shares.get(2, never)
