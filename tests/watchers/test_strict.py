"""Each rule of strict mode: a faulty model that it stops, and a sound one that it lets through."""

import copy
import functools
import io
import math
import random
from collections import deque
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pytest

from conventions import (
    NO_EVENT,
    Coupled,
    Exponential,
    Input,
    Level,
    Output,
    SimulationError,
    Tally,
    component,
    parameter,
    simulate,
)
from conventions.watchers.strict import global_generators
from library import LoadBalancer
from tests.observe.models import Job, Scripted, Wired, scripted


@attrs.define
class Slotted:
    size: int = 0

    @functools.cached_property
    def double(self):
        return 2 * self.size


def stopped(model, **settings):
    """The error of a model that runs without strict mode, and not with it."""
    simulate(model, until=10, **settings)
    with pytest.raises(SimulationError) as caught:
        simulate(model, until=10, strict=True, **settings)
    return caught.value


def passes(model, **settings):
    result = simulate(model, until=10, strict=True, **settings)
    assert repr(result.components) == repr(simulate(model, until=10, **settings).components)


def counting():
    count = 0
    while True:
        count += 1
        yield count


def table():
    return pytest.importorskip("pandas").DataFrame({"a": [1, 2]})


CHANGES = {
    "list": (list, lambda held: held.append(1)),
    "nested": (lambda: {"a": ([{1}],)}, lambda held: held["a"][0][0].add(len(held["a"][0][0]) + 1)),
    "deque": (lambda: deque([1, 2, 3]), lambda held: held.rotate()),
    "object": (Job, lambda held: held.stamps.append(1)),
    "slots": (Slotted, lambda held: setattr(held, "size", held.size + 1)),
    "array": (lambda: np.zeros(3), lambda held: np.add(held, 1, out=held)),
    "bytes": (bytearray, lambda held: held.append(1)),
    "tally": (Tally, lambda held: held.add(1)),
    "generator": (counting, next),
    "table": (table, lambda held: held.__setitem__("a", held["a"] + 1)),
}


@pytest.mark.parametrize(("make", "change"), CHANGES.values(), ids=CHANGES)
def test_a_change_in_place_is_stopped_unless_a_transition_makes_it_to_state(make, change):
    def change_state(model):
        change(model.held)

    def change_constant(model):
        change(model.fixed)

    error = stopped(Wired(members=[scripted(held=lambda _: make(), advance=change_state)]))
    assert (error.path, error.time, error.hook) == ("parts[0]", 0, "time_advance")
    assert "changed the state variable 'held' in place" in str(error)

    error = stopped(scripted(3, fixed=lambda _: make(), internal=change_constant))
    assert (error.time, error.hook) == (3, "internal_transition")
    assert "changed the constant 'fixed' in place" in str(error)

    passes(scripted(3, held=lambda _: make(), fixed=lambda _: make(), internal=change_state))


@pytest.mark.parametrize(
    ("step", "name", "hook", "words"),
    [
        ("advance", "held", "time_advance", "changed the state variable 'held'"),
        ("fixed", "fired", "initialize_constants", "changed the state variable 'fired'"),
        ("internal", "total", "internal_transition", "set the statistic 'total'"),
        ("held", "total", "initialize_state", "set the statistic 'total'"),
        ("internal", "initial_elapsed", "internal_transition", "'initial_elapsed'"),
    ],
)
def test_a_hook_sets_only_its_own_kind_of_variable(step, name, hook, words):
    error = stopped(scripted(3, **{step: lambda model: setattr(model, name, 1)}))
    assert error.hook == hook
    assert words in str(error)


def test_a_rebound_constant_is_stopped_at_the_hook_and_not_at_the_end():
    with pytest.raises(SimulationError, match="time 3: internal_transition changed the constant"):
        simulate(scripted(3, internal=lambda m: setattr(m, "fixed", 1)), until=10, strict=True)


