"""Each mistake is refused, with a message that names it."""

import threading
import traceback

import pytest

from conventions import (
    Atomic,
    Count,
    Coupled,
    Exponential,
    Input,
    Level,
    ModelError,
    Output,
    SimulationError,
    Tally,
    component,
    constant,
    parameter,
    simulate,
    state_variable,
    statistic,
)
from tests.kernel.parts import Group, Recorder, Relay, Ticker, in_a_row


def define(base, **namespace):
    return type(base)("Mine", (base,), namespace)


def yields(self, elapsed, port, value):
    yield port, value


shared = Input()


@pytest.mark.parametrize(
    ("base", "namespace", "message"),
    [
        (Atomic, {"internal_transtion": lambda s, e: None}, "mean 'internal_transition'"),
        (Atomic, {"timeAdvance": lambda s: 1}, "mean 'time_advance'"),
        (Atomic, {"finalise": lambda s, e: None}, "mean 'finalize'"),
        (Atomic, {"output": lambda s: None}, "no output function"),
        (Atomic, {"initialize": lambda s: None}, "initialize_state instead"),
        (Coupled, {"select": lambda s, tied: None}, "no select function"),
        (Coupled, {"time_advance": lambda s: 1}, "Only an Atomic"),
        (
            Atomic,
            {"internal_transition": lambda s: None},
            r"def internal_transition\(self, elapsed\)",
        ),
        (Coupled, {"finalize": lambda s, e: None}, "elapsed, total_elapsed, remaining"),
        (Atomic, {"time_advance": 5}, "must be a plain method"),
        (Atomic, {"external_transition": yields}, "only internal_transition sends"),
        (Atomic, {"__init__": lambda s: None}, "no __init__"),
        (Atomic, {"__annotations__": {"rate": float}, "rate": 2}, "'rate' has a type but no"),
        (Atomic, {"busy": state_variable(Level)}, r"state_variable\(Level\(\)\)"),
        (Atomic, {"line": []}, "'line' would be shared by every run"),
        (Atomic, {"waits": Tally()}, r"Write waits = state_variable"),
        (Atomic, {"now": state_variable(0)}, "'now' is taken"),
        (Atomic, {"sampler": lambda s: 1}, "'sampler' is taken"),
        (Atomic, {"part": component()}, "Derive the class from Coupled"),
        (Coupled, {"count": state_variable(0)}, "Move it into an Atomic"),
        (Atomic, {"lane": parameter(), "out": Output(count="lanes")}, "mean 'lane'"),
        (Atomic, {"a": shared, "b": shared}, "share one declaration"),
        (Atomic, {"rate": (parameter(),)}, "Remove any comma"),
        (Atomic, {"out": Output}, r"Write out = Output\(\)"),
        (Atomic, {"size": statistic}, r"Write size = statistic\(\)"),
        (Atomic, {"a": statistic(), "b": statistic(reported_as="a")}, "reported as 'a'"),
        (Ticker, {"gap": 5}, "hides the parameter"),
    ],
)
def test_a_wrong_class_is_refused_when_defined(base, namespace, message):
    with pytest.raises(ModelError, match=message):
        define(base, **namespace)


class Oven(Atomic):
    tray = Input()
    baked = Output()
    racks = Output(count=2)

    service_time = parameter(default=1)
    size = parameter(default=2, constant=True)
    act = parameter(constant=True)
    remaining = state_variable(7)
    busy = state_variable(Level())
    report = statistic()

    def time_advance(self):
        return self.remaining

    def internal_transition(self, elapsed):
        return self.act(self)

    def finalize(self, elapsed):
        self.report = 0


def test_wrong_arguments():
    with pytest.raises(ModelError, match="no parameter 'servce_time'. Did you mean 'service_time'"):
        Oven(servce_time=2)
    with pytest.raises(TypeError, match="by name only"):
        Oven(2)
    with pytest.raises(ModelError, match="needs a value for its parameter 'act'"):
        Oven()
    with pytest.raises(ModelError, match="That is its state variable"):
        Oven(remaining=1)
    with pytest.raises(ModelError, match="Add brackets"):
        simulate(Ticker)


