"""Several units, shifts, preemption, the with form, seize_all and deadlock, worked out by hand."""

import math

import pytest

from conventions import INFINITY, Experiment, check, grid
from library import Interrupted
from tests.library.views.processes.stories import Stage, at, desk, play, user, waiter


def test_a_small_request_does_not_overtake_a_large_one():
    users = [user(n, n, 10, units=units) for n, units in enumerate([7, 7, 1])]
    found = play(desk(10), *users, until=20)
    assert found.log == [(10, 0), (20, 1), (20, 2)]
    report = found.resources["desk"]
    assert (report["utilization"], report["mean_wait"]) == (0.75, pytest.approx(17 / 3))
    assert (report["seized"], report["released"]) == (15, 15)


def test_the_line_moves_when_the_large_request_at_its_front_gives_up():
    users = user("a", 0, 10), user("b", 1, 1, units=2, timeout=3), user("c", 2, 1)
    assert play(desk(2), *users).log == [(4, "b gave up"), (5, "c"), (10, "a")]


@pytest.mark.parametrize(
    ("setup", "others"),
    [(desk([(0, 0), (5, 1)]), []), (desk(0), [at(5, lambda _, has: has.desk.set_capacity(1))])],
)
def test_nobody_starts_before_the_first_shift(setup, others):
    found = play(setup, user("a", 1, 1), *others, until=10)
    report = found.resources["desk"]
    assert found.log == [(6, "a")]
    assert (report["mean_wait"], report["utilization"], report["mean_on_duty"]) == (4, 0.2, 0.5)


def test_holders_finish_when_the_capacity_falls_and_that_is_overtime():
    users = user("a", 0, 6), user("b", 0, 8), user("c", 1, 1)
    found = play(desk([(0, 2), (4, 1)]), *users, until=10)
    assert found.log == [(6, "a"), (8, "b"), (9, "c")]
    assert found.resources["desk"]["utilization"] == pytest.approx((6 + 8 + 1) / (2 * 6 + 4))


def test_a_shift_ends_before_anything_else_at_its_instant_and_repeats():
    users = user("a", 0, 14), user("b", 1, 1), user("c", 24, 1)
    found = play(desk([(0, 1), (4, 0)], period=10), *users, until=40)
    assert found.log == [(14, "a"), (21, "b"), (31, "c")]


def test_a_resource_made_during_the_run_follows_the_timetable_from_time_0():
    def late(model, has):
        yield model.hold(27)
        has.desk = model.add_resource("desk", [(0, 1), (4, 0)], period=10)

    assert play(lambda model: {}, late, user("a", 28, 1), until=40).log == [(31, "a")]


def test_the_warm_up_restarts_the_time_on_duty_too():
    users = user("a", 0, 12, units=2), user("b", 13, 2)
    report = play(desk([(0, 3), (10, 1)]), *users, until=20, warmup=11).resources["desk"]
    assert report["utilization"] == pytest.approx((2 + 2) / (2 + 8))
    assert (report["seized"], report["released"]) == (1, 3)


def test_a_resource_that_closes_on_a_line_leaves_a_note():
    found = play(desk([(0, 1), (4, 0)]), *(user(n, 0, 1) for n in range(20)), until=30)
    assert "mean wait for the resource 'desk' is misleading" in found.notes[0]
    assert play(desk([(0, 3), (1, 1)]), user("a", 2, 1, units=2), until=9).notes
    assert math.isnan(play(desk(0), until=5).resources["desk"]["utilization"])


def test_the_entries_of_a_feature_that_a_run_did_not_use_can_still_be_read():
    class Reader(Stage):
        def finalize(self, elapsed):
            self.log = [self.resources["desk"][name] for name in ("preempted", "mean_on_duty")]

    [row] = Experiment(Reader(setup=desk(3), stories=()), until=1).run(0).rows
    assert (row["log"], "preempted" in row["resources"]["desk"]) == ([0, 3], False)


