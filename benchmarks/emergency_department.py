"""The emergency department of the examples, as processes, against SimPy."""

import math
import random
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np
import simpy

from benchmarks.gauges import Gauge, follow_rota
from benchmarks.race import Race, Work
from conventions import simulate
from examples.emergency_department import (
    CRITICAL,
    DAY,
    HOUR,
    MINOR,
    PATIENTS_PER_HOUR,
    URGENT,
    WAITS,
    EmergencyDepartment,
    Patient,
)

SHIFT, BEDS = 8 * HOUR, 10
Steps = Generator[Any, Any, None]

# No formula gives these. Each is the mean of 40 runs of 100 days in SimPy, with the relative
# standard deviation of one such run.
FROM_SIMPY = {
    "critical_wait": (11.01, 0.06),
    "urgent_wait": (18.19, 0.03),
    "minor_wait": (50.95, 0.06),
    "walked_out": (0.0104, 0.3),
    "busy nurses": (2.011, 0.011),
    "busy doctors": (1.595, 0.011),
    "busy beds": (5.094, 0.027),
}


def with_processes(until: float, **options: Any) -> Work:
    statistics = simulate(EmergencyDepartment(), until, **options).statistics
    work = {name: statistics[name] for name in (*WAITS, "walked_out")}
    for name, resource in statistics["resources"].items():
        work[f"busy {name}"] = resource["utilization"] * resource.get("mean_on_duty", BEDS)
    return work


def lognormal(chance: random.Random, mean: float, sd: float) -> Callable[[], float]:
    variance = math.log1p((sd / mean) ** 2)
    return partial(chance.lognormvariate, math.log(mean) - variance / 2, math.sqrt(variance))


class Staff(simpy.PriorityResource):
    """A resource with a gauge."""

    def __init__(self, env: simpy.Environment, capacity: int = 1) -> None:
        super().__init__(env, capacity)
        self.env, self.gauge = env, Gauge()

    def join(self) -> float:
        self.gauge.change(self.env.now, 1, 0)
        return self.env.now

    def start(self, joined: float, units: int = 1) -> None:
        self.gauge.change(self.env.now, -1, units)
        self.gauge.waits.append(self.env.now - joined)

    def finish(self, units: int = 1) -> None:
        self.gauge.change(self.env.now, 0, -units)


def in_simpy(until: float, seed: int = 1) -> Work:
    chance, env = random.Random(seed), simpy.Environment()
    nurses, doctors, beds = Staff(env), Staff(env), Staff(env, BEDS)
    times = [lognormal(chance, *moments) for moments in ((6, 2), (22, 12), (20, 15))]
    waits, left_unseen = [[], [], []], []

    def door() -> Steps:
        peak = max(PATIENTS_PER_HOUR)
        while True:
            yield env.timeout(chance.expovariate(peak / HOUR))
            if chance.random() < PATIENTS_PER_HOUR[int(env.now % DAY // SHIFT)] / peak:
                (acuity,) = chance.choices((CRITICAL, URGENT, MINOR), cum_weights=(5, 40, 100))
                patience = chance.uniform(HOUR, 3 * HOUR)
                env.process(visit(Patient(acuity, *[draw() for draw in times], patience)))

    def with_nurse(priority: int, duration: float) -> Steps:
        joined = nurses.join()
        with nurses.request(priority) as nurse:
            yield nurse
            nurses.start(joined)
            yield env.timeout(duration)
        nurses.finish()

    def visit(patient: Patient) -> Steps:
        came, acuity = env.now, patient.acuity
        if acuity != CRITICAL:
            yield from with_nurse(URGENT, patient.triage)
        joined = beds.join()
        with beds.request(acuity) as bed:
            if acuity == MINOR:
                stays = bed in (yield bed | env.timeout(patient.patience))
                left_unseen.append(not stays)
                if not stays:
                    beds.gauge.change(env.now, -1, 0)
                    return
            else:
                yield bed
            beds.start(joined)
            yield from consultation(patient, came)
            yield from with_nurse(acuity, patient.treatment)
        beds.finish()

    def consultation(patient: Patient, came: float) -> Steps:
        joined, pair = doctors.join(), []
        with doctors.request(patient.acuity) as doctor:
            yield doctor
            doctors.start(joined)
            if patient.acuity == CRITICAL:
                joined, pair = nurses.join(), [nurses.request(CRITICAL), nurses.request(CRITICAL)]
                yield env.all_of(pair)
                nurses.start(joined, units=2)
            waits[patient.acuity].append(env.now - came)
            yield env.timeout(patient.consultation)
            for nurse in pair:
                nurses.release(nurse)
                nurses.finish()
        doctors.finish()

    env.process(follow_rota(nurses, (3, 4, 4), SHIFT))
    env.process(follow_rota(doctors, (1, 3, 2), SHIFT))
    env.process(door())
    env.run(until)
    work = {name: np.mean(each) for name, each in zip(WAITS, waits, strict=True)}
    work["walked_out"] = np.mean(left_unseen)
    for name, staff in (("nurses", nurses), ("doctors", doctors), ("beds", beds)):
        work |= staff.gauge.figures(name, until)
    return work


def races(tiny: bool) -> list[Race]:
    days = 20 if tiny else 100
    expected = {
        name: (mean, 4 * spread * math.sqrt(100 / days))
        for name, (mean, spread) in FROM_SIMPY.items()
    }
    ours, rivals = partial(with_processes, days * DAY), {"SimPy": partial(in_simpy, days * DAY)}
    return [Race("Emergency department as processes", ours, rivals, expected)]
