"""What a user is told who mixes up the plain, the parallel and the dynamic kinds of model."""

import re

import pytest

from conventions import (
    Atomic,
    Coupled,
    DynamicCoupled,
    Experiment,
    Input,
    ModelError,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    Request,
    SimulationError,
    check,
    component,
    parameter,
    simulate,
    state_variable,
)
from library import Source


def define(base, **namespace):
    return type(base)("Mine", (base,), namespace)


class Truck(Atomic):
    out = Output()
    sends = parameter(default=True, constant=True)
    trips = state_variable(0, statistic=True)
    fuel = state_variable(0)

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        return [(self.out, None)] if self.sends else None


class Fleet(DynamicCoupled):
    out = Output()
    change = Request()
    sending = parameter(default=())
    trucks = component()
    clock = component()

    def initialize(self):
        self.trucks = {key: Truck(sends=sends) for key, sends in enumerate(self.sending)}
        self.clock = Source(interarrival=1.5, limit=1)
        self.couple(self.clock.job, self.change)
        for truck in self.trucks.values():
            self.couple(truck.out, self.out)

    def restructure(self, port, value):
        self.trucks.pop(0, None)


@pytest.mark.parametrize(
    ("base", "namespace", "advice"),
    [
        (Atomic, {"output": lambda s: None}, "from ParallelAtomic"),
        (Atomic, {"external_transition": lambda s, e, inputs: None}, "from ParallelAtomic"),
        (ParallelAtomic, {"external_transition": lambda s, e, p, v: None}, "from Atomic"),
        (DynamicCoupled, {"initialize_state": lambda s: None}, "restructure.*state in initialize"),
        (ParallelCoupled, {"change": Request()}, r"Mine\(DynamicCoupled, ParallelCoupled\)"),
    ],
)
def test_a_class_of_the_wrong_kind_is_told_the_right_one(base, namespace, advice):
    with pytest.raises(ModelError, match=advice):
        define(base, **namespace)


def test_an_input_where_a_request_was_meant():
    with pytest.raises(ModelError, match=re.escape("change = Request(), not Input()")):
        simulate(define(Fleet, change=Input())(), until=2)


def test_a_value_from_outside_for_a_request():
    with pytest.raises(ModelError, match=r"'change' is a request.*Give the model an Input"):
        simulate(Fleet(), until=2, inputs=[(1, "change", None)])


@pytest.mark.parametrize(
    "hook", [lambda s, e, i: i[s.into], lambda s, e, i: i.items(), lambda s, e, i: sum(i)]
)
def test_inputs_taken_for_a_dict_or_for_bare_values(hook):
    model = define(ParallelAtomic, into=Input(), external_transition=hook)()
    with pytest.raises(SimulationError, match=r"list of \(port, value\) pairs"):
        simulate(model, inputs=[(1, "into", 1)])


@pytest.mark.parametrize(("name", "advice"), [("sends", "finished component"), ("fuel", "pop")])
def test_reading_what_is_no_statistic_of_a_removed_component(name, advice):
    fleet = define(Fleet, restructure=lambda s, p, v: getattr(s.trucks.pop(0), name))
    with pytest.raises(SimulationError, match=advice):
        simulate(fleet(sending=[True]), until=2)


@pytest.mark.parametrize(
    ("keep", "meant"),
    [("trucks.*", "trucks[*].*"), ("trucks.trips", "trucks[*].trips")],
)
def test_keep_without_the_key_of_an_empty_dict(keep, meant):
    with pytest.raises(ModelError, match=re.escape(f"Did you mean '{meant}'?")):
        Experiment(Fleet(), until=2, keep=keep).run(workers=0)


@pytest.mark.parametrize(
    ("base", "hook", "advised"),
    [
        (Atomic, "confluent_transition", "ParallelAtomic"),
        (Coupled, "restructure", "DynamicCoupled"),
        (DynamicCoupled, "restructure", None),
    ],
)
def test_check_names_a_hook_that_is_never_called(base, hook, advised):
    report = check(define(base, **{hook: lambda s, a, b: None})(), until=1)
    expected = f"Mine: Its {hook} is never called. To make that a hook, derive its class from "
    assert report.findings["notes"].details == ((f"{expected}{advised}.",) if advised else ())


@pytest.mark.parametrize("last_sends", [True, False])
def test_check_excuses_silent_members_only_if_another_has_sent(last_sends):
    report = check(Fleet(sending=[False, False, last_sends]), until=3)
    silent = "trucks[0].out and 2 more like it: coupled, but its model never sent anything"
    assert report.findings["ports"].details == (() if last_sends else (silent,))
