"""Seeded random programs: the same times as in SimPy, and nothing lost when everything ties."""

import gc
import random
import sys
import tracemalloc
from collections import Counter

import pytest
import simpy

from conventions import NO_EVENT
from library import Interrupted
from library.views.processes.line import WaitingLine
from tests.library.views.processes.stories import play

STEPS = ["use", "urgent", "take", "give", "get", "pick", "bring", "listen", "ring", "race"]


def program(seed):
    """For each process, its steps: a pause, what to do, and the numbers that it needs."""
    draw = random.Random(seed)
    return [
        [
            (
                draw.uniform(0, 30),
                draw.choice(STEPS),
                draw.randint(1, 4),
                draw.uniform(0.1, 9),
                draw.uniform(0, 15),
            )
            for _ in range(12)
        ]
        for _ in range(25)
    ]


def in_ours(plans):
    def setup(model):
        return {
            "desk": model.add_resource("desk", 2),
            "crew": model.add_resource("crew", 2),
            "tank": model.add_stock("tank", 8, 4),
            "rack": model.add_store("rack", 3),
            "bell": model.add_signal("bell"),
        }

    def step(model, has, what, size, span, patience):
        if what in ("use", "urgent"):
            resource = has.desk if what == "use" else has.crew
            with resource.seize(priority=size, timeout=patience, preempt=what == "urgent") as turn:
                if not (yield turn):
                    return "gave up"
                try:
                    yield model.hold(span)
                except Interrupted as stop:
                    return round(stop.remaining, 6)
        elif what in ("take", "give"):
            return (yield (has.tank.take if what == "take" else has.tank.put)(size))
        elif what in ("get", "pick"):
            where = (lambda item: item == size) if what == "pick" else None
            item = yield has.rack.get(where=where, timeout=patience)
            return None if item is NO_EVENT else item
        elif what == "bring":
            return (yield has.rack.put(size))
        elif what == "listen":
            return (yield model.all_of(model.wait_for(has.bell), model.hold(span)))[0]
        elif what == "ring":
            has.bell.fire(size)
        else:
            with has.desk.seize(priority=size) as turn:
                which, _ = yield model.first_of(
                    turn, model.wait_for(has.bell), model.hold(patience)
                )
                if which == 0:
                    yield model.hold(span)
                return which

    def story(name, plan):
        def steps(model, has):
            for pause, *details in plan:
                yield model.hold(pause)
                model.note((name, details[0], (yield from step(model, has, *details))))

        return steps

    return play(setup, *map(story, range(len(plans)), plans)).log


def in_simpy(plans):
    env, log = simpy.Environment(), []
    desk, crew = simpy.PriorityResource(env, 2), simpy.PreemptiveResource(env, 2)
    tank, rack = simpy.Container(env, 8, 4), simpy.FilterStore(env, 3)
    bell = [env.event()]

    def step(what, size, span, patience):
        if what in ("use", "urgent"):
            with (desk if what == "use" else crew).request(priority=size) as turn:
                if turn not in (yield turn | env.timeout(patience)):
                    return "gave up"
                end = env.now + span
                try:
                    yield env.timeout(span)
                except simpy.Interrupt:
                    return round(end - env.now, 6)
        elif what in ("take", "give"):
            yield (tank.get if what == "take" else tank.put)(size)
            return True
        elif what in ("get", "pick"):
            with rack.get(lambda item: what == "get" or item == size) as wanted:
                return (yield wanted | env.timeout(patience)).todict().get(wanted)
        elif what == "bring":
            yield rack.put(size)
            return True
        elif what == "listen":
            heard = bell[0]
            return (yield heard & env.timeout(span))[heard]
        elif what == "ring":
            bell.pop().succeed(size)
            bell.append(env.event())
        else:
            with desk.request(priority=size) as turn:
                waits = [turn, bell[0], env.timeout(patience)]
                ended = yield env.any_of(waits)
                which = [each in ended for each in waits].index(True)
                if which == 0:
                    yield env.timeout(span)
                return which

    def steps(name, plan):
        for pause, *details in plan:
            yield env.timeout(pause)
            outcome = yield from step(*details)
            log.append((env.now, (name, details[0], outcome)))

    for name, plan in enumerate(plans):
        env.process(steps(name, plan))
    env.run()
    return log


