"""Structure that changes, with the streams of components that come and go, and rounds."""

from conventions import (
    Choice,
    DynamicCoupled,
    Exponential,
    Input,
    Output,
    ParallelAtomic,
    ParallelCoupled,
    Request,
    component,
    parameter,
    state_variable,
)
from library import ServerFarm, ShiftRegister
from tests.release.figures import Case


class Player(ParallelAtomic):
    """Calls a random number at whole times, and keeps the lists of calls that it hears."""

    hears = Input()
    calls = Output()

    seat: int = parameter(constant=True)
    remaining: float = state_variable(1)
    heard: list = state_variable([], statistic=True)

    def time_advance(self):
        return self.remaining

    def internal_transition(self, elapsed):
        self.remaining = int(self.rng.integers(3))
        return [(self.calls, (self.seat, int(self.rng.integers(100))))]

    def external_transition(self, elapsed, inputs):
        self.remaining -= elapsed
        self.heard.append([value for _, value in inputs])


class Table(DynamicCoupled, ParallelCoupled):
    """A player who calls a low number gives up the seat to a new one, so keys are used again."""

    calls = Output()
    called = Request()

    heard: list = state_variable([], statistic=True)
    players: dict = component()

    def initialize(self):
        self.players = {}
        for seat in range(3):
            self.fill(seat)

    def fill(self, seat):
        player = Player(seat=seat)
        for other in self.players.values():
            self.couple(player.calls, other.hears)
            self.couple(other.calls, player.hears)
        self.couple(player.calls, self.called)
        self.couple(player.calls, self.calls)
        self.players[seat] = player

    def restructure(self, port, value):
        seat, number = value
        if number < 25:
            self.heard.append(self.players.pop(seat).heard)
            self.fill(seat)


CASES = {
    "server farm, random": Case(ServerFarm(startup=Exponential(0.5), min_servers=0)),
    "server farm, tied": Case(
        ServerFarm(
            interarrival=Choice([0, 1, 3]), service=Choice([1, 4]), startup=1, jobs_per_server=1
        )
    ),
    "shift register": Case(ShiftRegister(bits=[1, 0, 1, 1, 0], taps=[3, 5], period=0.7)),
    "rounds with keys used again": Case(Table()),
}
