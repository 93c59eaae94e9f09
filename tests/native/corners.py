"""Functions that must do the same natively as in Python. Each one named case_... is a test.

What is compared is all that is given to ``note`` or ``keep``, and the result or the exception.
A case must leave this module as it found it, since it is called several times.
"""

# ruff: noqa: B006, B012, B023, F821, F841, SIM105, SIM107, UP018

import abc
import contextlib
import copy
import dataclasses
import functools
import gc
import inspect
import math
import pickle
import sys
import types
import weakref
from heapq import heappop, heappush

import attrs

from tests.native.awkward import Logged
from tests.native.both_ways import keep, note
from tests.native.callees import Bag, Box, Guard, Oops, Slotted, drive, each, fail, first, less

RATE = 1.5
PHASES = ("idle", "not busy", "occupé")
NEXT = ("next", None)


def tried(function, *arguments):
    try:
        note(function(*arguments))
    except BaseException as error:
        note(error)


class Mortal:
    def __init__(self, name):
        self.name = name

    def __del__(self):
        note(f"{self.name} is gone")


# Numbers that are reused in place


def case_a_number_that_others_hold_is_never_changed():
    for start in (0.5, 1000):
        box, row = Box(start + 1), [start + 2]
        held = [box.x, row[0], (box.x,), {box.x: row[0]}, lambda x=box.x: x]
        for _ in range(3):
            old = box.x
            box.x += 1
            row[0] += 1
            note((old, held[:4], held[4](), row, box))


def case_a_number_is_read_before_the_call_that_changes_it():
    box = Box(0.5)
    box.x += 1
    box.x += box.plus() + box.x
    return box.x + box.plus(), [box.x, box.plus(), box.x], min(box.x, box.plus(5))


def case_an_int_crosses_each_border_in_place():
    for start in (254, -8, 2**30 - 3, 2**31 - 3, -(2**30) - 3, -(2**31) - 3):
        box = Box(start - 1)
        for step in (1, 1, 1, 1, 1, -1, -1, -1, -1, -1):
            box.x += step
            note(box)


def case_a_copy_of_a_number_is_the_same_object():
    x = RATE * 3
    y = z = x
    nan = math.inf - math.inf
    box = Box(nan)
    return y is z, first(x) is x, +x is x, max(x, 0) is x, nan in [box.x], nan + 0 in [nan]


def case_equal_texts_in_a_file_are_one_object():
    def phases():
        yield "not busy"

    written = ["idle", next(phases()), "occupé"]
    return [one is other for one, other in zip(written, PHASES, strict=True)]


def case_a_text_that_others_hold_is_never_made_longer():
    text, held = "a" * len(NEXT), []
    for more in ("b", "", "é", "€", "\U0001f600", "c"):
        text += more
        text = text + more
        held.append(text)
        text += text
        text += held[-1]
    note((text, held, 2**64 - 1, 1 << 70, -(2**31), 0**0, 2**-1))
    text += 1


def case_the_sign_of_nan():
    inf, nan = math.inf, math.nan
    made = [inf - inf, -inf + inf, 0 * inf, inf / inf, -nan, 1 - nan, -nan * 2, min(-nan, 1)]
    return [math.copysign(1, number) for number in made]


def case_lists_that_look_like_outputs_are_separate():
    lists = [[(first, number + 0.5)] for number in range(3)]
    lists[0].append(1)
    return [len(one) for one in lists], [one[0][1] for one in lists]


# Order and lifetimes


def case_order_of_evaluation():
    row, box = [0, 1], Box(1)
    note(row)[note(0)] = note(box).x = note(5)
    note(row)[note(1)] += note(2)
    note(less)(note(1), z=note(2), y=note(3))
    note({note(1): note(2), note(3): note(4)})
    note({note(key): note(key + 1) for key in note((7,))})
    index = 0
    index, row[index] = 1, 9
    return row, index + (index := 5) + index, Logged(1) < note(Logged(0)) < note(2)


def case_a_return_closes_the_loops_generator_before_it_leaves_a_with():
    with Guard(False):
        for value in each(1, 2):
            return value


def case_variables_are_let_go_in_order():
    zebra = Mortal("zebra")
    ant = Mortal("ant")
    Mortal("unnamed")
    ant = Mortal("second ant")
    note([Mortal("listed").name for mortal in [Mortal("looped")]])


def case_an_object_goes_while_its_slot_is_being_set():
    class_ = type("Nosy", (), {"__del__": lambda self: note(box)})
    box = Box(class_())
    box.x = RATE + 1


# Names that change


def case_a_global_changes_and_hides_a_built_in():
    global RATE
    module = sys.modules[__name__]
    for turn in range(4):
        note((RATE, len("ab"), module.RATE))
        RATE += 1
        if turn == 1:
            module.len = str.upper
        if turn == 2:
            del module.len
    del module.RATE
    tried(lambda: RATE)
    RATE = 1.5


