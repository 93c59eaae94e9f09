"""Every world view, with random times and with ties on its agenda."""

from conventions import (
    NO_EVENT,
    Choice,
    Exponential,
    Input,
    Output,
    Uniform,
    constant,
    parameter,
    state_variable,
)
from library import (
    ActivityCashier,
    ActivityModel,
    BlockCashier,
    BlockModel,
    CellGrid,
    CellModel,
    EventCashier,
    EventModel,
    FireSpread,
    Interrupted,
    Life,
    ProcessCashier,
    ProcessModel,
    State,
    StateMachine,
    ThreePhaseCashier,
    ThreePhaseModel,
    conditional,
    gpss,
)
from tests.release.cases.parts import network
from tests.release.figures import Case


class Events(EventModel):
    call = Input()
    said = Output()

    unit: float = parameter(constant=True)

    def initialize_state(self):
        for number in range(6):
            self.schedule(number % 2 * self.unit, self.speak, number, priority=number % 3 - 1)

    def speak(self, number):
        self.send(self.said, number)
        self.schedule((1 + number % 3) * self.unit, self.speak, number, priority=number % 2)
        aside = self.schedule(0, self.send, self.said, f"aside of {number}")
        if number == 4:
            aside.cancel()

    def on_input(self, port, value):
        self.schedule(0, self.send, self.said, "later", priority=-5)
        self.send(self.said, value)


class Echo(EventModel):
    """Answers "a" at once. With it, the moment at which a view's outputs leave can be seen."""

    call = Input()
    said = Output()

    def on_input(self, port, value):
        if value == "a":
            self.send(self.said, "echo")


class Caller(EventModel):
    said = Output()

    def initialize_state(self):
        self.schedule(6, self.send, self.said, "a")
        self.schedule(18, self.send, self.said, "a")


class Phases(ThreePhaseModel):
    call = Input()
    said = Output()

    stock: int = state_variable(3, statistic=True)

    def initialize_state(self):
        self.schedule(2, self.deliver, 2)
        self.schedule(3, self.deliver, 3)

    def deliver(self, amount):
        self.stock += amount
        self.send(self.said, amount)
        self.schedule(amount, self.deliver, amount)

    def on_input(self, port, value):
        self.stock += 1

    @conditional(lambda self: self.stock >= 4)
    def sell_four(self):
        self.stock -= 4
        self.send(self.said, "four")

    @conditional(lambda self: self.stock % 2)
    def add_one(self):
        self.stock += 1
        self.send(self.said, "one")


class Scanning(ActivityModel):
    call = Input()
    said = Output()

    stock: int = state_variable(0, statistic=True)
    due: float = state_variable(0.0)

    def on_input(self, port, value):
        self.stock += 2

    @conditional(lambda self: self.stock >= 3)
    def sell(self):
        self.stock -= 3
        self.send(self.said, "sold")

    @conditional(lambda self: self.now >= self.due)
    def make(self):
        self.stock += 2
        self.due += self.rng.exponential(1)
        self.send(self.said, "made")


class Workshop(ProcessModel):
    call = Input()
    said = Output()

    time: object = parameter()
    draw: object = constant()
    bench: object = state_variable()

    def initialize_constants(self):
        self.draw = self.sampler(self.time, "time")

    def initialize_state(self):
        self.bench = self.add_resource("bench", 2)
        workers = [self.start_process(self.worker(number)) for number in range(6)]
        foreman = self.start_process(self.foreman(workers), name="the foreman")
        for number in range(2):
            self.start_process(self.watcher(number, foreman))
            self.start_process(self.listener(number))

    def worker(self, number):
        while True:
            try:
                if (yield self.bench.seize(priority=number % 2, timeout=2 + number)):
                    try:
                        yield self.hold(self.draw())
                    finally:
                        self.bench.release()
                    self.send(self.said, (number, "done"))
                else:
                    self.send(self.said, (number, "gave up"))
                yield self.hold(number % 3)
            except Interrupted as interruption:
                self.send(self.said, (number, interruption.cause, interruption.remaining))

    def foreman(self, workers):
        for turn in range(8):
            yield self.hold(5)
            workers[2 + turn % 2 * 3].interrupt(turn)
        return "home"

    def watcher(self, number, foreman):
        self.send(self.said, (number, (yield self.wait_for(foreman))))

    def listener(self, number):
        while True:
            value = yield self.wait_for(self.call, timeout=6)
            self.send(self.said, (number, "nothing" if value is NO_EVENT else value))


