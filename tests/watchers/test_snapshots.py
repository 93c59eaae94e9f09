"""Snapshots of generated values: what counts as a change, and bringing a snapshot up to date."""

import dataclasses
import math
import random
from collections import OrderedDict, deque

import pytest

from conventions import (
    Atomic,
    Count,
    Level,
    SimulationError,
    Tally,
    constant,
    parameter,
    simulate,
    state_variable,
)
from conventions.watchers.snapshots import Snapshot


@dataclasses.dataclass(eq=False)
class Plain:
    x: object = None


class One:
    __slots__ = ("x",)


class Two:
    __slots__ = ("x", "y")

    def __eq__(self, other):
        raise AssertionError("Its == was used.")


class SlotsAndDict(Two):
    pass


class Redeclared(Two):
    __slots__ = ("x",)


class Lazy(Two):
    __slots__ = ()

    def __getattr__(self, name):
        raise AssertionError("Its __getattr__ was run.")


class Guarded(Two):
    __slots__ = ()

    def __getattribute__(self, name):
        assert name == "__class__", "Its __getattribute__ was run."
        return Guarded


class OddlyNamed:
    __slots__ = ("class", "x")


class Shadowed(Two):
    __slots__ = ()
    y = property(lambda self: pytest.fail("Its property was run."))


OBJECTS = (Plain, One, Two, SlotsAndDict, Redeclared, Lazy, Guarded, OddlyNamed, Shadowed)
ACCUMULATORS = (Count, Tally, Level)


@pytest.mark.parametrize("kind", OBJECTS)
@pytest.mark.parametrize(
    ("before", "after", "is_change"),
    [
        (1, 1.0, True),
        (1, True, True),
        ([], [], True),
        (Two(), Two(), True),
        (1.5, float("1.5"), False),
        (1000, int("1000"), False),
        ("ab", "".join("ab"), False),
        (math.nan, float("nan"), False),
    ],
)
def test_an_attribute_changes_unless_it_is_the_same_object_number_or_text(
    kind, before, after, is_change
):
    value = kind()
    if isinstance(value, Two):
        Two.x.__set__(value, 0)
        Two.y.__set__(value, 0)
    value.x = before
    snapshot = Snapshot(value)
    value.x = after
    assert list(snapshot.changed_parts()) == [id(value)] * is_change


def test_a_value_that_moves_to_another_slot_or_key_is_a_change():
    pair, entries = Two(), {"x": 1}
    pair.x = 1
    snapshot = Snapshot([pair, entries])
    pair.y = entries["y"] = entries.pop("x")
    del pair.x
    assert set(snapshot.changed_parts()) == {id(pair), id(entries)}


def test_filling_or_emptying_a_slot_is_a_change():
    pair = Two()
    pair.x = 1
    part_filled = Snapshot(pair)
    pair.y = 2
    assert part_filled.changed_parts()
    filled = Snapshot(pair)
    del pair.y
    assert filled.changed_parts() and not part_filled.changed_parts()


def generated(rng, changes, depth=3):
    """A nested value. For each of its parts, ``changes`` gets a function that changes it."""

    def new():
        return generated(rng, changes, rng.randrange(3))

    if not depth:
        return rng.choice([None, 1, 2.5, "text"])
    kind = rng.choice([list, deque, tuple, dict, OrderedDict, *ACCUMULATORS, *OBJECTS])
    size = 0 if kind in ACCUMULATORS else rng.choice([0, 1, 2, 12 if depth == 3 else 3])
    items = [generated(rng, changes, rng.randrange(depth)) for _ in range(size)]
    if kind is tuple:
        return tuple(items)
    if kind in (list, deque):
        value = kind(items)
        changes.append(lambda: value.append(new()))
    elif kind in (dict, OrderedDict):
        value = kind(enumerate(items))
        changes.append(lambda: value.__setitem__(len(value), new()))
    elif kind in ACCUMULATORS:
        value = kind()
        changes.append(lambda: value.set(value.value + 1) if kind is Level else value.add(1))
    else:
        value = kind()
        value.x = items
        changes.append(lambda: setattr(value, "x", [items]))
    return value


def value_and_changes(rng):
    """A list of generated values, and a way to change each part of it."""
    changes = [lambda: value.append(1)]
    value = [generated(rng, changes) for _ in range(3)]
    return value, changes


@pytest.mark.parametrize("ends_only", [False, True])
def test_a_snapshot_that_is_kept_up_to_date_equals_a_new_one(ends_only):
    for seed in range(40):
        rng = random.Random(seed)
        value, changes = value_and_changes(rng)
        snapshot = Snapshot(value, ends_only)
        for _ in range(10):
            for change in rng.choices(changes, k=2):
                change()
            if rng.random() < 0.2:
                value[:] = [*value[1:], value]
            if not (found := snapshot.changed_parts()):
                continue
            expected = Snapshot(value, ends_only=not snapshot.is_whole)
            if not snapshot.absorb(found):
                snapshot = snapshot.successor(value, found)
            assert not snapshot.changed_parts()
            assert list(snapshot.parts) == list(expected.parts), seed
            assert (snapshot.size, snapshot.is_whole) == (expected.size, expected.is_whole), seed


class Churning(Atomic):
    """Changes its state at each whole time. At ``when``, ``hook`` changes the variable ``name``."""

    seed: int = parameter()
    mistake: tuple = parameter(constant=True)
    change: object = constant()
    fixed: list = constant()
    held: list = state_variable()

    def initialize_constants(self):
        rng, changes = random.Random(self.seed), {}

        def change(name):
            if name not in changes:
                value, changes[name] = value_and_changes(rng)
                setattr(self, name, value)
            else:
                rng.choice(changes[name])()

        self.change = change
        change("fixed")

    def initialize_state(self):
        self.change("held")

    def slip(self, hook):
        if self.mistake[:2] == (self.now, hook):
            self.change(self.mistake[2])

    def time_advance(self):
        self.slip("time_advance")
        return 1.0

    def internal_transition(self, elapsed):
        self.change("held")
        self.slip("internal_transition")


@pytest.mark.parametrize(
    ("hook", "name", "kind"),
    [
        ("time_advance", "held", "state variable"),
        ("time_advance", "fixed", "constant"),
        ("internal_transition", "fixed", "constant"),
    ],
)
def test_one_wrong_change_among_many_right_ones_is_stopped_at_its_hook(hook, name, kind):
    for seed in range(30):
        when = 1 + seed % 10
        with pytest.raises(SimulationError) as caught:
            simulate(Churning(seed=seed, mistake=(when, hook, name)), until=30, strict=True)
        assert str(caught.value).startswith(
            f"Churning at time {when}: {hook} changed the {kind} '{name}' in place."
        )