def test_a_number_parameter_takes_no_text_and_an_int_no_fraction():
    class Shop(Atomic):
        stock: int = parameter(default=1)
        gap: "float" = parameter(default=1)

    for given in ({"stock": 2.5}, {"stock": "3"}, {"gap": "2"}, {"stock": float("nan")}):
        with pytest.raises(ModelError, match=f"Shop cannot take {next(iter(given))}="):
            Shop(**given)
    for stock in (3.0, float("inf")):
        assert Shop(stock=stock, gap=Exponential(1)).stock == stock


def test_a_recipe_cannot_be_changed_or_asked_for_results():
    ticker = Ticker()
    with pytest.raises(ModelError, match=r"Ticker\(gap=...\)"):
        ticker.gap = 3
    with pytest.raises(ModelError, match="Did you mean 'gap'"):
        ticker.gapp = 3
    with pytest.raises(ModelError, match="result of simulate"):
        _ = ticker.sent
    with pytest.raises(ModelError, match="own hooks"):
        _ = ticker.rng
    with pytest.raises(KeyError, match="Did you mean 'sent'"):
        simulate(ticker, until=1).statistics["snet"]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (
            lambda s: s.service_time,
            r"read the parameter 'service_time'.*parameter\(constant=True\)",
        ),
        (lambda s: getattr(s, "service_time", 0), "read the parameter"),
        (lambda s: setattr(s, "service_time", 2), "assigned the parameter"),
        (lambda s: setattr(s, "remainig", 1), "'remainig'.*Did you mean 'remaining'"),
        (lambda s: s.remainig, "'remainig'.*Did you mean 'remaining'"),
        (lambda s: setattr(s, "now", 1), "assigned self.now"),
        (lambda s: setattr(s, "size", 3), "changed the constant 'size'"),
        (lambda s: s.report + 1, "statistic 'report' before it was set.*statistic=True"),
        (lambda s: (s.baked, 1), r"bare pair.*return \[\(self.baked, value\)\]"),
        (lambda s: [s.baked, 1], "bare pair"),
        (lambda s: [(s.tray, 1)], "input port 'tray'"),
        (lambda s: [(Relay().out, 1)], "another model's port"),
        (lambda s: [(s.racks, 1)], "whole port array 'racks'"),
        (lambda s: {s.baked: 1}, "returned a dict"),
        (lambda s: [("baked", 1)], r"list of \(port, value\) pairs"),
        (lambda s: {(s.baked, 1)}, r"list of \(port, value\) pairs"),
        (lambda s: 5, r"returned 5.*list of \(port, value\) pairs"),
        (lambda s: s.sampler("fast", "x"), "Expected a number, a distribution"),
        (lambda s: Tally().p90, r"write .quantile\(0.9\)"),
        (lambda s: s.tray == "tray", "compared a port with the text 'tray'.*port is self.tray"),
        (lambda s: s.tray not in ("tray", "other"), "compared a port"),
        (lambda s: s.tray != "tray", "compared a port"),
        (lambda s: s.send(s.baked, 1), r"list of \(port, value\) pairs"),
        (lambda s: Count() + 1, r"Count with .add\(\)"),
        (lambda s: Level().add(1), r"Level with .set\(value\)"),
        (lambda s: Exponential(1).sample(), "self.sampler"),
        (lambda s: Exponential(rate=2), "mean=1 / rate"),
        (lambda s: 1 + s.sampler(Exponential(1), "x"), "call it"),
        (lambda s: setattr(s, "remaining", s.sampler(1, "x")), "call it"),
        (lambda s: setattr(s, "busy", 1), r"Write self.busy.set\(...\)"),
        (lambda s: [].missing, "raised AttributeError: 'list' object"),
    ],
)
def test_a_wrong_transition_is_named(act, message):
    with pytest.raises(SimulationError, match=rf"(?s)parts\[0\] at time 7: .*{message}"):
        simulate(Group(members=[Oven(act=act)]), until=7)


