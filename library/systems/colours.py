"""One parameter of a coupled model that sets a parameter of all its components."""

from conventions import Atomic, Coupled, component, parameter, statistic


class Lamp(Atomic):
    """Does nothing but report the colour that it was given."""

    colour: str = parameter(constant=True)

    shown: str = statistic()

    def finalize(self, elapsed: float) -> None:
        self.shown = self.colour


class Colours(Coupled):
    """Five lamps whose colour is given once, to the whole."""

    colour: str = parameter(default="red", doc="The colour of every lamp.")

    shown: list[str] = statistic(doc="The colour that each lamp had.")

    lamps: list[Lamp] = component()

    def initialize(self) -> None:
        self.lamps = [Lamp(colour=self.colour) for _ in range(5)]

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.shown = [lamp.shown for lamp in self.lamps]
