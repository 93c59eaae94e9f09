"""Law and Kelton's job shop, from blocks and as processes, against SimPy.

Every side reports each machine group's waits, queue length and utilization, and the time that each
type of job spends in the shop. Times are in hours.
"""

import math
import random
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import attrs
import numpy as np
import simpy

from benchmarks.gauges import Gauge
from benchmarks.race import Race, Work
from conventions import (
    Choice,
    Coupled,
    Exponential,
    Gamma,
    Tally,
    component,
    constant,
    simulate,
    state_variable,
)
from library import (
    AttributeRouter,
    Job,
    ProcessModel,
    ProcessSteps,
    Resource,
    Sink,
    Source,
    Station,
)

MEAN_GAP = 0.25
MACHINES = (3, 2, 4, 3, 1)
GROUPS, KINDS = range(len(MACHINES)), range(3)
MIX = (0.3, 0.5, 0.2)
# For each type of job, its tasks: the machine group, and the mean of a 2-Erlang time.
TASKS = (
    ((2, 0.50), (0, 0.60), (1, 0.85), (4, 0.50)),
    ((3, 1.10), (0, 0.80), (2, 0.75)),
    ((1, 1.20), (4, 0.25), (0, 0.70), (3, 0.90), (2, 1.00)),
)
FINISHED = len(MACHINES)


def task_time(job: Job) -> Gamma:
    _, mean = TASKS[job.kind][job.attributes["task"]]
    return Gamma(shape=2, scale=mean / 2)


def next_group(job: Job) -> int:
    tasks, task = TASKS[job.kind], job.attributes["task"]
    return tasks[task][0] if task < len(tasks) else FINISHED


def with_task_done(job: Job) -> Job:
    return attrs.evolve(job, attributes={"task": job.attributes["task"] + 1})


class ShopOfBlocks(Coupled):
    groups: list[Station] = component()
    router: AttributeRouter = component()
    source: Source = component()
    sink: Sink = component()

    def initialize(self) -> None:
        self.source = Source(
            interarrival=Exponential(MEAN_GAP), kind=Choice(KINDS, MIX), attributes={"task": 0}
        )
        self.groups = [Station(service=task_time, servers=machines) for machines in MACHINES]
        self.router = AttributeRouter(by=next_group, values=[*GROUPS, FINISHED])
        self.sink = Sink(by_kind=True)
        self.couple(self.source.job, self.router.job)
        for number, group in enumerate(self.groups):
            self.couple(self.router.to[number], group.job)
            self.couple(group.done, self.router.job, translate=with_task_done)
        self.couple(self.router.to[FINISHED], self.sink.job)


class ShopOfProcesses(ProcessModel):
    draw_gap: Callable[[], float] = constant()
    draw_kind: Callable[[], int] = constant()
    draw_unit_time: Callable[[], float] = constant()

    groups: list[Resource] = state_variable()
    times: dict[int, Tally] = state_variable({kind: Tally() for kind in KINDS}, statistic=True)

    def initialize_constants(self) -> None:
        self.draw_gap = self.sampler(Exponential(MEAN_GAP), "gap")
        self.draw_kind = self.sampler(Choice(KINDS, MIX), "kind")
        self.draw_unit_time = self.sampler(Gamma(shape=2, scale=0.5), "task")

    def initialize_state(self) -> None:
        self.groups = [self.add_resource(f"group {number}", MACHINES[number]) for number in GROUPS]
        self.start_process(self.arrivals())

    def arrivals(self) -> ProcessSteps:
        while True:
            yield self.hold(self.draw_gap())
            self.start_process(self.job(self.draw_kind()))

    def job(self, kind: int) -> ProcessSteps:
        created = self.now
        for group, mean in TASKS[kind]:
            with self.groups[group].seize() as turn:
                yield turn
                yield self.hold(mean * self.draw_unit_time())
        self.times[kind].add(self.now - created)


def our_figures(groups: list[Any], times: Any) -> Work:
    work = {f"jobs {kind}": times[kind]["count"] for kind in KINDS}
    for number, group in enumerate(groups):
        work[f"wait {number}"] = group["mean_wait"]
        work[f"queue {number}"] = group["mean_queue_length"]
        work[f"busy {number}"] = group["utilization"]
    return work


def with_blocks(until: float, **options: Any) -> Work:
    parts = simulate(ShopOfBlocks(), until, **options).components
    groups = [parts[f"groups[{number}]"] for number in GROUPS]
    return our_figures(groups, parts["sink"]["time_in_system_by_kind"])


def with_processes(until: float, **options: Any) -> Work:
    statistics = simulate(ShopOfProcesses(), until, **options).statistics
    return our_figures(list(statistics["resources"].values()), statistics["times"])


def in_simpy(until: float, seed: int = 1) -> Work:
    chance, env = random.Random(seed), simpy.Environment()
    draw = chance.expovariate
    groups = [simpy.Resource(env, machines) for machines in MACHINES]
    gauges, times = [Gauge() for _ in GROUPS], [[] for _ in KINDS]

    def job(kind: int) -> Generator[Any, Any, None]:
        created = env.now
        for group, mean in TASKS[kind]:
            gauge, arrived = gauges[group], env.now
            gauge.change(arrived, 1, 0)
            with groups[group].request() as turn:
                yield turn
                gauge.change(env.now, -1, 1)
                gauge.waits.append(env.now - arrived)
                # Quicker than gammavariate.
                yield env.timeout(draw(2 / mean) + draw(2 / mean))
            gauge.change(env.now, 0, -1)
        times[kind].append(env.now - created)

    def arrivals() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(draw(1 / MEAN_GAP))
            env.process(job(chance.choices(KINDS, MIX)[0]))

    env.process(arrivals())
    env.run(until)
    work = {}
    for kind in KINDS:
        work[f"jobs {kind}"], work[f"time {kind}"] = len(times[kind]), np.mean(times[kind])
    for number, gauge in enumerate(gauges):
        work |= gauge.figures(number, until, MACHINES[number])
    return work


def races(tiny: bool) -> list[Race]:
    until = 8.0 * (100 if tiny else 365)
    jobs = until / MEAN_GAP
    error = 4 / math.sqrt(jobs)
    expected = {f"jobs {kind}": (jobs * MIX[kind], 3 * error) for kind in KINDS}
    for number in GROUPS:
        hours = sum(MIX[kind] * dict(TASKS[kind]).get(number, 0) for kind in KINDS)
        expected[f"busy {number}"] = (hours / MEAN_GAP / MACHINES[number], 2 * error)
    # No formula gives the waits. These are the means of 40 runs of a year in SimPy, at the two
    # groups whose load is light enough for them to settle. One such run varies by a tenth.
    expected |= {"wait 2": (0.177, 11 * error), "wait 4": (0.915, 11 * error)}
    rivals = {"SimPy": partial(in_simpy, until)}
    return [
        Race("Job shop from blocks", partial(with_blocks, until), rivals, expected),
        Race("Job shop as processes", partial(with_processes, until), rivals, expected),
    ]
