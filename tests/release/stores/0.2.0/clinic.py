"""A user's model of library blocks, with most kinds of thing that a store's hashes reach."""

import dataclasses
import enum
from collections import deque
from typing import NamedTuple

import attrs
import fees
from attrs import evolve
from scipy import stats

import library
from conventions import (
    INFINITY,
    NO_EVENT,
    Atomic,
    Coupled,
    Exponential,
    Gamma,
    Input,
    Normal,
    Tally,
    component,
    parameter,
    state_variable,
    statistic,
)
from library import ImpatientStation, Job, Source, Truncated

NOBODY = Job(created=0.0, kind="nobody")
CLEANING = stats.Normal(mu=2, sigma=0.1)


class Shift(enum.Enum):
    DAY = 1
    NIGHT = 2


@dataclasses.dataclass(frozen=True)
class Rent:
    monthly: int = 900


@attrs.frozen
class Wage:
    hourly: int = attrs.field(default=55, converter=int)


class Tax(NamedTuple):
    share: float = 0.25


def consultation(job: Job):
    return Truncated(Gamma(shape=2, scale=4 + job.number % 3), high=30)


def checked_in(job):
    return evolve(job, kind="seen") if job.number % 9 else NO_EVENT


class Till(Atomic):
    job = Input(Job)

    latest: deque = state_variable(deque(maxlen=3))
    stays: Tally = state_variable(Tally(bins=[10, 20]), statistic=True)
    last: str = statistic()

    def time_advance(self):
        return INFINITY

    def external_transition(self, elapsed, port, job):
        self.latest.append(job)
        self.stays.add(self.now - job.created)

    def finalize(self, elapsed):
        job = self.latest[-1] if self.latest else NOBODY
        self.last = f"{job.kind + ' job'!r:>12} {[each.number for each in self.latest]}"


class Clinic(Coupled):
    doctors: int = parameter(default=2, constant=True, validator=fees.is_positive)
    service: object = parameter(default=consultation)
    patience: object = parameter(default=Truncated(Normal(25, 10), low=1), unit="min")
    shift: Shift = parameter(default=Shift.DAY, constant=True)

    mean_wait: float = statistic(unit="min")
    gave_up: float = statistic()
    profit: float = statistic()
    last: str = statistic()

    rooms: ImpatientStation = component()
    door: Source = component()
    till: Till = component()
    out: library.Sink = component()

    def initialize(self):
        self.rooms = ImpatientStation(
            service=self.service, servers=self.doctors, patience=self.patience
        )
        self.door = Source(interarrival=Exponential(mean=6))
        self.till, self.out = Till(), library.Sink()
        self.couple(self.door.job, self.rooms.job)
        self.couple(self.rooms.done, self.till.job, checked_in)
        self.couple(self.rooms.gave_up, self.out.job)

    def finalize(self, elapsed, total_elapsed, remaining):
        self.mean_wait, self.gave_up = self.rooms.mean_wait, self.rooms.renege_probability
        self.last = self.till.last
        costs = Rent().monthly + Wage().hourly * self.doctors * self.shift.value
        income = fees.VISIT * self.till.stays.count * (1 - Tax().share)
        self.profit = income - costs - float(CLEANING.mean())