def test_awkward_values_that_are_only_read_pass():
    def make(model):
        cycle, chain = [], None
        cycle.append(cycle)
        for _ in range(3000):
            chain = [chain]
        return {
            "nan": [math.nan, np.array([math.nan])],
            "links": (cycle, chain),
            "process": counting(),
            "method": model.act,
            "random": (model.rng, model.sampler(Exponential(mean=1), "x")),
            "file": model.enter_context(io.StringIO()),
            "level": Level(3),
            "cached": (Slotted(), Path("a", "b"), table()),
        }

    def read(model):
        for values in (model.fixed, model.held):
            slotted, path, frame = values["cached"]
            assert (slotted.double, path.name, frame["a"].sum()) == (0, "b", 3)
            assert hash(path) and not values["level"].mean > 3

    def use(model):
        model.fixed["file"].write("text")
        model.fixed["random"][0].random()
        model.fixed["random"][1]()

    passes(scripted(3, fixed=make, held=make, advance=read, internal=use), warmup=2)


@pytest.mark.parametrize(
    "draw",
    [
        lambda model: model.rng.random(),
        lambda model: model.fixed(),
        lambda model: model.sampler(Exponential(mean=2), "fresh")(),
    ],
)
def test_every_hook_may_draw_from_its_own_streams(draw):
    script = {
        "fixed": lambda model: model.sampler(Exponential(mean=1), "gap"),
        "held": lambda model: draw(model),
    }
    passes(scripted(3, advance=lambda model: draw(model) and None, **script))
    passes(scripted(3, internal=lambda model: [(model.give, draw(model))], **script))


@pytest.mark.parametrize(
    ("draw", "module"), [(random.random, "random"), (np.random.normal, "numpy.random")]
)
@pytest.mark.parametrize("step", ["fixed", "held", "advance", "internal", "finalize"])
def test_global_generators_are_refused(draw, module, step):
    error = stopped(scripted(3, **{step: lambda _: draw() and None}))
    assert f"generator of {module}," in str(error)
    assert "self.rng" in str(error)


def test_each_of_a_pair_of_global_normal_draws_is_noticed():
    for _ in range(2):
        with pytest.raises(SimulationError, match=r"numpy\.random"):
            simulate(scripted(held=lambda _: np.random.normal()), strict=True)


def test_a_hook_that_yields_is_checked_to_its_end():
    def internal(model):
        yield model.give, 1
        random.random()

    assert stopped(scripted(3, internal=internal)).hook == "internal_transition"


def hand_on(model):
    job, model.held = model.held, None
    return [(model.give, job)]


def send_and_keep(model):
    return [(model.give, model.held)]


def keep(model, job):
    model.held = job


def stamp(model, job):
    job.stamps.append(model.now)


def sender(internal=hand_on, **script):
    return scripted(1, held=lambda _: Job(), internal=internal, **script)


def test_the_one_receiver_may_change_what_was_handed_on():
    passes(Wired(members=[sender(), scripted(external=stamp)], links=[(0, 1)]))


def test_a_receiver_may_not_change_what_its_sender_holds():
    error = stopped(
        Wired(members=[sender(send_and_keep), scripted(external=stamp)], links=[(0, 1)])
    )
    assert (error.path, error.time, error.port) == ("parts[1]", 1, "take")
    assert "parts[0] still holds in its state variable 'held'" in str(error)


def test_a_sender_may_not_change_what_a_receiver_holds():
    source = sender(send_and_keep, finalize=lambda model: stamp(model, model.held))
    assert stopped(Wired(members=[source, scripted(external=keep)], links=[(0, 1)])).time == 10
    passes(Wired(members=[source, scripted()], links=[(0, 1)]))


@pytest.mark.parametrize("stamper", [1, 2])
def test_of_two_receivers_the_one_that_changes_the_message_is_named(stamper):
    members = [sender(), scripted(external=keep)]
    members.insert(stamper, scripted(external=stamp))
    assert stopped(Wired(members=members, links=[(0, 1), (0, 2)])).path == f"parts[{stamper}]"
    passes(Wired(members=members, links=[(0, 1, copy.deepcopy), (0, 2, copy.deepcopy)]))


