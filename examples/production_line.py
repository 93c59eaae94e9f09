"""A production line with breakdowns: are larger buffers or faster repairs worth more?

Run it with `python examples/production_line.py`. Times are in minutes.
"""

from conventions import (
    Coupled,
    Experiment,
    Exponential,
    Lognormal,
    Triangular,
    Weibull,
    compare,
    component,
    grid,
    parameter,
    statistic,
)
from library import Batch, Line, RandomRouter, Sink, Source, Station, UnreliableStation

HOUR = 60
SHIFT = 8 * HOUR


class ProductionLine(Coupled):
    """Parts are cut, welded and painted, then inspected and packed on pallets."""

    buffer: int = parameter(default=2, doc="Places in front of the welder and the paint booths.")
    mean_repair: float = parameter(default=20, unit="min", doc="Of the saw and the welder.")
    scrap_share: float = parameter(default=0.03, doc="Parts that fail the inspection.")

    parts_per_hour: float = statistic(unit="1/h", doc="Good parts on finished pallets.")
    work_in_progress: float = statistic(doc="Parts in the line.")
    saw_blocked: float = statistic(doc="Share of the time that the saw had nowhere to put a part.")
    welder_working: float = statistic(doc="Share of the time that the welder was welding.")

    line: Line = component()
    blanks: Source = component()
    inspection: RandomRouter = component()
    pallets: Batch = component()
    shipped: Sink = component()
    scrap: Sink = component()

    def initialize(self) -> None:
        repair = Lognormal(mean=self.mean_repair, sd=self.mean_repair / 2)
        saw = UnreliableStation(
            service=1.8, capacity=2, time_to_failure=Weibull(shape=2, scale=240), repair=repair
        )
        welder = UnreliableStation(
            service=Triangular(1.5, 1.9, 2.6),
            capacity=1 + self.buffer,
            time_to_failure=Exponential(mean=180),
            repair=repair,
        )
        booths = Station(service=Lognormal(mean=3.6, sd=1), servers=2, capacity=2 + self.buffer)
        self.line = Line(stations=[saw, welder, booths])
        # Blanks come faster than the saw cuts, so it never lacks one. It turns the rest away.
        self.blanks = Source(interarrival=1.5, first=0)
        self.inspection = RandomRouter(weights=[1 - self.scrap_share, self.scrap_share])
        self.pallets = Batch(size=10)
        self.shipped, self.scrap = Sink(), Sink()

        self.couple(self.blanks.job, self.line.job)
        self.couple(self.line.done, self.inspection.job)
        self.couple(self.inspection.to[0], self.pallets.job)
        self.couple(self.inspection.to[1], self.scrap.job)
        self.couple(self.pallets.done, self.shipped.job)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.parts_per_hour = self.pallets.throughput * HOUR
        self.work_in_progress = self.line.mean_in_system
        self.saw_blocked = self.line.blocked_shares[0]
        self.welder_working = self.line.utilizations[1]


def main() -> None:
    scenarios = grid(mean_repair=[20, 10], buffer=[0, 2, 10])
    results = Experiment(
        ProductionLine(), scenarios, replications=8, until=6 * SHIFT, warmup=SHIFT, seed=1
    ).run()
    print(results)
    print("\nWhat each choice gains on today's line, with buffers of 2 and repairs of 20 minutes:")
    print(compare(results, "parts_per_hour", baseline={"mean_repair": 20, "buffer": 2}))


if __name__ == "__main__":
    main()
