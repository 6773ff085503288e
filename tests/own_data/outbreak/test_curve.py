"""The cases that trip up growth-curve tools, each over several seeds."""

import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, simulate
from pytest import approx

from epi_helpers import datasets, fit_outbreak
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.outbreak import conclusions, estimates

WAVE = increments(Logistic(20, 0.25, 8000), 50)
seeds = pytest.mark.parametrize("seed", range(4))


def warned(row, words):
    return any(words in warning for warning in row.warnings)


def undetermined(row):
    return (
        not row.identified and np.isnan(row.nmax) and row.nmax_interval == (row.confirmed, np.inf)
    )


def test_liangs_row_for_guangdong():
    row = fit_outbreak(
        datasets.reported("covid_china_2020", "Guangdong").confirmed.loc["2020-01-20":"2020-02-17"]
    )
    assert (row.r, row.dc, row.r0, 1e4 * row.s, row.nmax) == approx(
        (0.9994, 0.9987, 0.298, 2.270, 1314.416), abs=1e-3
    )
    assert (row.doubling_days, row.kt) == approx((np.log(2) / row.r0, np.log(1328 / 14) / 28))
    assert row.identified and row.warnings == []


@seeds
@pytest.mark.parametrize("step", [1, 7])
def test_a_plain_wave_draws_no_warning(seed, step):
    row = fit_outbreak(simulate(WAVE, seed, 10).iloc[::step])
    assert row.identified and not warned(row, "wave") and not warned(row, "not determined")


@seeds
def test_exponential_growth(seed):
    row = fit_outbreak(simulate(3 * np.exp(0.2 * np.arange(30)), seed, 10))
    assert undetermined(row) and warned(row, "not determined") and row.trend == "rising"
    assert row.growth_rate == approx(0.2, abs=0.08)
    assert "levels off" not in " ".join(conclusions(row))


def test_midpoint_after_the_last_date():
    row = fit_outbreak(dated(np.round(Logistic(20, 0.25, 8000)(np.arange(22)))))
    assert undetermined(row) and warned(row, "midpoint lies after the last date")


@pytest.mark.parametrize(
    "counts", [dated(50 * np.arange(1, 41)), *(simulate([50] * 40, seed) for seed in range(4))]
)
def test_flat_incidence(counts):
    row = fit_outbreak(counts)
    shortest, longest = row.growth_doubling_interval
    assert undetermined(row) and np.isnan(row.doubling_days) and row.trend == "unclear"
    assert 0 < shortest < longest == np.inf


@seeds
def test_falling_incidence(seed):
    row = fit_outbreak(simulate(2000 * np.exp(-0.1 * np.arange(30)), seed))
    assert row.trend == "falling" and np.isnan(row.doubling_days)
    assert np.mean(row.growth_halving_interval) == approx(np.log(2) / 0.1, rel=0.1)
    assert "halving" in conclusions(row)[1]


@seeds
@pytest.mark.parametrize("second", [WAVE, 0.4 * WAVE, WAVE[:22]])
def test_second_wave(seed, second):
    row = fit_outbreak(simulate(np.append(WAVE, second), seed, 10))
    assert undetermined(row) and warned(row, "one curve does not describe")


def test_leading_zeros_change_nothing():
    counts = simulate(WAVE, 0, 10)
    padded = fit_outbreak(pd.concat([dated([0] * 300, "2019-05-06"), counts]))
    assert padded.drop("warnings").equals(fit_outbreak(counts).drop("warnings")) and warned(
        padded, "Leading zeros"
    )


@seeds
def test_backlog_is_named_and_is_no_second_wave(seed):
    counts = simulate(WAVE, seed)
    counts.iloc[40:] += 3000
    row = fit_outbreak(counts)
    assert warned(row, "10 Apr 2020 look like a backlog") and not warned(row, "second wave")


def test_a_fall_is_explained():
    counts = simulate(WAVE, 0)
    counts.iloc[45:] -= 200
    assert warned(fit_outbreak(counts), "The total falls on 15 Apr 2020")


@pytest.mark.parametrize(
    "counts", [[1, 1, 2, 2, 2, 3, 3, 3, 3, 4], [1, 1, 1, 1, 2, 2, 2, 2], [1, 2, 3, 5]]
)
def test_very_small_counts(counts):
    row = fit_outbreak(dated(counts))
    assert undetermined(row) and warned(row, "very few cases")


def test_very_large_counts():
    row = fit_outbreak(simulate(1e6 * WAVE, 0, 50))
    assert row.nmax_interval[0] < 8e9 < row.nmax_interval[1] < 1e10


@pytest.mark.parametrize("seed", range(40))
def test_any_rising_series_gets_an_answer(seed):
    rng = np.random.default_rng(seed)
    mean = 10 ** rng.uniform(-1, 4) * np.exp(
        np.cumsum(rng.normal(0, rng.uniform(0, 0.6), rng.integers(4, 70)))
    )
    counts = simulate(mean, seed, 0.7) + 1
    counts.iloc[-1] += 1
    row = fit_outbreak(counts)
    assert (
        row.identified
        == np.isfinite(row.nmax)
        == np.isfinite(row.nmax_interval[1])
        != warned(row, "not determined")
    )
    assert "nan" not in " ".join([*conclusions(row), *estimates(row).to_numpy().ravel()]).split()


@seeds
@pytest.mark.parametrize("size", [None, 20])
@pytest.mark.parametrize(
    "mean",
    [
        10 * np.arange(1, 21),
        100 / (1 + np.exp(5 - np.arange(60) / 3)),
        np.append(WAVE, 5 * 1.25 ** np.arange(15)),
    ],
)
def test_no_final_size_while_cases_rise_or_hold_steady(seed, size, mean):
    assert undetermined(fit_outbreak(simulate(mean, seed, size)))


def test_a_short_steep_rise_has_a_doubling_time():
    assert (
        3
        < fit_outbreak(
            dated(np.cumsum([50, 120, 300, 800, 2000, 4000, 6000, 3000, 1000]), step=7)
        ).doubling_days
        < 6
    )


@pytest.mark.parametrize("days", range(56, 63))
def test_growth_does_not_depend_on_the_last_weekday(days):
    new = np.resize([300, 100, 100, 100, 100, 0, 0], days) * np.exp(0.05 * np.arange(days))
    row = fit_outbreak(dated(new.round().cumsum()))
    assert row.trend == "rising" and row.growth_rate == approx(0.05, abs=1e-3)
