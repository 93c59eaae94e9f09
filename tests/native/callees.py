"""The functions and classes that generated programs use. They are compiled too."""

import sys

from tests.native.both_ways import note


class Oops(Exception):
    pass


class Bag:
    """It keeps its attributes in a dict."""

    def __init__(self, x, y=0.5):
        self.x, self.y = x, y

    def shown(self):
        return sorted(vars(self).items())

    def plus(self, amount=1):
        return self.x + amount


class Slotted:
    __slots__ = ("bag", "x", "y")

    def __init__(self, x, y=1000):
        self.x, self.y, self.bag = x, y, Bag(0.25)

    def shown(self):
        return [getattr(self, name, "unset") for name in Slotted.__slots__]

    def plus(self, amount=1):
        self.x += amount
        return self.x


class Box(Slotted):
    __slots__ = ()

    def plus(self, amount=2):
        return super().plus(amount) - 1

    @property
    def z(self):
        return note(self.y)

    @z.setter
    def z(self, value):
        self.y = note(value)


class Guard:
    def __init__(self, swallows):
        self.swallows = swallows

    def __enter__(self):
        return note(1.5)

    def __exit__(self, kind, error, traceback):
        note((kind, error, sys.exception()))
        return self.swallows and kind is not GeneratorExit


def first(x, y=2.5):
    return x


def less(x, /, y=1000, *, z=1):
    return x - y + z


def gather(x=0, *more, y=None, **named):
    note((more, y, named))
    return x


def fail(x):
    raise Oops(x)


def each(*values):
    try:
        for value in values:
            try:
                note((yield value))
            except KeyError as error:
                note(error)
        return 7.5
    finally:
        note("closed")


def drive(generator, steps):
    for step, value in steps:
        try:
            if step == "send":
                note(generator.send(value))
            elif step == "throw":
                note(generator.throw(value))
            elif step == "close":
                note(generator.close())
            else:
                note(next(generator))
        except BaseException as error:
            note(error)
        note(sys.exception())
