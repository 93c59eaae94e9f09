"""A call centre with reneging and shifts, from blocks, against SimPy."""

import math
import random
from collections.abc import Generator
from functools import partial
from typing import Any

import simpy

from benchmarks.gauges import Gauge, follow_rota
from benchmarks.race import Race, Work
from conventions import Coupled, Exponential, component, simulate
from examples.call_centre import TWENTY_SECONDS, Agents, erlang_a
from library import VaryingSource

SHIFT, DAY = 480, 1440
CALLS_PER_MINUTE = (1.0, 2.5, 1.75)
ROTA = (5, 10, 7)
HANDLING, PATIENCE = 4.0, 3.0


class CallCentre(Coupled):
    agents: Agents = component()
    callers: VaryingSource = component()

    def initialize(self) -> None:
        starts = range(0, DAY, SHIFT)
        self.callers = VaryingSource(
            rate=list(zip(starts, CALLS_PER_MINUTE, strict=True)), period=DAY
        )
        self.agents = Agents(
            servers=list(zip(starts, ROTA, strict=True)),
            period=DAY,
            service=Exponential(HANDLING),
            patience=Exponential(PATIENCE),
            bins=[TWENTY_SECONDS],
        )
        self.couple(self.callers.job, self.agents.job)


def with_blocks(until: float, **options: Any) -> Work:
    agents = simulate(CallCentre(), until, **options).components["agents"]
    return {
        "calls": agents["arrived"],
        "abandoned": agents["renege_probability"],
        "service level": agents["service_level"],
        "queue agents": agents["mean_queue_length"],
        "busy agents": agents["utilization"] * agents["mean_servers"],
    }


def in_simpy(until: float) -> Work:
    draw, env = random.Random(1).expovariate, simpy.Environment()
    agents, gauge, waits_in_vain = simpy.Resource(env), Gauge(), []

    def call() -> Generator[Any, Any, None]:
        arrived = env.now
        gauge.change(arrived, 1, 0)
        with agents.request() as turn:
            if turn not in (yield turn | env.timeout(draw(1 / PATIENCE))):
                gauge.change(env.now, -1, 0)
                waits_in_vain.append(env.now - arrived)
                return
            gauge.change(env.now, -1, 1)
            gauge.waits.append(env.now - arrived)
            yield env.timeout(draw(1 / HANDLING))
        gauge.change(env.now, 0, -1)

    def callers() -> Generator[Any, Any, None]:
        while True:
            for rate in CALLS_PER_MINUTE:
                end = env.now + SHIFT
                while (gap := draw(rate)) < end - env.now:
                    yield env.timeout(gap)
                    env.process(call())
                yield env.timeout(end - env.now)

    env.process(follow_rota(agents, ROTA, SHIFT))
    env.process(callers())
    env.run(until)
    calls = len(gauge.waits) + len(waits_in_vain)
    return {
        "calls": calls,
        "abandoned": len(waits_in_vain) / calls,
        "service level": sum(wait < TWENTY_SECONDS for wait in gauge.waits) / calls,
        **gauge.figures("agents", until),
    }


def races(tiny: bool) -> list[Race]:
    until = (2 if tiny else 12) * DAY
    rate = sum(CALLS_PER_MINUTE) / len(ROTA)
    # Erlang A holds within each shift, apart from its first few minutes.
    hang_ups = sum(
        calls * erlang_a(calls, HANDLING, PATIENCE, agents) / len(ROTA)
        for calls, agents in zip(CALLS_PER_MINUTE, ROTA, strict=True)
    )
    # Four standard errors of a count. Those who hang up come in runs, so they vary 5 times as much.
    error = 4 / math.sqrt(rate * until)
    expected = {
        "calls": (rate * until, error),
        "abandoned": (hang_ups / rate, 5 * error),
        "queue agents": (hang_ups * PATIENCE, 5 * error),
        "busy agents": ((rate - hang_ups) * HANDLING, 2 * error),
    }
    rivals = {"SimPy": partial(in_simpy, until)}
    return [Race("Call centre from blocks", partial(with_blocks, until), rivals, expected)]