class Blocks(BlockModel):
    call = Input()
    said = Output()

    time: object = parameter()

    def blocks(self):
        def visit(queue, stream=None):
            yield from (gpss.Queue(queue), gpss.Seize("desk", capacity=2), gpss.Depart(queue))
            yield from (gpss.Advance(self.time, stream=stream), gpss.Release("desk"))
            yield from (gpss.Send(self.said), gpss.Terminate(1))

        return [
            gpss.Generate(self.time, priority=1),
            *visit("usual"),
            gpss.Generate(self.time, first=0, limit=15),
            *visit("early"),
            gpss.Receive(self.call, priority=-1),
            *visit("called", stream="calls"),
        ]


class Machine(StateMachine):
    call = Input()
    said = Output()

    time: object = parameter()

    def table(self):
        return {
            "working": State(
                duration=self.time,
                then=lambda: "resting" if self.rng.random() < 0.7 else "checking",
                on={(self.call, "a"): "checking", self.call: lambda value: None},
                send={self.said: "working"},
            ),
            "resting": State(duration=self.time, then="working", on={self.call: "working"}),
            "checking": State(
                duration=0,
                then="resting",
                send={self.said: "checking"},
                action=lambda: self.send(self.said, "checked"),
            ),
        }


class Cells(CellModel):
    call = Input()
    said = Output()

    inertial: bool = parameter()

    def grid(self):
        return CellGrid(
            width=4,
            height=3,
            neighbourhood="moore" if self.inertial else "von_neumann",
            border=1,
            delay=lambda cell, value: 1 + (cell[0] + value) % 3,
            inertial=self.inertial,
        )

    def rule(self, cell, value, neighbours):
        weighted = sum(place * neighbour for place, neighbour in enumerate(neighbours))
        return (weighted + int(self.rng.integers(2))) % 3

    def on_input(self, port, value):
        self.cells[1, 1] = 2

    def on_change(self, cell, value):
        self.send(self.said, (cell, value))


CALLS = [
    (time, "call", value) for time, value in zip([0, 6, 6, 6, 18, 24.5], "abcaab", strict=True)
]
CASES = {
    "events": Case(Events(unit=1), 25, inputs=CALLS),
    "events in tenths": Case(Events(unit=0.1), 3, 1, 0.1),
    "three phases": Case(Phases(), inputs=CALLS),
    "activities": Case(Scanning(step=0.3), inputs=CALLS),
    "blocks, termination count": Case(Blocks(time=2, termination_count=25), None),
    "cells, transport delay": Case(Cells(inertial=False), 20, inputs=CALLS),
    "cells, inertial delay": Case(Cells(inertial=True), 20, inputs=CALLS),
    "life": Case(Life(width=6, height=5), 21),
    "fire, random": Case(FireSpread(width=6, height=5), 9, 3, inputs=[(4, "ignite", (5, 4))]),
    "fire, tied": Case(FireSpread(width=5, height=4, delay=1, burning=[(3, 3), (0, 1)]), 3, 1),
}
CASES["events that are answered"] = Case(
    network(
        lambda caller, echo, events: [
            (caller.said, events.call),
            (events.said, echo.call),
            (echo.said, events.call),
            (events.said, None),
        ],
        caller=Caller(),
        echo=Echo(),
        events=Events(unit=1),
    ),
    20,
)
for name, kind in {"processes": Workshop, "blocks": Blocks, "state machine": Machine}.items():
    CASES[f"{name}, random"] = Case(kind(time=Uniform(0.5, 3.5)), inputs=CALLS)
    CASES[f"{name}, tied"] = Case(kind(time=Choice([1, 2, 3])), inputs=CALLS)
for kind in (ActivityCashier, BlockCashier, EventCashier, ProcessCashier, ThreePhaseCashier):
    CASES[f"{kind.__name__}, random"] = Case(kind(interarrival=Exponential(mean=6)), 150, 40)
    CASES[f"{kind.__name__}, tied"] = Case(kind(interarrival=Choice([0, 2, 4]), service=2))
