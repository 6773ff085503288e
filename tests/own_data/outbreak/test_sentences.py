"""What fit says about unusual series."""

import numpy as np
import pytest
from helpers import dated, said
from pytest import approx

from epi_helpers import forecast
from epi_helpers.own_data.surveillance.prepare import prepare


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


def test_a_thin_week_is_named():
    row, text = said([150] * 35 + [60] * 7 + [150] * 7)
    assert "as a holiday would" in text and row.wave_state == "new" and not row.identified


def test_small_counts_that_stop_dead_draw_a_word():
    assert "with no decline before" in said([2, 3] * 10 + [5, 6, 4, 0, 6, 2, 4] + [0] * 16)[1]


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
    assert "died down" in text and "ended" not in text and "We expect about" in text


def test_a_plateau_bends_r0_and_is_named():
    row, text = said(np.minimum(2 * np.exp(0.15 * np.arange(90)), 100).round())
    assert (
        row.r0 < 0.1
        and row.waves[0]["early_growth"] == approx(0.15, abs=0.02)
        and "not logistic" in text
    )
