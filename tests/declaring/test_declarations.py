import abc
import enum
import inspect
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import ClassVar

import cloudpickle
import numpy as np
import pytest
from attrs.validators import gt

from conventions import (
    Atomic,
    Coupled,
    Experiment,
    Exponential,
    Input,
    ModelError,
    Output,
    Tally,
    component,
    constant,
    describe,
    parameter,
    simulate,
    state_variable,
    statistic,
)
from tests.kernel.parts import Group, Script, Ticker


class Base(Atomic):
    """The first line.

    The rest.
    """

    work = Input(int, doc="Jobs.")
    lanes: int = parameter(default=2, constant=True)
    hours: "float | None" = parameter(default=60, converter=lambda minutes: minutes / 60, unit="h")
    served: int = state_variable(0, statistic=True)


class Derived(Base):
    LIMIT: ClassVar[int] = 3

    exits = Output(count="lanes")
    aside = Input()
    added: float = parameter(default=1, validator=[gt(0), lambda value: value < 10])
    lanes: int = parameter(default=3, constant=True)
    draw: Callable[[], float] = constant()
    total: float = statistic(unit="kg", reported_as="added")

    def initialize_constants(self):
        self.draw = self.sampler(self.added, "draw")

    def finalize(self, elapsed):
        self.total = self.draw() * self.LIMIT


def names(entries):
    return [entry.name for entry in entries]


def test_lists_keep_declaration_order_with_bases_first():
    description = describe(Derived)
    assert names(description.inputs) == ["work", "aside"]
    assert names(description.parameters) == ["lanes", "hours", "added"]
    assert names(description.constants) == ["lanes", "draw"]
    assert names(description.statistics) == ["served", "added"]
    assert [entry.type for entry in description.parameters] == [int, float | None, float]
    assert [entry.value for entry in description.parameters] == [3, 60, 1]
    assert description.outputs[0].count == "lanes"
    assert describe(Derived(lanes=5)).outputs[0].count == 5
    assert describe(Base).doc == "The first line.\n\nThe rest."
    assert describe(Group).kind == "coupled"
    assert str(inspect.signature(Base)) == "(*, lanes=2, hours=60)"
    assert simulate(Derived(added=2)).statistics == {"served": 0, "added": 6}


def test_ports_know_their_name_and_index():
    model = Derived(lanes=2)
    assert [(port.name, port.index) for port in model.exits] == [("exits", 0), ("exits", 1)]
    assert model.work is model.work
    assert model.work.index is None
    with pytest.raises(ModelError, match="its parameter 'lanes' is -1"):
        Derived(lanes=-1)


@pytest.mark.parametrize("given", [{"added": 0}, {"added": 10}, {"added": "1"}, {"hours": "x"}])
def test_validators_and_converters_name_the_parameter(given):
    with pytest.raises(ModelError, match=f"Derived cannot take {next(iter(given))}="):
        Derived(**given)


def test_a_converter_is_applied_exactly_once():
    model = Derived(hours=120)
    (row,) = Experiment(model, [{"lanes": 1}]).run(workers=0).rows
    assert [row["hours"], pickle.loads(pickle.dumps(model)).hours] == [2, 2]
    assert repr(model) == "Derived(lanes=3, hours=2.0, added=1)"


def test_a_changeable_default_is_not_shared():
    class Router(Atomic):
        route = parameter(default=[1])

    Router().route.append(2)
    assert Router().route == [1]


def test_common_words_belong_to_the_user():
    class Tank(Atomic):
        stop = Input()
        name = parameter(default="a", constant=True)
        path = parameter(default="b")
        state = state_variable("full", statistic=True)
        level = state_variable(1, statistic=True)
        _private = state_variable(0)

        def finalize(self, elapsed):
            self.finalized()

        def finalized(self):
            self.state += self.name

    assert simulate(Tank()).statistics == {"state": "fulla", "level": 1}


def test_mixins_and_abstract_bases():
    class Counts(Atomic, abc.ABC):
        count = state_variable(0, statistic=True)

        @abc.abstractmethod
        def amount(self): ...

        def finalize(self, elapsed):
            self.count = self.amount()

    class Both(Counts, Ticker):
        def amount(self):
            return 2 * self.sent

    assert simulate(Both(), until=3).statistics == {"sent": 3, "count": 6}
    with pytest.raises(TypeError, match="abstract"):
        Counts()


def test_paths_and_what_a_parent_reads():
    side = enum.Enum("Side", "left")

    class Plant(Coupled):
        sent = statistic()
        absent = component()
        lines = component()

        def initialize(self):
            self.absent = None
            self.lines = {
                "north": Group(members=[[Ticker()], Ticker(gap=2)]),
                (np.int64(1), side.left): Ticker(),
            }

        def finalize(self, elapsed, total_elapsed, remaining):
            inner = self.lines["north"].parts[1]
            assert isinstance(inner, Ticker)
            assert self.absent is None
            self.sent = inner.sent

    result = simulate(Plant(), until=4)
    assert result.statistics == {"sent": 2}
    assert list(result.components) == [
        "lines['north']",
        "lines['north'].parts[0][0]",
        "lines['north'].parts[1]",
        "lines[(1, Side.left)]",
    ]


def test_a_parent_can_hand_down_its_sampler():
    class Parent(Coupled):
        child = component()

        def initialize(self):
            draw = self.sampler(Exponential(1), "shared")
            step = (1, lambda model: setattr(model, "held", model.held()))
            self.child = Script(start=draw, steps=[step])

    assert simulate(Parent()).components["child"]["held"] > 0


def test_a_class_sent_by_value_works_in_another_process():
    class Local(Ticker):
        zebra = state_variable(Tally(), statistic=True)
        apple = state_variable(0, statistic=True)

        def internal_transition(self, elapsed):
            self.zebra.add(self.rng.random())

    expected = simulate(Local(gap=2), until=9).statistics
    code = "import sys, pickle, conventions as c\n"
    code += "print(c.simulate(pickle.load(sys.stdin.buffer), until=9).statistics)"
    printed = subprocess.run(
        [sys.executable, "-c", code], input=cloudpickle.dumps(Local(gap=2)), capture_output=True
    )
    assert printed.stdout.decode().strip() == str(expected), printed.stderr
