"""Which of the user's functions are found for compiling."""

import contextlib
import dataclasses
import functools
import statistics
import sys
import types
from collections import deque

import attrs
import numpy as np
import pytest

from conventions import Atomic, Coupled, Exponential, component, parameter, state_variable
from conventions.native.reachable import methods_of, reachable_code
from library import LoadBalancer, ProcessModel, Station


def found(*roots):
    return {code.co_qualname.rpartition("<locals>.")[2] for code in reachable_code(roots)}


def helper():
    return 1


def unused():
    return 2


@functools.cache
def cached():
    return 3


@contextlib.contextmanager
def managed():
    yield


class Holder:
    def __init__(self, held):
        self.held = held

    def __lt__(self, other):
        return helper()


@attrs.define
class Ticket:
    number: int = 0

    def stamp(self):
        pass


@dataclasses.dataclass
class Parcel:
    weight: float = 0

    def weigh(self):
        pass


class Base(Atomic):
    anything: object = parameter(default=None)

    def time_advance(self):
        return statistics.fmean([np.sum(1)])


class Machine(Base):
    ticket: Ticket = state_variable(Ticket())

    def initialize_state(self):
        pass

    @property
    def load(self):
        return cached()

    @staticmethod
    def rate(default=Parcel):
        with managed():
            return lambda: 0

    def finalize(self, elapsed):
        helper()

    def __repr__(self):
        return "a machine"


class Plant(Coupled):
    machine: Machine = component()

    def initialize(self):
        def translation(job):
            return job

        self.machine = Base(anything=translation)


def test_an_atomic_model_leads_to_all_that_it_uses_and_no_more():
    assert found(Machine()) == {
        *("Base.time_advance", "Machine.initialize_state", "Machine.load", "Machine.rate"),
        *("<lambda>", "cached", "managed", "helper", "Ticket.stamp", "Parcel.weigh"),
    }


def test_a_coupled_model_is_followed_but_not_compiled():
    assert found(Plant) == {"translation", "Base.time_advance"}


def test_the_methods_that_run_at_each_event_come_first():
    methods = methods_of(Machine)
    assert list(methods) == ["Machine.load", "Machine.rate", "Base.time_advance"]
    assert reachable_code([unused, Machine])[:3] == list(methods.values())


def test_a_hook_that_the_library_wraps_is_found():
    class Shop(ProcessModel):
        def initialize_state(self):
            self.start(self.customer())

        def customer(self):
            yield self.hold(1)

    assert found(Shop()) == {"Shop.initialize_state", "Shop.customer"}


def test_the_library_is_left_out():
    assert found(LoadBalancer(), Station(service=Exponential(mean=1))) == set()


def closing_over(function):
    return lambda: function()


@pytest.mark.parametrize(
    "value",
    [
        helper,
        functools.partial(helper),
        functools.partial(map, helper),
        types.MethodType(helper, 1),
        types.SimpleNamespace(held=helper),
        types.MappingProxyType({1: helper}),
        closing_over(helper),
        Holder(helper),
        Base(anything=helper),
        {"key": [(deque([{helper}]),)]},
        {helper: 1},
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_function_is_found_inside_a_parameter(value):
    assert "helper" in found(Base(anything=value))


def module_from(monkeypatch, name, file, text):
    module = types.ModuleType(name)
    module.__file__ = file
    monkeypatch.setitem(sys.modules, name, module)
    exec(compile(text, file, "exec"), vars(module))
    return module


def test_modules_are_followed_and_only_the_models_own_package_counts(monkeypatch):
    installed = "/somewhere/site-packages/"
    module_from(monkeypatch, "theirs", f"{installed}theirs.py", "def foreign(): pass")
    module_from(monkeypatch, "beside", "beside.py", "def near(): pass\ndef far(): pass")
    module_from(monkeypatch, "late", "late.py", "def imported(): pass")
    text = """
import beside, theirs
from conventions import Atomic
def own(): pass
class Pump(Atomic):
    def time_advance(self):
        from late import imported
        return own() + beside.near() + theirs.foreign() + imported()
"""
    pumps = module_from(monkeypatch, "pumps", f"{installed}pumps.py", text)
    assert found(pumps.Pump()) == {"Pump.time_advance", "own", "near", "imported"}


def test_a_module_that_cannot_be_looked_into_is_passed_over():
    class Broken(types.ModuleType):
        def __getattribute__(self, name):
            raise ImportError(name)

    assert "helper" in found(Base(anything=[closing_over(Broken("broken")), helper]))


def test_masses_of_data_and_rings_neither_stop_the_search_nor_run_the_users_code():
    class Touchy(list):
        def __iter__(self):
            raise AssertionError

        __getattr__ = __eq__ = __hash__ = __len__ = __iter__

    ring = Touchy([helper])
    ring.append(ring)
    table = [[[[]] for _ in range(200)] for _ in range(200)]
    assert {"helper", "Machine.load"} <= found(Machine(anything=[ring, table, [0.5] * 10**6]))
    assert "unused" not in found(Base(anything=[*range(1000), unused]))
