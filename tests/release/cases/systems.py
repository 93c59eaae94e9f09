"""The worked systems and the continuous blocks."""

from conventions import Exponential, Lognormal
from library import (
    QSS1,
    QSS2,
    Colours,
    Crossing,
    Decay,
    Gain,
    Integrator,
    LoadBalancer,
    Policeman,
    QueueSystem,
    Ramp,
    SecurityCheck,
    Sum,
    Thermostat,
    Threshold,
    TrafficLight,
    TrafficSystem,
)
from tests.release.figures import Case

SIGNAL = [(0, 1), (7.3, Ramp(0.5, -0.1)), (20, Ramp(-1, 0.07)), (20, Ramp(-2, 0.13)), (50, 0.3)]


def on(port, timed_values):
    return [(time, port, value) for time, value in timed_values]


CASES = {
    "colours": Case(Colours(colour="blue")),
    "queue system, random": Case(
        QueueSystem(interarrival=Exponential(1), service=Lognormal(2, 1), servers=2, capacity=6)
    ),
    "queue system, tied": Case(QueueSystem(interarrival=1, service=2, capacity=1)),
    "load balancer": Case(LoadBalancer(balance=0.4), 20, 5, 0.01),
    "load balancer, coarse ticks": Case(LoadBalancer(), 20, 5, 0.25),
    "security check": Case(SecurityCheck(travellers=60, processors=5, mean_gap=13), None, 200, 1),
    "security check, coarse ticks": Case(SecurityCheck(travellers=60, mean_gap=15), 900, 200, 20),
    "traffic light": Case(
        TrafficLight(already_elapsed=7),
        500,
        100,
        inputs=on("control", [(50, "to_manual"), (70, "to_auto"), (130, "other")]),
    ),
    "policeman": Case(Policeman(), 1000),
    "traffic system": Case(TrafficSystem(already_elapsed=10.3), 1500, 300),
    "traffic system, tied": Case(TrafficSystem(away=120, working=60), 1500, 300),
    "crossing": Case(
        Crossing(), 600, 100, inputs=on("control", [(130, "to_blinking"), (200.3, "to_auto")])
    ),
    "decay": Case(Decay(rate=0.7, quantum=0.01), 5, 1, 0.001),
    "thermostat": Case(Thermostat(quantum=0.01), 12, 3, 0.001),
    "gain": Case(Gain(factor=0.3), inputs=on("signal", SIGNAL)),
    "threshold": Case(Threshold(level=0.1), inputs=on("signal", SIGNAL)),
    "threshold with a band": Case(Threshold(level=0, band=0.7), inputs=on("signal", SIGNAL)),
    "sum": Case(
        Sum(weights=[0.1, -0.7, 1e3], offset=0.2),
        inputs=[*on("terms[2]", SIGNAL), (3, "terms[1]", 0.3), (20, "terms[0]", True)],
    ),
}
for kind in (Integrator, QSS1, QSS2):
    CASES[kind.__name__] = Case(
        kind(quantum=0.5, initial=1), inputs=[*on("derivative", SIGNAL), (30, "reset", 2)]
    )
