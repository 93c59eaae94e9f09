"""The security check, the traffic lights and the colours."""

import heapq

import numpy as np
import pytest

from conventions import Coupled, Exponential, Output, component, parameter, simulate
from library import (
    Colours,
    Crossing,
    Decay,
    Integrator,
    LoadBalancer,
    Policeman,
    QueueSystem,
    SecurityCheck,
    Thermostat,
    TrafficLight,
    TrafficSystem,
)
from library.systems.security_check import Dispatcher, Entrance, Traveller
from tests.library.support import Wired


def shown(model, until, *commands):
    inputs = [(time, "control", word) for time, word in commands]
    result = simulate(model, until=until, inputs=inputs, keep_outputs=True, strict=True)
    return [(time, value) for time, _, value in result.outputs]


def test_the_light_cycles():
    assert shown(TrafficLight(), 177) == [
        (57, "yellow"),
        (60, "red"),
        (120, "green"),
        (177, "yellow"),
    ]
    assert shown(TrafficLight(already_elapsed=7), 113) == [
        (50, "yellow"),
        (53, "red"),
        (113, "green"),
    ]
    assert simulate(TrafficLight(), until=240).statistics["green_share"] == 57 / 120


def test_the_light_goes_manual_and_back():
    colours = shown(TrafficLight(), 600, (10, "to_manual"), (20, "to_manual"), (500, "to_auto"))
    assert colours == [(10, "off"), (500, "red"), (560, "green")]


@pytest.mark.parametrize("word", ["to_auto", "nonsense", None, 3])
def test_any_other_input_leaves_the_schedule_as_it_was(word):
    commands = [(time, word) for time in (0.1, 30.7, 57, 58, 100.3)]
    assert shown(TrafficLight(), 130, *commands) == shown(TrafficLight(), 130)


def test_two_commands_at_one_instant_leave_the_light_in_the_later_mode():
    assert shown(TrafficLight(), 70, (5, "to_manual"), (5, "to_auto")) == [
        (5, "red"),
        (65, "green"),
    ]


def test_the_policeman_takes_over_and_hands_back():
    assert shown(Policeman(), 500) == [(200, "take_over"), (300, "hand_back"), (500, "take_over")]
    assert shown(TrafficSystem(), 500)[4:] == [
        (180, "red"),
        (200, "off"),
        (300, "red"),
        (360, "green"),
        (417, "yellow"),
        (420, "red"),
        (480, "green"),
        (500, "off"),
    ]


def test_list_order_decides_the_tie_at_200():
    assert shown(TrafficSystem(green=197), 200) == [(197, "yellow"), (200, "off")]
    light_first = Wired(
        blocks={"light": TrafficLight(green=197), "policeman": Policeman()},
        links=[("policeman.says", "light.control", lambda _: "to_manual"), ("light.show", "out")],
    )
    assert shown(light_first, 200) == [(197, "yellow"), (200, "red"), (200, "off")]


def test_the_crossing_cycles():
    assert shown(Crossing(), 130, (30, "to_auto")) == [
        (60, ("yellow", "red")),
        (70, ("red", "green")),
        (120, ("red", "yellow")),
        (130, ("green", "red")),
    ]
    found = simulate(Crossing(), until=260).statistics
    assert found == pytest.approx({"green_share_1": 60 / 130, "green_share_2": 50 / 130})


def test_blinking_is_left_into_the_second_phase():
    assert shown(Crossing(), 510, (5, "to_blinking"), (9, "to_blinking"), (500, "to_auto")) == [
        (5, ("blinking", "blinking")),
        (500, ("yellow", "red")),
        (510, ("red", "green")),
    ]


def test_one_colour_sets_five():
    result = simulate(Colours(colour="blue"))
    assert [found["shown"] for found in result.components.values()] == ["blue"] * 5
    assert result.statistics["shown"] == ["blue"] * 5


