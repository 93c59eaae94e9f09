"""The time that a change of structure takes, and the memory of a run that makes very many."""

import gc
import json
import subprocess
import sys
import time
from functools import partial

from benchmarks.race import ROUNDS, least_of
from benchmarks.scale import peak_megabytes
from conventions import (
    Atomic,
    DynamicCoupled,
    Input,
    Output,
    Outputs,
    Port,
    Request,
    Simulation,
    component,
    parameter,
    state_variable,
)

NEVER = 1e12


class Ticker(Atomic):
    tick = Output()
    announcement = Output()

    def time_advance(self) -> float:
        return 1.0

    def internal_transition(self, elapsed: float) -> Outputs:
        return [(self.tick, None)]


class Member(Atomic):
    """It is removed before it is due, so each removal takes an event off the schedule."""

    into = Input()
    out = Output()

    def time_advance(self) -> float:
        return NEVER


class Crowd(DynamicCoupled):
    """At each tick a member joins, and the oldest one leaves.

    Each has one coupling. With ``wiring="request"`` it sends to the crowd's request port, with
    "chain" to the member before it, and with "broadcast" it listens to a port that all share.
    """

    turn = Request()

    size: int = parameter(constant=True)
    wiring: str = parameter(constant=True)
    joined: int = state_variable(0)

    members: dict[int, Member] = component()
    ticker: Ticker = component()

    def initialize(self) -> None:
        self.members, self.ticker = {}, Ticker()
        self.couple(self.ticker.tick, self.turn)
        for number in range(-self.size, 0):
            self.add(number)

    def add(self, number: int) -> None:
        member = self.members[number] = Member()
        if self.wiring == "request":
            self.couple(member.out, self.turn)
        elif self.wiring == "broadcast":
            self.couple(self.ticker.announcement, member.into)
        elif number > -self.size:
            self.couple(member.out, self.members[number - 1].into)

    def restructure(self, port: Port, value: None) -> None:
        self.add(self.joined)
        del self.members[self.joined - self.size]
        self.joined += 1


def microseconds_for_each(simulation: Simulation, changes: int) -> float:
    gc.collect()
    start = time.process_time()
    simulation.run(simulation.now + changes)
    return (time.process_time() - start) / changes * 1e6


def time_changes(wiring: str, sizes: tuple[int, ...], changes: int, rounds: int) -> list[float]:
    """The time includes the ticker's event and the request."""
    runs = {size: Simulation(Crowd(size=size, wiring=wiring)) for size in sizes}
    timers = {str(size): partial(microseconds_for_each, runs[size], changes) for size in sizes}
    least = least_of(timers, rounds)
    for size, simulation in runs.items():
        check_members(simulation, size, changes * rounds)
    return list(least.values())


def check_members(simulation: Simulation, size: int, changes: int) -> None:
    members = [path for path in simulation.finish().components if path != "ticker"]
    if members != [f"members[{number}]" for number in range(changes - size, changes)]:
        raise AssertionError(f"The crowd does not hold the last {size} members that joined.")


def measure_memory(changes: int) -> float:
    simulation = Simulation(Crowd(size=100, wiring="request"), until=changes)
    check_members(simulation, 100, changes)
    return peak_megabytes()


def memory_in_fresh_process(changes: int) -> float:
    code = f"from benchmarks import structure; print(structure.measure_memory({changes}))"
    return float(json.loads(subprocess.check_output([sys.executable, "-c", code])))


def main(tiny: bool) -> None:
    # Before this process grows, since a child can inherit its parent's peak.
    for changes in (100, 1000) if tiny else (10_000, 1_000_000):
        memory = memory_in_fresh_process(changes)
        print(f"{changes:,} components come and go: peak memory {memory:.1f} MB")
    few, many = sizes = (10, 100) if tiny else (1000, 100_000)
    changes, rounds = (100, 1) if tiny else (20_000, ROUNDS)
    print("\nOne component made, coupled and removed:\n")
    print(f"| Wiring | µs among {few:,} components | Among {many:,} | Ratio |")
    print("|---|---|---|---|")
    for wiring in ("request", "chain", "broadcast"):
        small, large = time_changes(wiring, sizes, changes, rounds)
        print(f"| {wiring} | {small:.1f} | {large:.1f} | {large / small:.2f} |", flush=True)


if __name__ == "__main__":
    main(tiny="--tiny" in sys.argv)
