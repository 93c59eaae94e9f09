"""Stocks, stores, signals, conditions and combined waits, worked out by hand."""

import pytest

from conventions import NO_EVENT, Atomic, SimulationError, simulate, state_variable
from library import Interrupted, ProcessModel, Signal, Stock
from tests.library.views.processes.stories import Stage, at, desk, play, user, waiter


def tank(capacity=None, initial=0):
    return lambda model: {"tank": model.add_stock("tank", capacity, initial)}


def rack(*arguments, **options):
    return lambda model: {"rack": model.add_store("rack", *arguments, **options)}


def everything(model):
    made = desk()(model) | tank(10)(model) | rack(1)(model)
    return made | {"bell": model.add_signal("bell"), "free": 0}


def take(comes, amount, **options):
    return waiter("take", comes, lambda _, has: has.tank.take(amount, **options))


def put(comes, amount, **options):
    return waiter("put", comes, lambda _, has: has.tank.put(amount, **options))


def times(found):
    return [time for time, _ in found.log]


def test_takers_wait_for_a_delivery():
    found = play(tank(initial=2), take(1, 1), take(2, 1), take(3, 1), put(60, 5), until=100)
    assert [time for time, (what, _) in found.log if what == "take"] == [1, 2, 60]
    assert found.resources["tank"] == {
        "mean_level": (2 + 1 + 40 * 4) / 100,
        "min_level": 0,
        "max_level": 4,
        "level": 4,
        "taken": 3,
        "mean_queue_length": 0.57,
        "max_queue_length": 1,
        "mean_wait": 19,
        "max_wait": 57,
        "waiting": 0,
        "gave_up": 0,
        "put": 5,
        "mean_queue_length_to_put": 0,
        "max_queue_length_to_put": 0,
        "mean_wait_to_put": 0,
        "max_wait_to_put": 0,
        "waiting_to_put": 0,
        "gave_up_to_put": 0,
    }


def test_both_sides_of_a_stock_are_served_in_order():
    stories = take(1, 8, timeout=4), take(2, 1), take(3, 1, priority=-1), put(6, 9), put(7, 1)
    found = play(tank(10, 5), *stories, take(9, 3), until=12, warmup=5.5)
    assert found.log[:3] == [(3, ("take", True)), (5, ("take", False)), (5, ("take", True))]
    assert times(found)[3:] == [9, 9, 9]
    report = found.resources["tank"]
    assert (report["level"], report["mean_wait_to_put"], report["taken"]) == (10, 2.5, 3)


def test_rounding_leaves_nobody_waiting_and_nothing_behind():
    found = play(tank(0.3, 0.3), take(1, 0.1), take(2, 0.1), take(3, 0.1), put(4, 0.1 + 0.2))
    assert (times(found), found.resources["tank"]["level"]) == ([1, 2, 3, 4], 0.3)
    assert found.resources["tank"]["min_level"] == 0
    assert play(tank(initial=10**15), take(1, 10**15 + 1)).log == []
    assert play(tank(initial=1e12), take(1, 1e12 - 1)).resources["tank"]["level"] == 1
    assert times(play(tank(initial=1e12), take(1, 1e12), take(2, 1e-6))) == [1]
    assert len(play(tank(initial=300.0), *(take(n, 0.1) for n in range(3001))).log) == 3000


def get(name, comes, **options):
    return waiter(name, comes, lambda _, has: has.rack.get(**options))


def bring(comes, item):
    return waiter(f"put {item}", comes, lambda _, has: has.rack.put(item))


def test_a_get_with_where_delays_nobody_and_keeps_its_place():
    even = {"where": lambda item: item % 2 == 0}
    stories = get("a", 1, **even), get("b", 2), get("c", 3), get("d", 3, timeout=5, **even)
    log = play(rack(None, [1]), *stories, bring(4, 2), bring(5, 3), bring(6, 5)).log
    got = [(time, what) for time, what in log if len(what[0]) == 1]
    assert got == [(2, ("b", 1)), (4, ("a", 2)), (5, ("c", 3)), (8, ("d", NO_EVENT))]


def test_a_store_has_a_capacity_and_may_have_an_order():
    look = at(3, lambda model, has: model.note((has.rack.items, has.rack.waiting_to_put)))
    found = play(rack(2, [5], key=abs), bring(1, -3), bring(2, 1), look, get("a", 4), get("b", 5))
    assert found.log[1:] == [(3, ([-3, 5], 1)), (4, ("a", -3)), (4, ("put 1", True)), (5, ("b", 1))]


def test_a_signal_wakes_all_who_wait_now():
    def listen(name, comes, **options):
        return waiter(name, comes, lambda model, has: model.wait_for(has.bell, **options))

    ring = at(2, lambda _, has: has.bell.fire("fire"))
    stories = listen("a", 0), listen("b", 1, priority=-1), ring, listen("c", 3, timeout=1)
    log = play(everything, *stories).log
    assert log == [(2, ("b", "fire")), (2, ("a", "fire")), (4, ("c", NO_EVENT))]


