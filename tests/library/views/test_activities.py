import pytest

from conventions import Input, ModelError, SimulationError, parameter, simulate, state_variable
from library import ActivityModel, ThreePhaseModel, conditional


class Clinic(ThreePhaseModel):
    patient = Input()

    free: int = state_variable(2)
    urgent: int = state_variable(0)
    routine: int = state_variable(0)
    log: list = state_variable([], statistic=True)

    def initialize_state(self):
        for kind in ("routine", "urgent", "urgent"):
            self.schedule(1, self.arrive, kind)

    def arrive(self, kind):
        setattr(self, kind, getattr(self, kind) + 1)

    def on_input(self, port, value):
        self.arrive(value)

    def leave(self):
        self.free += 1

    def treat(self, kind):
        setattr(self, kind, getattr(self, kind) - 1)
        self.free -= 1
        self.log.append((self.now, kind))
        self.schedule(3, self.leave)

    @conditional(lambda self: self.free and self.urgent)
    def treat_urgent(self):
        self.treat("urgent")

    @conditional(lambda self: self.free and self.routine)
    def treat_routine(self):
        self.treat("routine")


def log_of(model, **settings):
    return simulate(model, **settings).statistics["log"]


def test_the_scan_follows_every_scheduled_activity_and_prefers_the_first_declared():
    assert log_of(Clinic()) == [(1, "urgent"), (1, "urgent"), (4, "routine")]


def test_inputs_of_one_instant_are_scanned_together():
    inputs = [(20, "patient", kind) for kind in ("routine", "urgent", "urgent")]
    assert log_of(Clinic(), inputs=inputs)[3:] == [(20, "urgent"), (20, "urgent"), (23, "routine")]


def test_there_is_a_scan_at_the_start():
    class Backlog(Clinic):
        def initialize_state(self):
            self.routine = 1

    assert log_of(Backlog()) == [(0, "routine")]


def test_an_overriding_activity_keeps_its_place_and_condition():
    class Quiet(Clinic):
        def treat_urgent(self):
            super().treat_urgent()
            self.log.pop()

    assert log_of(Quiet()) == [(4, "routine")]


def test_an_activity_scheduled_with_no_delay_brings_another_scan():
    class Referral(Clinic):
        def initialize_state(self):
            self.urgent = 1

        def treat_urgent(self):
            super().treat_urgent()
            self.schedule(0, self.arrive, "routine")

    assert log_of(Referral()) == [(0, "urgent"), (0, "routine")]


def test_scans_happen_only_at_the_times_of_activities():
    class Watch(ThreePhaseModel):
        times: tuple = parameter(constant=True)
        log: list = state_variable([], statistic=True)

        def initialize_state(self):
            for time in self.times:
                self.schedule(time, lambda: None)

        @conditional(lambda self: self.now not in self.log)
        def look(self):
            self.log.append(self.now)

    assert 0.3 + (0.9 - 0.3) != 0.9
    assert log_of(Watch(times=(0.3, 0.9))) == [0, 0.3, 0.9]


class Bell(ActivityModel):
    push = Input()

    pushed: bool = state_variable(False)
    log: list = state_variable([], statistic=True)

    def on_input(self, port, value):
        self.pushed = True

    @conditional(lambda self: self.pushed)
    def ring(self):
        self.pushed = False
        self.log.append(self.now)


def test_an_input_is_seen_at_the_next_step():
    inputs = [(time, "push", None) for time in (0, 0.25, 0.7, 100.01)]
    assert log_of(Bell(step=0.1), until=101, inputs=inputs) == [0, 0.3, 0.7, 100.1]


@pytest.mark.parametrize(("step", "scans"), [(0.1, 31), (1 / 3, 10), (3, 2), (2**0.5, 3)])
def test_steps_fall_on_whole_multiples(step, scans):
    assert simulate(Bell(step=step), until=3).internal_transitions == scans


@pytest.mark.parametrize("step", [0, -1, float("inf"), "1"])
def test_a_bad_step_is_refused_even_if_declared_again(step):
    class Slow(Bell):
        step: float = parameter(default=5)

    with pytest.raises(ModelError, match="step"):
        Bell(step=step)
    with pytest.raises(ModelError, match="step"):
        simulate(Slow(step=step), until=1)


@pytest.mark.parametrize("view", [ThreePhaseModel, ActivityModel])
def test_conditions_that_never_turn_off_are_named(view):
    class Switch(view):
        on: bool = state_variable(False)

        @conditional(lambda self: not self.on)
        def switch_on(self):
            self.on = True

        @conditional(lambda self: self.on)
        def switch_off(self):
            self.on = False

    with pytest.raises(SimulationError, match="'switch_off' and 'switch_on' never turns off"):
        simulate(Switch(), until=1)


def test_a_long_finite_scan_completes():
    class Drain(ThreePhaseModel):
        left: int = state_variable(50_000, statistic=True)

        @conditional(lambda self: self.left)
        def take(self):
            self.left -= 1

    assert simulate(Drain()).statistics["left"] == 0


def test_an_activity_without_its_condition_is_refused():
    class Bare(ThreePhaseModel):
        @conditional
        def begin(self):
            pass

    class Empty(ActivityModel):
        pass

    with pytest.raises(ModelError, match="'begin' has a bare @conditional"):
        simulate(Bare())
    with pytest.raises(ModelError, match="has no activities"):
        simulate(Empty(), until=1)
    with pytest.raises(ModelError, match="True is not a function"):
        conditional(True)
