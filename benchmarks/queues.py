"""Queues and timers written with hooks, against SimPy, Cimba and no kernel at all."""

import math
import random
import sys
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import simpy

from benchmarks.race import Race, Work
from conventions import (
    INFINITY,
    Atomic,
    Coupled,
    Exponential,
    Input,
    Output,
    Outputs,
    Port,
    Simulation,
    component,
    constant,
    parameter,
    simulate,
    state_variable,
    statistic,
)

LOAD = 0.8
Steps = Generator[Any, Any, None]


class Arrivals(Atomic):
    job = Output()

    jobs: int = parameter(constant=True)
    draw: Callable[[], float] = constant()
    left: int = state_variable()
    gap: float = state_variable()

    def initialize_constants(self) -> None:
        self.draw = self.sampler(Exponential(mean=1 / LOAD), "gap")

    def initialize_state(self) -> None:
        self.left, self.gap = self.jobs, self.draw()

    def time_advance(self) -> float:
        return self.gap

    def internal_transition(self, elapsed: float) -> Outputs:
        self.left -= 1
        self.gap = self.draw() if self.left else INFINITY
        return [(self.job, self.now)]


class Server(Atomic):
    job = Input()
    done = Output()

    draw: Callable[[], float] = constant()
    line: deque[float] = state_variable(deque())
    remaining: float = state_variable(INFINITY)

    def initialize_constants(self) -> None:
        self.draw = self.sampler(Exponential(mean=1), "service")

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: float) -> None:
        self.remaining = self.remaining - elapsed if self.line else self.draw()
        self.line.append(value)

    def internal_transition(self, elapsed: float) -> Outputs:
        job = self.line.popleft()
        self.remaining = self.draw() if self.line else INFINITY
        return [(self.done, job)]


class Exit(Atomic):
    job = Input()

    jobs: int = state_variable(0, statistic=True)
    total_time: float = state_variable(0.0, statistic=True)

    def external_transition(self, elapsed: float, port: Port, value: float) -> None:
        self.jobs += 1
        self.total_time += self.now - value


class Row(Coupled):
    stations: int = parameter()
    arrivals: int = parameter()
    jobs: int = statistic()
    mean_time: float = statistic()

    source: Arrivals = component()
    servers: list[Server] = component()
    exit: Exit = component()

    def initialize(self) -> None:
        self.source = Arrivals(jobs=self.arrivals)
        self.servers = [Server() for _ in range(self.stations)]
        self.exit = Exit()
        self.couple(self.source.job, self.servers[0].job)
        for before, after in pairwise(self.servers):
            self.couple(before.done, after.job)
        self.couple(self.servers[-1].done, self.exit.job)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.jobs = self.exit.jobs
        self.mean_time = self.exit.total_time / self.exit.jobs


def row_in_simpy(stations: int, jobs: int) -> Work:
    draw = random.Random(1).expovariate
    env = simpy.Environment()
    servers = [simpy.Resource(env) for _ in range(stations)]
    done, total_time = 0, 0.0

    def job() -> Steps:
        nonlocal done, total_time
        created = env.now
        for server in servers:
            with server.request() as turn:
                yield turn
                yield env.timeout(draw(1.0))
        done += 1
        total_time += env.now - created

    def source() -> Steps:
        for _ in range(jobs):
            yield env.timeout(draw(LOAD))
            env.process(job())

    env.process(source())
    env.run()
    return {"jobs": done, "mean_time": total_time / done}


def queue_with_no_kernel(jobs: int) -> Work:
    """The floor: the hook calls of the M/M/1 run, with the order of events worked out inline."""
    simulation = Simulation(Row(stations=1, arrivals=jobs))
    source, server, exit_ = (node.model for node in simulation._driver.nodes[1:])
    clock = simulation._clock
    arrival, departure, last = source.time_advance(), INFINITY, 0.0
    while arrival < INFINITY or departure < INFINITY:
        if arrival <= departure:
            now = clock.now = arrival
            outputs = source.internal_transition(0.0)
            arrival = now + source.time_advance()
            server.external_transition(now - last, server.job, outputs[0][1])
            departure = now + server.time_advance()
        else:
            now = clock.now = departure
            outputs = server.internal_transition(now - last)
            departure = now + server.time_advance()
            exit_.external_transition(0.0, exit_.job, outputs[0][1])
        last = now
    return {"jobs": exit_.jobs, "mean_time": exit_.total_time / exit_.jobs}


class Timer(Atomic):
    draw: Callable[[], float] = constant()
    gap: float = state_variable()

    def initialize_constants(self) -> None:
        self.draw = self.sampler(Exponential(mean=1), "gap")

    def initialize_state(self) -> None:
        self.gap = self.draw()

    def time_advance(self) -> float:
        return self.gap

    def internal_transition(self, elapsed: float) -> None:
        self.gap = self.draw()


class Timers(Coupled):
    count: int = parameter()
    timers: list[Timer] = component()

    def initialize(self) -> None:
        self.timers = [Timer() for _ in range(self.count)]


def timers_in_simpy(count: int, until: float) -> Work:
    draw = random.Random(1).expovariate
    env = simpy.Environment()

    def timer() -> Steps:
        while True:
            yield env.timeout(draw(1.0))

    for _ in range(count):
        env.process(timer())
    env.run(until)
    # SimPy numbers its events, which spares the model a counter: two a timer are not timeouts.
    return {"events": next(env._eid) - 2 * count - 1}


def queue_in_cimba(jobs: int) -> Work:
    from benchmarks.in_cimba import run_queue  # Only now, since that takes over a second.

    return run_queue(LOAD, jobs)


def with_cimba(race: Race, jobs: int) -> Race:
    if find_spec("cimba") is None:
        reason = "Cimba is left out, because it is not installed. The extra 'bench' installs it."
        return replace(race, prepare=lambda: print(reason, file=sys.stderr))
    rivals = {**race.rivals, "Cimba": lambda: queue_in_cimba(jobs)}
    # Its first run compiles the model.
    return replace(race, rivals=rivals, prepare=lambda: queue_in_cimba(100))


def races(tiny: bool) -> list[Race]:
    def row(name: str, stations: int, jobs: int, **rivals: Callable[[], Work]) -> Race:
        # Four standard errors of a mean that has variance 2000 / jobs at this load.
        error = 4 * math.sqrt(2000 / jobs) * (1 - LOAD)
        return Race(
            name,
            lambda **options: simulate(Row(stations=stations, arrivals=jobs), **options).statistics,
            rivals or {"SimPy": lambda: row_in_simpy(stations, jobs)},
            {"jobs": (jobs, 0), "mean_time": (stations / (1 - LOAD), error)},
        )

    jobs, until = (10_000, 5) if tiny else (100_000, 500)
    return [
        with_cimba(row("M/M/1", 1, jobs), jobs),
        row("20 stations in a row", 20, jobs // 10),
        Race(
            "Hold",
            lambda **options: {
                "events": simulate(Timers(count=1000), until, **options).internal_transitions
            },
            {"SimPy": lambda: timers_in_simpy(1000, until)},
            {"events": (1000 * until, 4 / math.sqrt(1000 * until))},
        ),
        row("M/M/1 against the floor", 1, jobs, floor=lambda: queue_with_no_kernel(jobs)),
    ]
