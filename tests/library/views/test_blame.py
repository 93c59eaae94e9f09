"""A failure in a world view names what the user wrote, and never a hook that the view wrote."""

import attrs
import pytest

from conventions import (
    ConventionsError,
    Distribution,
    Input,
    Output,
    SimulationError,
    constant,
    simulate,
    state_variable,
)
from library import (
    ActivityModel,
    BlockModel,
    CellGrid,
    CellModel,
    EventModel,
    ProcessModel,
    State,
    StateMachine,
    ThreePhaseModel,
    conditional,
    gpss,
)


def model(base, **members):
    ports = {"call": Input(), "done": Output(int), "prices": constant()}
    return type("Shop", (base,), {**ports, "initialize_constants": set_prices, **members})()


def set_prices(self):
    self.prices = []


def failure(shop, **settings):
    with pytest.raises(ConventionsError) as caught:
        simulate(shop, until=5, inputs=[(2, "call", 0)] * ("on_input" in dir(shop)), **settings)
    assert "_transition" not in str(caught.value) and "time_advance" not in str(caught.value)
    return caught.value


def with_process(steps):
    def initialize_state(self):
        self.start_process(steps(self, self.add_resource("desk")), name="customer")

    return model(ProcessModel, initialize_state=initialize_state)


def in_process(act):
    def steps(self, desk):
        yield self.hold(1)
        act(self)

    return with_process(steps)


def in_event(act, base=EventModel):
    def arrive(self):
        act(self)

    return model(base, arrive=arrive, initialize_state=lambda self: self.schedule(1, self.arrive))


def in_activity(act, base=ActivityModel):
    def serve(self):
        self.busy = True
        act(self)

    serve = conditional(lambda self: not self.busy)(serve)
    return model(base, serve=serve, busy=state_variable(False))


def in_condition(act, base=ActivityModel):
    def serve(self):
        pass

    return model(base, serve=conditional(act)(serve))


def in_state(act):
    def table(self):
        return {"open": State(duration=1, then="shut"), "shut": State(action=lambda: act(self))}

    return model(StateMachine, table=table)


def cells(delay=1, **members):
    return model(
        CellModel,
        grid=lambda self: CellGrid(width=1, height=1, delay=delay),
        **{"rule": lambda self, cell, value, neighbours: 1, **members},
    )


PLACES = {
    "the process 'customer'": in_process,
    "the event 'arrive'": in_event,
    "the activity 'serve'": in_activity,
    "the state 'shut'": in_state,
    "on_input": lambda act: model(EventModel, on_input=lambda self, port, value: act(self)),
    "the rule": lambda act: cells(rule=lambda self, *_: act(self) or 0),
}
OTHER_PLACES = [
    ("the event 'arrive'", lambda act: in_event(act, ThreePhaseModel)),
    ("the activity 'serve'", lambda act: in_activity(act, ThreePhaseModel)),
    ("the condition of 'serve'", in_condition),
    ("the condition of 'serve'", lambda act: in_condition(act, ThreePhaseModel)),
    ("the rule for cell (0, 0)", PLACES["the rule"]),
    ("on_change for cell (0, 0)", lambda act: cells(on_change=lambda self, *_: act(self))),
    ("the delay of cell (0, 0)", lambda act: cells(delay=lambda *_: act(None))),
    ("table", lambda act: model(StateMachine, table=act)),
    ("blocks", lambda act: model(BlockModel, blocks=act)),
    ("grid", lambda act: model(CellModel, grid=act)),
]


@pytest.mark.parametrize(("step", "make"), [*PLACES.items(), *OTHER_PLACES])
def test_an_exception_names_its_step(step, make):
    error = failure(make(lambda self: 1 / 0))
    assert f": {step} " in str(error) and "raised ZeroDivisionError" in str(error)
    assert isinstance(error.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("step", PLACES)
def test_a_broken_rule_names_its_step(step):
    changed = failure(PLACES[step](lambda self: self.prices.append(1)), strict=True)
    assert f": {step} " in str(changed) and "changed the constant 'prices'" in str(changed)
    assert "call self.send(" in str(failure(PLACES[step](lambda self: self.emit(1))))


@pytest.mark.parametrize("step", PLACES)
def test_a_wrong_output_names_send(step):
    wrong_port = failure(PLACES[step](lambda self: self.send(self.call)))
    assert "send was given the input port 'call'" in str(wrong_port)
    wrong_type = failure(PLACES[step](lambda self: self.send(self.done, "a")), strict=True)
    assert "send (on port 'done') sent 'a'" in str(wrong_type)


def test_the_error_still_holds_the_hook():
    error = failure(in_process(lambda self: 1 / 0))
    assert isinstance(error, SimulationError)
    assert (error.hook, error.time) == ("internal_transition", 1)


@attrs.frozen
class _Failing(Distribution):
    support = (0, 1)

    def quantiles(self, shares):
        raise OSError("no data")


@pytest.mark.parametrize(
    ("blocks", "step"),
    [
        ([gpss.Generate(_Failing())], "Generate(interarrival=_Failing()"),
        ([gpss.Generate(1), gpss.Advance(1), gpss.Advance(_Failing())], "Advance(time=_Failing()"),
    ],
)
def test_a_block_is_named(blocks, step):
    error = failure(model(BlockModel, blocks=lambda self: [*blocks, gpss.Terminate()]))
    assert f": the block {step}" in str(error)


def test_an_endless_instant_names_its_step():
    error = failure(in_event(lambda self: self.schedule(0, self.arrive)), zero_delay_limit=10)
    assert "the event 'arrive' was due more than 10 times" in str(error)


def idle(self):
    yield self.hold(1)


def another(self):
    return self.start_process(idle(self))


@pytest.mark.parametrize(
    "joined",
    [
        lambda self, desk: desk.seize() | self.hold(3),
        lambda self, desk: self.hold(3) & desk.seize() & self.hold(1),
        lambda self, desk: (desk.seize(), self.hold(3)),
        lambda self, desk: [desk.seize() for _ in range(3)],
        lambda self, desk: another(self) & another(self),
        lambda self, desk: self.hold(3) | another(self),
    ],
)
def test_joined_waits_are_explained(joined):
    def steps(self, desk):
        yield joined(self, desk)

    message = str(failure(with_process(steps)))
    assert "one thing at a time" in message and "seize(timeout=3)" in message
    assert "without yield" not in message


def test_a_yield_that_is_left_out_is_still_found():
    def before_another(self, desk):
        desk.seize()
        yield self.hold(3)

    def in_a_loop(self, desk):
        yield self.hold(1)
        while True:
            self.hold(1)

    def out_of_turn(self, desk):
        first, _ = self.hold(1), self.hold(2)
        yield first

    for steps in (before_another, in_a_loop, out_of_turn):
        message = str(failure(with_process(steps)))
        assert "without yield" in message and message.count("process 'customer'") == 1


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda self, desk: desk.seize(7), "seize(priority=1)"),
        (lambda self, desk: desk.seize(2), "seize(units=2)"),
        (lambda self, desk: desk.release(1), "resource.release()"),
        (lambda self, desk: self.wait_for(self.call, 5), "timeout=5"),
    ],
)
def test_a_wrong_call_says_what_to_write(call, advice):
    def steps(self, desk):
        yield call(self, desk)

    assert advice in str(failure(with_process(steps)))


def test_a_block_says_that_its_options_go_by_name():
    assert "by name" in str(failure(model(BlockModel, blocks=lambda self: [gpss.Seize("a", 2)])))
