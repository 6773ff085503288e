"""Forecasts of days, weeks and waves."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, medians, simulate
from pytest import approx

from epi_helpers import (
    DataWarning,
    InputError,
    backtest,
    forecast,
    forecast_wave,
    forecast_weeks,
    read_cases,
)
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.forecasting.predict import METHODS

WAVE = increments(Logistic(20, 0.15, 20_000), 90)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step", [1, 7])
def test_later_counts_cannot_change_a_forecast(method, step):
    counts = simulate(WAVE, 0, 10).iloc[::step]
    origin = pd.Timestamp("2020-04-26")
    changed = counts.where(counts.index <= origin, counts * 3 + 1000)
    expected = forecast(counts.loc[:origin], method=method)
    assert len(expected) == 14
    for series in (counts, changed):
        pd.testing.assert_frame_equal(forecast(series, origin, method=method), expected)
        assert list(backtest(series, origin, methods=[method])["median"]) == medians(expected)


@pytest.mark.parametrize("seed", range(12))
def test_quantiles_are_ordered_finite_and_never_negative(seed):
    rng = np.random.default_rng(seed)
    counts = simulate(
        10 ** rng.uniform(-2, 5) * np.exp(np.cumsum(rng.normal(0, 0.3, 60))), seed, 0.5
    )
    counts.iloc[rng.integers(40, 60) :] *= rng.integers(0, 2)  # sometimes the source stops counting
    for method in METHODS:
        table = forecast(counts, counts.index[14::9], [1, 7, 14], method)
        values = table.value.to_numpy().reshape(-1, 7)
        assert np.isfinite(values).all() and (values >= 0).all() and (np.diff(values) >= 0).all()
        assert len(values) / 3 + len(table.attrs["skipped"]) == 6
        assert method not in ("damped", "flat") or not table.attrs["skipped"]


def test_each_method_is_exact_on_its_own_model():
    curve, t = Logistic(20, 0.15, 20_000), np.arange(50)
    for method in ("logistic", "sard"):
        assert medians(forecast(dated(curve(t)), method=method)) == approx(
            curve([56, 63]) - curve(49), rel=1e-5
        )
    assert medians(forecast(dated(curve.early(t)), method="kt")) == approx(
        curve.early([56, 63]) - curve.early(49)
    )
    for method in ("flat", "damped"):
        assert medians(forecast(dated(100 * t), method=method)) == approx([700, 1400])
        assert medians(forecast(dated(700 * t, step=7), method=method)) == approx([700, 1400])


def test_ours_damps_growth():
    counts = dated(1e4 * 2 ** (np.arange(40) / 7))
    last_week = counts.iloc[-1] - counts.iloc[-8]
    assert 1.2 * last_week < medians(forecast(counts))[0] < 1.8 * last_week


def test_a_short_region_does_not_stop_the_others():
    long = simulate(WAVE, 0).rename_axis("date").reset_index(name="confirmed")
    cases = pd.concat([long.assign(region="long"), long.tail(5).assign(region="short")])
    for table, column in (
        (forecast(cases), "location"),
        (backtest(cases, methods=["flat"]), "region"),
    ):
        assert set(table[column]) == {"long"}
        assert (
            "'short'" in table.attrs["skipped"][0]
            and "too little history" in table.attrs["skipped"][0]
        )
    assert (
        "the last before it is on 2020-05-29" in forecast(cases, "2020-07-01").attrs["skipped"][0]
    )


@pytest.mark.parametrize(
    "options",
    [{"horizons": 15}, {"horizons": [0]}, {"horizons": 1.5}, {"method": "best"}, {"as_of": "soon"}],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        forecast(simulate(WAVE, 0), **options)


def test_a_correction_or_backlog_is_left_out_with_a_warning():
    for fault, words in (
        ([-600, 50, 50, 50], "total falls"),
        ([3000], "backlog"),
        ([3000, 50], "backlog"),
        ([900, 800, 50], "backlog"),
    ):
        with pytest.warns(DataWarning, match=words):
            assert medians(forecast(dated(np.cumsum([50] * 30 + fault)))) == approx([350, 700])
    assert not forecast(dated(np.cumsum([0, 0, 0, 0, 0, 0, 700] * 6))).attrs["warnings"]


def test_a_pause_widens_the_forecast_and_a_long_silence_ends_it():
    def ends(silent):
        return forecast(dated(np.cumsum([50] * 40 + [0] * silent)), horizons=7)

    live, paused = ends(0), ends(8)
    assert medians(paused) == approx([350]) and paused.reference_date[0] == pd.Timestamp(
        "2020-04-17"
    )
    assert paused.value[0] < live.value[0] and paused.value[6] > live.value[6]
    assert ends(30).empty and "no real report since 2020-04-09" in ends(30).attrs["skipped"][0]


def test_months_are_too_coarse():
    counts = pd.Series(np.cumsum([300.0] * 8), pd.date_range("2020-01-31", periods=8, freq="ME"))
    for table in (forecast(counts), forecast_weeks(counts), forecast_wave(counts)):
        assert table.empty and "too coarse" in table.attrs["skipped"][0]


def regions(growths, weeks=12):
    tables = [
        dated(
            np.cumsum(20 * np.exp(growth * np.arange(weeks))).round(), "2024-10-05", 7
        ).rename_axis("date")
        for growth in growths
    ]
    return pd.concat(
        table.reset_index(name="confirmed").assign(region=f"{at:02}")
        for at, table in enumerate(tables)
    )


def test_weeks_are_single_and_agree_with_the_days():
    cases = regions([0.2, 0, -0.1])
    weeks, days = forecast_weeks(cases, 4), forecast(cases)
    assert set(weeks.reference_date) == {pd.Timestamp("2024-12-28")} and set(weeks.horizon) == {
        0,
        1,
        2,
        3,
    }
    assert (
        weeks.target_end_date == weeks.reference_date + pd.to_timedelta(7 * weeks.horizon, "D")
    ).all()
    assert medians(weeks[weeks.horizon == 0]) == medians(days[days.horizon == 7])
    assert np.add(*(medians(weeks[weeks.horizon == at]) for at in (0, 1))) == approx(
        medians(days[days.horizon == 14]), rel=0.02
    )
    assert medians(forecast_weeks(dated(100 * np.arange(50)), 4)) == approx([700] * 4)


def test_weeks_of_daily_counts_end_on_saturday():
    table = forecast_weeks(dated(100 * np.arange(39)), 1)  # to Wednesday 8 April
    assert (
        set(table.target_end_date) == {pd.Timestamp("2020-04-11")} and not table.attrs["warnings"]
    )
    assert (
        "Saturday"
        in forecast_weeks(dated(100 * np.arange(39)), 1, "2020-04-08").attrs["warnings"][0]
    )


def test_a_region_follows_the_others_but_not_their_future():
    flat, among_rising = regions([0]), regions([0, *[0.3] * 8])
    assert medians(forecast(among_rising))[0] > 1.05 * medians(forecast(flat))[0]
    cut = among_rising[among_rising.date <= "2024-11-30"]
    pd.testing.assert_frame_equal(
        forecast_weeks(among_rising, 4, "2024-11-30"), forecast_weeks(cut, 4)
    )


def test_a_hub_would_accept_the_weeks(outside):
    known = pd.read_csv(outside / "hubs/flu_as_known.csv.gz", dtype=str).query(
        "as_of == '2025-01-25'"
    )
    table = forecast_weeks(read_cases(known.drop(columns="as_of")), target="wk inc flu hosp")
    tasks = json.loads((outside / "hubs/flu_tasks.json").read_text())["rounds"][0]["model_tasks"]
    task = next(
        task for task in tasks if task["task_ids"]["target"]["optional"] == ["wk inc flu hosp"]
    )
    assert list(table.columns) == [*task["task_ids"], "output_type", "output_type_id", "value"]
    for column, allowed in task["task_ids"].items():
        assert set(table[column].astype(str)) <= set(map(str, allowed["optional"]))
    levels = task["output_type"]["quantile"]["output_type_id"]["required"]
    assert list(table.output_type_id) == levels * 4 * 52
    assert (table.value >= 0).all() and (np.diff(table.value.to_numpy().reshape(-1, 23)) >= 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_cases_to_come_are_ordered_and_at_least_next_weeks(seed):
    rng = np.random.default_rng(seed)
    counts = simulate(
        10 ** rng.uniform(-1, 4) * np.exp(np.cumsum(rng.normal(0, 0.15, 120))), seed, 2
    )
    dates = counts.index[14::9]
    to_come, week = forecast_wave(counts, dates), forecast(counts, dates, 7)
    assert list(to_come.columns) == list(week.columns) and len(to_come) == len(week) > 0
    assert (to_come.value >= week.value).all() and (
        np.diff(to_come.value.to_numpy().reshape(-1, 7)) >= 0
    ).all()
    assert list(forecast_wave(counts.loc[: dates[5]]).value) == list(
        forecast_wave(counts, dates[5]).value
    )


def test_a_small_outbreak_gets_rough_ranges():
    table = forecast_wave(simulate(WAVE[:60] / 300, 0))
    assert "too few for a wave" in table.attrs["warnings"][0] and len(table) == 7


def test_a_horizon_under_a_week_gets_a_word():
    counts = simulate(WAVE[:40], 0)
    assert (
        "too narrow" in forecast(counts, horizons=[2, 7]).attrs["notes"][-1]
        and not forecast(counts).attrs["notes"]
    )
