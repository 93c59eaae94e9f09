"""Models that are written in the ways that users write them, go wrong, or never end."""

import functools
import math
import os
import signal
import threading
from collections import deque

from conventions import (
    Atomic,
    Coupled,
    Exponential,
    Gamma,
    Input,
    Output,
    Tally,
    component,
    constant,
    parameter,
    state_variable,
)
from library import ProcessModel

MARKUP = 1.25


def scaled(factor):
    return lambda value: value * factor


def counted(method):
    @functools.wraps(method)
    def counting(self, *arguments):
        self.calls += 1
        return method(self, *arguments)

    return counting


def triangle(levels):
    return levels and levels + triangle(levels - 1)


class Order:
    def __init__(self, size):
        self.size = size

    @property
    def price(self):
        return self.size * MARKUP

    @classmethod
    def of(cls, size):
        return cls(math.sqrt(size))


class Shop(Atomic):
    orders = Input()
    out = Output()
    gap = parameter(default=Exponential(1))
    draw = constant()
    remaining = state_variable(0.5)
    line = state_variable(deque())
    prices = state_variable(Tally(), statistic=True)

    def initialize_constants(self):
        self.draw = self.sampler(self.gap, "gap")

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        self.remaining -= elapsed
        self.line.append(Order.of(value))

    def internal_transition(self, elapsed):
        self.remaining = self.draw()
        return [(self.out, self.charge())]

    def charge(self):
        price = self.line.popleft().price if self.line else self.now
        self.prices.add(price)
        return price


class Discounting:
    """A base class with no slots, which gives the model a dict."""

    def charge(self):
        return super().charge() * self.share()

    @staticmethod
    def share():
        return 0.9


class Outlet(Discounting, Shop):
    calls = state_variable(0, statistic=True)

    @counted
    def internal_transition(self, elapsed):
        yield from super().internal_transition(elapsed)
        yield self.out, triangle(self.calls * 10)


class Street(Coupled):
    out = Output()
    shop = component()
    outlet = component()

    def initialize(self):
        self.shop, self.outlet = Shop(), Outlet(gap=Gamma(2, 0.5))
        self.couple(self.shop.out, self.outlet.orders, scaled(3))
        self.couple(self.outlet.out, self.shop.orders)
        self.couple(self.outlet.out, self.out)


class Hoarder(Atomic):
    """Keeps some of the lists that it returns, or their pairs. Native code reuses the others."""

    out = Output()
    kept = state_variable([], statistic=True)
    lists = state_variable([])
    pairs = state_variable([])

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        outputs = [(self.out, self.now / 2)]
        match self.now % 7:
            case 1:
                self.lists.append(outputs)
            case 3:
                self.pairs.append(outputs[0])
            case 4:
                outputs.append((self.out, 1))
            case 6:
                return self.lists[0]
        return outputs

    def finalize(self, elapsed):
        self.kept = [value for _, value in self.pairs + [outputs[0] for outputs in self.lists]]


class Clinic(ProcessModel):
    desk = state_variable()
    stays = state_variable(Tally(), statistic=True)

    def initialize_state(self):
        self.desk = self.add_resource("desk", 1)
        self.start_process(self.arrivals(self.sampler(Exponential(1), "gap")))

    def arrivals(self, gap):
        while True:
            yield self.hold(gap())
            self.start_process(self.patient(gap()))

    def patient(self, needs):
        came = self.now
        if (yield from self.treatment(needs)):
            self.stays.add(self.now - came)

    def treatment(self, needs):
        with self.desk.seize(timeout=1.5) as turn:
            if is_served := (yield turn):
                yield self.hold(needs)
        return is_served


def blunder(model):
    match model.mistake:
        case "division":
            return 1 / (model.now - model.now)
        case "misspelt reading":
            return model.remainig
        case "misspelt writing":
            model.remainig = 1.0
        case "parameter":
            return model.plain
        case "unset":
            del model.remaining
            return model.remaining
        case "name":
            return MARKUPP  # noqa: F821
        case "tally":
            model.tally.add(math.inf)
        case "sampler":
            return model.sampler(Exponential(1), "gap")(1)
        case "chained":
            try:
                return {}[model.now]
            except KeyError as error:
                raise ValueError("no price") from error
        case "recursion":
            return triangle(-1)
        case "result":
            return model.now - 100
    return None


class Clumsy(Atomic):
    inbox = Input()
    mistake = parameter(constant=True)
    hook = parameter(constant=True)
    plain = parameter(default=1)
    remaining = state_variable(1.0)
    tally = state_variable(Tally())

    def time_advance(self):
        return blunder(self) if self.hook == "time_advance" else self.remaining

    def external_transition(self, elapsed, port, value):
        return blunder(self) if self.hook == "external_transition" else None

    def internal_transition(self, elapsed):
        return blunder(self)


class ClumsyProcess(ProcessModel):
    inbox = Input()
    mistake = parameter(constant=True)
    hook = parameter(constant=True)
    plain = parameter(default=1)
    remaining = state_variable(1.0)
    tally = state_variable(Tally())

    def initialize_state(self):
        self.start_process(self.outer())

    def outer(self):
        yield from self.inner()

    def inner(self):
        yield self.hold(1)
        yield blunder(self)


class Drawer(Atomic):
    """Draws in a hook, and through Python, from the one stream."""

    distribution = parameter()
    draw = constant()
    drawn = state_variable([], statistic=True)

    def initialize_constants(self):
        self.draw = self.sampler(self.distribution, "values")

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        self.drawn += [self.draw(), next(iter(self.draw, None)), self.draw()]


# Those that never end. With ``presses``, another thread soon does as Ctrl-C does.


def press_soon():
    threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()


def forever():
    while True:
        yield


def fork(levels):
    return levels and fork(levels - 1) + fork(levels - 1)


class Idle(Atomic):
    """Its events have no hook but one that the kernel need not call."""

    inbox = Input()
    presses = parameter(default=False, constant=True)
    remaining = state_variable(1.0)

    def initialize_state(self):
        if self.presses:
            press_soon()

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        pass


class Stuck(Idle):
    loop = parameter(default="run", constant=True)

    def internal_transition(self, elapsed):
        match self.loop:
            case "while":
                while True:
                    pass
            case "for":
                for _ in range(2**62):
                    pass
            case "comprehension":
                return [None for _ in range(2**62) if not elapsed]
            case "generator":
                deque(forever(), maxlen=0)
            case "recursion":
                fork(99)
            case "errors":
                while True:
                    try:  # noqa: SIM105
                        elapsed /= 0
                    except ZeroDivisionError:
                        pass
        return None


class StuckProcess(ProcessModel):
    presses = parameter(default=False, constant=True)
    yields = parameter(default=False, constant=True)

    def initialize_state(self):
        self.start_process(self.spin())

    def spin(self):
        if self.presses:
            press_soon()
        while True:
            if self.yields:
                yield self.hold(1)
