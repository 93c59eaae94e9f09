"""What holds for every view: a subclass keeps its hooks, and the result is an ordinary model."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import library
from conventions import (
    Atomic,
    Experiment,
    ModelError,
    Output,
    Simulation,
    parameter,
    simulate,
    state_variable,
    statistic,
)
from library import (
    BlockCashier,
    BlockModel,
    CellModel,
    EventModel,
    ProcessModel,
    StateMachine,
)
from tests.library.views.test_state_machines import TableLight

MODELS = [
    library.EventCashier(),
    library.ThreePhaseCashier(),
    library.ActivityCashier(step=1),
    library.ProcessCashier(),
    BlockCashier(),
    library.Life(width=6, height=6),
    library.FireSpread(width=5, height=5),
    TableLight(),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
SETTINGS = {"until": 60, "warmup": 5, "seed": 2, "keep_outputs": True}


def assert_same(result, other):
    np.testing.assert_equal(dict(result.statistics), dict(other.statistics))
    assert result.outputs == other.outputs


@every_model
def test_strict_mode_passes_and_changes_nothing(model):
    assert_same(simulate(model, strict=True, **SETTINGS), simulate(model, **SETTINGS))


@every_model
@pytest.mark.parametrize("name", ["run.txt", "run.jsonl"])
def test_a_trace_changes_nothing_and_is_the_same_every_time(model, name, tmp_path):
    texts = []
    for _ in range(2):
        assert_same(simulate(model, trace=tmp_path / name, **SETTINGS), simulate(model, **SETTINGS))
        texts.append((tmp_path / name).read_text(encoding="utf-8"))
    assert texts[0] == texts[1]
    assert "internal" in texts[0]
    assert " at 0x" not in texts[0]


@pytest.mark.parametrize(
    ("cashier", "step"),
    [
        (library.EventCashier, "'leave'"),
        (library.ThreePhaseCashier, "'begin_service'"),
        (library.ActivityCashier, "'leave, begin_service'"),
        (library.ProcessCashier, "<customer waits for cashier>"),
        (BlockCashier, "<transaction of segment 1 holds until 8>"),
    ],
)
def test_a_trace_names_the_users_own_steps(cashier, step, capsys):
    simulate(cashier(interarrival=3, service=5), until=8, trace=True)
    assert f"last_step = {step}" in capsys.readouterr().out


@every_model
def test_a_run_in_pieces_is_the_same(model):
    simulation = Simulation(model, **SETTINGS)
    simulation.run(20.5)
    simulation.step()
    assert_same(simulation.finish(), simulate(model, **SETTINGS))


@pytest.mark.parametrize("calls_super", [False, True])
def test_a_subclass_writes_its_own_hooks_with_or_without_super(calls_super):
    class Own(BlockCashier):
        hooks: list = state_variable([], statistic=True)

        def initialize_constants(self):
            super().initialize_constants()

        def initialize_state(self):
            if calls_super:
                super().initialize_state()
            self.hooks.append("initialize_state")

        def finalize(self, elapsed):
            if calls_super:
                super().finalize(elapsed=elapsed)
            self.hooks.append("finalize")
            self.served = self.queues["line"]["departed"]
            self.mean_queue_length = self.utilization = 0

    found = simulate(Own(interarrival=3, service=5), until=31).statistics
    assert (found["served"], found["hooks"]) == (6, ["initialize_state", "finalize"])


@pytest.mark.parametrize("order", [1, -1])
def test_hooks_may_come_from_another_base_class(order):
    class Shared(Atomic):
        ended: int = statistic()

        def initialize_state(self):
            self.start_process(self.work())

        def finalize(self, elapsed):
            self.ended = len(self.still_waiting)

    class Worker(*[Shared, ProcessModel][::order]):
        def work(self):
            yield self.hold(5)

    assert simulate(Worker(), until=1).statistics["ended"] == 1


def test_classes_defined_in_a_function_run_in_workers():
    class Base(ProcessModel):
        def initialize_state(self):
            self.start_process(self.work(self.add_resource("desk")))

        def work(self, desk):
            yield desk.seize()
            yield self.hold(self.rng.random())
            desk.release()

    class Local(Base):
        busy: float = statistic()

        def initialize_state(self):
            super().initialize_state()

        def finalize(self, elapsed):
            self.busy = self.resources["desk"]["utilization"]

    rows = Experiment(Local(), replications=3, until=1).run(workers=2).rows
    here = [simulate(Local(), until=1, replication=r).statistics["busy"] for r in range(3)]
    assert [row["busy"] for row in rows] == here
    assert len(set(here)) == 3


@pytest.mark.parametrize(
    ("view", "name", "value"),
    [
        (EventModel, "schedule", parameter(default=1)),
        (EventModel, "send", Output()),
        (EventModel, "time_advance", lambda self: 1),
        (ProcessModel, "resources", parameter(default=1)),
        (ProcessModel, "external_transition", lambda self, elapsed, port, value: None),
        (BlockModel, "hold", lambda self: None),
        (StateMachine, "state", state_variable("idle")),
        (StateMachine, "table", parameter(default=1)),
        (CellModel, "rule", parameter(default=30)),
    ],
)
def test_a_name_that_a_view_needs_is_refused_when_the_class_is_defined(view, name, value):
    with pytest.raises(ModelError, match=f"Mine: the name '{name}' is taken by {view.__name__}"):
        type(view)("Mine", (view,), {name: value})


@pytest.mark.parametrize(
    ("view", "names"),
    [
        (EventModel, "last_step on_input schedule"),
        (library.ThreePhaseModel, "last_step on_input schedule"),
        (library.ActivityModel, "last_step on_input step"),
        (
            ProcessModel,
            "add_resource hold last_step resources start_process still_waiting unread_inputs "
            "wait_for",
        ),
        (StateMachine, "state table time_shares visits"),
        (CellModel, "cells final_cells grid on_change on_input rule"),
    ],
)
def test_a_view_takes_no_further_names_from_its_users(view, names):
    added = {name for name in set(dir(view)) - set(dir(Atomic)) if not name.startswith("_")}
    for name in added - {"send", *names.split()}:
        for own in (state_variable(0), lambda self: 0):
            assert vars(type(view)("Mine", (view,), {name: own}))[name] is own
    assert added >= {"send", *names.split()}


@pytest.mark.parametrize("view", [BlockModel, StateMachine, CellModel])
def test_a_missing_method_is_asked_for(view):
    with pytest.raises(ModelError, match=r"Write def (blocks|table|grid)\(self\)"):
        simulate(view())


TYPED = """
from conventions import Input, Output, Port, parameter, state_variable, statistic
from library import (
    BlockModel, CellGrid, CellModel, Event, Interrupted, ProcessModel, ProcessSteps, Resource,
    State, StateMachine, ThreePhaseModel, conditional, gpss,
)

