"""The one account of the noise, and the intervals, bands and totals that come from it."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, simulate
from pytest import approx
from scipy.signal import lfilter

import epi_helpers as epi
from epi_helpers import DataWarning, datasets
from epi_helpers.fitting import fit_incidence
from epi_helpers.fitting.uncertainty import Noise
from epi_helpers.models.logistic import Logistic
from epi_helpers.notebook import plots

HENAN = datasets.reported("covid_china_2020", "Henan")[:"2020-03-10"]
FITS = {
    "logistic": (epi.fit_logistic, "nmax"),
    "held": (lambda table: epi.fit_logistic(table["2020-01-28":], fix_first=True), "nmax"),
    "sard": (lambda table: epi.fit_sard(table["2020-02-01":"2020-02-16"]), "nmax"),
    "salir": (lambda table: epi.fit_salir(table, 96e6, "2020-01-25"), "plateau"),
    "incidence": (lambda table: fit_incidence(table, "richards"), "nmax"),
}


def test_even_counts_get_poissons_closed_form():
    counts = dated(400.0 + 100 * np.arange(41))
    spread = Noise.around_trend(counts).spread(np.eye(41)[-1:])
    assert spread.covariance[0, 0] == approx(4400)


def test_the_fast_sum_equals_the_full_covariance_matrix():
    rng = np.random.default_rng(0)
    noise = Noise(rng.uniform(1, 9, 30), rng.uniform(1, 9, 30), correlation=0.6, dof=10)
    influence = rng.normal(size=(3, 30))
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    of_reports = np.diag(noise.poisson) + np.outer(noise.swing, noise.swing) * 0.6**lags
    by_report = influence @ np.tril(np.ones((30, 30)))
    assert noise.spread(influence).covariance == approx(by_report @ of_reports @ by_report.T)


def holds(fit, name, truth):
    row = fit.intervals().loc[name]
    return row.low < truth < row.high < 3 * row.low


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "fewest"), [(0.4, 51), (0.7, 47)])
def test_the_growth_rates_interval_allows_for_streaks(correlation, fewest):
    rng = np.random.default_rng(0)
    swings = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=(60, 61)))
    means = increments(Logistic(10, 0.2, 5000), 61) * np.exp(0.3 * swings - 0.045)
    fits = [epi.fit_logistic(dated(new.cumsum())) for new in rng.poisson(means)]
    assert sum(holds(fit, "r0", 0.2) for fit in fits) >= fewest


@pytest.mark.slow
def test_the_first_count_is_noisy_too_in_the_middle_of_an_outbreak():
    curve = Logistic(100, 0.2, 50_000)
    fits = [epi.fit_logistic(simulate(increments(curve, 61), s, 10)[14:]) for s in range(40)]
    assert sum(holds(fit, "n0", curve(14)) for fit in fits) >= 35


@pytest.mark.parametrize("name", FITS)
def test_a_ceiling_is_a_parameter_and_a_total_is_a_prediction(name):
    make, ceiling = FITS[name]
    fit = make(HENAN)
    row = fit.intervals().loc[ceiling]
    assert row.low < row.estimate < row.high
    assert fit.band(["2021-01-21"]).iloc[0].tolist() == approx([row.low, row.high], rel=1e-3)

    total = fit.total()
    counted = fit.counts.iloc[-1]
    to_come = row.estimate - fit.to_frame().fitted.iloc[-1]
    assert total.estimate == approx(counted + to_come, abs=0.01)
    assert counted == total.low <= 1272 < total.high < 2 * counted


@pytest.mark.parametrize("name", ["logistic", "salir", "incidence"])
def test_an_undetermined_total_is_nan_and_its_band_opens(name):
    fit = FITS[name][0](HENAN[:"2020-02-04"])
    assert fit.total().tolist() == approx([np.nan, 764, np.inf], nan_ok=True)
    band = fit.band(["2020-03-01"]).iloc[0]
    assert band.low < 764 and band.high > 10 * 764


def test_austrias_ceiling_lies_below_its_count_and_the_command_agrees(outside):
    path = outside / "time_series_covid19_confirmed_global.csv"
    cases = epi.read_cases(path, "Austria", end="2020-05-31")
    fit = epi.fit_logistic(cases)
    row = fit.intervals().loc["nmax"]
    assert row.low < row.estimate == approx(15_766, abs=1) and fit.total().low == 16_610
    assert epi.fit_outbreak(cases).nmax_interval == approx((row.low, row.high))
    rates = [epi.fit_logistic(cases[cases.date <= "2020-04-05"]).curve.r0, fit.curve.r0]
    assert rates == approx([0.24, 0.17], abs=0.005)  # as the worked example says


@pytest.mark.parametrize("fit", [epi.fit_kt, epi.fit_logistic, FITS["salir"][0]])
def test_rates_draw_a_warning_with_every_interval(fit):
    fitted = fit(HENAN.confirmed / 960)
    for ask in (fitted.intervals, lambda: fitted.band(["2020-02-10"])):
        with pytest.warns(DataWarning, match="whole counts"):
            ask()


@pytest.mark.parametrize("name", ["active", None])
def test_kt_of_active_cases_may_be_a_fall(name):
    active = datasets.reported("covid_china_2020", "Hubei").active["2020-02-10":"2020-02-28"]
    with warnings.catch_warnings(action="error"):
        table = epi.fit_kt(active.rename(name)).intervals()
    assert table.low["kt"] < 0 < table.estimate["kt"] and table.high["doubling_time"] == np.inf


def test_sard_without_deaths_has_intervals():
    table = epi.fit_sard(HENAN["2020-02-03":"2020-02-14"].assign(deaths=0)).intervals()
    assert table.low["death_intercept"] == 0 < table.high["death_intercept"] < 0.01


def test_fifty_years_of_days_need_little_memory():
    counts = simulate(increments(Logistic(10, 0.001, 1e6), 18_000), 0)
    epi.fit_outbreak(counts[:100])  # so that its imports are not counted
    tracemalloc.start()
    row = epi.fit_outbreak(counts)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert row.nmax == approx(1e6, rel=0.02) and peak < 100e6


def test_small_panels_have_bands_room_for_their_dates_and_one_legend():
    fits = [make(HENAN) for make, _ in list(FITS.values())[1:]]
    fits += [epi.fit_kt(HENAN[:12]), epi.fit_two_compartment(HENAN, lag=True)]
    axes = plots.panels(2, 3, height=5)
    for fit, ax in zip(fits, axes, strict=True):
        fit.plot(ax)
    axes[0].figure.draw_without_rendering()
    for ax in axes:
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert boxes and all(
            one.x1 < later.x0 for one, later in zip(boxes, boxes[1:], strict=False)
        )
        assert ax.get_legend() is None and len(ax.collections) == 1
    assert len(plots.finish(axes).legends) == 1


def test_the_fit_of_new_cases_recovers_a_curve():
    fit = fit_incidence(dated(Logistic(1000, 0.2, 1e6)(np.arange(70)).round()), "richards")
    assert fit.params.tolist() == approx([1e6, 0.2, 1], rel=2e-3)
    assert fit(pd.Timestamp("2020-04-10")) == approx(Logistic(1000, 0.2, 1e6)(40), rel=1e-3)
