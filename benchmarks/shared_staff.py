"""Nurses in a Pool, whom each patient needs twice, against SimPy."""

import math
import random
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np
import simpy

from benchmarks.gauges import Gauge
from benchmarks.networks import LOAD, Stop
from benchmarks.race import Race, Work
from conventions import Coupled, Exponential, component, simulate
from library import Delay, Pool, Sink, Source

# Both tasks have the same exponential time, so by Jackson's theorem the pool is an M/M/4 queue.
NURSES = Stop(servers=4, visits=2, onward={})
TEST_TIME = 5.0


class Clinic(Coupled):
    """A nurse takes a sample, the patient waits for the test, and a nurse gives the treatment."""

    nurses: Pool = component()
    tasks: list[Delay] = component()
    test: Delay = component()
    source: Source = component()
    sink: Sink = component()

    def initialize(self) -> None:
        self.source, self.sink = Source(interarrival=Exponential(1)), Sink()
        self.nurses = Pool(units=NURSES.servers, points=2)
        self.tasks = [Delay(duration=Exponential(NURSES.service)) for _ in range(2)]
        self.test = Delay(duration=Exponential(TEST_TIME))
        for point, task in enumerate(self.tasks):
            self.couple(self.nurses.seized[point], task.job)
            self.couple(task.done, self.nurses.release[point])
        self.couple(self.source.job, self.nurses.seize[0])
        self.couple(self.nurses.released[0], self.test.job)
        self.couple(self.test.done, self.nurses.seize[1])
        self.couple(self.nurses.released[1], self.sink.job)


def with_blocks(until: float, **options: Any) -> Work:
    parts = simulate(Clinic(), until, **options).components
    return {
        "jobs": parts["sink"]["arrived"],
        "time": parts["sink"]["mean_time_in_system"],
        "wait nurses": parts["nurses"]["mean_wait"],
        "queue nurses": parts["nurses"]["mean_queue_length"],
        "busy nurses": parts["nurses"]["utilization"],
    }


def in_simpy(until: float) -> Work:
    draw, env, rate = random.Random(1).expovariate, simpy.Environment(), 1 / NURSES.service
    nurses, gauge, times = simpy.Resource(env, NURSES.servers), Gauge(), []

    def task() -> Generator[Any, Any, None]:
        arrived = env.now
        gauge.change(arrived, 1, 0)
        with nurses.request() as turn:
            yield turn
            gauge.change(env.now, -1, 1)
            gauge.waits.append(env.now - arrived)
            yield env.timeout(draw(rate))
        gauge.change(env.now, 0, -1)

    def patient() -> Generator[Any, Any, None]:
        created = env.now
        yield from task()
        yield env.timeout(draw(1 / TEST_TIME))
        yield from task()
        times.append(env.now - created)

    def source() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(draw(1))
            env.process(patient())

    env.process(source())
    env.run(until)
    figures = gauge.figures("nurses", until, NURSES.servers)
    return {"jobs": len(times), "time": np.mean(times), **figures}


def races(tiny: bool) -> list[Race]:
    until = 4_000 if tiny else 20_000
    error, wait = 4 / math.sqrt(until), NURSES.mean_wait()
    expected = {
        "jobs": (until, 2 * error),
        "time": (2 * (wait + NURSES.service) + TEST_TIME, 2 * error),
        "wait nurses": (wait, 10 * error),
        "queue nurses": (2 * wait, 10 * error),
        "busy nurses": (LOAD, 2 * error),
    }
    rivals = {"SimPy": partial(in_simpy, until)}
    return [Race("Pool of nurses from blocks", partial(with_blocks, until), rivals, expected)]
