"""Which days `fit_model` gives a function, and where it asks rather than guesses."""

import time
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import bell, dated, increments, logistic, simulate
from pytest import approx

import epi_helpers as epi
from epi_helpers import DataWarning, FitError, fit_model, integrate
from epi_helpers.fitting import model
from epi_helpers.models.logistic import Logistic

pytestmark = pytest.mark.filterwarnings("error::epi_helpers.DataWarning")

DAYS = np.arange(90.0)


def by_midpoint(t, K, r, tm):
    return K / (1 + np.exp(-r * (t - tm)))


@pytest.mark.parametrize("keep_zeros", [True, False])
@pytest.mark.parametrize(("midpoint", "missing"), [(50, 0), (25, 5), (50, 30)])
def test_t_counts_from_the_first_date_whatever_is_there(midpoint, missing, keep_zeros):
    counts = dated(by_midpoint(DAYS, 1000, 0.25, midpoint).round())
    counts.iloc[:missing] = np.nan
    fit = fit_model(by_midpoint, counts, keep_zeros=keep_zeros, K=900, r=0.2, tm=35)
    assert fit.params["tm"] == approx(midpoint, abs=0.01) and fit.origin == counts.index[0]
    assert fit(counts.index[midpoint]) == approx(500, abs=1)
    assert (fit.counts.iloc[0] == 0) == (keep_zeros and not missing)


def test_a_change_on_a_given_day_stays_on_that_day_after_zeros():
    def cases(t, before, after):
        def sir(day, state):
            S, I = state
            new = (before if day < 25 else after) * S * I / 1e6
            return [-new, new - 0.2 * I]

        return 1e6 - integrate(sir, {"S": 1e6, "I": 0.05}, t).S

    counts = dated(cases(DAYS, 0.5, 0.1).round().to_numpy())
    assert counts.iloc[:6].eq(0).all()
    assert fit_model(cases, counts, before=0.4, after=0.15).params.tolist() == approx(
        [0.5, 0.1], rel=0.01
    )


def looped(t, beta):
    S, I, totals = 1e5, 10.0, []
    for _ in t:
        totals.append(1e5 + 10 - S)
        new = beta * S * I / 1e5
        S, I = S - new, I + new - 0.05 * I
    return totals


def test_a_time_of_day_is_ignored():
    counts = dated(looped(DAYS, 0.3))
    hours = np.random.default_rng(0).uniform(8, 19, len(counts))
    stamped = counts.set_axis(counts.index + pd.to_timedelta(hours, unit="h"))
    fit = fit_model(looped, stamped, beta=0.25)
    assert fit.params["beta"] == approx(0.3)
    assert fit(stamped.index).tolist() == approx(counts.tolist())
    with pytest.raises(FitError, match="dates are repeated"):
        fit_model(looped, pd.concat([counts, stamped]), beta=0.25)


@pytest.mark.parametrize(("beta", "step"), [(0.3, 2), (0.08, 7)])
@pytest.mark.parametrize("as_nan", [False, True])
def test_a_daily_loop_on_rarer_reports_needs_its_step(beta, step, as_nan):
    counts = dated(looped(np.arange(200), beta))[::step]
    counts = counts.asfreq("D") if as_nan else counts
    with pytest.raises(FitError, match=f"step_days=1 .*step_days={step} "):
        fit_model(looped, counts, beta=0.9 * beta)
    assert fit_model(looped, counts, step_days=1, beta=0.9 * beta).params["beta"] == approx(beta)


@pytest.mark.parametrize(("every", "step"), [("W", 7), ("2D", 2), ("ME", 30)])
def test_a_loop_may_take_one_step_for_each_report(every, step):
    dates = pd.date_range("2020-01-01", periods=40, freq=every)
    counts = pd.Series(looped(range(40), 0.5), dates).drop(dates[5])
    with pytest.raises(FitError, match="step_days"):
        fit_model(looped, counts, beta=0.45)
    fit = fit_model(looped, counts, step_days=step, beta=0.45)
    assert fit.params["beta"] == approx(0.5)
    assert fit(dates[5]) == approx(looped(range(6), 0.5)[-1], rel=0.02)


def test_a_step_is_asked_for_only_where_it_matters_and_must_fit_the_reports():
    daily = dated(looped(DAYS, 0.3), "2020-03-02")
    weekdays = daily[daily.index.dayofweek < 5]
    assert fit_model(looped, weekdays, beta=0.25).params["beta"] == approx(0.3)
    weekly = dated(by_midpoint(DAYS, 1000, 0.25, 40))[::7]
    assert fit_model(by_midpoint, weekly, K=900, r=0.2, tm=35).params["tm"] == approx(40)
    with pytest.raises(FitError, match="step_days=1"):  # though it is flat at its start
        fit_model(looped, daily[::7], beta=0)
    with pytest.raises(FitError, match="whole steps of 5 days"):
        fit_model(looped, daily[::7], step_days=5, beta=0.25)
    with pytest.raises(FitError, match="whole number of days"):
        fit_model(looped, daily, step_days=0.5, beta=0.25)


