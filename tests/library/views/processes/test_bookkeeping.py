"""The cases in which the short cuts of the scheduler and the resources must give way."""

import pytest

from conventions import simulate
from library import BlockModel, Interrupted, gpss
from tests.library.views.processes.stories import at, desk, play, user, waiter

both_ways = pytest.mark.parametrize("native", [None, False])


@both_ways
def test_the_first_preemption_takes_from_the_holder_who_was_served_last(native):
    def holder(name, comes):
        def steps(model, has):
            yield model.hold(comes)
            with has.desk.seize(priority=1) as turn:
                yield turn
                try:
                    yield model.hold(10)
                except Interrupted:
                    model.note(f"{name} preempted")

        return steps

    # They begin in one order, and are served in another. The second is served from the line.
    holders = holder("first", 2), holder("second", 3), holder("third", 1)
    urgent = [user("urgent", comes, 20, preempt=True) for comes in (5, 6, 7)]
    log = play(desk(3), user("early", 0, 4), *holders, *urgent, native=native).log
    assert log[1:4] == [(5, "second preempted"), (6, "first preempted"), (7, "third preempted")]


@both_ways
@pytest.mark.parametrize("order", ["abc", "acb", "bac", "bca", "cab", "cba"])
def test_a_process_releases_what_it_holds_in_any_order(order, native):
    def setup(model):
        return {name: model.add_resource(name) for name in "abc"}

    def worker(model, has):
        for resource in vars(has).values():
            yield resource.seize()
        for name in order:
            yield model.hold(1)
            getattr(has, name).release()

    found = play(setup, worker, until=4, native=native)
    assert [found.resources[name]["utilization"] for name in order] == [0.25, 0.5, 0.75]


@both_ways
def test_a_woken_process_goes_after_one_that_is_due_but_for_rounding(native):
    def adds_up(model, has):
        yield model.hold(0.1)
        yield model.hold(0.2)
        model.note("due")

    found = play(
        lambda model: {"bell": model.add_signal("bell")},
        adds_up,
        waiter("woken", 0, lambda model, has: model.wait_for(has.bell, timeout=0.3 + 1e-9)),
        at(0.3, lambda model, has: has.bell.fire()),
        native=native,
    )
    assert found.log == [(0.3, "due"), (0.3, ("woken", None))]


@both_ways
def test_a_line_for_a_bundle_outlasts_hundreds_of_other_bundles(native):
    def setup(model):
        return {"desk": model.add_resource("desk"), "pens": model.add_resource("pens", 600)}

    def customer(name, comes):
        def steps(model, has):
            yield model.hold(comes)
            with model.seize_all([has.desk, has.pens]) as turn:
                yield turn
                yield model.hold(10)
            model.note(name)

        return steps

    def borrower(model, has):
        yield model.hold(2)
        for units in range(1, 600):
            with model.seize_all({has.pens: units}) as turn:
                yield turn

    customers = customer("a", 0), customer("b", 1), customer("c", 3)
    found = play(setup, *customers, borrower, native=native)
    assert found.log == [(10, "a"), (20, "b"), (30, "c")]


def test_a_block_that_is_derived_from_advance_lets_time_pass():
    class Walk(gpss.Advance): ...

    class Corridor(BlockModel):
        def blocks(self):
            return [gpss.Generate(1, limit=1), Walk(4), gpss.Terminate(1)]

    assert simulate(Corridor(termination_count=1)).time == 5


@pytest.mark.parametrize("settings", [{}, {"native": False}, {"strict": True}])
def test_a_process_holds_thousands_of_units_that_it_seized_one_by_one(settings):
    def hoarder(model, has):
        for _ in range(5000):
            yield has.desk.seize()
        yield model.hold(1)
        has.desk.release(units=4000)
        yield model.hold(2)

    found = play(desk(5000), hoarder, until=2, **settings)
    assert found.resources["desk"]["utilization"] == 0.6


@both_ways
def test_a_unit_that_comes_free_in_overtime_does_not_pass_on(native):
    users = user("a", 0, 4), user("b", 0, 6), user("c", 1, 2)
    found = play(desk([(0, 2), (2, 1)]), *users, until=10, native=native)
    assert found.log == [(4, "a"), (6, "b"), (8, "c")]
    assert found.resources["desk"]["mean_on_duty"] == 1.4


@both_ways
def test_overtime_ends_with_a_release_although_nobody_waits(native):
    found = play(desk([(0, 2), (2, 1)]), user("a", 0, 4), user("b", 0, 6), until=10, native=native)
    assert found.resources["desk"]["mean_on_duty"] == 1.4