def test_a_later_change_is_stopped_only_while_the_other_receiver_holds_on():
    def model(let_go_at):
        changer = scripted(5, external=keep, internal=lambda m: stamp(m, m.held))
        other = scripted(let_go_at, external=keep, internal=lambda m: keep(m, None))
        return Wired(members=[sender(), changer, other], links=[(0, 1), (0, 2)])

    assert stopped(model(let_go_at=6)).time == 5
    passes(model(let_go_at=4))


def test_a_message_that_a_translation_drops_has_no_second_receiver():
    members = [sender(), scripted(external=stamp), scripted()]
    passes(Wired(members=members, links=[(0, 1), (0, 2, lambda _: NO_EVENT)]))
    error = stopped(Wired(members=members, links=[(0, 1), (0, 2, lambda job: len(job.stamps))]))
    assert error.path == "parts[1]"


@pytest.mark.parametrize("translate", [lambda job: job.stamps.append(1), lambda _: random.random()])
def test_a_translation_is_pure(translate):
    error = stopped(Wired(members=[sender(), scripted()], links=[(0, 1, translate)]))
    assert "translation from parts[0].give to parts[1].take" in error.hook


def test_a_parent_leaves_its_components_statistics_alone():
    class Parent(Coupled):
        order: object = parameter(constant=True)
        child: Scripted = component()

        def initialize(self):
            self.child = scripted(finalize=lambda model: setattr(model, "total", [2, 1]))

        def finalize(self, elapsed, total_elapsed, remaining):
            self.order(self.child.total)

    assert "the statistic 'total' of child" in str(stopped(Parent(order=list.sort)))
    passes(Parent(order=sorted))


@pytest.mark.parametrize(
    ("declared", "good", "bad"),
    [
        (int, np.int64(1), 1.5),
        (float, 1, "1"),
        (Job | None, None, 0),
        (Literal["on", "off"], "on", "of"),
        (list[int], [1], [1, "2"]),
        (tuple[int, str], (1, "a"), (1, 2)),
        (tuple[float, ...], (1, 2.5), (None,)),
        (dict[str, Job], {"a": Job()}, {"a": 1}),
    ],
)
def test_a_value_must_suit_every_typed_port_on_its_way(declared, good, bad):
    class Box(Coupled):
        take = Input(declared)

    def sending(value, *translate):
        source = scripted(2, internal=lambda model: [(model.give, value)])
        return Wired(members=[source, Box()], links=[(0, 1, *translate)])

    passes(sending(good))
    passes(sending(bad, lambda _: good))
    passes(Box(), inputs=[(1, "take", good)])
    error = stopped(sending(bad))
    assert (error.path, error.time, error.port) == ("parts[0]", 2, "give")
    assert "the input 'take' of parts[1] is declared for" in str(error)
    assert "translation" in stopped(sending(good, lambda _: bad)).hook
    assert stopped(Box(), inputs=[(1, "take", bad)]).time == 1


def test_an_output_is_checked_even_if_nothing_is_coupled_to_it():
    class Typed(Scripted):
        give = Output(int)

    error = stopped(Typed(at=1, script={"internal": lambda model: [(model.give, "1")]}))
    assert "the output 'give' of Typed is declared for int" in str(error)


def test_strict_mode_changes_no_result():
    settings = {"until": 30, "seed": 3, "warmup": 5}
    assert simulate(LoadBalancer(), strict=True, **settings) == simulate(LoadBalancer(), **settings)


def test_the_global_generators_are_watched_without_asking_for_their_states(monkeypatch):
    asked, positions = [], global_generators._positions
    monkeypatch.setattr(global_generators, "_positions", lambda: asked.append(1) or positions())
    np.random.normal()
    simulate(LoadBalancer(), until=5, strict=True)
    assert len(asked) == 1
