"""Models and assertions that the library's tests share."""

import math

from scipy import stats

from conventions import Coupled, Input, Output, component, parameter, simulate
from library import (
    ImpatientStation,
    Job,
    PreemptiveStation,
    Sink,
    StaffedStation,
    UnreliableStation,
)


class EveryFeature(ImpatientStation, PreemptiveStation, StaffedStation, UnreliableStation):
    """A station with all four features."""


class Chain(Coupled):
    """A source, blocks in a row, and a sink. Ties go to the block furthest down."""

    done = Output(Job)

    source: object = parameter()
    blocks: list = parameter()

    parts: dict = component()

    def initialize(self):
        row = {"source": self.source, **dict(enumerate(self.blocks)), "sink": Sink(by_kind=True)}
        self.parts = dict(reversed(row.items()))
        port = self.source.job
        for block in self.blocks:
            self.couple(port, block.job)
            port = block.done
        self.couple(port, row["sink"].job)
        self.couple(port, self.done)


class Wired(Coupled):
    """Blocks by name, and links such as ("router.to.1", "station.job")."""

    job = Input()
    out = Output()

    blocks: dict = parameter()
    links: list = parameter()

    parts: dict = component()

    def initialize(self):
        self.parts = self.blocks
        for link in self.links:
            self.couple(*map(self._port, link[:2]), *link[2:])

    def _port(self, text):
        if "." not in text:
            return getattr(self, text)
        block, name, *index = text.split(".")
        port = getattr(self.parts[block], name)
        return port[int(index[0])] if index else port


def part(result, key):
    return result.components[f"parts[{key!r}]"]


def replicate(model, count=10, **settings):
    return [simulate(model, seed=1, replication=r, **settings) for r in range(count)]


def assert_estimates(values, truth, within=0.15):
    """The 99.9% interval holds ``truth``, and is narrow enough for that to mean something."""
    values = list(values)
    mean = sum(values) / len(values)
    half_width = stats.t.ppf(0.9995, len(values) - 1) * stats.sem(values)
    assert abs(mean - truth) <= half_width + 1e-12, f"{mean} ± {half_width} misses {truth}"
    assert half_width <= within * abs(truth), f"{mean} ± {half_width} is too wide to tell"


def feed(block, arrivals, **settings):
    """Give a block jobs numbered from 1: each a time, or (time, fields). Return the result."""
    inputs = []
    for number, arrival in enumerate(arrivals, start=1):
        time, fields = arrival if isinstance(arrival, tuple) else (arrival, {})
        inputs.append((time, "job", Job(time, number=number, **fields)))
    settings |= {"inputs": inputs, "keep_outputs": True}
    result = simulate(block, strict=True, **settings)
    # Strict mode uses the Python hooks, and a plain run the native ones.
    plain = simulate(block, **settings)
    assert repr([plain.outputs, plain.statistics]) == repr([result.outputs, result.statistics])
    return result


def left(result, port="done"):
    """(time, job's number) for each job that left by a port."""
    return [(time, job.number) for time, name, job in result.outputs if name == port]


def erlang_a(arrival_rate, service_rate, patience_rate, servers):
    """The mean queue length and the share that give up, from the birth and death chain."""
    weights = [1.0]
    for inside in range(1, 500):
        waiting = max(0, inside - servers)
        leaving = (inside - waiting) * service_rate + waiting * patience_rate
        weights.append(weights[-1] * arrival_rate / leaving)
    queue = math.fsum(max(0, n - servers) * w for n, w in enumerate(weights)) / math.fsum(weights)
    return queue, queue * patience_rate / arrival_rate
