"""A day in a call centre: does a rota that follows the load beat a flat one of the same hours?

Run it with `python examples/call_centre.py`. Times are in minutes.
"""

import math
from collections.abc import Sequence

from conventions import (
    Coupled,
    Distribution,
    Experiment,
    Exponential,
    Lognormal,
    compare,
    component,
    grid,
    parameter,
    statistic,
)
from library import ImpatientStation, StaffedStation, VaryingSource

HOUR = 60
TWENTY_SECONDS = 1 / 3

# Hour by hour from 8:00. The lines close at 18:00, and the last shift clears the queue.
CALLS_PER_HOUR = (60, 120, 180, 170, 120, 100, 140, 150, 100, 60, 0)
FLAT_ROTA = (10,) * 10
SHAPED_ROTA = (6, 10, 14, 13, 10, 9, 11, 12, 9, 6)


class Agents(ImpatientStation, StaffedStation):
    """Agents who work shifts, and callers who hang up."""

    service_level: float = statistic(doc="Share of all calls answered within 20 seconds.")

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        # Not self.arrived, which lacks the calls that were waiting when a warm-up ended.
        calls = self.wait.count + self.reneged + self.lost + len(self.waiting)
        self.service_level = self.wait.histogram[0] / calls if calls else math.nan


class CallCentre(Coupled):
    """Callers wait for an agent until their patience ends, or get a busy tone."""

    calls_per_hour: Sequence[float] = parameter(
        default=CALLS_PER_HOUR, doc="For each hour. The last holds for good."
    )
    rota: Sequence[int] = parameter(
        default=SHAPED_ROTA, doc="Agents in each hour. The last holds for good."
    )
    handling: Distribution = parameter(default=Lognormal(mean=4, sd=3), unit="min")
    patience: Distribution = parameter(default=Exponential(mean=3), unit="min")
    lines: int | None = parameter(default=20, doc="Callers connected at once, talking or waiting.")

    service_level: float = statistic(doc="Share of all calls answered within 20 seconds.")
    abandoned: float = statistic(doc="Share of all calls where the caller hung up.")
    busy_tone: float = statistic(doc="Share of all calls that found every line in use.")
    mean_wait: float = statistic(unit="min", doc="Of the calls that were answered.")
    occupancy: float = statistic(doc="Share of the agents' time spent on calls.")

    agents: Agents = component()
    callers: VaryingSource = component()

    def initialize(self) -> None:
        self.callers = VaryingSource(
            rate=[(hour * HOUR, calls / HOUR) for hour, calls in enumerate(self.calls_per_hour)]
        )
        self.agents = Agents(
            servers=[(hour * HOUR, agents) for hour, agents in enumerate(self.rota)],
            service=self.handling,
            patience=self.patience,
            capacity=self.lines,
            bins=[TWENTY_SECONDS],
        )
        self.couple(self.callers.job, self.agents.job)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.service_level = self.agents.service_level
        self.abandoned = self.agents.renege_probability
        self.busy_tone = self.agents.loss_probability
        self.mean_wait = self.agents.mean_wait
        self.occupancy = self.agents.utilization


def erlang_a(calls_per_minute: float, handling: float, patience: float, agents: int) -> float:
    """The share of callers who hang up, under a steady load with exponential times."""
    weight, total, waiting_total = 1.0, 1.0, 0.0
    for callers in range(1, 1000):
        waiting = max(0, callers - agents)
        weight *= calls_per_minute / ((callers - waiting) / handling + waiting / patience)
        total += weight
        waiting_total += waiting * weight
    return waiting_total / total / patience / calls_per_minute


def check_against_theory() -> None:
    """Before trusting the model with a whole day, give it a case whose answer is known."""
    steady = CallCentre(calls_per_hour=[150], rota=[10], handling=Exponential(4), lines=None)
    results = Experiment(steady, replications=10, until=25 * HOUR, warmup=HOUR, seed=1).run()
    (found,) = [row for row in results.summary(0.99) if row["statistic"] == "abandoned"]
    theory = erlang_a(150 / HOUR, handling=4, patience=3, agents=10)
    print(f"Steady load: {found['low']:.1%} to {found['high']:.1%} hang up (99% interval).")
    print(f"Erlang A says {theory:.1%}.\n")
    if not found["low"] <= theory <= found["high"]:
        raise SystemExit("The model disagrees with Erlang A.")


def main() -> None:
    check_against_theory()
    scenarios = grid(rota=[FLAT_ROTA, SHAPED_ROTA])
    results = Experiment(CallCentre(), scenarios, replications=20, seed=1).run()
    print(results)
    print("\nThe shaped rota less the flat one, on the same 20 days of calls:")
    print(compare(results, ["service_level", "abandoned"]))


if __name__ == "__main__":
    main()