def test_a_condition_still_holds_when_its_process_goes_on():
    def claim(name, **options):
        def story(model, has):
            if (yield model.wait_until(lambda: has.free > 0, **options)):
                has.free -= 1
            model.note((name, has.free))

        return story

    def add(time):
        return at(time, lambda _, has: setattr(has, "free", has.free + 1))

    snatch = at(2, lambda _, has: setattr(has, "free", 0))
    log = play(
        everything, claim("a"), claim("b"), claim("c", timeout=9), add(2), snatch, add(5)
    ).log
    assert log == [(2, ("a", 0)), (5, ("b", 0)), (9, ("c", 0))]


def test_a_condition_sees_a_change_of_shift():
    opens = waiter("a", 0, lambda model, has: model.wait_until(lambda: has.desk.capacity))
    assert play(desk([(0, 0), (7, 1)]), opens).log == [(7, ("a", True))]


def test_first_of_withdraws_the_others():
    def race(model, has):
        waits = has.desk.seize(), has.tank.take(1), model.wait_for(model.mail), model.hold(9)
        return model.first_of(*waits, model.wait_for(has.bell))

    ring = at(2, lambda _, has: has.bell.fire("ring"))
    stories = user("a", 0, 3), waiter("b", 1, race), ring, put(4, 1)
    found = play(everything, *stories, inputs=[(5, "mail", "late")])
    assert found.log[0] == (2, ("b", (4, "ring")))
    assert (found.resources["desk"]["in_use"], found.resources["desk"]["gave_up"]) == (0, 1)
    assert (found.resources["tank"]["level"], found.unread_inputs) == (1, 1)


@pytest.mark.parametrize("seize_first", [True, False])
@pytest.mark.parametrize("holder_first", [True, False])
def test_of_waits_that_end_together_the_first_listed_does(seize_first, holder_first):
    def race(model, has):
        yield model.hold(1)
        with has.desk.seize() as turn:
            waits = [turn, model.hold(4)]
            model.note((yield model.first_of(waits if seize_first else waits[::-1])))

    def holder(model, has):
        with has.desk.seize() as turn:
            yield turn
            for span in [5] if holder_first else [3, 2]:
                yield model.hold(span)

    assert play(desk(), holder, race).log == [(5, (0, True if seize_first else None))]


def test_the_timeout_of_first_of_comes_after_all_else_at_its_instant():
    def holder(model, has):
        yield has.desk.seize()
        for span in (3, 2):
            yield model.hold(span)
        has.desk.release()
        yield model.hold(9)

    race = waiter(
        "a",
        1,
        lambda model, has: model.first_of(model.wait_until(lambda: not has.desk.in_use), timeout=4),
    )
    assert play(desk(), holder, race).log == [(5, ("a", (0, True)))]


def test_first_of_takes_only_one_of_two_that_are_ready():
    both = waiter("a", 0, lambda model, has: model.first_of(has.tank.take(2), has.tank.take(1)))
    found = play(tank(initial=3), both)
    assert (found.log, found.resources["tank"]["level"]) == ([(0, ("a", (0, True)))], 1)


def test_all_of_waits_for_everything_at_once():
    def errand(model, span):
        yield model.hold(span)
        return span

    def everyone(model, has, **options):
        children = [model.wait_for(model.start_process(errand(model, n))) for n in (3, 1)]
        return model.all_of(*children, model.wait_for(has.bell), model.hold(2), **options)

    hurried = waiter("b", 0, lambda model, has: everyone(model, has, timeout=2.5))
    ring = at(1.5, lambda _, has: has.bell.fire("ring"))
    log = play(everything, waiter("a", 0, everyone), hurried, ring).log
    assert log == [(2.5, ("b", NO_EVENT)), (3, ("a", [3, 1, "ring", None]))]


def test_an_interrupt_of_first_of_says_how_long_was_left():
    def race(model, has):
        try:
            yield model.first_of(has.tank.take(1, timeout=20), model.hold(9))
        except Interrupted as stop:
            model.note((stop.remaining, stop.by.name, has.tank.waiting))

    def boss(model, has):
        racer = model.start_process(race(model, has))
        yield model.hold(2)
        racer.interrupt()

    assert play(tank(), boss).log == [(2, (7, "boss", 0))]


def yields(make):
    return waiter("", 1, make)


def forgets_its_turn(model, has):
    with has.desk.seize():
        yield model.hold(1)


def releases_too_many(model, has):
    yield has.desk.seize()
    has.desk.release(units=2)


def unaware(model, has):
    yield has.desk.seize(priority=1)
    yield model.hold(5)


def releases_what_it_lost(model, has):
    try:
        yield from unaware(model, has)
    except Interrupted:
        has.desk.release()


def resumes_a_wait(model, has):
    try:
        yield has.desk.seize(priority=1)
        yield has.tank.take(1)
    except Interrupted as stop:
        yield model.hold(stop.remaining)


def unpacks_a_timeout(model, has):
    _, _ = yield model.first_of(has.tank.take(1), timeout=1)


def delegates(make):
    def customer(model, has):
        yield from make(model, has)

    return customer


def takes_with(model, has):
    with has.tank.take(1) as turn:
        yield turn