def test_new_cases_on_uneven_dates_are_ambiguous():
    new = dated(bell(DAYS, 200, 45, 10).round(), "2020-03-02")
    is_weekday = new.index.dayofweek < 5
    start = {"top": 150, "day": 40, "width": 8}
    with pytest.raises(FitError, match=r"uneven: 9 Mar 2020 comes 3 days.*cumsum\(\).*NaN"):
        fit_model(bell, new.cumsum()[is_weekday].diff(), kind="new", **start)
    uncounted = fit_model(bell, new[is_weekday].asfreq("D"), kind="new", **start)
    assert uncounted.params.tolist() == approx([200, 45, 10], rel=0.01)
    months = pd.date_range("2020-01-31", periods=14, freq="ME")
    monthly = pd.Series(bell((months - months[0]).days.to_numpy(), 900, 200, 60).round(), months)
    fit = fit_model(bell, monthly, kind="new", top=700, day=180, width=50)
    assert fit.params["day"] == approx(200, rel=0.01)


def test_a_fit_never_shows_another_curve():
    fits = {}
    for N in (4000, 40_000):

        def town(t, r, tm):
            return by_midpoint(t, N, r, tm)  # noqa: B023 (the reader's mistake)

        fits[N] = fit_model(town, dated(town(DAYS, 0.25, 40).round()), r=0.2, tm=35)
    first = fits[4000]
    assert first.to_frame().fitted.iloc[-1] == approx(4000, abs=1)
    for show in (first, first.band):
        with pytest.raises(FitError, match="no longer gives the curve that was fitted"):
            show(["2020-12-31"])
    assert fits[40_000]("2020-12-31") == approx(40_000)


def richards(t, N0, r0, Nmax, shape):
    return Nmax / (1 + ((Nmax / N0) ** shape - 1) * np.exp(-r0 * shape * t)) ** (1 / shape)


@pytest.mark.parametrize(("shape", "fewest", "most"), [(1, 0, 3), (0.4, 29, 30)])
def test_the_aic_of_cumulative_counts_finds_the_true_curve(shape, fewest, most):
    mean = np.diff(richards(DAYS, 10, 0.25, 5000, shape), prepend=0)
    start = {"N0": 10, "r0": 0.2, "Nmax": 4000}
    wins = 0
    for seed in range(30):
        counts = simulate(mean, seed)
        plain = fit_model(logistic, counts, **start).result.aic
        wins += fit_model(richards, counts, **start, shape=0.8).result.aic < plain - 2
    assert fewest <= wins <= most


def test_a_held_first_count_is_noisy_in_every_fit():
    for seed in range(10):
        counts = simulate(increments(Logistic(28, 0.3, 1300), 30), seed, 10)
        held = {"value": counts.iloc[0], "vary": False}
        mine = fit_model(logistic, counts, N0=held, r0=0.2, Nmax=2000).intervals()
        named = epi.fit_logistic(counts, fix_first=True).intervals()
        assert mine.to_numpy() == approx(named.to_numpy(), rel=1e-4, nan_ok=True)


def test_the_parameters_the_intervals_the_summary_and_the_warning_agree():
    def cases(t, beta, gamma, share, idle):
        def sir(_, state):
            S, I = state
            return [-beta * S * I / 1e6, beta * S * I / 1e6 - gamma * I]

        return share * (1e6 + 20 - integrate(sir, {"S": 1e6, "I": 20}, t).S)

    counts = simulate(np.diff(cases(DAYS[:20], 0.4, 0.2, 0.5, 0), prepend=0), seed=1)
    with pytest.warns(DataWarning, match="do not determine") as caught:
        fit = fit_model(cases, counts, beta=0.5, gamma=0.25, share=0.4, idle=1)
    named = str(caught[0].message).partition("so they are NaN")[0]
    summary = fit._repr_mimebundle_()["text/plain"]
    assert fit.params[["beta", "gamma", "idle"]].isna().all()
    for name, row in fit.intervals().iterrows():
        is_unknown = np.isnan(fit.params[name])
        assert (repr(name) in named) == (f"{name}: not determined" in summary) == is_unknown
        assert not is_unknown or (row.low, row.high) == (-np.inf, np.inf)


def test_a_slow_function_is_named_while_the_fit_runs(monkeypatch, capsys):
    monkeypatch.setattr(model, "SLOW", 0)
    said = []

    def waiting(t, r):
        for _ in range(0 if said else 1000):
            if line := capsys.readouterr().err:
                said.append(line)
                break
            time.sleep(0.01)
        return 5 * np.exp(r * t)

    fit_model(waiting, dated(5 * 1.2 ** DAYS[:9]), r=0.1)
    assert "'waiting' is slow" in said[0] and "starting values" in said[0]


@pytest.mark.parametrize("width", [3, 8])
def test_new_cases_may_have_a_curve_that_reaches_zero(width):
    def hill(t, top, day, width):
        return top * np.maximum(1 - ((t - day) / width) ** 2, 0) ** 2

    counts = dated(np.random.default_rng(0).poisson(hill(DAYS, 200, 40, 3 * width) + 0.05))
    with warnings.catch_warnings(action="error"):
        fit = fit_model(hill, counts, kind="new", top=150, day=38, width=2.5 * width)
        assert np.isfinite(fit.intervals()).all(axis=None) and np.isfinite(fit.result.aic)
        fit.band(counts.index)
    assert fit.params.tolist() == approx([200, 40, 3 * width], rel=0.08)


def test_salirs_band_is_open_or_within_the_population(outside):
    cases = epi.read_cases(
        outside / "it_regioni.csv", "Veneto", end="2020-03-25", column="totale_casi"
    )
    high = epi.fit_salir(cases, 4.9e6, "2020-03-09").band(["2020-06-30"]).high.iloc[0]
    assert high == np.inf
