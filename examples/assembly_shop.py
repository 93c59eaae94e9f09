"""An assembly shop: would a longer day for the repair crew, or more motors in stock, help more?

Each pump that is ordered needs a housing from the mill, a shaft from the lathe and a motor from the
parts store. The three are made or fetched at the same time, and meet at the assembly benches. Both
machines jam now and then, and wait for the one repair crew.

Run it with `python examples/assembly_shop.py`. Times are in hours.
"""

from collections import deque

from conventions import (
    INFINITY,
    Atomic,
    Choice,
    Coupled,
    Distribution,
    Experiment,
    Exponential,
    Input,
    Level,
    Lognormal,
    Output,
    Outputs,
    Port,
    Triangular,
    compare,
    component,
    grid,
    parameter,
    state_variable,
    statistic,
)
from library import Delay, Job, Join, Pool, RandomRouter, Sink, Source, Station, checks

DAY = 24
WEEK = 7 * DAY


class PartsStore(Atomic):
    """Gives each job one item from stock, or keeps it waiting until a delivery brings one.

    A lot is ordered whenever the stock, plus what is on order and less what is owed, falls to the
    reorder point.
    """

    job = Input(Job)
    done = Output(Job, doc="Jobs that have their item.")

    reorder_point: int = parameter(constant=True, validator=checks.whole(0))
    lot: int = parameter(constant=True, validator=checks.whole(1))
    lead_time: float = parameter(constant=True, validator=checks.not_negative)

    stock: Level = state_variable()
    waiting: deque[Job] = state_variable(deque())
    deliveries: deque[float] = state_variable(deque(), doc="When each lot on order will come.")

    mean_stock: float = statistic()

    def initialize_state(self) -> None:
        self.stock = Level(self.reorder_point + self.lot)

    def time_advance(self) -> float:
        if self.waiting and self.stock.value:
            return 0.0
        return max(0.0, self.deliveries[0] - self.now) if self.deliveries else INFINITY

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        self.waiting.append(job)
        position = self.stock.value + self.lot * len(self.deliveries) - len(self.waiting)
        if position <= self.reorder_point:
            self.deliveries.append(self.now + self.lead_time)

    def internal_transition(self, elapsed: float) -> Outputs:
        if self.waiting and self.stock.value:
            self.stock.set(self.stock.value - 1)
            return [(self.done, self.waiting.popleft())]
        self.deliveries.popleft()
        self.stock.set(self.stock.value + self.lot)
        return None

    def finalize(self, elapsed: float) -> None:
        self.mean_stock = self.stock.mean


class Machine(Coupled):
    """Works on one job at a time. A job that jams it keeps it until the repair is over."""

    job = Input(Job)
    repaired = Input(Job)
    jammed = Output(Job)
    done = Output(Job)

    work: Distribution = parameter()
    jam_share: float = parameter(validator=checks.probability, doc="Jobs that end in a jam.")

    machine: Pool = component()
    cutting: Delay = component()
    outcome: RandomRouter = component()

    def initialize(self) -> None:
        self.machine = Pool()
        self.cutting = Delay(duration=self.work)
        self.outcome = RandomRouter(weights=[1 - self.jam_share, self.jam_share])

        self.couple(self.job, self.machine.seize[0])
        self.couple(self.machine.seized[0], self.cutting.job)
        self.couple(self.cutting.done, self.outcome.job)
        self.couple(self.outcome.to[0], self.machine.release[0])
        self.couple(self.outcome.to[1], self.jammed)
        self.couple(self.repaired, self.machine.release[0])
        self.couple(self.machine.released[0], self.done)


class AssemblyShop(Coupled):
    """The shop runs day and night, but its repair crew does not."""

    crew_hours: float = parameter(default=10, unit="h", doc="The crew's day, which starts at 6:00.")
    reorder_point: int = parameter(default=30, doc="Motors left when more are ordered.")

    lead_time: float = statistic(unit="h", doc="From a pump's order until it is ready.")
    lead_time_p95: float = statistic(unit="h")
    wait_for_crew: float = statistic(unit="h", doc="From a jam until its repair begins.")
    motors_in_stock: float = statistic()

    benches: Station = component()
    kitting: Join = component()
    crew: Pool = component()
    repairs: list[Delay] = component()
    mill: Machine = component()
    lathe: Machine = component()
    motors: PartsStore = component()
    orders: Source = component()
    shipped: Sink = component()

    def initialize(self) -> None:
        # An order is for 1.7 pumps on average, and each pump is a job.
        self.orders = Source(interarrival=Exponential(mean=3), group=Choice([1, 2, 4], [5, 4, 1]))
        self.mill = Machine(work=Triangular(0.6, 0.9, 1.5), jam_share=0.03)
        self.lathe = Machine(work=Triangular(0.5, 0.7, 1.2), jam_share=0.04)
        self.motors = PartsStore(reorder_point=self.reorder_point, lot=40, lead_time=3 * DAY)
        self.crew = Pool(units=[(0, 0), (6, 1), (6 + self.crew_hours, 0)], period=DAY, points=2)
        self.repairs = [Delay(duration=Lognormal(mean=1.5, sd=0.8)) for _ in range(2)]
        self.kitting = Join(parts=3)
        self.benches = Station(service=Lognormal(mean=2, sd=0.5), servers=2)
        self.shipped = Sink(quantiles=[0.95])

        # All three get every job, and the Join waits until the job is through them all.
        for index, supplier in enumerate([self.mill, self.lathe, self.motors]):
            self.couple(self.orders.job, supplier.job)
            self.couple(supplier.done, self.kitting.part[index])
        for point, machine in enumerate([self.mill, self.lathe]):
            self.couple(machine.jammed, self.crew.seize[point])
            self.couple(self.crew.seized[point], self.repairs[point].job)
            self.couple(self.repairs[point].done, self.crew.release[point])
            self.couple(self.crew.released[point], machine.repaired)
        self.couple(self.kitting.done, self.benches.job)
        self.couple(self.benches.done, self.shipped.job)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.lead_time = self.shipped.mean_time_in_system
        self.lead_time_p95 = self.shipped.time_in_system.quantile(0.95)
        self.wait_for_crew = self.crew.mean_wait
        self.motors_in_stock = self.motors.mean_stock


def main() -> None:
    scenarios = grid(crew_hours=[10, 16], reorder_point=[30, 55])
    results = Experiment(
        AssemblyShop(), scenarios, replications=6, until=12 * WEEK, warmup=2 * WEEK, seed=1
    ).run()
    print(results)
    print("\nWhat each choice does to the lead time, beside a 10-hour day and reordering at 30:")
    print(compare(results, "lead_time", baseline={"crew_hours": 10, "reorder_point": 30}))


if __name__ == "__main__":
    main()
