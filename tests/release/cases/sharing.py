"""Pools, joins, groups of arrivals, displacement, and processes that share things."""

from conventions import Choice, Exponential, Output, Poisson, Uniform, state_variable
from library import (
    Delay,
    Interrupted,
    Join,
    Pool,
    PreemptiveStation,
    ProcessModel,
    ReplaySource,
    Source,
    VaryingSource,
)
from tests.release.cases.parts import jobs, network
from tests.release.figures import Case

DRAWN = {"kind": Choice(["a", "b"]), "priority": Poisson(1)}


def two_points(pool):
    return network(
        lambda pool, first, second, door: [
            (door.job, pool.seize[0]),
            (pool.seized[0], first.job),
            (first.done, pool.release[0]),
            (first.done, pool.seize[1]),
            (pool.seized[1], second.job),
            (second.done, pool.release[1]),
            (pool.released[1], None),
        ],
        pool=pool,
        first=Delay(duration=Exponential(mean=1)),
        second=Delay(duration=Choice([0, 1])),
        door=Source(interarrival=Choice([0, 1, 2]), **DRAWN),
    )


def fork(join):
    return network(
        lambda join, left, right, door: [
            (door.job, left.job),
            (door.job, right.job),
            (left.done, join.part[0]),
            (right.done, join.part[1]),
            (join.done, None),
        ],
        join=join,
        left=Delay(duration=Uniform(0, 6)),
        right=Delay(duration=Choice([1, 3])),
        door=Source(interarrival=Choice([0, 1, 2]), **DRAWN),
    )


class Yard(ProcessModel):
    """Whole times, so that every kind of wait ties with every other."""

    ended = Output()
    things: tuple = state_variable()

    def initialize_state(self):
        self.things = (
            self.add_resource("crew", [(0, 3), (6, 1), (9, 2)], period=12),
            self.add_resource("bays", 2),
            self.add_stock("fuel", 6, 3),
            self.add_store("tools", 2, [0]),
            self.add_signal("bell"),
        )
        self.start_process(self.gate())

    def gate(self):
        for number in range(200):
            yield self.hold(int(self.rng.integers(2)))
            choices = map(int, self.rng.integers(3, size=3))
            self.start_process(self.visit(number, *choices, *self.things))

    def visit(self, number, way, size, priority, crew, bays, fuel, tools, bell):
        options = {"priority": priority, "timeout": 3}
        if way == 0:
            request = self.seize_all({crew: 1, bays: 1}, **options)
        else:
            request = crew.seize(units=way, preempt=size == 0, **options)
        try:
            with request as turn:
                outcome = [(yield self.first_of(turn, self.wait_for(bell), self.hold(2)))]
                move = fuel.put if number % 2 else fuel.take
                outcome.append((yield move(size + 1, **options)))
                outcome.append((yield self.all_of(self.hold(size), self.hold(1))))
            if number % 3:
                outcome.append(str((yield tools.get(where=lambda n: n % 2 == way % 2, **options))))
            else:
                outcome.append((yield tools.put(number, **options)))
            if (yield self.wait_until(lambda: fuel.level == 6, timeout=1)):
                bell.fire(number)
        except Interrupted as stop:
            outcome = stop.remaining + 0
        self.send(self.ended, (number, outcome))


CASES = {
    "pool": Case(two_points(Pool(units=2, points=2, by_kind=True))),
    "pool, last in first out": Case(two_points(Pool(units=2, points=2, order="lifo"))),
    "pool, timetable and priority": Case(
        two_points(Pool(units=[(0, 3), (5, 0), (7, 2)], period=12, points=2, order="priority"))
    ),
    "join": Case(fork(Join(by_kind=True))),
    "join by function": Case(fork(Join(by=lambda job: job.number))),
    "source, groups": Case(Source(interarrival=Exponential(mean=2), group=Poisson(2), **DRAWN)),
    "varying source, groups": Case(VaryingSource(rate=[(0, 1)], group=Choice([0, 3]), limit=50)),
    "replay source, groups": Case(ReplaySource(arrivals=[0, 1, 20, 20, 31.3], group=Poisson(2))),
    "displacement": Case(
        PreemptiveStation(service=Exponential(mean=3), servers=2, capacity=3, when_full="displace"),
        inputs=jobs(50, [1, 0, 2, 0, 0, 3, 1.3]),
    ),
    "processes that share": Case(Yard()),
}
