"""An emergency department: where does one more member of staff shorten the waits most?

A nurse triages each patient. The patient then takes a bed, and keeps it while waiting for a doctor.
A critical patient needs a doctor and two nurses together, and any other needs only the doctor.
A nurse then treats them. The same nurses do all of this, on three shifts. Patients with minor
complaints leave if they wait too long for a bed. The figures are made up.

Run it with `python examples/emergency_department.py`. Times are in minutes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from conventions import (
    Choice,
    Experiment,
    Exponential,
    Lognormal,
    Tally,
    Uniform,
    compare,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import ProcessModel, ProcessSteps, Resource

HOUR, DAY = 60, 1440
CRITICAL, URGENT, MINOR = range(3)
# From midnight, from 8:00 and from 16:00.
SHIFT_STARTS = (0, 8 * HOUR, 16 * HOUR)
PATIENTS_PER_HOUR = (2.0, 6.0, 5.0)
WAITS = ["critical_wait", "urgent_wait", "minor_wait"]
SHOWN = [*WAITS, "walked_out", "nurse_utilization", "doctor_utilization", "bed_occupancy"]


class Patient(NamedTuple):
    """All is drawn on arrival, so that every design sees the same patients."""

    acuity: int
    triage: float
    consultation: float
    treatment: float
    patience: float


class EmergencyDepartment(ProcessModel):
    """Triage, beds, doctors, and nurses who are shared between triage and treatment."""

    nurse_rota: Sequence[int] = parameter(default=(3, 4, 4), constant=True, doc="For each shift.")
    doctor_rota: Sequence[int] = parameter(default=(1, 3, 2), constant=True, doc="For each shift.")
    bed_count: int = parameter(default=10, constant=True)

    draw_gap: Callable[[], float] = constant()
    draw_share: Callable[[], float] = constant()
    draws: list[Callable[[], float]] = constant(doc="One for each field of a Patient.")

    nurses: Resource = state_variable()
    doctors: Resource = state_variable()
    beds: Resource = state_variable()
    waits: list[Tally] = state_variable([Tally(), Tally(), Tally()], doc="By acuity.")
    left_unseen: Tally = state_variable(Tally())

    critical_wait: float = statistic(unit="min", doc="From the door to the doctor.")
    urgent_wait: float = statistic(unit="min", doc="From the door to the doctor.")
    minor_wait: float = statistic(unit="min", doc="The same, for those who stayed.")
    walked_out: float = statistic(doc="Share of the patients with minor complaints who left.")
    nurse_utilization: float = statistic()
    doctor_utilization: float = statistic()
    bed_occupancy: float = statistic()

    def initialize_constants(self) -> None:
        self.draw_gap = self.sampler(Exponential(mean=HOUR / max(PATIENTS_PER_HOUR)), "gap")
        self.draw_share = self.sampler(Uniform(0, 1), "thinning")
        self.draws = [
            self.sampler(Choice([CRITICAL, URGENT, MINOR], weights=[5, 35, 60]), "acuity"),
            self.sampler(Lognormal(mean=6, sd=2), "triage"),
            self.sampler(Lognormal(mean=22, sd=12), "consultation"),
            self.sampler(Lognormal(mean=20, sd=15), "treatment"),
            self.sampler(Uniform(HOUR, 3 * HOUR), "patience"),
        ]

    def initialize_state(self) -> None:
        self.nurses = self._on_shifts("nurses", self.nurse_rota)
        self.doctors = self._on_shifts("doctors", self.doctor_rota)
        self.beds = self.add_resource("beds", self.bed_count)
        self.start_process(self.door())

    def _on_shifts(self, name: str, rota: Sequence[int]) -> Resource:
        return self.add_resource(name, list(zip(SHIFT_STARTS, rota, strict=True)), period=DAY)

    def door(self) -> ProcessSteps:
        """A non-homogeneous Poisson process: candidates at the peak rate, of whom some come."""
        while True:
            yield self.hold(self.draw_gap())
            rate = PATIENTS_PER_HOUR[int(self.now % DAY // (8 * HOUR))]
            if self.draw_share() < rate / max(PATIENTS_PER_HOUR):
                self.start_process(self.visit(Patient(*(draw() for draw in self.draws))))

    def visit(self, patient: Patient) -> ProcessSteps:
        came, acuity = self.now, patient.acuity
        if acuity != CRITICAL:
            with self.nurses.seize(priority=URGENT) as nurse:
                yield nurse
                yield self.hold(patient.triage)
        patience = {"timeout": patient.patience} if acuity == MINOR else {}
        with self.beds.seize(priority=acuity, **patience) as bed:
            stays = yield bed
            if acuity == MINOR:
                self.left_unseen.add(not stays)
            if stays:
                yield from self.care(patient, came)

    def care(self, patient: Patient, came: float) -> ProcessSteps:
        acuity = patient.acuity
        with self.doctors.seize(priority=acuity) as doctor:
            yield doctor
            # Not seize_all, which would let others take the doctor until two nurses were free too.
            # Nobody holds a nurse while waiting for a doctor, so this cannot deadlock.
            if acuity == CRITICAL:
                yield self.nurses.seize(units=2, priority=CRITICAL)
            self.waits[acuity].add(self.now - came)
            yield self.hold(patient.consultation)
            if acuity == CRITICAL:
                self.nurses.release(units=2)
        with self.nurses.seize(priority=acuity) as nurse:
            yield nurse
            yield self.hold(patient.treatment)

    def finalize(self, elapsed: float) -> None:
        self.critical_wait, self.urgent_wait, self.minor_wait = (wait.mean for wait in self.waits)
        self.walked_out = self.left_unseen.mean
        self.nurse_utilization = self.resources["nurses"]["utilization"]
        self.doctor_utilization = self.resources["doctors"]["utilization"]
        self.bed_occupancy = self.resources["beds"]["utilization"]


def main() -> None:
    scenarios = {
        "Today": {},
        "A doctor more in the evening": {"doctor_rota": (1, 3, 3)},
        "A nurse more by day": {"nurse_rota": (3, 5, 4)},
        "Two beds more": {"bed_count": 12},
    }
    study = Experiment(EmergencyDepartment(), scenarios, 10, seed=1, until=15 * DAY, warmup=DAY)
    results = study.run()
    print("Today:")
    for row in results.summary():
        if row["scenario"] == 0 and row["statistic"] in SHOWN:
            print(f"  {row['statistic']}: {row['low']:.2f} to {row['high']:.2f}")
    print("\nEach change less today, on the same 10 fortnights of patients:")
    print(compare(results, WAITS))


if __name__ == "__main__":
    main()
