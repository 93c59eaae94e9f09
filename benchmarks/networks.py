"""Networks of library blocks with statistics on, against SimPy, salabim and Ciw.

Every side reports, for each station, the mean, spread and maximum of the waits, the mean queue
length and the utilization, and for the whole network the mean time in it.
"""

import math
import random
from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import ciw
import salabim
import simpy

from benchmarks.gauges import Gauge
from benchmarks.race import Race, Work
from conventions import Coupled, Exponential, component, parameter, simulate
from library import RandomRouter, Sink, Source, Station

EXIT = -1
LOAD = 0.7


@dataclass(frozen=True)
class Stop:
    """A station, and where its jobs go next. Jobs arrive at the first one, one per unit of time."""

    servers: int
    visits: float
    onward: dict[int, float]

    @property
    def service(self) -> float:
        return LOAD * self.servers / self.visits

    def mean_wait(self) -> float:
        """Erlang's delay formula, which by Jackson's theorem holds at every station."""
        offered = LOAD * self.servers
        waiting = offered**self.servers / math.factorial(self.servers) / (1 - LOAD)
        idle = sum(offered**busy / math.factorial(busy) for busy in range(self.servers))
        return waiting / (waiting + idle) * self.service / (self.servers * (1 - LOAD))


THREE_SERVERS = (Stop(3, 1, {EXIT: 1}),)
FIVE_STATIONS = (
    Stop(2, 1.25, {1: 0.6, 2: 0.4}),
    Stop(1, 0.75, {3: 1}),
    Stop(1, 0.5, {3: 1}),
    Stop(3, 1.25, {4: 1}),
    Stop(1, 1.25, {0: 0.2, EXIT: 0.8}),
)


class Network(Coupled):
    stops: tuple[Stop, ...] = parameter()

    stations: list[Station] = component()
    routers: list[RandomRouter] = component()
    source: Source = component()
    sink: Sink = component()

    def initialize(self) -> None:
        self.source, self.sink = Source(interarrival=Exponential(1)), Sink()
        self.stations = [
            Station(service=Exponential(stop.service), servers=stop.servers) for stop in self.stops
        ]
        self.routers = []
        entrances = [*(station.job for station in self.stations), self.sink.job]
        self.couple(self.source.job, entrances[0])
        for stop, station in zip(self.stops, self.stations, strict=True):
            exits: tuple[Any, ...] = (station.done,)
            if len(stop.onward) > 1:
                self.routers.append(RandomRouter(weights=list(stop.onward.values())))
                self.couple(station.done, self.routers[-1].job)
                exits = self.routers[-1].to
            for port, number in zip(exits, stop.onward, strict=True):
                self.couple(port, entrances[number])


def with_blocks(stops: tuple[Stop, ...], until: float, **options: Any) -> Work:
    parts = simulate(Network(stops=stops), until, **options).components
    work = {"jobs": parts["sink"]["arrived"], "time": parts["sink"]["mean_time_in_system"]}
    for number in range(len(stops)):
        station = parts[f"stations[{number}]"]
        work[f"wait {number}"] = station["mean_wait"]
        work[f"queue {number}"] = station["mean_queue_length"]
        work[f"busy {number}"] = station["utilization"]
    return work


def summed_up(
    stops: tuple[Stop, ...], gauges: list[Gauge], times: list[float], until: float
) -> Work:
    work = {"jobs": len(times), "time": sum(times) / len(times)}
    for number, (stop, gauge) in enumerate(zip(stops, gauges, strict=True)):
        work |= gauge.figures(number, until, stop.servers)
    return work


def itinerary(stops: tuple[Stop, ...]) -> list[tuple[float, int, int, float]]:
    """For each station: its service rate, its one or two successors, and the first one's share."""
    ends = [(stop, list(stop.onward)) for stop in stops]
    return [(1 / stop.service, to[0], to[-1], stop.onward[to[0]]) for stop, to in ends]


