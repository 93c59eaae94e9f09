import math
import threading

import pytest

from conventions import ModelError, Simulation, simulate
from library import LoadBalancer
from tests.observe.models import Server, Ticker, scripted


class FakeWall:
    """Sleeping moves the time, and runs any plan that falls due on a thread of its own."""

    def __init__(self, plans=(), oversleep=0.0):
        self.time, self.plans, self.oversleep = 100.0, list(plans), oversleep

    def now(self):
        return self.time

    def sleep(self, seconds, woken):
        wake_at = self.time + seconds + self.oversleep
        while self.plans and self.plans[0][0] <= wake_at and not woken.is_set():
            self.time, plan = self.plans.pop(0)
            thread = threading.Thread(target=plan)
            thread.start()
            thread.join()
        if not woken.is_set():
            assert wake_at < math.inf, "nothing would ever end this sleep"
            self.time = wake_at


def wall_times(wall, speed, cost=lambda time: 0):
    times = []

    def note(event):
        times.append(wall.time - 100)
        wall.time += cost(event.time)

    Simulation(Ticker(period=10), until=45, trace=note).run(speed=speed, _wall=wall)
    return [*times[1:], wall.time - 100]


def test_events_and_the_end_come_at_their_time_over_the_speed():
    assert wall_times(FakeWall(), speed=5) == [2, 4, 6, 8, 9]


def test_lateness_does_not_add_up():
    assert wall_times(FakeWall(oversleep=0.25), speed=5) == [2.25, 4.25, 6.25, 8.25, 9.25]
    assert wall_times(FakeWall(), 5, cost=lambda time: 3 * (time == 10)) == [2, 5, 6, 8, 9]


@pytest.mark.parametrize("resolution", [None, 0.001])
def test_pacing_changes_no_result(resolution):
    settings = {"until": 20, "warmup": 3, "resolution": resolution}
    simulation = Simulation(LoadBalancer(), **settings)
    simulation.run(2, speed=3, _wall=FakeWall())
    simulation.run(speed=0.1, _wall=FakeWall())
    assert simulation.finish() == simulate(LoadBalancer(), **settings)


@pytest.mark.parametrize(("resolution", "arrival"), [(None, 2.5), (1, 3)])
def test_an_input_from_another_thread_arrives_at_the_wall_clocks_time(resolution, arrival):
    threads = set()
    simulation = Simulation(
        Server(duration=4),
        until=20,
        resolution=resolution,
        keep_outputs=True,
        trace=lambda _: threads.add(threading.current_thread()),
    )
    wall = FakeWall([(101.25, lambda: simulation.inject("take", "a"))])
    simulation.run(speed=2, _wall=wall)
    assert simulation.finish().outputs == [(arrival + 4, "give", "a")]
    assert threads == {threading.current_thread()}
    assert wall.time == 110


def test_with_no_end_it_waits_for_inputs_until_stopped_or_finished():
    simulation = Simulation(scripted(external=lambda model, _: model.stop_run()))
    simulation.run(speed=1, _wall=FakeWall([(107, lambda: simulation.inject("take", 1))]))
    assert (simulation.finish().reason, simulation.now) == ("stop_run", 7)

    simulation = Simulation(Ticker(period=1))
    simulation.run(speed=1, _wall=FakeWall([(103.5, simulation.finish)]))
    assert simulation.finish().statistics["sent"] == 3


def test_no_input_is_lost_when_real_threads_race_with_the_start_and_the_end():
    def feed():
        for number in range(200):
            simulation.inject("take", number)

    received = []
    simulation = Simulation(scripted(external=lambda _, value: received.append(value)))
    threads = [threading.Thread(target=feed) for _ in range(3)]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        simulation.run(simulation.now + 1, speed=1000)
    simulation.finish()
    assert sorted(received) == sorted([*range(200)] * 3)


@pytest.mark.parametrize("speed", [0, -1, math.inf, math.nan, "2", True])
def test_a_wrong_speed_is_refused(speed):
    with pytest.raises(ModelError, match="speed is the simulated time"):
        Simulation(Ticker(period=1), until=1).run(speed=speed)
