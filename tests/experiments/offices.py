"""Models whose components have statistics and series."""

from collections import Counter, defaultdict

from conventions import (
    INFINITY,
    Atomic,
    Count,
    Coupled,
    Exponential,
    Level,
    Tally,
    component,
    parameter,
    state_variable,
    statistic,
)
from library import ReplaySource, Sink, Source, Station


class Office(Coupled):
    """A desk, and then some rooms in a row. It copies nothing in finalize."""

    rate: float = parameter(default=1)
    service: float = parameter(default=0.5)
    steps: int = parameter(default=1)
    door: Source = component()
    desk: Station = component()
    rooms: list[Station] = component()
    exit: Sink = component()

    def initialize(self):
        self.door = Source(interarrival=Exponential(mean=1 / self.rate))
        self.desk = Station(service=Exponential(mean=self.service))
        self.rooms = [Station(service=0.2 * (1 + n % 4)) for n in range(self.steps)]
        self.exit = Sink()
        line = [self.desk, *self.rooms]
        self.couple(self.door.job, self.desk.job)
        for before, after in zip(line, [*self.rooms, self.exit], strict=True):
            self.couple(before.done, after.job)


class ThreeJobs(Coupled):
    door: ReplaySource = component()
    desk: Station = component()

    def initialize(self):
        self.door = ReplaySource(arrivals=[0, 1, 2])
        self.desk = Station(service=4)
        self.couple(self.door.job, self.desk.job)


class Meter(Atomic):
    """Takes a random reading at random times, until it has ``most``."""

    most: float = parameter(default=INFINITY, constant=True)
    height: Level = state_variable(initial=Level(), unit="m", doc="How high the water is.")
    sizes: Tally = state_variable(initial=Tally(), unit="kg", statistic=True)
    by_kind: dict = state_variable()
    taken: int = state_variable(initial=0, statistic=True)
    gap: float = state_variable(initial=0.5)
    depth: float = statistic(unit="cm", doc="How deep it ended.")
    kinds: Counter = statistic()

    def initialize_state(self):
        self.by_kind = defaultdict(Count)

    def time_advance(self):
        return self.gap if self.taken < self.most else INFINITY

    def internal_transition(self, elapsed):
        self.taken += 1
        self.gap = self.rng.exponential(2)
        self.height.set(self.rng.random())
        self.sizes.add(self.rng.random())
        self.by_kind["rare" if self.rng.random() < 0.1 else "usual"].add()

    def finalize(self, elapsed):
        self.depth = self.height.value
        self.kinds = Counter({kind: count.total for kind, count in self.by_kind.items()})


class Meters(Coupled):
    names: tuple = parameter(default=("a.b", "it's"))
    first: Meter = component()
    named: dict[str, Meter] = component()
    copied: dict = statistic(reported_as="first", unit="own")

    def initialize(self):
        self.first = Meter()
        self.named = {name: Meter() for name in self.names}

    def finalize(self, elapsed, total_elapsed, remaining):
        self.copied = {"depth": -1.0}
