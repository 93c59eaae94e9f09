"""``fit`` finds known distributions, agrees with SciPy's own fitting, and says what is amiss."""

import datetime
import functools
import math
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from conventions import (
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    ModelError,
    Normal,
    Poisson,
    Table,
    Triangular,
    Uniform,
    Weibull,
    fit,
)
from conventions.data.fitting.recording import recording_of
from tests.data.fitting.rejection_rates import CONTINUOUS, p_values


def drawn(truth, size, step=0, seed=1):
    values = np.array(truth.draw(np.random.default_rng(seed), size), dtype=float)
    return step * np.round(values / step) if step else values


def row_of(kind, fits):
    (row,) = [row for row in fits if type(row["distribution"]) is kind]
    return row


def notes_of(samples):
    return " ".join(fit(samples).notes)


@functools.cache
def treatment_fits():
    return fit(drawn(Lognormal(mean=12, sd=6), 2000, step=1))


@pytest.mark.parametrize("step", [0, 2])
@pytest.mark.parametrize("truth", CONTINUOUS, ids=str)
def test_it_recovers_a_known_distribution(truth, step):
    fits = fit(drawn(truth, 5000, step))
    found = row_of(type(truth), fits)
    # Gamma and Weibull include the exponential, so chance can put them a little ahead of it.
    assert found["aic"] < fits[0]["aic"] + (4 if type(truth) is Exponential else 1e-9)
    assert found["p_value"] > 0.01
    shares = np.linspace(0.05, 0.95, 19)
    spread = np.ptp(truth.quantiles(shares))
    assert found["distribution"].quantiles(shares) == pytest.approx(
        truth.quantiles(shares), abs=0.04 * spread
    )
    assert fits[-1]["p_value"] == 0.002


def test_exact_values_give_scipys_estimates_and_likelihoods():
    values = drawn(Gamma(shape=3, scale=4), 3000)
    fits = fit(values)
    for kind, family in [(Gamma, stats.gamma), (Weibull, stats.weibull_min)]:
        shape, _, scale = family.fit(values, floc=0)
        row = row_of(kind, fits)
        assert attrs.astuple(row["distribution"]) == pytest.approx((shape, scale), rel=1e-3)
        aic = 4 - 2 * family.logpdf(values, shape, 0, scale).sum()
        assert row["aic"] == pytest.approx(aic, abs=0.05)
    lognormal = stats.lognorm(*stats.lognorm.fit(values, floc=0))
    assert attrs.astuple(row_of(Lognormal, fits)["distribution"]) == pytest.approx(
        (lognormal.mean(), lognormal.std()), rel=1e-3
    )
    assert row_of(Exponential, fits)["distribution"].mean == pytest.approx(values.mean(), rel=1e-3)
    low, high = row_of(Uniform, fits)["distribution"].support
    assert values.min() - 0.01 < low <= values.min()
    assert values.max() <= high < values.max() + 0.01
    triangle = row_of(Triangular, fits)
    low, mode, high = attrs.astuple(triangle["distribution"])
    logs = stats.triang.logpdf(values, (mode - low) / (high - low), low, high - low)
    assert triangle["aic"] == pytest.approx(6 - 2 * logs.sum())


def test_rounded_values_give_scipys_estimate_for_censored_data():
    values = drawn(Weibull(shape=2, scale=40), 150, step=3)
    assert values.min() > 0
    intervals = stats.CensoredData.interval_censored(values - 1.5, values + 1.5)
    shape, _, scale = stats.weibull_min.fit(intervals, 2, floc=0, scale=40)
    found = row_of(Weibull, fit(values))["distribution"]
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-3)


def test_poisson_wins_for_counts_and_only_for_counts():
    counts = drawn(Poisson(mean=2.5), 3000)
    fits = fit(counts.astype(int).tolist())
    assert type(fits.best) is Poisson
    assert fits.best.mean == pytest.approx(counts.mean(), rel=1e-3)
    assert fits[0]["aic"] == pytest.approx(
        2 - 2 * stats.poisson.logpmf(counts, fits.best.mean).sum()
    )
    assert row_of(Poisson, treatment_fits())["p_value"] == 0.002


def test_gaps_between_times_in_whole_minutes_give_the_true_mean():
    # Taken as rounded to the nearest minute themselves, they would give a mean 4% too high.
    gaps = np.diff(np.floor(drawn(Exponential(mean=1), 20_000).cumsum()))
    fits = fit(gaps)
    row = row_of(Exponential, fits)
    assert row["distribution"].mean == pytest.approx(gaps.mean(), rel=0.005)
    assert row["p_value"] > 0.01
    assert "correlated" not in " ".join(fits.notes)


@pytest.mark.parametrize("step", [0, 1])
def test_a_few_zeros_do_not_spoil_a_lognormal_fit(step):
    values = drawn(Lognormal(mean=12, sd=5), 2000, step)
    values[::200] = 0
    fits = fit(values)
    assert type(fits.best) is Lognormal
    assert (fits.best.mean, fits.best.sd) == pytest.approx((12, 5), rel=0.06)
    assert "10 had the value 0" in " ".join(fits.notes)


