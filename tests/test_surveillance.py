"""Days without a report, backlogs, late reports and waves.

The files are invented, so their truth is known.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, dated, increments, simulate
from pytest import approx
from scipy import stats

from epi_helpers import datasets, fit_outbreak, forecast, read_cases
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.outbreak import conclusions
from epi_helpers.own_data.surveillance import waves
from epi_helpers.own_data.surveillance.prepare import LATE, prepare
from epi_helpers.own_data.surveillance.trend import reproduction_number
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
        ("truncated", "rising", 2553, "--drop-last"),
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
        assert prepared.end[-1] == prepared.counted[-1] and LATE not in prepared.fault[-14:]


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


def test_the_rule_for_waves_by_hand():
    weeks = np.array([30, 10, 60, 400, 190, 300, 380, 900, 500, 89, 40, 8])
    found = [
        (wave.first, wave.last, wave.peak, wave.is_tail)
        for wave in waves.split(weeks)
        if wave.ended
    ]
    assert found == [(2, 6, 400, False), (7, 9, 900, False), (10, 11, 89, True)]


def test_the_rule_gives_the_listed_outcomes(outside):
    counts = read_cases(
        outside / "time_series_covid19_confirmed_global.csv", "Italy", end="2022-10-30"
    ).confirmed
    weeks = waves.weekly(counts.to_numpy())
    ends = pd.date_range(end="2022-10-30", periods=len(weeks), freq="W")
    to_come = {
        f"{ends[at]:%Y-%m-%d}": weeks[at + 1 : wave.last + 1].sum()
        for wave in waves.split(weeks)[:-1]
        for at in range(wave.first + 2, wave.last)
    }
    listed = pd.read_csv(outside / "wave_origins.csv.gz").query(
        "measure == 'cases' and country == 'Italy'"
    )
    assert (
        to_come == dict(zip(listed.date, listed.to_come, strict=True))
        and to_come["2020-03-29"] == 135_308
    )


def test_two_waves_are_listed_and_the_last_leads():
    counts = dated(np.append(WAVE, 2 * WAVE[:49]).round().cumsum())
    row = fit_outbreak(counts)
    first, second = row.waves
    assert first["cases"] + first["cases_after"] + second["cases"] == row.confirmed
    assert (second["peak"] - first["peak"]).days == 70 and pd.isna(second["end"])
    assert (
        first["early_growth"] == approx(0.2, abs=0.05)
        and np.isnan([row.r0, row.doubling_days, row.kt]).all()
    )
    assert (
        row.wave_cases < row.wave_total_95[0] < 40_000 < row.wave_total_95[1]
        and row.wave_total > row.wave_cases
    )
    assert (
        "The last of 2 waves" in conclusions(row)[0]
        and "likely total is about" in conclusions(row)[0]
    )


@pytest.mark.parametrize("days", range(15, 100, 4))
def test_a_waves_total_is_never_below_the_count_and_is_withheld_in_the_rise(days):
    row = fit_outbreak(dated(Logistic(20, 0.2, 20_000)(np.arange(days)).round()))
    said = conclusions(row)[0]
    assert not row.wave_total_95[0] < row.confirmed and ("cannot be told" in said) == (days < 46)
    assert ("likely total" in said) == (row.wave_total > 0) and "unknown" not in said


@pytest.mark.parametrize("truth", [0.8, 1.0, 1.6])
def test_the_reproduction_number_of_a_renewal_process(truth):
    mean, sd, rng = 6.0, 2.5, np.random.default_rng(0)
    weights = np.diff(stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).cdf(np.arange(31) + 0.5))
    new = [3000 if truth <= 1 else 30] * 30
    for _ in range(45):
        new.append(rng.poisson(truth * weights @ new[:-31:-1]))
    row = fit_outbreak(dated(np.cumsum(new[40:])), generation_time=(mean, sd))
    assert row.reproduction_number == approx(truth, rel=0.04)
    assert row.reproduction_number_interval[0] < truth < row.reproduction_number_interval[1]


def test_the_reproduction_number_in_closed_form():
    assert reproduction_number(0.1, (5, 5)) == approx(1.5) and reproduction_number(
        0.1, (5, 0)
    ) == approx(np.exp(0.5))
    assert reproduction_number(-0.3, (5, 5)) == 0 and np.isnan(
        fit_outbreak(simulate(WAVE, 0)).reproduction_number
    )


def said(new, step=1, **options):
    row = fit_outbreak(dated(np.cumsum(new), step=step), **options)
    return row, " ".join(conclusions(row) + row.warnings)


def test_a_backlog_over_two_days_is_no_wave():
    new = np.round(400 * np.exp(-0.04 * np.arange(50)))
    new[-7:-5] += [1500, 1200]
    row, text = said(new)
    assert (
        row.growth_rate == approx(-0.04, abs=2e-3)
        and len(row.waves) == 1
        and "one of 2 such reports" in text
    )


def test_a_jump_in_the_last_report_may_be_real():
    new = [20] * 30 + [400]
    row, text = said(new)
    assert "a backlog or a real surge" in text and row.wave_state == "unknown"
    values = forecast(dated(np.cumsum(new)), horizons=7).value
    assert values[3] == approx(140) and values[6] > 800


def test_the_start_of_an_outbreak_is_no_backlog():
    row, text = said([2, 3, 2, 4, 3, 2, 5, 8, 60], step=7)
    assert row.wave_state == "rising" and "backlog" not in text


def test_a_thin_week_is_named_and_no_wave_is_listed_without_a_week():
    row, text = said([150] * 35 + [60] * 7 + [150] * 7)
    assert (
        "as a holiday would" in text
        and row.wave_state == "new"
        and len(row.waves) == 1
        and not row.identified
    )


def test_small_counts_that_stop_dead_draw_a_word():
    assert "with no decline before" in said([2, 3] * 10 + [5, 6, 4, 0, 6, 2, 4] + [0] * 12)[1]


@pytest.mark.parametrize(
    ("new", "turn"),
    [
        ([100, 200, 300, 420, 600, 640, 300, 90], "falling"),
        ([900, 700, 500, 400, 330, 420, 560], "rising"),
    ],
)
def test_a_turn_in_weekly_counts_is_not_averaged_away(new, turn):
    row, text = said(new, step=7, as_reported=True)
    assert f"last three reports are {turn}" in text and row.wave_state == turn


def test_one_empty_cell_is_not_spread_over_the_next_day():
    counts = dated(np.cumsum([280.0] * 30 + [0, 400]))
    counts.iloc[-2] = np.nan
    assert list(prepare(counts, summed=True).reports.per_day[-1:]) == [400]


def test_steady_small_counts_are_not_split_into_waves():
    runs = [said(np.random.default_rng(seed).poisson(7, 104), step=7)[0] for seed in range(10)]
    assert not any(row.waves for row in runs)
    row, text = said([1, 2, 9, 25, 8, 1, 0, 1, 12, 30, 9, 2, 0], step=7)
    assert len(row.waves) == 2 and "may be chance" in text


def test_a_point_source_that_ended_over_a_week_ago_is_not_incomplete():
    new = [2, 1, 3, 2] * 12 + [5, 45, 120, 38, 10, 2, 4, 5, 0, 2, 2, 0, 0]
    row, text = said(new)
    assert "incomplete" not in text and row.trend != "rising"
    assert forecast(dated(np.cumsum(new)), horizons=7).value.iloc[3] < 50


def test_a_fall_to_zero_is_a_decline_and_gives_no_reproduction_number():
    row, text = said(
        [1, 0, 2] * 3 + [3, 85, 140, 22, 9, 3, 1, 0, 1] + [0] * 8, generation_time=(5, 4)
    )
    assert (
        row.trend == "falling"
        and "no decline" not in text
        and "no useful reproduction number" in text
    )


def test_a_small_weekly_rebound_is_named():
    assert (
        "last three reports are rising"
        in said([40, 120, 300, 420, 300, 170, 90, 30, 42, 58], step=7)[1]
    )


def test_a_first_report_that_is_left_out_of_the_peak_is_named():
    row, text = said([0, 160, 70, 25, 8, 3, 1, 0, 0], step=7)
    assert "The first report (160) is the highest" in text and "below the count" not in text


def test_a_wave_that_ends_on_the_last_date_is_not_said_to_have_stopped():
    _, text = said([20, 100, 400, 900, 500, 200, 80], step=7)
    assert "more may follow" in text and "0 have followed" not in text


def test_a_plateau_bends_r0_and_is_named():
    row, text = said(np.minimum(2 * np.exp(0.15 * np.arange(90)), 100).round())
    assert (
        row.r0 < 0.1
        and row.waves[0]["early_growth"] == approx(0.15, abs=0.02)
        and "not logistic" in text
    )
