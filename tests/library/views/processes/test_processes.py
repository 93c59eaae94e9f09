import gc
import math
import random

import pytest
import simpy

from conventions import (
    INFINITY,
    NO_EVENT,
    Coupled,
    Exponential,
    Input,
    ModelError,
    Output,
    SimulationError,
    component,
    constant,
    parameter,
    simulate,
    state_variable,
)
from library import Interrupted, ProcessModel, Resource, Sink, Source, Station


class Story(ProcessModel):
    """Starts each of ``stories`` as a process."""

    mail = Input()
    lanes = Input(count=2)
    out = Output()

    stories: tuple = parameter(constant=True)
    capacity: int = parameter(default=1, constant=True)
    desk: Resource = state_variable()
    log: list = state_variable([], statistic=True)

    def initialize_state(self):
        self.desk = self.add_resource("desk", self.capacity)
        for story in self.stories:
            self.start_process(story(self))

    def note(self, what):
        self.log.append((self.now, what))


def run(*stories, capacity=1, **settings):
    return simulate(Story(stories=stories, capacity=capacity), **settings).statistics


def visitor(name, comes, stays, priority=0, patience=INFINITY, called_away=None):
    def visit(model):
        served = False
        try:
            served = yield model.desk.seize(priority=priority, timeout=patience)
            if served:
                yield model.hold(stays)
            model.note((name, "served" if served else "gave up"))
        except Interrupted:
            model.note((name, "called away"))
        if served:
            model.desk.release()

    def come(model):
        yield model.hold(comes)
        process = model.start_process(visit(model))
        if called_away is not None:
            yield model.hold(called_away)
            if process.alive:
                process.interrupt()

    return come


def in_simpy(visitors, capacity):
    env, log = simpy.Environment(), []
    desk = simpy.PriorityResource(env, capacity)

    def visit(name, stays, priority, patience):
        with desk.request(priority) as turn:
            try:
                served = turn in (yield turn | env.timeout(patience))
                if served:
                    yield env.timeout(stays)
                log.append((env.now, (name, "served" if served else "gave up")))
            except simpy.Interrupt:
                log.append((env.now, (name, "called away")))

    def come(name, comes, stays, priority, patience, called_away):
        yield env.timeout(comes)
        process = env.process(visit(name, stays, priority, patience))
        yield env.timeout(called_away)
        if process.is_alive:
            process.interrupt()

    for details in visitors:
        env.process(come(*details))
    env.run()
    return log


