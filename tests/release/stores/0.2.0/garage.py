"""A user's models in the world views."""

from conventions import INFINITY, Count, Exponential, Tally, parameter, state_variable, statistic
from library import ProcessModel, ThreePhaseModel, conditional


class Garage(ProcessModel):
    bays: int = parameter(default=1, constant=True)
    stays: Tally = state_variable(Tally(), statistic=True)
    lift: object = state_variable()
    cars: int = statistic()

    def initialize_state(self):
        self.lift = self.add_resource("lift", self.bays)
        self.start_process(self.arrivals())

    def arrivals(self):
        draw = self.sampler(Exponential(mean=5), "gap")
        while True:
            yield self.hold(draw())
            self.start_process(self.car())

    def car(self):
        came = self.now
        yield self.lift.seize(timeout=INFINITY)
        yield self.hold(self.rng.uniform(1, 4))
        self.lift.release()
        self.stays.add(self.now - came)

    def finalize(self, elapsed):
        self.cars = self.stays.count


class Wash(ThreePhaseModel):
    dirty: int = state_variable(0)
    washed: Count = state_variable(Count(), statistic=True)

    def initialize_state(self):
        self.come()

    def come(self):
        self.dirty += 1
        self.schedule(self.rng.exponential(3), self.come)

    @conditional(lambda self: self.dirty >= 2)
    def wash(self):
        self.dirty -= 2
        self.washed.add()