def test_a_time_advance_that_only_returns_a_name_is_checked_like_any_other():
    negative = define(Atomic, left=state_variable(-1), time_advance=lambda s: s.left)
    with pytest.raises(SimulationError, match="time_advance returned -1"):
        simulate(negative())
    plain = define(Atomic, gap=parameter(default=1), time_advance=lambda s: s.gap)
    with pytest.raises(SimulationError, match="time_advance read the parameter 'gap'"):
        simulate(plain())


def test_outputs_from_an_external_transition():
    eager = define(Relay, external_transition=lambda s, e, port, value: [(s.out, value)])
    with pytest.raises(SimulationError, match="only internal_transition sends outputs"):
        simulate(eager(), inputs=[(1, "into", 1)])


def test_the_users_own_error_keeps_its_line():
    class Divider(Atomic):
        into = Input()

        def external_transition(self, elapsed, port, value):
            return 1 / value

    class Line(Coupled):
        source = component()
        oven = component()

        def initialize(self):
            self.source, self.oven = Ticker(gap=3.5, says=0), Divider()
            in_a_row(self, self.source, self.oven)

    plant = define(Coupled, line=component(), initialize=lambda s: setattr(s, "line", Line()))
    site = define(Coupled, plant=component(), initialize=lambda s: setattr(s, "plant", plant()))
    with pytest.raises(SimulationError) as caught:
        simulate(site(), until=5)
    error = caught.value
    where = ("plant.line.oven", 3.5, "external_transition", "into")
    assert (error.path, error.time, error.hook, error.port) == where
    assert all(str(part) in str(error) for part in where)
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert "return 1 / value" in "".join(traceback.format_exception(error))


@pytest.mark.parametrize(
    ("base", "declaration", "error", "advice"),
    [
        (Atomic, constant, ModelError, "initialize_constants"),
        (Atomic, state_variable, ModelError, "initialize_state"),
        (Atomic, statistic, SimulationError, "finalize"),
        (Coupled, constant, ModelError, "initialize"),
        (Coupled, component, ModelError, "initialize"),
        (Coupled, statistic, SimulationError, "finalize"),
    ],
)
def test_nothing_may_be_left_unset(base, declaration, error, advice):
    with pytest.raises(error, match=f"'forgotten' unset.\n.*{advice}"):
        simulate(define(base, forgotten=declaration())())


def test_initialize_state_reads_constants_not_parameters():
    early = define(Atomic, rate=parameter(default=1), initialize_state=lambda s: s.rate)
    with pytest.raises(ModelError, match="initialize_state read the parameter 'rate'"):
        simulate(early())


def test_a_plain_base_class_does_not_hide_undeclared_names():
    class Helper:
        def remember(self):
            self.totl = 1

    class Mixed(Helper, Atomic):
        total = state_variable(0)

        def initialize_state(self):
            self.remember()

    with pytest.raises(SimulationError, match="Did you mean 'total'"):
        simulate(Mixed())


@pytest.mark.parametrize("elapsed", [-1, 1.5, float("nan"), float("inf"), "0"])
def test_initial_elapsed_lies_within_the_first_time_advance(elapsed):
    late = define(Ticker, initialize_state=lambda s: setattr(s, "initial_elapsed", elapsed))
    with pytest.raises(SimulationError, match="initial_elapsed"):
        simulate(late(), until=3)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda s: s.parts[0].remaining, "state variable 'remaining'.*statistic=True"),
        (lambda s: s.parts[0].service_time, "parameter 'service_time' of Oven from outside"),
        (lambda s: s.parts[0].size, "'size' of Oven from outside"),
        (lambda s: s.parts[0].reprot, "Did you mean 'report'"),
        (lambda s: setattr(s.parts[0], "report", 1), "assigned 'report' of Oven"),
        (lambda s: s.wire, "read the parameter 'wire'"),
        (lambda s: s.couple(s.into, s.parts[0].tray), "only in initialize"),
    ],
)
def test_a_parent_sees_only_statistics(read, message):
    nosy = define(Group, finalize=lambda s, elapsed, total, remaining: read(s))
    with pytest.raises(SimulationError, match=f"(?s){message}"):
        simulate(nosy(members=[Oven(act=None)]), until=1)