@pytest.mark.parametrize("seed", range(25))
def test_a_random_program_gives_the_times_that_simpy_gives(seed):
    ours, theirs = (
        sorted(run(program(seed)), key=lambda e: (e[0], e[1][0])) for run in (in_ours, in_simpy)
    )
    assert len({what for _, (_, what, _) in ours}) == len(STEPS)
    assert ours == theirs


def chaos(seed):
    """Stories full of ties, timeouts, interrupts, preemption and changing capacity."""
    draw = random.Random(seed)
    counts, visitors = Counter(), []

    def setup(model):
        counts.clear()
        visitors.clear()
        draw.seed(seed)
        return {
            "a": model.add_resource("a", [(0, 3), (4, 0), (6, 1), (9, 4)], period=12),
            "b": model.add_resource("b", 3),
            "tank": model.add_stock("tank", 6, 3),
            "rack": model.add_store("rack", 2),
            "bell": model.add_signal("bell"),
        }

    def options():
        return {"priority": draw.randrange(3), "timeout": draw.choice([0, 1, 3, 8])}

    def visit(model, has, number):
        try:
            resource, size = draw.choice([has.a, has.b]), draw.randint(1, 3)
            if draw.random() < 0.3:
                wanted = model.seize_all({has.a: size, has.b: draw.randint(1, 2)}, **options())
            else:
                wanted = resource.seize(units=size, preempt=draw.random() < 0.4, **options())
            with wanted as turn:
                odd = (lambda item: item % 2) if draw.random() < 0.5 else None
                waits = {
                    "units": lambda: turn,
                    "taken": lambda: has.tank.take(size, **options()),
                    "put": lambda: has.tank.put(size, **options()),
                    "got": lambda: has.rack.get(where=odd, **options()),
                    "brought": lambda: has.rack.put(number, **options()),
                    "heard": lambda: model.wait_for(has.bell),
                    "saw": lambda: model.wait_until(lambda: has.tank.level == size),
                }
                names = ["units", *draw.sample(list(waits)[1:], draw.randrange(3))]
                draw.shuffle(names)
                if len(names) > 1:
                    which, value = yield model.first_of([waits[name]() for name in names])
                else:
                    which, value = 0, (yield turn)
                if names[which] == "got" and value is not NO_EVENT:
                    counts["item", value] -= 1
                elif names[which] == "brought" and value:
                    counts["item", number] += 1
                elif value is True:
                    counts[names[which]] += size
                yield model.hold(draw.randrange(3))
        except Interrupted as stop:
            counts["interrupted" if stop.cause is None else "preempted"] += 1
        counts["ended"] += 1

    def door(model, has):
        for number in range(150):
            yield model.hold(draw.choice([0, 0, 1]))
            visitors.append(model.start_process(visit(model, has, number)))
            if (chance := draw.random()) < 0.15:
                if (chosen := draw.choice(visitors[-8:])).alive:
                    chosen.interrupt()
            elif chance < 0.25:
                has.b.set_capacity(draw.randrange(4))
            elif chance < 0.3:
                has.bell.fire()

    def auditor(model, has):
        while True:
            yield model.hold(0.5 if model.now == 0 else 1)
            audit(model, has, counts)

    return setup, (door, auditor), counts


def audit(model, has, counts):
    """Between instants: everything is accounted for, and nobody waits who could be served."""
    assert has.tank.level == 3 + counts["put"] - counts["taken"]
    items = {key[1]: count for key, count in counts.items() if isinstance(key, tuple) and count}
    assert items == dict.fromkeys(has.rack.items, 1)
    processes = list(model._agenda.processes.values())
    waits = [part for each in processes if each._wait for part in each._wait.parts or [each._wait]]
    waits.sort(key=lambda wait: (wait.priority, wait.place[1]))

    def line(target):
        return [wait for wait in waits if wait.target is target]

    for resource in (has.a, has.b):
        held = [each for process in processes for each in process._held if each.target is resource]
        assert resource.in_use == sum(request.held for request in held)
        joint = [wait for wait in waits if resource in getattr(wait.target, "needs", ())]
        assert resource.waiting == len(line(resource)) + len(joint)
        for first in line(resource)[:1]:
            spare = [
                each.held for each in held if first.preempts and each.priority > first.priority
            ]
            assert resource.in_use - sum(spare) + first.asked > resource.capacity
        for wait in joint:
            assert any(
                each.in_use + units > each.capacity
                or any(waits.index(other) < waits.index(wait) for other in line(each))
                for each, units in wait.target.needs.items()
            )
    assert all(first.asked > has.tank.level for first in line(has.tank._takers)[:1])
    assert all(first.asked > 6 - has.tank.level for first in line(has.tank._putters)[:1])
    assert not line(has.rack._putters) or has.rack.level == 2
    for wait in line(has.rack._takers):
        assert not [item for item in has.rack.items if wait.asked is None or wait.asked(item)]
    assert not any(wait.asked() for wait in waits if wait.target.name == "a condition")


