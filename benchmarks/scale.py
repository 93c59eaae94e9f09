"""Time and memory against a model's size, a run's length and a line's, and start-up times."""

import io
import json
import subprocess
import sys
import time

import psutil

from benchmarks.queues import Row
from conventions import (
    Atomic,
    Coupled,
    Input,
    Output,
    Outputs,
    Port,
    Simulation,
    component,
    parameter,
    state_variable,
)
from library import ProcessModel, ProcessSteps, ReplaySource, Resource, Station

EVENTS = 1_000_000
WATCHED_LINES = [("Station", "strict mode"), ("Resource", "strict mode"), ("Station", "text trace")]


class Cell(Atomic):
    """Pokes its neighbour at its own steady pace, so that the schedule is full and well mixed."""

    into = Input()
    out = Output()

    gap: float = parameter(constant=True)
    remaining: float = state_variable()

    def initialize_state(self) -> None:
        self.remaining = self.gap

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: None) -> None:
        self.remaining -= elapsed

    def internal_transition(self, elapsed: float) -> Outputs:
        self.remaining = self.gap
        return [(self.out, None)]


class Ring(Coupled):
    size: int = parameter()
    cells: list[Cell] = component()

    def initialize(self) -> None:
        self.cells = [Cell(gap=gap) for gap in self.rng.uniform(0.5, 1.5, self.size).tolist()]
        for number, cell in enumerate(self.cells):
            self.couple(self.cells[number - 1].out, cell.into)


class StationLine(Coupled):
    """A crowd comes at time 0. From then on, a job comes for each that leaves."""

    waiting: int = parameter()
    until: int = parameter()
    source: ReplaySource = component()
    station: Station = component()

    def initialize(self) -> None:
        self.source = ReplaySource(arrivals=[0] * self.waiting + list(range(self.until)))
        self.station = Station(service=1)
        self.couple(self.source.job, self.station.job)


class ResourceLine(ProcessModel):
    """Each customer who has been served joins the line again."""

    waiting: int = parameter(constant=True)

    def initialize_state(self) -> None:
        desk = self.add_resource("desk", capacity=1)
        for _ in range(self.waiting + 1):
            self.start_process(self.customer(desk))

    def customer(self, desk: Resource) -> ProcessSteps:
        while True:
            yield desk.seize()
            yield self.hold(1)
            desk.release()


def ms_for_each_service(line: str, watcher: str, waiting: int, services: int) -> float:
    """The time is taken once the line has formed."""
    # Not at the top, where it would add to the memory that the other measurements report.
    from conventions import Trace

    model: Atomic | Coupled = ResourceLine(waiting=waiting)
    if line == "Station":
        model = StationLine(waiting=waiting, until=services + 2)
    trace = Trace(io.StringIO(), start=1) if watcher == "text trace" else None
    with Simulation(model, strict=watcher == "strict mode", trace=trace) as simulation:
        simulation.run(1)
        start = time.process_time()
        simulation.run(1 + services)
        return (time.process_time() - start) / services * 1000


def print_long_lines(tiny: bool) -> None:
    sizes = (10, 20) if tiny else (100, 10_000)
    print(f"| Line | Watched by | ms a job, {sizes[0]} waiting | {sizes[1]:,} waiting | Ratio |")
    print("|---|---|---|---|---|")
    for line, watcher in WATCHED_LINES:
        # Half the line is served, which is long enough for strict mode to read it whole.
        short, long = (ms_for_each_service(line, watcher, size, size // 2) for size in sizes)
        print(f"| {line} | {watcher} | {short:.2f} | {long:.2f} | {long / short:.2f} |")


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 1e6)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if psutil.MACOS else 1e3)


def measure_ring(size: int, events: int) -> list[float]:
    start = time.process_time()
    simulation = Simulation(Ring(size=size))
    simulation.run(0)
    built = time.process_time()
    simulation.run(0.5 + events / size)
    ran = time.process_time()
    count = simulation.finish().internal_transitions
    return [(built - start) / size * 1e6, (ran - built) / count * 1e6, peak_megabytes()]


def measure_long_run(jobs: int) -> list[float]:
    simulation = Simulation(Row(stations=1, arrivals=jobs))
    simulation.run()
    return [peak_megabytes()]


def in_fresh_process(call: str) -> list[float]:
    code = f"from benchmarks import scale; print(scale.{call})"
    figures: list[float] = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    return figures


def start_up_ms(rounds: int, *arguments: str) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def main(tiny: bool) -> None:
    shrink = 1000 if tiny else 1
    print("| Components | Building, µs each | One event with its delivery, µs | Peak memory, MB |")
    print("|---|---|---|---|")
    for size in (10_000 // shrink, 100_000 // shrink, 1_000_000 // shrink):
        building, event, memory = in_fresh_process(f"measure_ring({size}, {EVENTS // shrink})")
        print(f"| {size:,} | {building:.1f} | {event:.2f} | {memory:,.0f} |")
    print()
    for jobs in (100_000 // shrink, 10_000_000 // shrink):
        (memory,) = in_fresh_process(f"measure_long_run({jobs})")
        print(f"M/M/1 with {jobs:,} jobs: peak memory {memory:.1f} MB")
    print()
    print_long_lines(tiny)
    print()
    rounds = 1 if tiny else 15
    numpy, ours = (start_up_ms(rounds, "-c", f"import {name}") for name in ("numpy", "conventions"))
    print(f"import conventions: {ours - numpy:.0f} ms more than import numpy ({numpy:.0f} ms)")
    print(f"conventions --help: {start_up_ms(rounds, '-m', 'conventions', '--help'):.0f} ms")


if __name__ == "__main__":
    main(tiny="--tiny" in sys.argv)