class JustTheEntrance(Coupled):
    """Gives the travellers of SecurityCheck, since its entrance has the same path."""

    traveller = Output()
    mean_size: float = parameter()
    entrance: Entrance = component()

    def initialize(self):
        self.entrance = Entrance(travellers=500, mean_gap=30, mean_size=self.mean_size)
        self.couple(self.entrance.traveller, self.traveller)


@pytest.mark.parametrize(
    ("processors", "mean_size", "speed"), [(1, 20, 0.5), (3, 20, 0.5), (2, 2, 4)]
)
def test_security_check_against_a_recursion(processors, mean_size, speed):
    outputs = simulate(JustTheEntrance(mean_size=mean_size), keep_outputs=True).outputs
    assert outputs[0][0] == 0
    free, dispatcher_free, departures = [0.0] * processors, 0.0, []
    for arrival, _, traveller in outputs:
        assert isinstance(traveller.size, int) and traveller.size >= 1
        dispatcher_free = max(arrival, dispatcher_free, heapq.heappop(free)) + 1
        end = dispatcher_free + 20 + max(1, traveller.size / speed)
        heapq.heappush(free, end)
        departures.append((end, dispatcher_free - arrival))
    departures.sort()
    model = SecurityCheck(processors=processors, mean_size=mean_size, speed=speed)
    result = simulate(model, until=1e9)
    times = result.statistics["queueing_times"]
    assert sorted(times) == pytest.approx(sorted(time for _, time in departures))
    assert times[-1] == pytest.approx(departures[-1][1])
    assert result.time == pytest.approx(departures[-1][0])
    assert min(times) >= 1
    assert result.statistics["mean_queueing_time"] == pytest.approx(np.mean(times))
    assert result.statistics["max_queueing_time"] == max(times)


def test_the_processor_idle_longest_is_chosen():
    inputs = [(0, "traveller", Traveller(0, 1))] * 4 + [
        (5, "freed[2]", 0),
        (6, "freed[1]", 0),
        (7, "freed[0]", 0),
        (9, "traveller", Traveller(9, 1)),
    ]
    outputs = simulate(Dispatcher(processors=3), inputs=inputs, keep_outputs=True).outputs
    assert [(time, int(port[-2])) for time, port, _ in outputs] == [
        (1, 0),
        (2, 1),
        (3, 2),
        (6, 2),
        (10, 1),
    ]


def test_security_check_by_number_of_processors():
    def times(processors):
        model = SecurityCheck(processors=processors)
        return np.array(
            [simulate(model, replication=r).statistics["queueing_times"] for r in range(8)]
        )

    fifths = times(1).mean(axis=0).reshape(5, 100).mean(axis=1)
    assert np.all(np.diff(fifths) > 2000)
    assert 100 < times(2).mean() < 1000
    assert np.median(times(3)) < 3
    assert np.quantile(times(4), 0.75) == 1 and times(4).mean() < 6


def test_security_check_honours_the_warm_up():
    whole = simulate(SecurityCheck()).statistics["queueing_times"]
    later = simulate(SecurityCheck(), warmup=5000).statistics
    count = len(later["queueing_times"])
    assert 250 < count < 400 and later["queueing_times"] == whole[-count:]
    assert later["mean_queueing_time"] == pytest.approx(np.mean(whole[-count:]))


@pytest.mark.parametrize(
    ("model", "until"),
    [
        (LoadBalancer(), 10),
        (QueueSystem(interarrival=Exponential(1), service=Exponential(2), capacity=3), 50),
        (SecurityCheck(travellers=30), None),
        (TrafficSystem(), 700),
        (Crossing(), 300),
        (Colours(), None),
        (Integrator(), 1),
        (Decay(quantum=0.02), 5),
        (Thermostat(quantum=0.02), 8),
    ],
    ids=lambda value: type(value).__name__,
)
def test_worked_systems_pass_strict_mode(model, until):
    assert simulate(model, until, strict=True).statistics == simulate(model, until).statistics
