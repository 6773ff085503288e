"""Backtests and their scores."""

import numpy as np
import pandas as pd
from helpers import dated, medians, simulate
from pytest import approx

from epi_helpers import (
    backtest,
    forecast_weeks,
    read_cases,
    summarise_backtest,
)
from epi_helpers.own_data.forecasting.scoring import score, weighted_interval_score


def test_wis_against_a_hand_calculation():
    assert weighted_interval_score(
        15, np.array([5, 8, 10, 12, 18]), [0.05, 0.25, 0.5, 0.75, 0.95]
    ) == approx(2.86)


def test_coverage_and_bias():
    scores = score(np.array([35, 0, -4]), np.tile([10.0, 20, 30, 40, 50, 60, 70], (3, 1)))
    assert list(scores["coverage_50"]) == list(scores["coverage_95"]) == [1, 0, 0]
    assert scores["bias"] == approx(np.log([41 / 36, 41, 41]))


def test_methods_are_compared_on_the_same_origins():
    rows = [
        (1, "a", 1.0, ""),
        (2, "a", 9.0, ""),
        (1, "b", 2.0, ""),
        (2, "b", np.nan, "no"),
        (1, "c", np.nan, "no"),
        (2, "c", np.nan, "no"),
    ]
    scores = pd.DataFrame(rows, columns=["origin", "method", "wis", "failure"])
    summary = summarise_backtest(
        scores.assign(region="r", horizon=7, coverage_50=1, coverage_95=1, bias=0)
    )
    assert summary[["origins", "failures", "compared", "wis"]].fillna(-1).to_numpy().tolist() == [
        [2, 0, 1, 1],
        [2, 1, 1, 2],
        [2, 2, 0, -1],
    ]


def test_skill_on_the_benchmark(outside):
    cases = read_cases(outside / "time_series_covid19_confirmed_global.csv", end="2020-08-09")
    counts = cases.pivot(index="date", columns="region", values="confirmed")
    eligible = ((counts >= 200) & (counts.diff(7) >= 20)).stack()
    scores = backtest(
        cases, pd.date_range("2020-03-15", "2020-07-26", freq="W"), methods=["damped"]
    )
    summary = summarise_backtest(
        scores[eligible[pd.MultiIndex.from_frame(scores[["origin", "region"]])].to_numpy()]
    )
    assert list(summary.compared) == [2378, 2378]
    assert (summary.wis <= [0.230, 0.265]).all()
    assert (
        summary.coverage_95.between(0.92, 0.98).all()
        and summary.coverage_50.between(0.44, 0.58).all()
    )


def test_a_backtest_does_not_score_a_silence():
    scores = backtest(dated(np.cumsum([50] * 40 + [0] * 12)), methods=["damped"])
    assert (scores.observed == 50 * scores.horizon).all()


def test_a_backtest_scores_single_weeks():
    counts = dated(np.cumsum(100 + np.arange(12)), "2024-10-05", 7)
    scores = backtest(counts, "2024-11-02", methods=["damped", "flat"], weeks=3)
    assert list(scores.horizon) == [0, 1, 2] * 2 and list(scores.observed) == [105, 106, 107] * 2
    assert list(scores["median"][:3]) == medians(forecast_weeks(counts, 3, "2024-11-02"))


def test_a_backtest_can_be_summarised_after_a_trip_through_csv(tmp_path):
    scores = backtest(simulate([40] * 60, 0), methods=["damped", "sard"]).assign(region="NA")
    scores.to_csv(tmp_path / "scores.csv", index=False)
    again = summarise_backtest(pd.read_csv(tmp_path / "scores.csv"))
    pd.testing.assert_frame_equal(again, summarise_backtest(scores))
