"""Two systems built from the continuous blocks, each with a closed form."""

from operator import not_

from conventions import Coupled, Output, component, parameter, statistic
from library import checks
from library.continuous.arithmetic import Gain, Sum
from library.continuous.integrators import QSS1, QSS2
from library.continuous.threshold import Threshold


class Decay(Coupled):
    """Solves x' = -rate × x, and stays within one quantum of the exponential."""

    output = Output(float, doc="x at time 0, and each time it has moved one quantum.")

    rate: float = parameter(
        default=1, validator=checks.not_negative, doc="The rate of decay, per unit of time."
    )
    initial: float = parameter(default=1, validator=checks.finite, doc="x at time 0.")
    quantum: float = parameter(
        default=0.001, validator=checks.positive, doc="How far x moves between two outputs."
    )

    final_value: float = statistic(doc="x at the end of the run.")

    integrator: QSS1 = component()
    gain: Gain = component()

    def initialize(self) -> None:
        self.integrator = QSS1(initial=self.initial, quantum=self.quantum)
        self.gain = Gain(factor=-self.rate)
        self.couple(self.integrator.output, self.gain.signal)
        self.couple(self.gain.output, self.integrator.derivative)
        self.couple(self.integrator.output, self.output)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.final_value = self.integrator.final_value


class Thermostat(Coupled):
    """A room that leaks heat, and a heater that is switched on and off to keep it near a target.

    The temperature follows T' = leak × (outside - T), plus ``power`` while the heater is on. It is
    on at the start if the room is below the target.
    """

    temperature = Output(float, doc="Samples of the temperature.")
    heating = Output(bool, doc="Whether the heater is on: at time 0, and at each switch.")

    target: float = parameter(
        default=20, validator=checks.finite, unit="°C", doc="The temperature to keep the room near."
    )
    band: float = parameter(
        default=2,
        validator=checks.positive,
        unit="°C",
        doc="The heater goes on at target - band / 2, and off at target + band / 2.",
    )
    outside: float = parameter(
        default=5, validator=checks.finite, unit="°C", doc="The outdoor temperature."
    )
    initial: float = parameter(
        default=15, validator=checks.finite, unit="°C", doc="The room's temperature at time 0."
    )
    leak: float = parameter(
        default=0.2,
        validator=checks.not_negative,
        unit="1/h",
        doc="How fast the room loses heat, per degree that it is warmer than outside.",
    )
    power: float = parameter(
        default=6,
        validator=checks.not_negative,
        unit="°C/h",
        doc="How fast the heater warms the room.",
    )
    quantum: float = parameter(
        default=0.001,
        validator=checks.positive,
        unit="°C",
        doc="The accuracy to which the temperature is followed.",
    )

    final_temperature: float = statistic(
        unit="°C", doc="The room's temperature at the end of the run."
    )
    heating_share: float = statistic(doc="Share of the time that the heater was on.")
    switches: int = statistic(doc="How often it went on or off.")

    room: QSS2 = component()
    sensor: Threshold = component()
    heat_flow: Sum = component()

    def initialize(self) -> None:
        self.room = QSS2(initial=self.initial, quantum=self.quantum)
        self.sensor = Threshold(level=self.target, band=self.band)
        self.heat_flow = Sum(weights=[-self.leak, self.power], offset=self.leak * self.outside)
        self.couple(self.room.output, self.sensor.signal)
        self.couple(self.room.output, self.heat_flow.terms[0])
        self.couple(self.sensor.above, self.heat_flow.terms[1], translate=not_)
        self.couple(self.heat_flow.output, self.room.derivative)
        self.couple(self.room.output, self.temperature, translate=lambda ramp: ramp.value)
        self.couple(self.sensor.above, self.heating, translate=not_)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.final_temperature = self.room.final_value
        self.heating_share = 1 - self.sensor.share_above
        self.switches = self.sensor.crossings
