import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from conventions import SimulationError, simulate
from library import QSS1, QSS2, Decay, Gain, Integrator, Ramp, Sum, Thermostat, Threshold
from tests.library.support import Wired


def run(model, until, *inputs, **settings):
    result = simulate(model, until=until, inputs=inputs, keep_outputs=True, **settings)
    return result.statistics, [(time, value) for time, _, value in result.outputs]


def test_the_final_value_is_not_the_last_output():
    found, outputs = run(Integrator(rate=2, quantum=1), 1.3)
    assert outputs == [(0.5, 1), (1, 2)]
    assert found["final_value"] == pytest.approx(2.6)


def test_a_new_rate_turns_the_integrator_round():
    model = Integrator(quantum=1, initial=10)
    found, outputs = run(model, 9, (1.5, "derivative", -1), (4.5, "derivative", 0), strict=True)
    assert outputs == [(1, 11), (3, 10), (4, 9)]
    assert found["final_value"] == 8.5


def test_an_input_at_the_due_instant_does_not_cancel_the_output():
    _, outputs = run(Integrator(quantum=0.1), 5, (0.3, "derivative", 0), resolution=0.1)
    assert [time for time, _ in outputs] == [0.1, 0.2, 0.3]


def test_a_resolution_does_not_bend_the_integral():
    found, outputs = run(Integrator(quantum=0.014), 10, resolution=0.01)
    assert found["final_value"] == pytest.approx(10)
    assert all(value == pytest.approx(time) for time, value in outputs)


def test_reset():
    found, outputs = run(QSS1(rate=1, quantum=2), 4, (1, "reset", 7))
    assert outputs == [(0, 0), (1, 7), (3, 9)]
    assert found["final_value"] == 10


@pytest.mark.parametrize("bad", [math.nan, "fast", None, Ramp(1, math.inf)])
def test_a_derivative_that_is_no_number_stops_the_run(bad):
    with pytest.raises(SimulationError, match="finite number or a Ramp"):
        run(Integrator(), 1, (0, "derivative", bad))


@pytest.mark.parametrize(
    ("rate", "initial", "quantum"), [(1, 1, 0.001), (3, -2, 0.07), (0.2, 0.55, 0.1), (0, 1, 0.1)]
)
def test_decay_stays_within_one_quantum(rate, initial, quantum):
    model = Decay(rate=rate, initial=initial, quantum=quantum)
    for until in (0.3, 1, 4, 60):
        found, outputs = run(model, until)
        for time, value in [*outputs, (until, found["final_value"])]:
            assert abs(value - initial * math.exp(-rate * time)) <= quantum


def damped_spring(integrator, quantum):
    return Wired(
        blocks={
            "x": integrator(initial=1, quantum=quantum),
            "v": integrator(quantum=quantum),
            "force": Sum(weights=[-2, -0.5], offset=1),
        },
        links=[
            ("v.output", "x.derivative"),
            ("x.output", "force.terms.0"),
            ("v.output", "force.terms.1"),
            ("force.output", "v.derivative"),
            ("x.output", "out"),
        ],
    )


@pytest.mark.parametrize(("integrator", "more_events"), [(QSS1, 100), (QSS2, 10)])
def test_a_damped_spring_against_solve_ivp(integrator, more_events):
    exact = solve_ivp(
        lambda _, y: [y[1], 1 - 2 * y[0] - 0.5 * y[1]],
        (0, 6),
        [1, 0],
        rtol=1e-10,
        atol=1e-12,
        dense_output=True,
    ).sol
    events = []
    for quantum in (0.01, 0.0001):
        _, outputs = run(damped_spring(integrator, quantum), 6)
        times = [time for time, _ in outputs]
        values = [getattr(value, "value", value) for _, value in outputs]
        assert np.max(np.abs(exact(times)[0] - values)) < 5 * quantum
        events.append(len(outputs))
    assert events[1] / events[0] == pytest.approx(more_events, rel=0.3)


def test_qss2_integrates_a_ramp_exactly():
    found, outputs = run(QSS2(quantum=0.5), 3.5, (0, "derivative", Ramp(0, 1)), strict=True)
    assert outputs == [(time, Ramp(time**2 / 2, time)) for time in (0, 1, 2, 3)]
    assert found["final_value"] == 3.5**2 / 2


def test_sum_follows_each_ramp_between_messages():
    inputs = (1, "terms[1]", 4), (2, "terms[0]", Ramp(1, 2)), (5, "terms[1]", 0)
    _, outputs = run(Sum(weights=[2, -1], offset=10), 9, *inputs, strict=True)
    assert outputs == [(0, 10), (1, 6), (2, Ramp(8, 4)), (5, Ramp(24, 4))]


def test_gain():
    _, outputs = run(Gain(factor=-2), 9, (1, "signal", 0), (2, "signal", Ramp(1, 3)))
    assert outputs == [(1, 0), (2, Ramp(-2, -6))]


@pytest.mark.parametrize(
    ("band", "signals", "sides"),
    [
        (0, [(0, Ramp(0, 2)), (4, Ramp(8, -1))], [(0, False), (2.5, True), (7, False)]),
        (2, [(0, Ramp(0, 2)), (4, Ramp(8, -1))], [(0, False), (3, True), (8, False)]),
        (0, [(1, 9), (2, 5), (3, 4), (4, 5)], [(1, True), (3, False), (4, True)]),
        (2, [(1, 4), (2, 5.5), (3, 6), (4, 4.5), (5, 4)], [(1, False), (3, True), (5, False)]),
        (0, [(0, Ramp(0, 1)), (4, Ramp(4, -1))], [(0, False)]),
    ],
)
def test_threshold(band, signals, sides):
    inputs = [(time, "signal", value) for time, value in signals]
    found, outputs = run(Threshold(level=5, band=band), 10, *inputs, strict=True)
    assert outputs == sides
    assert found["crossings"] == len(sides) - 1


@pytest.mark.parametrize("quantum", [1e-3, 1e-5])
def test_thermostat_switches_when_the_closed_form_says(quantum):
    def time_from(start, end, towards):
        return math.log((towards - start) / (towards - end)) / 0.2

    warming, cooling = time_from(19, 21, towards=35), time_from(21, 19, towards=5)
    switches = np.cumsum([0, time_from(15, 21, towards=35), *[cooling, warming] * 6])
    result = simulate(Thermostat(quantum=quantum), until=10, keep_outputs=True)
    heating = [(time, on) for time, port, on in result.outputs if port == "heating"]
    assert [on for _, on in heating] == [True, False] * 7
    # The temperature moves at 2.8 or more, and is off by at most a quantum at each end of a leg.
    for leg, (time, _) in enumerate(heating):
        assert time == pytest.approx(switches[leg], abs=leg * 2 * quantum / 2.8)
    assert result.statistics["switches"] == 13
    assert result.statistics["heating_share"] == pytest.approx(
        (switches[1] + 6 * warming) / 10, abs=1e-3
    )
    last = 5 + 16 * math.exp(-0.2 * (10 - switches[-1]))
    assert result.statistics["final_temperature"] == pytest.approx(last, abs=30 * quantum)