def resuming(name, comes, work, **options):
    def job(model, has):
        yield model.hold(comes)
        left = work
        while left:
            with has.desk.seize(**options) as turn:
                yield turn
                try:
                    yield model.hold(left)
                    left = 0
                except Interrupted as stop:
                    assert stop.cause is has.desk and stop.by.name in ("abrupt", "customer")
                    left = stop.remaining
                    model.note(f"{name} preempted")
        model.note(name)

    return job


def test_a_preempted_job_resumes():
    found = play(desk(), resuming("routine", 0, 10, priority=1), user("urgent", 2, 3, preempt=True))
    assert found.log == [(2, "routine preempted"), (5, "urgent"), (13, "routine")]
    assert (found.resources["desk"]["utilization"], found.resources["desk"]["preempted"]) == (1, 1)


def test_the_latest_of_the_least_urgent_is_preempted_and_never_an_equal():
    holders = [
        resuming(name, n, 20, priority=p)
        for n, (name, p) in enumerate(zip("abcd", [2, 2, 1, 0], strict=True))
    ]
    urgent = [user(n, 5 + n, 30, preempt=True) for n in range(4)]
    log = play(desk(4), *holders, *urgent, until=15).log
    assert log == [(5, "b preempted"), (6, "a preempted"), (7, "c preempted")]


def test_nobody_is_preempted_until_that_would_free_enough():
    stories = (
        user("a", 0, 4),
        resuming("b", 0, 9, priority=1),
        user("c", 1, 1, units=2, preempt=True),
    )
    assert play(desk(2), *stories).log == [(4, "a"), (4, "b preempted"), (5, "c"), (10, "b")]


def test_a_process_that_is_preempted_as_it_gets_its_unit_hears_of_it_at_its_next_yield():
    def instant(model, has):
        yield has.desk.seize(priority=1)
        has.desk.release()
        yield model.hold(1)
        model.note("instant")

    def abrupt(model, has):
        yield has.desk.seize()
        yield model.hold(2)
        has.desk.release()
        yield has.desk.seize(preempt=True)
        yield model.hold(3)
        has.desk.release()

    routine = resuming("routine", 1, 4, priority=1)
    assert play(desk(), abrupt, routine).log == [(2, "routine preempted"), (9, "routine")]
    assert play(desk(), abrupt, instant).log == [(3, "instant")]


def test_with_leaves_the_line_or_releases_however_the_block_ends():
    def visit(model, has):
        try:
            with has.desk.seize(units=2) as turn:
                yield turn
                has.desk.release()
                yield model.hold(INFINITY)
        except Interrupted:
            model.note((has.desk.in_use, has.desk.waiting))

    def caller(model, has):
        served, waiting = (model.start_process(visit(model, has)) for _ in range(2))
        for process in (waiting, served):
            yield model.hold(1)
            process.interrupt()

    assert play(desk(2), caller).log == [(1, (1, 0)), (2, (0, 0))]


def ward(model):
    return {name: model.add_resource(name) for name in ("nurse", "room", "desk")}


def patient(names, comes, together=False, **options):
    def stay(model, has):
        yield model.hold(comes)
        first, second = (getattr(has, name) for name in names)
        if together:
            with model.seize_all([first, second]) as turn:
                yield turn
                yield model.hold(3)
        else:
            with first.seize() as turn:
                yield turn
                yield model.hold(1)
                with second.seize(**options) as turn:
                    yield turn
                    yield model.hold(2)
        model.note(names[0])

    stay.__name__ = f"{names[0]} first"
    return stay


def test_two_resources_in_one_with_statement():
    def both(model, has):
        yield model.hold(1)
        with has.desk.seize() as one, has.room.seize() as other:
            yield one
            yield other
            yield model.hold(1)
        model.note((has.desk.in_use, has.room.in_use))

    assert play(ward, use("a", 0, 2, ["room"]), both).log == [(0, "a"), (3, (0, 0))]


OPPOSITE = (("nurse", "room"), 0), (("room", "nurse"), 0.5), (("room", "nurse"), 4)


