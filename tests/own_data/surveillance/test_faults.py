"""Backlogs, corrections, and late or missing reports."""

import numpy as np
import pytest
from helpers import ROOT, increments, simulate
from pytest import approx
from scipy import stats

from epi_helpers import datasets, fit_outbreak, forecast, read_cases
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.surveillance.prepare import prepare
from epi_helpers.own_data.surveillance.screening import LATE
from epi_helpers.series import regional

WAVE = increments(Logistic(20, 0.2, 20_000), 70)


def read(name):
    return read_cases(
        ROOT / f"tests/inputs/reporting/{name}.csv", "X" if name == "late_province" else None
    )


@pytest.mark.parametrize(
    ("name", "trend", "came", "words"),
    [
        ("stopped", "rising", 2553, "stopped or paused"),
        ("switch_to_weekly", "rising", 2553, "stopped or paused"),
        ("truncated", "rising", 2553, "as late reports do"),
        ("empty_days", "rising", 2553, "are unknown"),
        ("late_province", "rising", 4213, "stopped or paused"),
        ("weekly_correction", "rising", 2351, "total falls"),
        ("zero_for_a_day", "falling", 676, "out of line"),
        ("backlog", "falling", 676, "backlog"),
        ("switch_second_wave", "falling", None, "follows days without one"),
        ("weekly_with_zeros", "rising", None, "follows days without one"),
        ("year_reset", "rising", None, "starts again from zero"),
    ],
)
def test_faulty_reports(name, trend, came, words):
    row, values = fit_outbreak(read(name)), forecast(read(name), horizons=7).value
    assert (
        row.trend == trend
        and len(row.waves) == 1
        and sum(words in warning for warning in row.warnings) == 1
    )
    assert trend == "falling" or (not row.identified and np.isnan(row.wave_total))
    assert came is None or values[0] < came < values[6]


def test_rates_through_the_faults():
    row = fit_outbreak(read("weekly_with_zeros"))
    assert (row.growth_rate, *row.growth_interval) == approx((0.037, 0.033, 0.041), abs=5e-4)
    assert np.exp(7 * fit_outbreak(read("year_reset")).growth_rate) == approx(1.15, abs=0.01)


@pytest.mark.parametrize(
    ("name", "rate"), [("clean_joined_midway", 0.03), ("first_report", np.log(2) / 8.7)]
)
def test_counts_that_begin_midway_have_no_r0(name, rate):
    row = fit_outbreak(read(name))
    assert np.isnan(
        [row.r0, row.doubling_days]
    ).all() and "begin after the outbreak did" in " ".join(row.warnings)
    assert row.waves[0]["early_growth"] == approx(rate, rel=0.03)


def test_as_reported_turns_it_off():
    cases = read("stopped")
    assert fit_outbreak(cases, as_reported=True).trend == "falling"
    assert forecast(cases, horizons=7, as_reported=True).value[3] < 1


def test_drop_last_leaves_the_days_out_and_keeps_the_dates_asked():
    cases = read("truncated")
    changed = cases.assign(confirmed=cases.confirmed + 50 * (cases.index >= len(cases) - 3))
    assert (
        fit_outbreak(cases, drop_last=10).growth_rate == fit_outbreak(cases.iloc[:-10]).growth_rate
    )
    table = forecast(cases, drop_last=10)
    assert table.reference_date[0] == cases.date.max() and table.value.equals(
        forecast(changed, drop_last=10).value
    )


def test_counts_by_onset_get_the_hint():
    cases = read_cases(
        simulate(WAVE, 0).rename_axis("date_of_onset").reset_index(name="total_cases")
    )
    for said in (fit_outbreak(cases).warnings, forecast(cases).attrs["warnings"]):
        assert any("dated by onset" in warning for warning in said)


@pytest.mark.parametrize("name", ["covid_china_2020", "sars_2003"])
def test_the_zeros_that_end_our_outbreaks_stay_zeros(name):
    for _, counts in regional(read_cases(datasets.REPORTED / f"{name}.csv")):
        prepared = prepare(counts)
        assert prepared.end[-1] == prepared.days_with_count[-1] and LATE not in prepared.fault[-14:]


@pytest.mark.parametrize("seed", range(10))
def test_sparse_zeros_stay_zeros(seed):
    counts = simulate([0.3, 1, 2][seed % 3] * np.ones(100), seed)
    assert list(prepare(counts).new) == list(np.diff(counts))


@pytest.mark.parametrize("seed", range(30))
def test_nothing_up_to_a_trusted_report_depends_on_later_ones(seed):
    rng = np.random.default_rng(seed)
    counts = simulate(
        10 ** rng.uniform(0, 3) * np.exp(np.cumsum(rng.normal(0, 0.2, 70))), seed, 3
    ).astype(float)
    for at in rng.integers(3, 68, 8):
        counts.iloc[at : at + rng.integers(1, 6)] = rng.choice(
            [np.nan, 0, counts.iloc[at - 1], 3 * counts.iloc[at]]
        )
    together = forecast(counts, counts.index[15:])
    for date in counts.index[15::4]:
        assert list(forecast(counts.loc[:date]).value) == approx(
            list(together.value[together.reference_date == date])
        )


def test_late_reports_are_doubted_and_clean_ones_are_not():
    def doubted(share):
        runs = (simulate(share * 50 * np.exp(0.03 * np.arange(56)), seed, 20) for seed in range(20))
        return sum("incomplete" in " ".join(forecast(counts).attrs["warnings"]) for counts in runs)

    assert doubted(stats.poisson(3).cdf(np.arange(56)[::-1])) >= 18 and doubted(1) <= 2
