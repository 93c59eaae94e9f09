"""One system in five world views."""

import numpy as np
import pytest

from conventions import Atomic, Experiment, Exponential, ModelError, Uniform, simulate, statistic
from library import (
    ActivityCashier,
    BlockCashier,
    EventCashier,
    ProcessCashier,
    ThreePhaseCashier,
)

EXACT = [EventCashier, ThreePhaseCashier, ProcessCashier, BlockCashier]
ALL = [*EXACT, ActivityCashier]
LOADS = [{}, {"interarrival": Exponential(mean=10), "service": Exponential(mean=9)}]


def departures(model, **settings):
    outputs = simulate(model, keep_outputs=True, **settings).outputs
    assert [number for _, _, number in outputs] == list(range(1, len(outputs) + 1))
    return [time for time, _, _ in outputs]


def by_lindleys_recursion(seed, until, interarrival=None, service=None):
    class Recursion(Atomic):
        times: list = statistic()

        def finalize(self, elapsed):
            draw_gap = self.sampler(interarrival or Uniform(5, 15), "interarrival")
            draw_service = self.sampler(service or Uniform(2, 8), "service")
            self.times, arrival, departure = [], 0.0, 0.0
            while departure <= until:
                arrival += draw_gap()
                departure = max(arrival, departure) + draw_service()
                self.times.append(departure)

    return simulate(Recursion(), seed=seed).statistics["times"][:-1]


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("cashier", EXACT)
def test_departures_are_those_of_the_recursion_to_the_bit(cashier, load):
    for seed in range(10):
        right = by_lindleys_recursion(seed, 1000, **load)
        assert len(right) > 50
        assert departures(cashier(**load), until=1000, seed=seed) == right


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("step", [0.1, 2.5])
def test_scanned_departures_are_less_than_a_step_late(step, load):
    scanned = departures(ActivityCashier(step=step, **load), until=1000, seed=3)
    lateness = np.subtract(scanned, by_lindleys_recursion(3, 1000, **load))
    assert 0 <= lateness.min() < lateness.max() < step


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("cashier", ALL)
def test_fixed_times(cashier, resolution):
    found = simulate(cashier(interarrival=3, service=5), 31, resolution=resolution).statistics
    assert found["served"] == 5
    assert found["utilization"] == pytest.approx(28 / 31)
    assert found["mean_queue_length"] == pytest.approx(52 / 31)


@pytest.mark.parametrize("cashier", ALL)
def test_the_warmup_is_left_out(cashier):
    # From 20 on the line is 2, 3, 2, 3, 4, 3, 4 for 1, 2, 1, 3, 1, 2, 1.
    found = simulate(cashier(interarrival=3, service=5), 31, warmup=20).statistics
    assert found["served"] == 2
    assert found["utilization"] == pytest.approx(1)
    assert found["mean_queue_length"] == pytest.approx(33 / 11)


@pytest.mark.parametrize("model", [*(cashier() for cashier in EXACT), ActivityCashier(step=1)])
def test_long_run_utilization_in_an_experiment(model):
    results = Experiment(model, replications=10, until=5000, warmup=100).run(workers=0)
    (row,) = (row for row in results.summary() if row["statistic"] == "utilization")
    assert abs(row["mean"] - 0.5) < row["high"] - row["low"] < 0.03


@pytest.mark.parametrize("cashier", ALL)
def test_bad_times_are_refused_by_name(cashier):
    with pytest.raises(ModelError, match="interarrival=0"):
        cashier(interarrival=0)
    with pytest.raises(ModelError, match="service=-1"):
        cashier(service=-1)


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_times_that_are_whole_steps_are_not_scanned_late(resolution):
    model = ActivityCashier(interarrival=0.3, service=0.2, step=0.1)
    found = departures(model, until=300, resolution=resolution)
    assert found == pytest.approx([0.3 * number + 0.2 for number in range(1, 1000)])
