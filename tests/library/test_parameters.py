"""A bad parameter is refused when the model is made, by name."""

import math

import numpy as np
import pytest
from scipy import stats

import library
from conventions import Choice, Exponential, ModelError, Normal, Uniform, simulate
from library import Delay, Station, Truncated

SOUND = {
    "Source": {"interarrival": 1},
    "VaryingSource": {"rate": [(0, 1), (5, 2)]},
    "ReplaySource": {"arrivals": [1]},
    "Station": {"service": 1, "servers": 2},
    "ImpatientStation": {"service": 1, "patience": 1},
    "PreemptiveStation": {"service": 1},
    "StaffedStation": {"service": 1, "servers": [(0, 1), (5, 2)]},
    "UnreliableStation": {"service": 1, "time_to_failure": 1, "repair": 1},
    "Batch": {"size": 2},
    "AttributeRouter": {"values": [1]},
    "QueueSystem": {"interarrival": 1, "service": 1, "servers": 2},
    "Threshold": {"level": 0},
}
BAD_TIMES = [
    -1,
    math.nan,
    True,
    "5",
    None,
    [1],
    Normal(5, 1),
    Uniform(-1, 1),
    stats.norm(9),
    Exponential,
    stats.expon,
    Choice(["a"]),
]
BAD_COUNTS = [0, -1, 1.5, True, "2"]
BAD = {
    "Source.interarrival": [*BAD_TIMES, 0, Uniform(0, 0)],
    "Source.limit": [-1, 2.5],
    "Source.first": [-1],
    "Source.kind": [["a", "b"], lambda: "a"],
    "Source.priority": ["high", {"a": "high"}, Choice(["high"]), Choice(["high", 1, 2]), math.nan],
    "Source.attributes": [["size"], {1: 2}, {"size": lambda: 1}, {"kind": "a"}],
    "VaryingSource.rate": [3, [1, 2], [], [(0, -1)], [(0, 0)], [(1, 1)], [(0, 1), (0, 2)], "ab"],
    "VaryingSource.period": [0, 5],
    "VaryingSource.max_rate": [3],
    "ReplaySource.arrivals": [
        [2, 1],
        [-1],
        [math.nan],
        ["1"],
        [{"at": 1}],
        "log.csv",
        {1, 2},
        [{"time": 1, "priority": "a"}],
    ],
    "Station.service": [*BAD_TIMES, math.inf, {}, {"a": -1}, {"a": Normal(5, 1)}],
    "Station.servers": BAD_COUNTS,
    "Station.capacity": [*BAD_COUNTS, 1],
    "Station.order": ["random"],
    "Station.quantiles": [[95], 0.95],
    "Station.bins": [[2, 1]],
    "Station.by_kind": [["a"]],
    "ImpatientStation.patience": BAD_TIMES,
    "PreemptiveStation.order": ["fifo"],
    "PreemptiveStation.interrupted": ["drop"],
    "StaffedStation.servers": [2, [(0, 0)], [(0, 1.5)], [(0, -1)]],
    "StaffedStation.period": [5],
    "UnreliableStation.time_to_failure": [0, Normal(9, 1)],
    "UnreliableStation.repair": [-1],
    "UnreliableStation.wears": ["idle"],
    "Line.stations": [[], [Delay(duration=1)], [Station], Station(service=1)],
    "Delay.duration": BAD_TIMES,
    "Batch.size": BAD_COUNTS,
    "Batch.kind": [Choice(["a", "b"])],
    "Batch.timeout": [-1],
    "RandomRouter.weights": [[], [0, 0], [1, -1], [math.nan], 2],
    "RoundRobinRouter.routes": BAD_COUNTS,
    "ShortestQueueRouter.routes": [0],
    "AttributeRouter.values": [[], ["a", "a"], "ab"],
    "AttributeRouter.by": [3],
    "QueueSystem.interarrival": [0, Normal(1, 1)],
    "QueueSystem.service": [-1],
    "QueueSystem.capacity": [1],
    "LoadBalancer.rate": [-1, 0, math.nan],
    "LoadBalancer.balance": [1.1, math.nan],
    "SecurityCheck.processors": [0],
    "SecurityCheck.travellers": [0],
    "SecurityCheck.speed": [0],
    "TrafficLight.green": [0],
    "TrafficLight.already_elapsed": [-1, 58],
    "TrafficSystem.already_elapsed": [58],
    "Policeman.away": [-1],
    "Crossing.phases": [[60, 10], [60, 10, 0, 10]],
    "Integrator.quantum": [0],
    "Integrator.rate": [math.inf],
    "Decay.rate": [-1],
    "Sum.weights": [[], ["a"]],
    "Gain.factor": [math.nan],
    "Threshold.band": [-1],
    "Thermostat.band": [0],
}


@pytest.mark.parametrize("which", BAD)
def test_refused_by_name(which):
    model, name = which.split(".")
    for value in BAD[which]:
        with pytest.raises(ModelError, match=f"^{model} cannot take {name}="):
            getattr(library, model)(**SOUND.get(model, {}) | {name: value})


def test_a_rate_function_needs_its_bound():
    with pytest.raises(ModelError, match="max_rate"):
        library.VaryingSource(rate=math.sin)


def test_a_negative_time_is_refused_with_the_way_out():
    with pytest.raises(ModelError, match="Truncated"):
        Station(service=Normal(5, 1))
    with pytest.raises(ModelError, match="next to nothing"):
        Truncated(Normal(-50, 1))


@pytest.mark.parametrize(
    "time",
    [np.float32(2), np.int64(2), Truncated(Normal(2, 3)), stats.gamma(2), stats.Uniform(a=1, b=3)],
)
def test_other_ways_to_give_a_time(time):
    system = library.QueueSystem(interarrival=time, service=time, servers=np.int64(2))
    found = simulate(system, until=2000).statistics
    assert found["utilization"] == pytest.approx(0.5, abs=0.1)


def test_only_numbers_can_be_truncated():
    with pytest.raises(ModelError, match="distribution of numbers"):
        Truncated(Choice(["a", "b"]))