@pytest.mark.parametrize("seed", range(40))
def test_nothing_is_lost_or_made_and_nobody_waits_in_vain(seed):
    setup, stories, counts = chaos(seed)
    found = play(setup, *stories, until=120)
    assert counts["ended"] == 150
    assert min(counts[name] for name in ("interrupted", "units")) > 0
    for name in "ab":
        report = found.resources[name]
        assert report["seized"] == report["released"] + report["preempted"]
        assert (report["in_use"], report["waiting"], found.notes) == (0, 0, [])
        assert 0 < report["utilization"] <= 1


def test_strict_mode_changes_nothing():
    setup, stories, _ = chaos(1)
    plain, strict = (play(setup, *stories, until=12, strict=flag) for flag in (False, True))
    assert repr(strict.resources) == repr(plain.resources)


def test_a_line_keeps_its_order_whoever_leaves():
    draw, line, places = random.Random(0), WaitingLine(), []
    for number in range(3000):
        if places and draw.random() < (0.3 if number < 1000 else 0.6):
            line.remove(places.pop(0 if draw.random() < 0.3 else draw.randrange(len(places))))
        else:
            places.append([draw.randrange(4), number, None])
            line.add(places[-1])
            places.sort()
        assert (line.first, line.length) == (places[0] if places else None, len(places))
        assert number % 50 or list(line) == places


WAITS = {
    "seize": lambda model, has, n: has.desk.seize(priority=n % 3, timeout=1e9),
    "seize_all": lambda model, has, n: model.seize_all([has.desk, has.room], priority=n % 3),
    "first_of": lambda model, has, n: model.first_of(has.desk.seize(), model.wait_for(has.bell)),
    "take": lambda model, has, n: has.tank.take(1),
    "get": lambda model, has, n: has.rack.get(),
}


def crowd(kind, size, until, meanwhile, **settings):
    """``size`` processes take turns. ``meanwhile`` is called at two times, once all are in line."""

    def setup(model):
        made = {name: model.add_resource(name) for name in ("desk", "room")}
        made |= {"tank": model.add_stock("tank", None, 1), "rack": model.add_store("rack", 1, [0])}
        return made | {"bell": model.add_signal("bell")}

    def member(model, has, number):
        while True:
            yield WAITS[kind](model, has, number)
            yield model.hold(1)
            for request in list(model._agenda.current._held):
                request.target.release()
            if kind in ("take", "get"):
                yield (has.tank if kind == "take" else has.rack).put(1)

    def door(model, has):
        for number in range(size):
            model.start_process(member(model, has, number))
        for span in (until / 3, until / 2):
            yield model.hold(span)
            meanwhile()

    play(setup, door, until=until, **settings)


@pytest.mark.parametrize("kind", WAITS)
def test_the_work_for_an_event_does_not_grow_with_the_line(kind):
    def lines_run(size):
        count = 0

        def count_line(frame, event, argument):
            nonlocal count
            count += 1
            return count_line

        tracers = [sys.gettrace(), count_line]
        # A tracer that begins during a run sees nothing of native code.
        crowd(kind, size, 120, lambda: sys.settrace(tracers.pop()), native=False)
        return count

    assert 0 < lines_run(1000) < 1.2 * lines_run(20)


@pytest.mark.parametrize("kind", WAITS)
def test_memory_is_flat(kind):
    sizes = []

    def measure():
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        crowd(kind, 5, 3000, measure)
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 40_000
