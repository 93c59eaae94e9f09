import copy
import math
import pickle
import statistics
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from conventions import (
    Count,
    Experiment,
    Level,
    ModelError,
    SimulationError,
    Tally,
    simulate,
    state_variable,
    statistic,
)
from tests.kernel.parts import Script, Ticker


def sets(*changes):
    return [(time, lambda model, value=value: model.held.set(value)) for time, value in changes]


def adds(*times):
    return [(time, lambda model: model.held.add(1)) for time in times]


def final(start, steps, **options):
    return simulate(Script(start=start, steps=steps), **options).statistics["held"]


def test_the_last_stretch_counts_and_reading_changes_nothing():
    readings = []
    read = (8, lambda model: readings.append(model.held.mean))
    assert final(Level(0), [*sets((6, 1)), read, read], until=10).mean == 0.4
    assert readings == [0.25, 0.25]


def test_a_level_keeps_its_value_through_the_warmup():
    level = final(Level(9), sets((0, 4), (15, 2)), warmup=10, until=20)
    assert level == {"value": 2, "mean": 3, "minimum": 2, "maximum": 4}


def test_a_value_that_lasts_no_time_is_not_seen():
    level = final(Level(0), sets((0, 1), (5, 2), (5, 1), (10, 7)), until=10)
    assert (level.mean, level.minimum, level.maximum) == (1, 1, 1)


@given(st.lists(st.tuples(st.integers(0, 19), st.integers(-3, 3))), st.integers(0, 19))
def test_a_level_against_a_table_of_every_unit_of_time(changes, warmup):
    changes.sort(key=lambda change: change[0])
    table = [0] * 20
    for time, value in changes:
        table[time:] = [value] * (20 - time)
    table = table[warmup:]
    shares = []
    read = (20, lambda model: shares.append(model.held.shares))
    level = final(Level(), [*sets(*changes), read], warmup=warmup, until=20)
    assert level.mean == pytest.approx(statistics.mean(table))
    assert (level.minimum, level.maximum) == (min(table), max(table))
    assert shares[0] == pytest.approx({value: table.count(value) / len(table) for value in table})


def test_a_value_that_one_run_never_reaches_has_no_share_in_it():
    class Switch(Ticker):
        level = state_variable(Level(0))
        shares = statistic()

        def initialize_state(self):
            self.level.set(self.rng.integers(2).item())

        def finalize(self, elapsed):
            self.shares = self.level.shares

    summary = Experiment(Switch(), replications=20, until=1).run(workers=0).summary()
    shares = [row for row in summary if row["statistic"].startswith("shares.")]
    assert [row["n"] for row in shares] == [20, 20]
    assert sum(row["mean"] for row in shares) == pytest.approx(1)


def test_shares_past_their_limit_are_refused_not_cut():
    steps = [*sets((1, 1), (2, 2), (3, 3)), (4, lambda model: model.held.shares)]
    with pytest.raises(SimulationError, match="larger max_values"):
        final(Level(max_values=2), steps)


def test_the_warmup_comes_after_the_events_at_its_time():
    assert final(Count(), adds(0, 5, 10, 10, 12), warmup=10, until=14) == {"total": 1, "rate": 0.25}
    assert final(Count(), adds(0, 5), until=10) == {"total": 2, "rate": 0.2}
    assert final(Tally(), adds(5, 10, 11), warmup=10).count == 1


def test_the_warmup_reaches_every_accumulator_and_no_plain_state():
    class Keeper(Ticker):
        nested = state_variable({"declared": [Count()]}, statistic=True)

        def internal_transition(self, elapsed):
            if self.now == 2:
                self.nested["made"] = [Count()]
                self.nested["copied"] = copy.deepcopy(self.nested["declared"])
            for counts in self.nested.values():
                counts[0].add()
            return super().internal_transition(elapsed)

    result = simulate(Keeper(), until=10, warmup=6).statistics
    assert result["sent"] == 10
    assert list(result["nested"].values()) == [[{"total": 4, "rate": 1}]] * 3