@pytest.mark.parametrize(
    ("written", "step"),
    [
        (lambda minutes: minutes, 1),
        (lambda minutes: 5 * np.round(minutes / 5), 5),
        (lambda minutes: minutes + 0.5, 1),
        (lambda minutes: np.round(minutes / 60, 5), 1 / 60),
        (lambda minutes: (minutes / 10).astype(np.float32).astype(float), 0.1),
        (
            lambda minutes: (np.cumsum(minutes) + minutes) / 1440 - np.cumsum(minutes) / 1440,
            1 / 1440,
        ),
        (lambda minutes: minutes + drawn(Uniform(0, 1), len(minutes)), 0),
    ],
)
def test_the_step_of_rounding_is_found(written, step):
    values = written(drawn(Lognormal(mean=12, sd=6), 500, step=1))
    assert recording_of(values).step == pytest.approx(step, rel=1e-4)


def test_the_unit_changes_only_the_scale():
    in_hours = fit(drawn(Lognormal(mean=12, sd=6), 2000, step=1) / 60)
    assert in_hours.best.mean * 60 == pytest.approx(treatment_fits().best.mean, rel=1e-3)
    assert in_hours[0]["aic"] == pytest.approx(treatment_fits()[0]["aic"], abs=0.05)


def test_samples_that_are_never_negative_get_no_fit_that_can_be():
    fits = fit(np.abs(drawn(Normal(mean=5, sd=3), 2000, step=1)))
    assert min(row["distribution"].support[0] for row in fits) == 0


def test_a_true_family_is_rejected_about_one_time_in_twenty():
    sets = functools.partial(p_values, Exponential(mean=6), size=60, repeats=18)
    found = np.append(sets(step=0, seed=1), sets(step=1, seed=2))
    assert (found < 0.05).sum() <= stats.binom.ppf(0.995, len(found), 0.05)
    # With no allowance for the estimated mean, the p-values would average about 0.7.
    assert found.mean() == pytest.approx(0.5, abs=3 * math.sqrt(1 / 12 / len(found)))


def test_a_note_says_when_none_fits():
    humps = np.append(drawn(Normal(5, 1), 300), drawn(Normal(15, 1), 300, seed=2))
    notes = notes_of(np.random.default_rng(0).permutation(humps))
    assert "None of the distributions fits" in notes
    assert "Empirical" in notes
    assert "correlated" not in notes


def test_a_note_says_when_successive_values_are_correlated():
    noise = drawn(Normal(0, 1), 2001)
    assert "correlated" in notes_of(np.exp(noise[1:] + noise[:-1]))
    assert "correlated" in notes_of(np.exp(noise[1:] - noise[:-1]))
    assert "sorted" in notes_of(np.sort(np.exp(noise)))
    assert notes_of(np.exp(noise)) == ""


def test_a_note_says_when_there_is_little_to_go_on():
    assert "only 6 samples" in notes_of([3.1, 1.2, 7.7, 2.5, 4.9, 2.8])
    assert "only 2 different values" in notes_of([10, 30, 30, 10, 10] * 20)


def test_the_table_repeats_and_survives_printing_and_pickling():
    fits = treatment_fits()
    assert isinstance(fits, Table)
    assert fits == fit(pd.Series(drawn(Lognormal(mean=12, sd=6), 2000, step=1)))
    assert list(pd.DataFrame(fits)) == ["distribution", "aic", "p_value"]
    assert [row["aic"] for row in fits] == sorted(row["aic"] for row in fits)
    lines = str(fits).splitlines()[1 : len(fits) + 1]
    printed = [Distribution.parse(line[: line.index(")") + 1]) for line in lines]
    assert printed == [row["distribution"] for row in fits]
    copy = pickle.loads(pickle.dumps(fits))
    assert (copy.best, copy.notes) == (fits.best, fits.notes)


def test_the_plot_has_every_sample_and_follows_a_good_fit(tmp_path):
    histogram, quantiles = treatment_fits().plot(tmp_path / "fits.png").axes
    assert (tmp_path / "fits.png").read_bytes().startswith(b"\x89PNG")
    counts = np.array([bar.get_height() for bar in histogram.patches])
    assert counts.sum() >= 1995
    expected = histogram.lines[0].get_ydata()
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected + 1)).all()
    fitted, found = quantiles.lines[1].get_data()
    assert fitted[:20] == pytest.approx(found[:20], abs=0.7)
    with pytest.raises(ModelError, match="End the name in"):
        treatment_fits().plot(tmp_path / "fits.txt")


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([], "at least 5 samples, but got 0"),
        ([1, 2, 3], "at least 5 samples, but got 3"),
        ([4] * 50, "All 50 samples are 4"),
        ([0.3, 0.1 + 0.2] * 5, "All 10 samples are 0.3"),
        ([-1, 1] * 5, "only 2 different values"),
        ([1, 2, math.nan, 4, 5], r"samples\[2\] is nan. Leave out the values that are missing"),
        ([1, 2, None, 4, 5], r"samples\[2\] is None"),
        ([1, 2, math.inf, 4, 5], r"samples\[2\] is inf"),
        (["1", "2", "3", "4", "5"], "Convert text"),
        ([True, False] * 5, "use Choice"),
        ([datetime.timedelta(minutes=n) for n in range(9)], "A date or a span"),
        (np.arange(9).astype("timedelta64[ns]"), "A date or a span"),
        (pd.Series(pd.date_range("2024-01-01", periods=9)), "A date or a span"),
        ([{"time": n} for n in range(9)], r"take column\("),
        ("visits.csv", "use read_records"),
        (pd.DataFrame({n: [1, 2] for n in range(9)}), "one column"),
        (7, "a list of numbers"),
        (range(10**12), "at most 2,000,000"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_unsuitable_samples_are_refused(samples, message):
    with pytest.raises(ModelError, match=message):
        fit(samples)
