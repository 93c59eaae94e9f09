import pytest
from hypothesis import given
from hypothesis import strategies as st

from conventions import (
    ConventionsError,
    Experiment,
    Exponential,
    Input,
    Output,
    parameter,
    simulate,
    state_variable,
)
from library import State, StateMachine, TrafficLight


class TableLight(StateMachine):
    control = Input()
    show = Output(str)

    already_elapsed: float = parameter(default=0, constant=True)

    def table(self):
        manual = {(self.control, "to_manual"): "off"}
        return {
            "green": State(duration=57, then="yellow", send={self.show: "green"}, on=manual),
            "yellow": State(duration=3, then="red", send={self.show: "yellow"}, on=manual),
            "red": State(duration=60, then="green", send={self.show: "red"}, on=manual),
            "off": State(send={self.show: "off"}, on={(self.control, "to_auto"): "red"}),
        }

    def initialize_state(self):
        self.initial_elapsed = self.already_elapsed


def test_a_light_that_starts_partway_through_green():
    result = simulate(TableLight(already_elapsed=7), until=120, keep_outputs=True, strict=True)
    assert result.outputs == [(50, "show", "yellow"), (53, "show", "red"), (113, "show", "green")]
    assert result.statistics == {
        "state": "green",
        "time_shares": {"green": 57 / 120, "yellow": 3 / 120, "red": 60 / 120, "off": 0},
        "visits": {"green": 1, "yellow": 1, "red": 1, "off": 0},
    }


@given(
    commands=st.dictionaries(
        st.sampled_from([0, 50, 53, 57, 60, 110, 113, 120]) | st.floats(0, 400),
        st.sampled_from(["to_manual", "to_auto", "other", ["a list"]]),
    ),
    already_elapsed=st.sampled_from([0, 7, 57]),
)
def test_the_table_acts_as_the_light_written_with_hooks(commands, already_elapsed):
    inputs = [(time, "control", command) for time, command in sorted(commands.items())]
    table, hooks = (
        simulate(light(already_elapsed=already_elapsed), 500, inputs=inputs, keep_outputs=True)
        for light in (TableLight, TrafficLight)
    )
    assert table.outputs == hooks.outputs
    green_share = table.statistics["time_shares"]["green"]
    assert green_share == pytest.approx(hooks.statistics["green_share"])


def test_the_warmup_is_left_out():
    found = simulate(TableLight(), until=120, warmup=58).statistics
    assert found["time_shares"] == {"green": 0, "yellow": 2 / 62, "red": 60 / 62, "off": 0}
    assert found["visits"] == {"green": 1, "yellow": 0, "red": 1, "off": 0}


class Table(StateMachine):
    coin = Input()
    drink = Output()

    make: object = parameter()
    first: str | None = parameter(default=None, constant=True)
    sold: int = state_variable(0, statistic=True)

    def table(self):
        return self.make(self)

    def initialize_state(self):
        self.state = self.first or self.state

    def sell(self):
        self.sold += 1
        self.send(self.drink, self.sold)


def test_random_durations_give_the_long_run_availability():
    def make(model):
        return {
            "up": State(duration=Exponential(mean=9), then="down"),
            "down": State(duration=Exponential(mean=1), then="up"),
        }

    results = Experiment(Table(make=make), replications=10, until=5000).run(workers=0)
    (row,) = (row for row in results.summary() if row["statistic"] == "time_shares.up")
    assert abs(row["mean"] - 0.9) < row["high"] - row["low"] < 0.02


def test_functions_choose_states_and_actions_run_on_entry():
    def make(model):
        return {
            "empty": State(),
            "idle": State(
                on={
                    model.coin: lambda value: "pouring" if value >= 2 else None,
                    (model.coin, "token"): "pouring",
                }
            ),
            "pouring": State(
                duration=1, then=lambda: "empty" if model.sold == 2 else "idle", action=model.sell
            ),
        }

    coins = [(1, 1), (2, 2), (2.5, 2), (4, "token"), (6, 2)]
    inputs = [(time, "coin", value) for time, value in coins]
    result = simulate(Table(make=make, first="idle"), inputs=inputs, keep_outputs=True, strict=True)
    assert result.outputs == [(2, "drink", 1), (4, "drink", 2)]
    assert result.statistics["state"] == "empty"


def test_a_change_to_the_same_state_restarts_its_time():
    def make(model):
        return {"lit": State(duration=5, then="dark", on={model.coin: "lit"}), "dark": State()}

    assert simulate(Table(make=make), inputs=[(3, "coin", 1)]).time == 8


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: {}, "must return a dict"),
        (lambda m: {"idle": (5, "idle")}, "must return a dict"),
        (lambda m: {"idle": State(duration=1, then="idel")}, "Did you mean 'idle'"),
        (lambda m: {"idle": State(on={m.coin: "busy"})}, "'busy', which is not a state"),
        (lambda m: {"idle": State(duration=1)}, "needs then="),
        (lambda m: {"idle": State(then="idle")}, "needs a duration"),
        (lambda m: {"idle": State(duration=-1, then="idle")}, "duration of 'idle' cannot be -1"),
        (lambda m: {"idle": State(send={m.coin: 1})}, "output ports as keys"),
        (lambda m: {"idle": State(send=(m.drink, 1))}, "output ports as keys"),
        (lambda m: {"idle": State(on={"coin": "idle"})}, "one input port in each key"),
        (lambda m: {"idle": State(on={(m.drink, 1): "idle"})}, "one input port in each key"),
        (lambda m: {"idle": State(action="sell")}, "Give a method"),
        (lambda m: {"idle": State(duration=1, then=lambda: None)}, "leads to None"),
        (
            lambda m: {"a": State(duration=1, then="a", action=lambda: setattr(m, "state", "b"))},
            "only the table changes it",
        ),
    ],
)
def test_mistakes(make, message):
    with pytest.raises(ConventionsError, match=message):
        simulate(Table(make=make), until=5)


def test_an_unknown_first_state_is_refused():
    with pytest.raises(ConventionsError, match="Did you mean 'idle'"):
        simulate(Table(make=lambda model: {"idle": State()}, first="Idle"))
