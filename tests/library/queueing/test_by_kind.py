import math

import pytest

from conventions import Coupled, SimulationError, component, parameter, simulate, statistic
from library import Source, Station


class Ward(Coupled):
    by_kind = parameter()
    urgent = statistic()
    station = component()
    source = component()

    def initialize(self):
        self.station = Station(service=1, by_kind=self.by_kind, quantiles=[0.9])
        self.source = Source(interarrival=2, kind="routine")
        self.couple(self.source.job, self.station.job)

    def finalize(self, elapsed, total_elapsed, remaining):
        waits = self.station.wait_by_kind["urgent"]
        self.urgent = [waits.mean, waits.quantile(0.9)]


def test_a_kind_that_never_came_has_no_mean_and_fails_no_run():
    result = simulate(Ward(by_kind=True), until=10, strict=True)
    assert all(map(math.isnan, result.statistics["urgent"]))
    assert list(result.components["station"]["wait_by_kind"]) == ["routine"]


def test_a_forgotten_by_kind_is_named():
    with pytest.raises(SimulationError, match="by_kind=True"):
        simulate(Ward(by_kind=False), until=10)