class Shop(ThreePhaseModel):
    order = Input(int)
    stock: int = state_variable(0)
    delivery: Event | None = state_variable(None)

    def on_input(self, port: Port, value: int) -> None:
        self.schedule(1, self.deliver, "many")  # wrong

    def deliver(self, amount: int) -> None:
        self.stock += amount

    @conditional(lambda self: self.delivery is None)
    def reorder(self) -> None:
        self.delivery = self.schedule(2, self.deliver, 5, priority=1)

class Desk(ProcessModel):
    order = Input(int)
    done = Output(int)
    clerks: int = parameter(constant=True)
    clerk: Resource = state_variable()
    busy: float = statistic()

    def initialize_state(self) -> None:
        self.clerk = self.add_resource("clerk", self.clerks)
        self.start_process(self.work()).interrupt()
        self.start_process(self.work)  # wrong

    def work(self) -> ProcessSteps:
        try:
            if (yield self.clerk.seize(timeout=1)):
                self.send(self.done, (yield self.wait_for(self.order)))
        except Interrupted as stop:
            yield self.hold(stop.remaining)

    def finalize(self, elapsed: float) -> None:
        self.busy = self.resources["clerk"]["utilization"]

class Line(BlockModel):
    def blocks(self) -> list[gpss.Block]:
        return [gpss.Generate(1), gpss.Seize("a", capacity=2), gpss.Terminate()]

class Lamp(StateMachine):
    push = Input()

    def table(self) -> dict[str, State]:
        return {"off": State(on={self.push: "on"}), "on": State(duration=5, then=lambda: "off")}

class Heat(CellModel):
    def grid(self) -> CellGrid:
        return CellGrid(width=3, height=3, delay=lambda cell, value: cell[0])

    def rule(self, cell: tuple[int, int], value: float, neighbours: list[float]) -> float:
        return sum(neighbours) / 8

Shop(), Desk(clerks=2), Line(termination_count=5), Lamp(), Heat()
Desk()  # wrong
Desk(clerks=2, still_waiting=[])  # wrong
"""


def test_a_users_subclasses_pass_mypy(tmp_path):
    (tmp_path / "typed.py").write_text(TYPED)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent"]
    done = subprocess.run(
        [*command, tmp_path / "typed.py"], cwd=Path(__file__).parents[3], capture_output=True
    )
    printed = (done.stdout + done.stderr).decode()
    wrong = [n for n, line in enumerate(TYPED.split("\n"), 1) if line.endswith("# wrong")]
    assert sorted({int(n) for n in re.findall(r"typed.py:(\d+): error", printed)}) == wrong, printed
