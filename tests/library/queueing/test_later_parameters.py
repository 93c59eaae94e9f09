"""A subclass that had its own ``group`` or ``when_full`` goes on as it did without ours."""

import pytest

from conventions import Atomic, constant, parameter, simulate, state_variable
from library import Line, PreemptiveStation, ReplaySource, Source, VaryingSource
from tests.library.support import feed, left

SOURCES = {
    Source: {"interarrival": 1},
    VaryingSource: {"rate": [(0, 1)]},
    ReplaySource: {"arrivals": [1, 2]},
}
OWN = {
    "parameter": lambda value: parameter(default=value),
    "constant parameter": lambda value: parameter(default=value, constant=True),
    "state variable": lambda value: state_variable(value),
    "method": lambda value: lambda self: value,
    "property": lambda value: property(lambda self: value),
    "class attribute": lambda value: value,
}


def outputs(source):
    return simulate(source, 5, keep_outputs=True, strict=True).outputs


@pytest.mark.parametrize("own", OWN)
@pytest.mark.parametrize("kind", SOURCES)
@pytest.mark.parametrize("value", [3, "ward A"])
def test_a_sources_own_group(kind, own, value):
    mine = type("Mine", (kind,), {"group": OWN[own](value)})
    assert outputs(mine(**SOURCES[kind])) == outputs(kind(**SOURCES[kind]))


@pytest.mark.parametrize("own", OWN)
@pytest.mark.parametrize("in_line", [False, True])
def test_a_stations_own_when_full(own, in_line):
    mine = type("Mine", (PreemptiveStation,), {"when_full": OWN[own]("displace")})
    station = mine(service=5, capacity=1)
    arrivals = [(0, {"priority": 1}), (1, {"priority": 0})]
    assert left(feed(Line(stations=[station]) if in_line else station, arrivals)) == [(5, 1)]


def test_any_other_subclass_has_the_parameter():
    class Mine(Source):
        label: str = constant()

        def initialize_constants(self):
            super().initialize_constants()
            self.label = "mine"

    assert len(outputs(Mine(interarrival=2, group=3))) == 6


@pytest.mark.parametrize("own", OWN)
def test_a_name_from_a_later_base_class_wins_too(own):
    other = type("Other", (Atomic,), {"group": OWN[own](3)})
    mine = type("Mine", (Source, other), {})
    assert mine.group is other.group
    assert outputs(mine(interarrival=1)) == outputs(Source(interarrival=1))