@pytest.mark.parametrize(
    ("story", "message"),
    [
        (releases_too_many, r"released 2 units of 'desk', but holds only 1.*release\(units=1\)"),
        (yields(lambda m, has: has.desk.seize(units=2)), "never has more than 1"),
        (yields(lambda m, has: m.seize_all([has.desk, has.desk])), "never has more than 1"),
        (yields(lambda m, has: has.desk.seize(units=0)), "whole number, 1 or more"),
        (yields(lambda m, has: m.seize_all([has.tank])), "resources themselves"),
        (yields(lambda m, has: m.seize_all(has.desk)), "list of resources"),
        (yields(lambda m, has: has.tank.take(11)), "capacity is 10, so it would wait for ever"),
        (yields(lambda m, has: has.tank.put(11)), "capacity is 10, so it would wait for ever"),
        (yields(lambda m, has: has.tank.take(-1)), "cannot be -1.*0 or more"),
        (yields(lambda m, has: has.tank.put(float("nan"))), "cannot be nan"),
        (yields(lambda m, has: m.wait_until(has.free > 0)), "is False.*lambda: self.is_open"),
        (yields(lambda m, has: m.wait_until(lambda: print)), "with its brackets"),
        (yields(lambda m, has: m.wait_until(lambda: 1 / 0)), "condition of the process"),
        (yields(lambda m, has: has.rack.get(where=3)), "where is 3.*lambda tool"),
        (yields(lambda m, has: has.bell), r"yield self.wait_for\(signal\)"),
        (yields(lambda m, has: m.wait_for(has.tank)), r"yield stock.take\(amount\)"),
        (yields(lambda m, has: m.first_of(has.bell, m.hold(1))), "Give it new waits"),
        (yields(lambda m, has: m.first_of()), "no waits"),
        (yields(lambda m, has: m.all_of(has.desk.seize())), "seize_all"),
        (at(1, lambda m, has: has.rack.put("tool")), "without yield"),
        (at(1, lambda m, has: has.desk.set_capacity(1.5)), "whole number, 0 or more"),
        (at(1, lambda m, has: m.add_resource("a", [(1, 2)])), "begin with the value at time 0"),
        (at(1, lambda m, has: m.add_resource("a", 2, period=8)), "must be a timetable"),
        (at(1, lambda m, has: m.add_resource("a", [(0, 1), (9, 0)], period=8)), "above the last"),
        (at(1, lambda m, has: m.add_stock("a", 5, 6)), "more than its capacity"),
        (at(1, lambda m, has: m.add_store("tank")), "a name of its own"),
        (at(1, lambda m, has: m.add_store("a", items=3)), "must be a list"),
        (at(1, lambda m, has: Stock()), "self.add_stock"),
        (at(1, lambda m, has: Signal()), "self.add_signal"),
        (resumes_a_wait, "would never end"),
        (unpacks_a_timeout, "gives just NO_EVENT"),
        (
            yields(lambda m, has: has.desk.request()),
            "It has capacity, in_use, name, release, seize",
        ),
        (forgets_its_turn, "yield turn"),
        (unaware, "preempted from 'desk' and did not expect it"),
        (releases_what_it_lost, "preempted no longer holds"),
        (delegates(lambda m, has: m.hold(1)), "not yield from"),
        (delegates(lambda m, has: has.desk.seize()), "not yield from"),
        (takes_with, "Only seize and seize_all"),
    ],
)
def test_a_mistake_names_the_process_and_says_what_to_write(story, message):
    with pytest.raises(SimulationError, match=message) as caught:
        play(everything, story, user("urgent", 3, 1, preempt=True))
    assert f"process '{story.__name__}'" in str(caught.value)


class Plain:
    def wait_until(self, time):
        return self.hold(time - self.now)


class Declaring(Atomic):
    first_of: int = state_variable(7, statistic=True)


@pytest.mark.parametrize(
    "bases", [(ProcessModel, Plain, Declaring), (Plain, Declaring, ProcessModel)]
)
def test_a_users_own_names_win_over_the_newer_methods(bases):
    class Old(*bases):
        add_store: str = state_variable("mine", statistic=True)

        def initialize_state(self):
            self.start_process(self.seize_all())

        def seize_all(self):
            yield self.wait_until(4)

    result = simulate(Old())
    assert (result.time, result.statistics["first_of"], result.statistics["add_store"]) == (
        4,
        7,
        "mine",
    )


def test_a_trace_shows_what_is_held_and_awaited():
    class Shown(Stage):
        fuel: object = state_variable()

        def initialize_state(self):
            super().initialize_state()
            self.fuel = self.has.tank

    race = waiter("a", 1, lambda model, has: model.first_of(has.tank.take(2), has.rack.get()))
    lines = []
    simulate(
        Shown(setup=everything, stories=(race, put(2, 3))), trace=lambda e: lines.append(str(e))
    )
    for shown in (
        "customer waits for tank or rack",
        "tank: 0 of 10, 1 waiting",
        "tank: 1 of 10, 0",
    ):
        assert shown in "\n".join(lines)