def case_one_function_with_two_sets_of_globals():
    code = (lambda: RATE).__code__
    return [types.FunctionType(code, {"RATE": rate})() for rate in (1, 2, 3)]


def case_a_class_changes_under_its_instances():
    base = type("Base", (Slotted,), {"__slots__": (), "limit": 1})
    kind = type("Kind", (base,), {"__slots__": ()})
    thing = kind(1)
    changes = [
        ("limit", 2),
        ("plus", lambda self: "replaced"),
        ("plus", staticmethod(lambda: "static")),
        ("plus", classmethod(lambda cls: cls.__name__)),
        ("x", property(lambda self: 7, lambda self, value: note(value))),
        ("__setattr__", lambda self, name, value: note(name)),
        ("__getattribute__", lambda self, name: functools.partial(str, name)),
    ]
    for name, value in changes:
        setattr(base, name, value)
        for _ in range(2):
            thing.x = thing.y = 3
            note((thing.limit, thing.plus(), thing.x, thing.y))


def case_an_object_changes_its_class_or_hides_a_method():
    box, bag = Box(1), Bag(1)
    for turn in range(4):
        note((box.plus(), bag.plus()))
        if turn == 1:
            box.__class__, bag.plus = Slotted, lambda: "own"


def case_ordinary_objects_gain_and_lose_attributes():
    def look(truck):
        truck.load += 0.5
        return truck.load, truck.speed, truck.time()

    kind = type("Truck", (), {"speed": 2.5, "time": lambda self: self.load / self.speed})
    trucks = [kind() for _ in range(4)]
    changes = [
        lambda truck: setattr(truck, "load", 0.5 * 3),
        lambda truck: setattr(truck, "speed", keep(truck.load)),
        lambda truck: setattr(truck, "time", lambda: "own"),
        lambda truck: delattr(truck, "speed"),
        lambda truck: delattr(truck, "time"),
        lambda truck: trucks.append(kind()),
        lambda truck: setattr(kind, "speed", property(lambda self: 4.0)),
        lambda truck: truck is trucks[0] and vars(truck).update(load=7.5, time=list),
        lambda truck: [setattr(truck, f"part{n}", n) for n in range(40 * (truck is trucks[1]))],
        lambda truck: setattr(truck, "__class__", type("Van", (kind,), {"time": lambda self: 0})),
        lambda truck: delattr(truck, "load"),
    ]
    for change in changes:
        for truck in trucks[:3]:
            change(truck)
            for each_truck in trucks:
                tried(look, each_truck)
    return [list(vars(truck)) for truck in trucks]


def case_what_super_finds_changes():
    box, original = Box(1), Slotted.plus
    try:
        for turn in range(4):
            note(box.plus())
            if turn == 1:
                Slotted.plus = lambda self, amount: 100
    finally:
        Slotted.plus = original


def case_one_place_meets_many_classes():
    lenient = type("Lenient", (), {"__slots__": ("x",), "__getattr__": lambda self, name: name})
    unset = Box(1)
    del unset.x
    for thing in [Box(1), Bag(2), Slotted(3), lenient(), unset, 1.5, math, Box, None] * 2:
        tried(lambda: thing.x)
        tried(lambda: thing.now)
        tried(lambda: thing.plus())


def case_a_function_is_given_new_code_and_defaults():
    def changing(x=1):
        return x + 1

    for turn in range(6):
        note((changing(), changing(5)))
        if turn == 1:
            changing.__defaults__ = (10,)
        if turn == 3:
            changing.__code__ = (lambda x: -x).__code__


# Calls


def case_wrong_calls():
    tried(lambda: less())
    tried(lambda: less(1, 2, 3))
    tried(lambda: less(x=1))
    tried(lambda: less(1, 2, y=3))
    tried(lambda: less(1, w=3))
    tried(lambda: less(*RATE))
    tried(lambda: less(1, **RATE))
    tried(lambda: less(1, z=1, **{"z": 2}))
    tried(lambda: Box())
    for callee in (first, first, first.__code__, len, first):
        tried(lambda: callee("text"))
    tried(lambda: (RATE + 1)())
    return less(*range(1, 3)), max(*range(40)), max(*[*range(32)])


def case_classes_that_make_their_objects_in_other_ways():
    answers = {"__init__": lambda self: RATE + 1}
    tried(type("Answers", (), answers))
    tried(abc.ABCMeta("Abstract", (), {**answers, "f": abc.abstractmethod(lambda: 0)}))
    tried(type("New", (), {**answers, "__new__": lambda cls: 5}))
    tried(type("Meta", (type,), {"__call__": lambda cls: 6})("Called", (), answers))


