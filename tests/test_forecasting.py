import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, simulate
from pytest import approx

from epi_helpers import DataWarning, InputError, backtest, forecast, read_cases, summarise_backtest
from epi_helpers.forecasting.predict import METHODS
from epi_helpers.forecasting.scoring import score, weighted_interval_score
from epi_helpers.models.logistic import Logistic

WAVE = increments(Logistic(20, 0.15, 20_000), 90)


def medians(table):
    return list(table.value[table.output_type_id == 0.5])


def test_wis_against_a_hand_calculation():
    assert weighted_interval_score(15, np.array([5, 8, 10, 12, 18]), [0.05, 0.25, 0.5, 0.75, 0.95]) == approx(2.86)


def test_coverage_and_bias():
    scores = score(np.array([35, 0, -4]), np.tile([10.0, 20, 30, 40, 50, 60, 70], (3, 1)))
    assert list(scores["coverage_50"]) == list(scores["coverage_95"]) == [1, 0, 0]
    assert scores["bias"] == approx(np.log([41 / 36, 41, 41]))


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
    counts = simulate(10 ** rng.uniform(-2, 5) * np.exp(np.cumsum(rng.normal(0, 0.3, 60))), seed, 0.5)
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
        assert medians(forecast(dated(curve(t)), method=method)) == approx(curve([56, 63]) - curve(49), rel=1e-5)
    assert medians(forecast(dated(curve.early(t)), method="kt")) == approx(curve.early([56, 63]) - curve.early(49))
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
    for table, column in ((forecast(cases), "location"), (backtest(cases, methods=["flat"]), "region")):
        assert set(table[column]) == {"long"}
        assert "'short'" in table.attrs["skipped"][0] and "too little history" in table.attrs["skipped"][0]
    assert "the last before it is on 2020-05-29" in forecast(cases, "2020-07-01").attrs["skipped"][0]


@pytest.mark.parametrize(
    "options", [{"horizons": 15}, {"horizons": [0]}, {"horizons": 1.5}, {"method": "best"}, {"as_of": "soon"}]
)
def test_bad_options(options):
    with pytest.raises(InputError):
        forecast(simulate(WAVE, 0), **options)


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
    summary = summarise_backtest(scores.assign(region="r", horizon=7, coverage_50=1, coverage_95=1, bias=0))
    assert summary[["origins", "failures", "compared", "wis"]].fillna(-1).to_numpy().tolist() == [
        [2, 0, 1, 1],
        [2, 1, 1, 2],
        [2, 2, 0, -1],
    ]


def test_skill_on_the_benchmark(outside):
    cases = read_cases(outside / "time_series_covid19_confirmed_global.csv", end="2020-08-09")
    counts = cases.pivot(index="date", columns="region", values="confirmed")
    eligible = ((counts >= 200) & (counts.diff(7) >= 20)).stack()
    scores = backtest(cases, pd.date_range("2020-03-15", "2020-07-26", freq="W"), methods=["damped"])
    summary = summarise_backtest(scores[eligible[pd.MultiIndex.from_frame(scores[["origin", "region"]])].to_numpy()])
    assert list(summary.compared) == [2378, 2378]
    assert (summary.wis <= [0.230, 0.265]).all()
    assert summary.coverage_95.between(0.92, 0.98).all() and summary.coverage_50.between(0.44, 0.58).all()


def test_a_correction_or_backlog_draws_a_warning():
    with pytest.warns(DataWarning, match="distrust"):
        assert 200 < medians(forecast(dated(np.cumsum([50] * 30 + [-600, 50, 50, 50]))))[0] < 400
    assert forecast(dated(np.cumsum([50] * 39 + [3000]))).attrs["warnings"]
    assert not forecast(dated(np.cumsum([0, 0, 0, 0, 0, 0, 700] * 6))).attrs["warnings"]