def test_an_entry_of_a_defaultdict_counts_from_the_start_and_any_other_from_when_it_is_made():
    class ByKind(Ticker):
        counts = state_variable(defaultdict(Count), statistic=True)
        levels = state_variable(statistic=True)
        plain = state_variable(defaultdict(int), statistic=True)

        def initialize_state(self):
            self.levels = defaultdict(lambda: Level(0))

        def internal_transition(self, elapsed):
            self.counts["late"].add()
            self.levels["late"].set(1)
            self.levels["own"] = Level(1)

    found = pickle.loads(pickle.dumps(simulate(ByKind(gap=9), until=10, warmup=2))).statistics
    assert (found["counts"]["late"].rate, found["levels"]["late"].mean) == (1 / 8, 1 / 8)
    assert found["levels"]["own"].mean == 1
    assert type(found["plain"]) is Counter


def test_a_count_does_not_take_on_a_small_numpy_type():
    whole, large = Count(), Count()
    for _ in range(300):
        whole.add(np.uint8(1))
    for amount in (np.float32(2**24), 1):
        large.add(amount)
    assert (whole.total, float(large.total)) == (300, 2**24 + 1)


def test_a_warmup_at_or_after_the_end_is_refused():
    for warmup in (10, 11):
        with pytest.raises(ModelError, match="leaves nothing to measure"):
            simulate(Ticker(), until=10, warmup=warmup)
    stop = (3, lambda model: model.stop_run())
    for steps, until in [(adds(3), None), (adds(5), None), ([stop], 10)]:
        with pytest.raises(SimulationError, match="before anything was measured"):
            final(Count(), steps, warmup=5, until=until)


def test_the_mean_of_nothing_is_nan():
    tally = Tally(quantiles=[0.5])
    nothing = [tally.mean, tally.sd, tally.minimum, tally.maximum, tally.quantile(0.5)]
    nothing += [final(Level(3), []).mean, final(Count(), []).rate]
    assert all(math.isnan(value) for value in nothing)


@given(st.lists(st.floats(-1e6, 1e6, allow_subnormal=False), min_size=2), st.floats(0, 1))
def test_a_tally_against_numpy(values, share):
    share = round(share, 3)
    tally = Tally(quantiles=[0.5], bins=[-1, 0, 10])
    for value in values:
        tally.add(value)
    tally = pickle.loads(pickle.dumps(tally))
    assert (tally.count, tally.minimum, tally.maximum) == (len(values), min(values), max(values))
    assert tally.mean == pytest.approx(statistics.fmean(values), abs=1e-6)
    assert tally.sd == pytest.approx(statistics.stdev(values), abs=1e-6)
    assert tally.histogram == list(np.histogram(values, [-np.inf, -1, 0, 10, np.inf])[0])
    exact = np.quantile(values, max(0, share - 1e-9), method="inverted_cdf")
    assert tally.quantile(share) == pytest.approx(exact, rel=0.00501, abs=0)


def test_a_small_spread_around_a_large_mean():
    tally = Tally()
    for value in (1e9 + 1, 1e9 + 2, 1e9 + 3):
        tally.add(value)
    assert tally.sd == 1


def test_what_was_asked_for_is_reported():
    tally = final(Tally(quantiles=[0.5, 0.999], bins=[0, 2]), adds(1, 2))
    assert (tally.p50, tally["p99.9"], tally.histogram) == (1, 1, [0, 2, 0])


@pytest.mark.parametrize(
    ("act", "error", "message"),
    [
        (lambda: Tally().quantile(0.5), ModelError, r"Tally\(quantiles=\[0.5\]\)"),
        (lambda: Tally().histogram, ModelError, "bins="),
        (lambda: Tally(quantiles=[95]), ModelError, "0.95 for 95%"),
        (lambda: Tally(quantiles=True), ModelError, "list of numbers"),
        (lambda: Tally(bins=[2, 1]), ModelError, "must increase"),
        (lambda: Tally().add(math.nan), ValueError, "finite"),
        (lambda: Count().add(math.nan), ValueError, "finite"),
        (lambda: Level().set(math.inf), ValueError, "finite"),
    ],
)
def test_misuse(act, error, message):
    with pytest.raises(error, match=message):
        act()
