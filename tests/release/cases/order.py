"""Ties in the kernel: which component goes first, and the order in which outputs are delivered."""

from conventions import (
    INFINITY,
    NO_EVENT,
    Atomic,
    Coupled,
    Input,
    Output,
    component,
    parameter,
    state_variable,
    statistic,
)
from tests.release.figures import Case

DIARY = []


def write(*entry):
    DIARY.append(entry)


class Witness(Atomic):
    """Writes all that happens to it in a diary that the whole model shares."""

    left = Input()
    right = Input()
    first = Output()
    second = Output()

    name: str = parameter(constant=True)
    period: float = parameter(constant=True)
    answers: bool = parameter(default=False, constant=True)

    remaining: float = state_variable()

    def initialize_state(self):
        write(self.name, "starts")
        self.remaining = self.period

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        write(self.name, self.now, elapsed, str(port), value)
        self.remaining = 0 if self.answers else self.remaining - elapsed

    def internal_transition(self, elapsed):
        write(self.name, self.now, elapsed)
        self.remaining = self.period
        return [(self.second, self.name), (self.first, self.name), (self.second, "again")]

    def finalize(self, elapsed):
        write(self.name, "ends", elapsed)


class Room(Coupled):
    front = Input()
    back = Input()
    near = Output()
    far = Output()

    unit: float = parameter()

    inner: list = component()

    def initialize(self):
        self.inner = a, b, c = [
            Witness(name=f"inner {index}", period=units * self.unit)
            for index, units in enumerate([2, 1, 3])
        ]
        self.couple(b.first, self.far)
        self.couple(b.first, self.near)
        self.couple(b.first, c.right)
        self.couple(b.first, c.left)
        self.couple(b.first, a.left)
        self.couple(self.back, a.right)
        self.couple(self.front, c.left)
        self.couple(self.front, b.left)


class House(Coupled):
    bell = Input()
    heard = Output()

    unit: float = parameter()

    diary: list = statistic()

    echo: Witness = component()
    room: Room = component()
    others: dict = component()

    def initialize(self):
        DIARY.clear()
        z, y = (Witness(name=name, period=3 * self.unit) for name in "zy")
        self.others = {"z": z, "y": y}
        self.room = room = Room(unit=self.unit)
        self.echo = echo = Witness(name="echo", period=INFINITY, answers=True)
        self.couple(room.far, self.heard)
        self.couple(room.far, z.left)
        self.couple(room.near, y.right)
        self.couple(z.first, y.left)
        self.couple(z.first, room.back, translate=str.upper)
        self.couple(z.first, room.front, translate=str.title)
        self.couple(z.first, echo.left)
        self.couple(y.second, room.front, lambda value: NO_EVENT if value == "again" else value)
        self.couple(echo.second, self.heard)
        self.couple(self.bell, y.left)
        self.couple(self.bell, room.back)

    def finalize(self, elapsed, total_elapsed, remaining):
        self.diary = [*DIARY, (elapsed, total_elapsed, remaining)]


class Crowd(Coupled):
    """Enough components for a tie to reach deep into the schedule."""

    diary: list = statistic()

    people: list = component()

    def initialize(self):
        DIARY.clear()
        self.people = [Witness(name=str(i), period=1 + i * i % 5) for i in range(24)]
        for index, person in enumerate(self.people):
            self.couple(person.first, self.people[(index + 7) % 24].left)

    def finalize(self, elapsed, total_elapsed, remaining):
        self.diary = list(DIARY)


BELLS = [(6, "bell", "one"), (3, "bell", "two"), (6, "bell", "three"), (0, "bell", "four")]
CASES = {
    "nested ties": Case(House(unit=1), 12, 3, inputs=BELLS),
    "nested ties in tenths": Case(House(unit=0.1), 1.2, 0.3, 0.1),
    "a crowd of ties": Case(Crowd(), 12, 3),
}
