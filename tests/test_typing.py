"""mypy --strict understands a user's model."""

import re
import subprocess
import sys
from pathlib import Path

MODEL = """
from collections.abc import Callable
from conventions import (
    INFINITY, Atomic, Coupled, Experiment, Exponential, Input, Output, Outputs, Port, Tally,
    component, constant, grid, parameter, simulate, state_variable, statistic,
)
from conventions import DynamicCoupled, ParallelAtomic, ParallelCoupled, Request
from conventions import Experimnt  # wrong

class Oven(Atomic):
    tray = Input(int)
    racks = Output(count="size")
    size: int = parameter()
    mean_time: float = parameter(default=0.2, unit="h")
    draw: Callable[[], float] = constant()
    remaining: float = state_variable(INFINITY)
    inside: list[int] = state_variable([])
    times: Tally = state_variable(Tally(), statistic=True)
    label: str = state_variable(0)  # wrong

    def initialize_constants(self) -> None:
        self.draw = self.sampler(Exponential(mean=self.mean_time), "baking")

    def initialize_state(self) -> None:
        self.initial_elapsed = self.rng.random()

    def external_transition(self, elapsed: float, port: Port, value: int) -> None:
        if port is self.tray:
            self.inside.append(value)

    def internal_transition(self, elapsed: float) -> Outputs:
        return [(self.racks[0], self.inside.pop())]

class Bakery(Coupled):
    done = Output()
    mean: float = statistic()
    oven: Oven = component()

    def initialize(self) -> None:
        self.oven = Oven(size=2, mean_time=1)
        self.couple(self.oven.racks[1], self.done)
        self.couple(self.oven.racks, self.done)  # wrong

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.mean = self.oven.times.mean

class Cell(ParallelAtomic):
    into = Input(int)
    out = Output(int)
    bit: int = state_variable(0, statistic=True)

    def external_transition(self, elapsed: float, inputs: list[tuple[Port, int]]) -> None:
        self.bit = inputs[0][1]

    def output(self) -> Outputs:
        return [(self.out, self.bit)]

class Tissue(DynamicCoupled, ParallelCoupled):
    split = Request(int)
    lanes = Request(count=2)
    total: int = state_variable(0)
    cells: dict[int, Cell] = component()

    def restructure(self, port: Port, value: int) -> None:
        self.total += self.cells.pop(value).bit
        self.cells[value] = Cell()
        self.couple(self.cells[value].out, self.split)
        self.uncouple(self.cells[0].out, self.lanes[1])
        self.uncouple(self.cells[0].out, self.lanes)  # wrong

Tissue(total=1)  # wrong
simulate(Bakery(), until=100, seed=1).statistics["mean"]
Experiment(Oven(size=1), scenarios=grid(size=[1, 2]), replications=3, until=1).run().summary()
Oven(size=2, mean_tme=1)  # wrong
Oven(size="two")  # wrong
Oven()  # wrong
Oven(2)  # wrong
Oven(size=2, remaining=1.0)  # wrong
"""


def test_exactly_the_wrong_lines_are_reported(tmp_path):
    (tmp_path / "bakery.py").write_text(MODEL)
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "mypy",
            "--strict",
            "--follow-imports=silent",
            tmp_path / "bakery.py",
        ],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    reported = {int(line) for line in re.findall(r"bakery.py:(\d+): error", done.stdout)}
    wrong = {number for number, line in enumerate(MODEL.split("\n"), 1) if "# wrong" in line}
    assert reported == wrong, done.stdout + done.stderr