def in_simpy(stops: tuple[Stop, ...], until: float) -> Work:
    chance, env, plan = random.Random(1), simpy.Environment(), itinerary(stops)
    resources = [simpy.Resource(env, stop.servers) for stop in stops]
    gauges, times = [Gauge() for _ in stops], []

    def job() -> Generator[Any, Any, None]:
        created, at = env.now, 0
        while at != EXIT:
            gauge, (rate, first, second, share), arrived = gauges[at], plan[at], env.now
            gauge.change(arrived, 1, 0)
            with resources[at].request() as turn:
                yield turn
                gauge.change(env.now, -1, 1)
                gauge.waits.append(env.now - arrived)
                yield env.timeout(chance.expovariate(rate))
            gauge.change(env.now, 0, -1)
            at = first if share == 1 or chance.random() < share else second
        times.append(env.now - created)

    def source() -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(chance.expovariate(1))
            env.process(job())

    env.process(source())
    env.run(until)
    return summed_up(stops, gauges, times, until)


def in_salabim(stops: tuple[Stop, ...], until: float) -> Work:
    chance, plan = random.Random(1), itinerary(stops)
    env = salabim.Environment(trace=False, yieldless=False)
    resources = [salabim.Resource(capacity=stop.servers, monitor=False) for stop in stops]
    gauges, times = [Gauge() for _ in stops], []

    class Job(salabim.Component):
        def process(self) -> Generator[Any, Any, None]:
            created, at = env.now(), 0
            while at != EXIT:
                gauge, (rate, first, second, share), arrived = gauges[at], plan[at], env.now()
                gauge.change(arrived, 1, 0)
                yield self.request(resources[at])
                gauge.change(env.now(), -1, 1)
                gauge.waits.append(env.now() - arrived)
                yield self.hold(chance.expovariate(rate))
                self.release()
                gauge.change(env.now(), 0, -1)
                at = first if share == 1 or chance.random() < share else second
            times.append(env.now() - created)

    salabim.ComponentGenerator(Job, iat=partial(chance.expovariate, 1))
    env.run(till=until)
    return summed_up(stops, gauges, times, until)


def in_ciw(stops: tuple[Stop, ...], until: float) -> Work:
    ciw.seed(1)
    numbers = range(len(stops))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1), *(None for _ in stops[1:])],
        service_distributions=[ciw.dists.Exponential(1 / stop.service) for stop in stops],
        number_of_servers=[stop.servers for stop in stops],
        routing=[[float(stop.onward.get(number, 0)) for number in numbers] for stop in stops],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(until)
    gauges = [Gauge() for _ in stops]
    inside: dict[int, float] = defaultdict(float)
    for record in simulation.get_all_records():
        gauge = gauges[record.node - 1]
        gauge.waits.append(record.waiting_time)
        gauge.waiting_area += record.waiting_time
        gauge.busy_area += record.service_time
        inside[record.id_number] += record.waiting_time + record.service_time
    return summed_up(stops, gauges, list(inside.values()), until)


def race(name: str, stops: tuple[Stop, ...], until: float) -> Race:
    # At this load, a mean wait over n jobs has a relative standard error of about 10 / sqrt(n).
    error = 4 / math.sqrt(until * min(stop.visits for stop in stops))
    time = sum(stop.visits * (stop.mean_wait() + stop.service) for stop in stops)
    expected = {"jobs": (until, 2 * error), "time": (time, 10 * error)}
    for number, stop in enumerate(stops):
        expected[f"wait {number}"] = (stop.mean_wait(), 10 * error)
        expected[f"queue {number}"] = (stop.mean_wait() * stop.visits, 10 * error)
        expected[f"busy {number}"] = (LOAD, 2 * error)
    rivals = {"SimPy": in_simpy, "salabim": in_salabim, "Ciw": in_ciw}
    return Race(
        name,
        partial(with_blocks, stops, until),
        {rival: partial(run, stops, until) for rival, run in rivals.items()},
        expected,
    )


def races(tiny: bool) -> list[Race]:
    return [
        race("M/M/3 from blocks", THREE_SERVERS, 4_000 if tiny else 50_000),
        race("Five stations from blocks", FIVE_STATIONS, 4_000 if tiny else 10_000),
    ]