def test_a_translation_cannot_read_a_components_state():
    def wire(group, ticker, recorder):
        group.couple(ticker.out, recorder.into, lambda value: group.parts[0].sent)

    with pytest.raises(SimulationError, match=r"translation from parts\[0\].out.*'sent'"):
        simulate(Group(members=[Ticker(), Recorder()], wire=wire), until=1)


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        (lambda g, a, b: g.couple(a.out, a.into), "cannot send to itself"),
        (lambda g, a, b: g.couple(g.into, g.out), "cannot go straight"),
        (lambda g, a, b: g.couple(a.out, Relay().into), "not one of this model's own"),
        (lambda g, a, b: g.couple(a.out, b.members[0].into), "not one of this model's own"),
        (lambda g, a, b: g.couple(a.out, b.parts[0].into), "Give that model a port"),
        (lambda g, a, b: g.couple(b.into, a.out), "A coupling goes from"),
        (lambda g, a, b: g.couple(a.out, b.out), "A coupling goes from"),
        (lambda g, a, b: g.couple(g.out, a.into), "A coupling goes from"),
        (lambda g, a, b: g.couple(a.out, g.into), "A coupling goes from"),
        (lambda g, a, b: [g.couple(p, b.into) for p in (a.out, g.into, a.out)], "already coupled"),
        (lambda g, a, b: g.couple(a, b), "not a model's port"),
        (lambda g, a, b: g.couple(Relay.out, b.into), "not a model's port.\nAdd brackets"),
        (lambda g, a, b: g.couple(Oven(act=None).racks, b.into), "port array"),
        (lambda g, a, b: g.couple(a.outt, b.into), "Did you mean 'out'"),
        (lambda g, a, b: g.couple(a.out, b.into, 5), "translation is a function"),
    ],
)
def test_wrong_couplings(wire, message):
    with pytest.raises(ModelError, match=message):
        simulate(Group(members=[Relay(), Group(members=[Relay()])], wire=wire))


@pytest.mark.parametrize(
    ("sent", "wanted", "allowed"),
    [
        (int, float, True),
        (bool, int, True),
        (object, str, True),
        (None, str, True),
        (str | None, str, True),
        (list[int], list, True),
        (str, int, False),
        (list[int], dict[int, int], False),
        (str | None, (int, float), False),
    ],
)
def test_port_types(sent, wanted, allowed):
    members = [define(Atomic, out=Output(sent))(), define(Atomic, into=Input(wanted))()]
    translated = Group(members=members, wire=lambda g, a, b: g.couple(a.out, b.into, str))
    assert simulate(translated).reason == "no_events"
    if allowed:
        assert simulate(Group(members=members, wire=in_a_row)).reason == "no_events"
    else:
        with pytest.raises(ModelError, match="translate="):
            simulate(Group(members=members, wire=in_a_row))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([Relay()] * 2, r"parts\[0\] and parts\[1\] are the same Relay"),
        ([Relay], "Add brackets"),
        ({Relay()}, "must be a model"),
        ({object(): Relay()}, "Keys become part of a path"),
        ([Ticker(says=threading.Lock())], "parameter 'says', which cannot be copied"),
    ],
)
def test_wrong_components(members, message):
    with pytest.raises(ModelError, match=message):
        simulate(Group(members=members))