@pytest.mark.parametrize("capacity", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_priorities_timeouts_and_interrupts_agree_with_simpy(seed, capacity):
    draw = random.Random(seed).uniform
    visitors = [
        (name, draw(0, 100), draw(0, 5), int(draw(0, 3)), draw(0, 8), draw(0, 15))
        for name in range(200)
    ]
    log = run(*(visitor(*details) for details in visitors), capacity=capacity)["log"]
    assert {outcome for _, (_, outcome) in log} == {"served", "gave up", "called away"}
    assert log == in_simpy(visitors, capacity)


@pytest.mark.parametrize("seed", range(20))
def test_no_unit_or_process_is_lost_when_everything_ties(seed):
    draw = random.Random(seed).randrange
    visitors = [visitor(n, draw(9), draw(3), draw(2), draw(3), draw(4)) for n in range(60)]
    found = run(*visitors, capacity=2)
    desk = found["resources"]["desk"]
    assert sorted(name for _, (name, _) in found["log"]) == list(range(60))
    assert (desk["in_use"], desk["waiting"], found["still_waiting"]) == (0, 0, [])
    assert desk["seized"] == desk["released"] == 60 - desk["gave_up"]


def test_a_resources_statistics():
    visitors = [visitor("a", 0, 4), visitor("b", 0, 9), visitor("c", 1, 9)]
    visitors += [visitor("d", 2, 1, patience=1), visitor("e", 6, 1)]
    found = run(*visitors, capacity=2, until=8)
    assert found["resources"]["desk"] == {
        "utilization": 1,
        "mean_queue_length": (3 + 1 + 2) / 8,
        "max_queue_length": 2,
        "mean_wait": 1,
        "max_wait": 3,
        "waiting": 1,
        "seized": 3,
        "released": 1,
        "gave_up": 1,
        "in_use": 2,
    }
    assert found["still_waiting"] == [
        "visit holds until 9",
        "visit holds until 13",
        "visit waits for desk",
    ]


def test_an_unused_resource_is_reported():
    desk = run(until=5)["resources"]["desk"]
    assert desk["utilization"] == 0
    assert math.isnan(desk["mean_wait"])


def test_a_deadlock_is_reported():
    def greedy(model):
        yield model.desk.seize()
        yield model.desk.seize()

    assert run(greedy)["still_waiting"] == ["greedy waits for desk"]


def test_inputs_and_timeouts():
    def reader(model):
        for _ in range(4):
            model.note((yield model.wait_for(model.mail, timeout=2)))
            yield model.hold(1)
        model.send(model.out, (yield model.wait_for(model.lanes[1])))
        yield model.wait_for(model.lanes[1])

    inputs = [(1, "mail", None), (1.5, "mail", "kept"), (8, "mail", "just in time")]
    inputs += [(0, "lanes[0]", "unread"), (12, "lanes[1]", "second lane")]
    result = simulate(Story(stories=(reader,)), inputs=inputs, keep_outputs=True)
    found = result.statistics
    assert found["log"] == [(1, None), (2, "kept"), (5, NO_EVENT), (8, "just in time")]
    assert result.outputs == [(12, "out", "second lane")]
    assert found["unread_inputs"] == 1
    assert found["still_waiting"] == ["reader waits for an input on lanes[1]"]


def test_waiting_for_a_process_gives_what_it_returned():
    def errand(model):
        yield model.hold(3)
        return "bread"

    def parent(model):
        child = model.start_process(errand(model))
        for timeout in (1, 5, 5):
            model.note((yield model.wait_for(child, timeout=timeout)))
        model.note((yield from errand(model)))

    assert run(parent)["log"] == [(1, NO_EVENT), (3, "bread"), (3, "bread"), (6, "bread")]


def test_every_interrupt_arrives_with_its_cause_and_the_time_left():
    def machine(model):
        left = 10
        while left:
            try:
                yield model.hold(left)
                left = 0
            except Interrupted as stop:
                left = stop.remaining
                model.note((stop.cause, left))
        model.note("done")

    def gremlin(model):
        process = model.start_process(machine(model))
        process.interrupt("before it began")
        yield model.hold(4)
        process.interrupt("first")
        process.interrupt("second")

    assert run(gremlin)["log"] == [
        (0, ("before it began", 10)),
        (4, ("first", 6)),
        (4, ("second", 6)),
        (10, "done"),
    ]


@pytest.mark.filterwarnings("error")
def test_finally_blocks_run_when_the_run_ends_and_change_no_result():
    cleaned = []

    def tidy(model):
        try:
            yield model.desk.seize()
            yield model.hold(10)
        finally:
            cleaned.append(model.now)
            model.note("left")
            model.desk.release()

    found = run(tidy, tidy, tidy, until=5)
    assert cleaned == [5, 5, 5]
    gc.collect()
    assert (found["log"], found["resources"]["desk"]["released"]) == ([], 0)


def yields(make):
    def faulty(model):
        yield model.hold(7)
        yield make(model)

    return faulty


def calls(do):
    def faulty(model):
        yield model.hold(7)
        do(model)

    return faulty


def nap(model):
    yield model.hold(1)


def keeps_the_desk(model):
    yield model.hold(7)
    yield model.desk.seize()


def spins(model):
    yield model.hold(7)
    while True:
        yield model.desk.seize()
        model.desk.release()


def interrupts_too_late(model):
    child = model.start_process(nap(model))
    yield model.hold(7)
    child.interrupt()


def starts_twice(model):
    steps = nap(model)
    model.start_process(steps)
    yield model.hold(7)
    model.start_process(steps)


@pytest.mark.parametrize(
    ("story", "message"),
    [
        (yields(lambda m: 5), r"'faulty' yielded 5. .*yield self.hold\(5\)"),
        (yields(lambda m: None), "need no yield"),
        (yields(lambda m: m.desk), r"yield resource.seize\(\)"),
        (yields(lambda m: (m.out, 1)), "call self.send"),
        (yields(nap), "yield from"),
        (yields(lambda m: m.start_process(nap(m))), r"wait_for\(process\)"),
        (yields(lambda m: m.hold(-1)), "hold is -1, which reaches into the past"),
        (yields(lambda m: m.desk.seize(timeout=-1)), "timeout for 'desk' is -1"),
        (yields(lambda m: m.wait_for(m.out)), "one of this model's input ports"),
        (yields(lambda m: m.wait_for(m.lanes)), "one of this model's input ports"),
        (yields(lambda m: [m.hold(1), m.hold(2)]), "one thing at a time"),
        (calls(lambda m: m.hold(1)), "without yield"),
        (calls(lambda m: (m.desk.seize(), m.desk.release())), "without yield"),
        (calls(lambda m: m.desk.release()), "'faulty' released 'desk', which it does not hold"),
        (calls(lambda m: m.start_process(nap)), "with its brackets"),
        (calls(lambda m: m.start_process(nap(m)).interrupt()), "'nap' was interrupted"),
        (calls(lambda m: m.add_resource("desk")), "a name of its own"),
        (calls(lambda m: m.add_resource("till", -1)), "capacity of 'till' cannot be -1"),
        (calls(lambda m: Resource(capacity=2)), "self.add_resource"),
        (calls(lambda m: 1 / 0), "ZeroDivisionError"),
        (keeps_the_desk, "ended while holding 'desk'"),
        (spins, "'spins' yielded 1,000,000 times"),
        (interrupts_too_late, "'nap' has ended"),
        (starts_twice, "started before"),
    ],
)
def test_mistakes(story, message):
    with pytest.raises(SimulationError, match=message) as caught:
        run(story)
    assert caught.value.time == 7


def test_a_process_method_without_any_yield_is_explained():
    with pytest.raises(ModelError, match="Only a process can hold"):
        run(lambda model: model.hold(1))


def test_on_input_is_refused():
    class Mixed(ProcessModel):
        def on_input(self, port, value):
            pass

    with pytest.raises(ModelError, match="wait_for"):
        simulate(Mixed())


class Bench(ProcessModel):
    job = Input()
    done = Output()

    draw: object = constant()
    workers: Resource = state_variable()

    def initialize_constants(self):
        self.draw = self.sampler(Exponential(mean=1.5), "service")

    def initialize_state(self):
        self.workers = self.add_resource("workers", 2)
        self.start_process(self.door())

    def door(self):
        while True:
            self.start_process(self.work((yield self.wait_for(self.job))))

    def work(self, job):
        yield self.workers.seize()
        yield self.hold(self.draw())
        self.workers.release()
        self.send(self.done, job)


class Shop(Coupled):
    middle: object = parameter()

    source: Source = component()
    bench: object = component()
    packing: Station = component()
    sink: Sink = component()

    def initialize(self):
        self.source = Source(interarrival=Exponential(mean=1))
        self.bench = self.middle
        self.packing = Station(service=Exponential(mean=0.5))
        self.sink = Sink()
        self.couple(self.source.job, self.bench.job)
        self.couple(self.bench.done, self.packing.job)
        self.couple(self.packing.done, self.sink.job)


def test_a_process_model_between_queueing_blocks_acts_as_a_station_does():
    ours, theirs = (
        simulate(Shop(middle=middle), until=500, warmup=50, seed=4).components
        for middle in (Bench(), Station(service=Exponential(mean=1.5), servers=2))
    )
    assert ours["sink"]["arrived"] == theirs["sink"]["arrived"] > 400
    assert ours["sink"]["mean_time_in_system"] == pytest.approx(
        theirs["sink"]["mean_time_in_system"]
    )
    for name in ("utilization", "mean_queue_length", "mean_wait"):
        assert ours["bench"]["resources"]["workers"][name] == pytest.approx(theirs["bench"][name])


def test_a_process_model_between_queueing_blocks_passes_strict_mode():
    strict, plain = (simulate(Shop(middle=Bench()), 20, strict=flag) for flag in (True, False))
    assert strict.components["sink"] == plain.components["sink"]