def test_seizing_in_opposite_orders_is_a_deadlock_and_seize_all_is_none():
    stories = [patient(*each) for each in OPPOSITE]
    [note] = play(ward, *stories, until=50).notes
    assert "deadlock" in note
    assert note.endswith(
        "Since time 1.5, 'nurse first' holds nurse and waits for room; "
        "'room first' holds room and waits for nurse."
    )
    assert "deadlock" in str(check(Stage(setup=ward, stories=tuple(stories)), until=50))
    found = play(ward, *(patient(*each, together=True) for each in OPPOSITE), until=50)
    assert (found.notes, [time for time, _ in found.log]) == ([], [3, 6, 9])


@pytest.mark.filterwarnings("ignore:.*deadlock")
def test_a_batch_says_which_scenarios_deadlock():
    designs = [tuple(patient(*each, together=flag) for each in OPPOSITE) for flag in (False, True)]
    [note] = Experiment(Stage, grid(stories=designs), 2, parameters={"setup": ward}).run(0).notes
    assert "2 of 4 runs, in 1 scenario" in note


def greedy(units, more):
    def grab(model, has):
        yield has.desk.seize(units=units)
        yield model.hold(2)
        yield has.desk.seize(units=more)

    return grab


def waits_for_its_child(model, has):
    yield has.desk.seize()
    yield model.wait_for(model.start_process(user("child", 1, 1)(model, has)))


@pytest.mark.parametrize(
    ("setup", "stories", "is_deadlock"),
    [
        (desk(), [greedy(1, 1)], True),
        (desk(4), [greedy(2, 1), greedy(2, 1)], True),
        (desk(3), [greedy(1, 1), user("large", 1, 1, units=3)], True),
        (desk(), [waits_for_its_child], True),
        (desk([(0, 2), (1, 1)]), [greedy(1, 1), at(99, print)], True),
        (desk([(0, 1), (99, 2)]), [greedy(1, 1)], False),
        (desk(4), [greedy(2, 1), user("slow", 0, 99, units=2)], False),
        (desk(0), [user("a", 0, 1)], False),
        (ward, [patient(*each, timeout=99) for each in OPPOSITE], False),
    ],
)
def test_only_a_ring_that_nothing_can_break_is_a_deadlock(setup, stories, is_deadlock):
    notes = play(setup, *stories, until=50).notes
    assert any("deadlock" in note for note in notes) == is_deadlock


def use(name, comes, stays, resources):
    def customer(model, has):
        yield model.hold(comes)
        wanted = [getattr(has, each) for each in resources]
        yield model.seize_all(wanted) if len(wanted) > 1 else wanted[0].seize()
        model.note(name)
        yield model.hold(stays)
        for resource in wanted:
            resource.release()

    return customer


def test_seize_all_holds_nothing_and_delays_nobody_but_keeps_its_place():
    both = ["nurse", "room"]
    stories = use("a", 0, 5, ["nurse"]), use("b", 1, 2, both), use("c", 2, 1, ["room"])
    stories += use("d", 3, 1, ["nurse"]), use("e", 6, 1, both), use("f", 6.5, 1, ["room"])
    found = play(ward, *stories)
    assert found.log == [(0, "a"), (2, "c"), (5, "b"), (7, "d"), (7, "f"), (8, "e")]
    assert found.resources["room"]["mean_wait"] == (0 + 4 + 0.5 + 2) / 4


def test_releasing_one_by_one_does_not_pass_over_an_earlier_seize_all():
    both = ["nurse", "room"]
    stories = use("a", 0, 5, both), use("b", 1, 2, both), use("c", 2, 1, ["nurse"])
    assert play(ward, *stories).log == [(0, "a"), (5, "b"), (7, "c")]


def test_seize_all_sees_every_change_of_shift_at_an_instant():
    def setup(model):
        opens, closes = [(0, 0), (5, 2)], [(0, 1), (5, 0), (8, 1)]
        return {"a": model.add_resource("a", opens), "b": model.add_resource("b", closes)}

    def both(model, has):
        with model.seize_all({has.a: 2, has.b: 1}) as turn:
            model.note((yield turn))

    gives_up = waiter("short", 0, lambda model, has: model.seize_all([has.a, has.b], timeout=2))
    assert play(setup, both, gives_up).log == [(2, ("short", False)), (8, True)]
