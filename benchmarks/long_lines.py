"""The time for each job with 100 waiting, and with 10,000. The two should be about the same."""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

import attrs

from benchmarks.race import ROUNDS
from conventions import Coupled, Simulation, Uniform, component, parameter, state_variable
from library import (
    Delay,
    ImpatientStation,
    Job,
    Join,
    Pool,
    PreemptiveStation,
    ProcessModel,
    ProcessSteps,
    Source,
    Station,
)

LENGTHS = (100, 10_000)


class SteadyLine(Coupled):
    """A line that is filled at time 0, and then gets one job and loses one in each unit of time."""

    make: Callable[[int], Any] = parameter(doc="Makes the block, given the length of its line.")
    waiting: int = parameter()

    block: Any = component()
    work: Delay | None = component()
    crowd: Source = component()
    door: Source = component()

    def initialize(self) -> None:
        block = self.block = self.make(self.waiting)
        self.work = None
        self.crowd = Source(interarrival=0, limit=self.waiting, priority=Uniform(0, 1))
        self.door = Source(interarrival=1, first=0.5, priority=Uniform(0, 1))
        sources = (self.crowd.job, self.door.job)
        if isinstance(block, Join):
            self.work = Delay(duration=Uniform(0, 2 * self.waiting))
            self.couple(self.work.done, block.part[1])
            inputs = [block.part[0], self.work.job]
        elif isinstance(block, Pool):
            self.work = Delay(duration=1)
            self.couple(block.seized[0], self.work.job)
            self.couple(self.work.done, block.release[0])
            inputs = [block.seize[0]]
        else:
            inputs = [block.job]
        for source in sources:
            for port in inputs:
                self.couple(source, port, translate=self._by_due_date(self.waiting))

    @staticmethod
    def _by_due_date(waiting: int) -> Callable[[Job], Job]:
        """Priorities that rise with time, so that new jobs keep landing all along the line."""
        return lambda job: attrs.evolve(job, priority=job.created + waiting * job.priority)


BLOCKS: dict[str, Callable[[int], Any]] = {
    "Station": lambda waiting: Station(service=1),
    "Station by priority": lambda waiting: Station(service=1, order="priority"),
    "ImpatientStation": lambda waiting: ImpatientStation(
        service=2, patience=Uniform(0, 3 * waiting)
    ),
    "PreemptiveStation": lambda waiting: PreemptiveStation(service=1),
    "PreemptiveStation that displaces": lambda waiting: PreemptiveStation(
        service=2, capacity=waiting, when_full="displace"
    ),
    "Pool": lambda waiting: Pool(),
    "Pool by priority": lambda waiting: Pool(order="priority"),
    "Join": lambda waiting: Join(),
}


class Crowd(ProcessModel):
    """Processes that take turns, for one unit of time each, and then queue again."""

    way: str = parameter(constant=True)
    waiting: int = parameter(constant=True)
    things: dict[str, Any] = state_variable()

    def initialize_state(self) -> None:
        self.things = {name: self.add_resource(name) for name in ("desk", "room")}
        self.things["stock"] = self.add_stock("stock", initial=1)
        self.things["store"] = self.add_store("store", items=["tool"])
        self.things["bell"] = self.add_signal("bell")
        for _ in range(self.waiting + 1):
            self.start_process(self.member(**self.things))

    def member(self, desk: Any, room: Any, stock: Any, store: Any, bell: Any) -> ProcessSteps:
        while self.way in ("take", "get"):
            yield stock.take(1) if self.way == "take" else store.get()
            yield self.hold(1.0)
            yield (stock if self.way == "take" else store).put(1)
        draw = self.sampler(Uniform(0, self.waiting), "priority")
        while True:
            priority = self.now + draw()
            if self.way == "seize_all":
                request = self.seize_all([desk, room], priority=priority)
            else:
                request = desk.seize(priority=priority, timeout=3.0 * self.waiting)
            with request as turn:
                yield self.first_of(turn, self.wait_for(bell)) if self.way == "first_of" else turn
                yield self.hold(1.0)


WAYS = {f"Processes, {way}": way for way in ("seize", "seize_all", "first_of", "take", "get")}


def workload(name: str, waiting: int) -> SteadyLine | Crowd:
    if name in WAYS:
        return Crowd(way=WAYS[name], waiting=waiting)
    return SteadyLine(make=BLOCKS[name], waiting=waiting)


def seconds_for_each_job(model: Any, jobs: int) -> float:
    """CPU time, without the filling of the line or the report at the end."""
    with Simulation(model) as simulation:
        simulation.run(0.75)
        start = time.process_time()
        simulation.run(0.75 + jobs)
        return (time.process_time() - start) / jobs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small workloads, as a quick check")
    jobs, rounds = (500, 1) if parser.parse_args().tiny else (20_000, ROUNDS)
    for name in (*BLOCKS, *WAYS):
        best = dict.fromkeys(LENGTHS, math.inf)
        for waiting in LENGTHS * rounds:
            best[waiting] = min(best[waiting], seconds_for_each_job(workload(name, waiting), jobs))
        short, long = best.values()
        print(
            f"{name}: {short * 1e6:.1f} microseconds a job with {LENGTHS[0]:,} waiting, and "
            f"{long * 1e6:.1f} with {LENGTHS[1]:,}"
        )


if __name__ == "__main__":
    main()