class Chooser:
    def __new__(cls, choice, /, *others, **named):
        note((others, named))
        return object.__new__(choice) if isinstance(choice, type) else 1 / choice

    def __init__(self, choice, size=0, **named):
        keep(size)
        return named.get("gives")


class Chosen(Chooser):
    __init__ = functools.partialmethod(Chooser.__init__, extra=2.5)


def case_a_class_has_a_new_of_its_own():
    for choice in (Chooser, Chosen, Mortal.__base__, 0.5, 0):
        tried(lambda: type(Chooser(choice, keep(0.5 * 3), first=1)))
        tried(lambda: type(Chooser(choice, size=0.5 * 3, choice=1)))
        tried(lambda: type(Chooser(choice, gives=0.5 * 3)))
        tried(lambda: type(Chooser(choice, **{"si" + str("ze"): 1, "other": 2})))
    tried(Chooser)


@attrs.frozen
class Parcel:
    weight: float = attrs.field(converter=keep, validator=attrs.validators.instance_of(float))
    _secret: int = 1000
    label: str = attrs.field(default="", alias="text", kw_only=True)
    double: float = attrs.field(init=False, default=attrs.Factory(lambda p: 2 * p.weight, True))


@attrs.define(slots=False)
class Loose:
    size: int = 0
    shape: str = "round"


class Posing(Loose):
    __class__ = Loose


def case_evolve():
    emptied = Loose()
    del emptied.shape
    for old in (Parcel(1.5, text="a"), Loose(), Posing(), emptied, Mortal, Loose, 0.5 * 3, None):
        tried(lambda: repr(attrs.evolve(old, weight=0.5 * 3)))
        tried(lambda: repr(attrs.evolve(old, text="b", secret=256 * 256)))
        tried(lambda: type(attrs.evolve(old, size=2)))
        tried(lambda: repr(attrs.evolve(old, weight=1)))
        tried(lambda: repr(attrs.evolve(old, double=1.0)))
        tried(lambda: repr(attrs.evolve(old, old, size=2)))


def gather(first, /, second=2, *, third=3, **named):
    return first, second, third, named


def case_keywords_are_gathered_in_order():
    note(gather(1, z=0.5 * 3, third=4, first=5, a=6))
    tried(lambda: gather(1, 2, z=[], second=3))
    tried(lambda: gather(z=[]))
    tried(lambda: gather(1, **{1: 2}))
    tried(lambda: gather(*(1 / x for x in (1, 2)), third=0.5 * 3))
    tried(lambda: gather(*(1 / x for x in (1, 0)), third=0.5 * 3))
    tried(lambda: gather(*[1], y=1, **{"z": 2, "third": 0.5 * 3}))
    tried(lambda: gather(*[1], y=1, **{"z": 2, "y": 3}))
    tried(lambda: gather(1, **{sys.intern(f"name{n}"): n for n in range(33)}))
    named = {"z": 1}
    note(gather(1, **named)[3] is named)


def case_closures_and_defaults():
    total = 0.5

    @functools.cache
    def add(amount: float, seen=[]) -> None:
        """Its text."""
        nonlocal total
        total += amount
        seen.append(total)
        return seen

    late = []
    for number in (1, 2, 2):
        late.append(lambda: number)
        note((total + len(add(number)), total))
    return late[0](), add.__doc__, add.__annotations__, add.__qualname__, add.__module__


def case_variables_with_no_value():
    def never_set():
        return [absent for _ in "a"]
        absent = 1

    def deleted(x):
        del x
        return x

    def caught():
        try:
            fail(1)
        except Oops as error:
            pass
        return error

    def left_over():
        for first_time in (True, False):
            try:
                note([1 / 0 for x in "a" for y in ([1] if first_time else [y])])
            except ZeroDivisionError:
                pass

    tried(never_set)
    tried(deleted, 1)
    tried(caught)
    tried(left_over)
    tried(lambda: later)
    tried(lambda: nowhere)
    later = 1


def depth_of(levels):
    return 0 if levels == 0 else 1 + depth_of(levels - 1)


def nested(levels):
    if levels:
        return 1 + (yield from nested(levels - 1))
    return (yield "bottom")


def case_deep_recursion():
    note([depth_of(levels) for levels in (15, 16, 17, 39, 40, 41, 500)])
    drive(nested(200), [NEXT, ("send", 1)])
    drive(nested(45), [NEXT, ("throw", Oops)])
    for endless in (depth_of, lambda levels: next(nested(levels))):
        try:
            endless(-1)
        except RecursionError as error:
            note(str(error)[:32])


def case_a_comparison_changes_the_heap():
    for act in (heappop, lambda heap: heappush(heap, heap[0])):
        heap = []
        heap += [type("Meddler", (), {"__lt__": lambda *_: heap.clear()})()] * 5
        tried(act, heap)


