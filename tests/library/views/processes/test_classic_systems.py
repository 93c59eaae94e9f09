"""Whole systems as processes, and in SimPy or from blocks, on the same random numbers."""

import random

import pytest
import simpy

from conventions import Coupled, Exponential, Output, component, parameter, simulate
from library import Delay, Interrupted, Pool, Source, Station
from tests.library.views.processes.stories import play


def in_simpy(start, until):
    env, log = simpy.Environment(), []
    start(env, lambda what: log.append((env.now, what)))
    env.run(until)
    return log


def agree(ours, theirs):
    assert len(ours) > 30
    assert sorted(ours) == sorted(theirs)


@pytest.mark.parametrize("seed", range(5))
def test_a_petrol_station_with_a_tanker(seed):
    draw = random.Random(seed).randint
    cars = [(draw(5, 100), draw(25, 45)) for _ in range(100)]

    def car(model, has, litres):
        with has.pumps.seize() as pump:
            yield pump
            yield has.tank.take(litres)
            yield model.hold(litres / 2)
        model.note(litres)

    def road(model, has):
        for gap, litres in cars:
            yield model.hold(gap)
            model.start_process(car(model, has, litres))

    def tanker(model, has):
        while True:
            yield model.wait_until(lambda: has.tank.level < 50)
            yield model.hold(300)
            yield has.tank.put(200 - has.tank.level)

    def setup(model):
        return {"pumps": model.add_resource("pumps", 2), "tank": model.add_stock("tank", 200, 200)}

    def start(env, note):
        pumps, tank, called = simpy.Resource(env, 2), simpy.Container(env, 200, 200), []

        def delivery():
            yield env.timeout(300)
            called.clear()
            yield tank.put(200 - tank.level)

        def customer(litres):
            with pumps.request() as pump:
                yield pump
                yield tank.get(litres)
                if tank.level < 50 and not called:
                    called.append(env.process(delivery()))
                yield env.timeout(litres / 2)
            note(litres)

        def arrivals():
            for gap, litres in cars:
                yield env.timeout(gap)
                env.process(customer(litres))

        env.process(arrivals())

    found = play(setup, road, tanker, until=9000.25)
    assert found.resources["tank"]["max_wait"] > 0
    agree(found.log, in_simpy(start, 9000.25))


@pytest.mark.parametrize("seed", range(5))
def test_a_machine_shop_whose_repairman_is_preempted(seed):
    def machine(number):
        def steps(model, has):
            draw = random.Random(10 * seed + number)
            while True:
                yield model.hold(draw.expovariate(1 / 300))
                with has.man.seize(priority=1, preempt=True) as turn:
                    yield turn
                    yield model.hold(30)
                model.note(number)

        return steps

    def chores(model, has):
        while True:
            left = 45
            while left:
                with has.man.seize(priority=2) as turn:
                    yield turn
                    try:
                        yield model.hold(left)
                        left = 0
                    except Interrupted as stop:
                        left = stop.remaining
            model.note(-1)

    def start(env, note):
        man = simpy.PreemptiveResource(env)

        def breakdowns(number):
            draw = random.Random(10 * seed + number)
            while True:
                yield env.timeout(draw.expovariate(1 / 300))
                with man.request(priority=1) as turn:
                    yield turn
                    yield env.timeout(30)
                note(number)

        def other_work():
            while True:
                left = 45
                while left:
                    with man.request(priority=2) as turn:
                        yield turn
                        end = env.now + left
                        try:
                            yield env.timeout(left)
                            left = 0
                        except simpy.Interrupt:
                            left = end - env.now
                note(-1)

        for steps in (*map(breakdowns, range(6)), other_work()):
            env.process(steps)

    stories = *map(machine, range(6)), chores
    found = play(lambda model: {"man": model.add_resource("man")}, *stories, until=3000)
    assert found.resources["man"]["preempted"] > 0
    agree(found.log, in_simpy(start, 3000))


@pytest.mark.parametrize("seed", range(5))
def test_a_ticket_queue_that_all_leave_when_it_sells_out(seed):
    draw = random.Random(seed)
    gaps = [draw.expovariate(2) for _ in range(100)]

    def fan(model, has):
        with has.desk.seize() as turn:
            which, _ = yield model.first_of(turn, model.wait_for(has.sold_out))
            if which == 0:
                has.left -= 1
                if not has.left:
                    has.sold_out.fire()
                yield model.hold(1)
        model.note(which)

    def door(model, has):
        for gap in gaps:
            yield model.hold(gap)
            if has.left:
                model.start_process(fan(model, has))

    def setup(model):
        return {"desk": model.add_resource("desk"), "sold_out": model.add_signal("out"), "left": 25}

    def start(env, note):
        desk, sold_out, seats = simpy.Resource(env), env.event(), list(range(25))

        def customer():
            with desk.request() as turn:
                if is_served := turn in (yield turn | sold_out):
                    if not seats.pop():
                        sold_out.succeed()
                    yield env.timeout(1)
            note(0 if is_served else 1)

        def arrivals():
            for gap in gaps:
                yield env.timeout(gap)
                if seats:
                    env.process(customer())

        env.process(arrivals())

    agree(play(setup, door).log, in_simpy(start, 100))


class Shop(Coupled):
    """The same jobs go to a Station, and to a Pool around a Delay."""

    came = Output()

    units: object = parameter()
    source: Source = component()
    station: Station = component()
    pool: Pool = component()
    work: Delay = component()

    def initialize(self):
        def service(job):
            return SERVICES[job.number]

        self.source = Source(interarrival=Exponential(mean=1))
        self.station = Station(service=service, servers=2)
        self.pool, self.work = (
            Pool(units=self.units, period=period_of(self.units)),
            Delay(duration=service),
        )
        self.couple(self.source.job, self.came)
        self.couple(self.source.job, self.station.job)
        self.couple(self.source.job, self.pool.seize[0])
        self.couple(self.pool.seized[0], self.work.job)
        self.couple(self.work.done, self.pool.release[0])


SERVICES = [random.Random(number).expovariate(1 / 1.6) for number in range(1000)]


def period_of(units):
    return None if units == 2 else 30


@pytest.mark.parametrize("units", [2, [(0, 3), (10, 0), (14, 1), (20, 4)]])
def test_a_process_model_equals_a_pool_and_a_station(units):
    from_blocks = simulate(Shop(units=units), until=600, warmup=50, keep_outputs=True)

    def job(model, has, number):
        with has.desk.seize() as turn:
            yield turn
            yield model.hold(SERVICES[number])

    def door(model, has):
        for time, _, arrival in from_blocks.outputs:
            yield model.hold(time - model.now)
            model.start_process(job(model, has, arrival.number))

    def setup(model):
        return {"desk": model.add_resource("desk", units, period=period_of(units))}

    desk = play(setup, door, until=600, warmup=50).resources["desk"]
    for block in ("pool", "station") if units == 2 else ("pool",):
        for name in ("utilization", "mean_wait", "mean_queue_length", "max_queue_length"):
            assert desk[name] == pytest.approx(from_blocks.components[block][name], rel=1e-9)
