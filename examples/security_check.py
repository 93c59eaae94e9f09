"""How many processors should a security check have?

Run it with `python examples/security_check.py`. It draws results/security_check.png.
"""

from pathlib import Path

from matplotlib.figure import Figure

from conventions import Experiment, compare, constant, grid, parameter, statistic
from library import SecurityCheck

SECONDS_PER_HOUR = 3600


class CostedSecurityCheck(SecurityCheck):
    """The security check, with a price on its processors and on its travellers' time."""

    processor_cost: float = parameter(default=40, unit="€/h", doc="Of one processor.")
    waiting_cost: float = parameter(default=30, unit="€/h", doc="Of one traveller queueing.")

    staff_cost: float = constant()
    cost_of_a_second: float = constant(doc="Each hour, if every traveller queues a second more.")

    cost: float = statistic(unit="€/h")

    def initialize(self) -> None:
        super().initialize()
        self.staff_cost = self.processors * self.processor_cost
        travellers_per_hour = SECONDS_PER_HOUR / self.mean_gap
        self.cost_of_a_second = travellers_per_hour * self.waiting_cost / SECONDS_PER_HOUR

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        super().finalize(elapsed, total_elapsed, remaining)
        self.cost = self.staff_cost + self.cost_of_a_second * self.mean_queueing_time


def main() -> None:
    # Scenarios share their random numbers, so every number of processors gets the same travellers.
    scenarios = grid(processors=range(1, 10))
    results = Experiment(CostedSecurityCheck(), scenarios, replications=20, seed=1).run()

    costs = [row for row in results.summary() if row["statistic"] == "cost"]
    print("processors   cost (€/h)   95% interval")
    for row in costs:
        print(f"{row['processors']:10} {row['mean']:12.1f}   {row['low']:.1f} to {row['high']:.1f}")
    cheapest = min(costs, key=lambda row: row["mean"])
    print(f"\nCheapest: {cheapest['processors']} processors. What each other number costs more:")
    print(compare(results, "cost", baseline=cheapest["scenario"]))

    figure = Figure(figsize=(8, 11), layout="constrained")
    series, boxes, cost = figure.subplots(3)
    results.plot("queueing_times", kind="series", ax=series)
    results.plot("queueing_times", kind="box", ax=boxes)
    results.plot("cost", ax=cost)
    cost.set_yscale("log")
    picture = Path("results", "security_check.png")
    picture.parent.mkdir(exist_ok=True)
    figure.savefig(picture)
    print(f"\nDrew {picture}")


if __name__ == "__main__":
    main()