# Exceptions


@dataclasses.dataclass(frozen=True)
class FrozenError(Exception):
    code: int


def case_an_exception_that_cannot_be_changed():
    raise FrozenError(1)


def case_chains_of_exceptions():
    try:
        try:
            fail(1)
        finally:
            try:
                {}[2]
            except KeyError as error:
                keep(error)
            note(sys.exception())
    except Oops as error:
        tried(fail, 3)
        try:
            raise
        except Oops:
            raise ValueError(4) from error


def case_finally_has_the_last_word():
    for turn in range(3):
        try:
            return fail(turn) if turn else RATE * 2
        finally:
            if turn < 2:
                continue
            return sys.exception()


def case_what_cannot_be_raised_caught_or_entered():
    def throw(what, cause, kinds):
        try:
            raise what from cause
        except kinds:
            return "caught"

    def enter(manager):
        with manager as entered:
            return entered

    for given in [(1, None, Oops), (Oops, 1, Oops), (Oops, Oops, (Oops, 1)), (Oops, None, ())]:
        tried(throw, *given)
    tried(enter, 1.5)
    tried(enter, type("Half", (), {"__enter__": note})())
    tried(enter, contextlib.contextmanager(each)(1))
    tried(enter, type("Static", (), {"__enter__": int, "__exit__": staticmethod(slice)})())


def case_the_end_of_an_iteration_keeps_its_traceback_if_it_is_looked_at():
    try:
        next(iter(()))
    except StopIteration as stop:
        note(stop)


def case_the_lines_of_statements_that_span_several():
    # fmt: off
    def chained(box):
        return (box
                .bag
                .plus(
                    None))

    def looped(values):
        for _ in (
            values
        ):
            pass

    def asserted(value):
        assert (
            value
        ), "message"

    def decorated(decorator):
        @first
        @decorator
        def inner():
            pass

    def entered(manager):
        with (
            Guard(False),
            manager,
        ):
            pass

    def listed(values):
        return [
            1 / value
            for value
            in values
        ]
    # fmt: on
    for function in (chained, looped, asserted, decorated, entered, listed):
        for given in (Box(1), None, map(fail, [1]), [0]):
            tried(function, given)


# Generators


def case_a_generator_at_each_stage():
    for step in [NEXT, ("send", 1), ("throw", Oops(1)), ("throw", 1), ("close", None)]:
        for before in range(3):
            generator = each(1)
            drive(generator, [*[NEXT] * before, step])
            note(inspect.getgeneratorstate(generator))
            drive(generator, [NEXT])
    return inspect.isgenerator(generator), generator.__name__, repr(generator)


def case_generators_that_misbehave():
    def stubborn():
        try:
            yield 1
        except GeneratorExit:
            yield 2

    def stops():
        yield next(iter(()))

    def selfish():
        yield next(own)

    def returns(value):
        return value
        yield

    own = selfish()
    for generator in (stubborn(), stops(), own, returns((1, 2)), returns(StopIteration(3))):
        drive(generator, [NEXT, ("close", None), NEXT])


def case_a_generator_has_its_own_handled_exception():
    def handling(inner):
        try:
            fail(1)
        except Oops:
            yield sys.exception()
            yield from inner

    for inner in (each(1, 2), iter([1, 2])):
        try:
            fail(2)
        except Oops:
            drive(handling(inner), [NEXT, NEXT, ("throw", KeyError(3)), ("throw", Oops(4))])
    drive(handling([1]), [NEXT, NEXT, ("throw", StopIteration(5))])
    drive(handling(each(1)), [NEXT, NEXT, ("close", None)])


def case_a_generator_that_is_dropped_is_closed():
    generator = each(1)
    next(generator)
    watcher = weakref.ref(generator, lambda _: note(gc.collect(0) * 0))
    del generator
    ring = []
    ring.append(each(ring))
    next(ring[0])
    del ring
    note(watcher())
    gc.collect()


def case_a_generator_keeps_its_code_when_its_function_is_reloaded():
    def reloaded():
        yield
        yield (lambda: "old")()

    generator = reloaded()
    next(generator)
    reloaded.__code__ = (lambda: 0).__code__
    return next(generator), generator.gi_code.co_name


def case_a_generator_cannot_be_copied():
    tried(copy.deepcopy, each())
    tried(pickle.dumps, each())


def case_a_generator_keeps_half_an_expression():
    def halves(x):
        return [x * 2, first(x + 1, (yield x - 1)), x * 3 + (yield), {x: (yield)}]

    drive(halves(RATE), [NEXT, ("send", 1), ("send", 2), ("send", 3)])
    drive(halves(RATE), [NEXT, ("send", 1), ("close", None)])
