"""`fit_model` sees one curve, and is right or warns, however a student writes the model."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import gompertz, logistic, simulate
from matplotlib.figure import Figure
from pytest import approx
from scipy.integrate import odeint, solve_ivp

import epi_helpers as epi
from epi_helpers import DataWarning, datasets, fit_model, integrate
from epi_helpers.fitting import fit_incidence

pytestmark = pytest.mark.filterwarnings("error::epi_helpers.DataWarning")

HENAN = datasets.reported("covid_china_2020", "Henan").confirmed
HUBEI = datasets.reported("covid_china_2020", "Hubei").confirmed["2020-01-20":]
START = {"N0": 5, "r0": 0.2, "Nmax": 2000}


def by_odeint(t, N0, r0, Nmax):
    return odeint(lambda N, _: r0 * N * (1 - N / Nmax), N0, t)[:, 0]


def by_solve_ivp(t, N0, r0, Nmax):
    return solve_ivp(lambda _, N: r0 * N * (1 - N / Nmax), t[[0, -1]], [N0], t_eval=t, rtol=1e-8).y[
        0
    ]


def by_loop(t, N0, r0, Nmax):
    counts = [N0]
    for _ in t[1:]:
        counts.append(counts[-1] * (1 + r0 * (1 - counts[-1] / Nmax)))
    return counts


def by_cumsum(t, N0, r0, Nmax):
    curve = logistic(t, N0, r0, Nmax)
    return np.cumsum(r0 * curve * (1 - curve / Nmax))


@pytest.mark.parametrize("function", [logistic, by_odeint, by_solve_ivp, by_loop, by_cumsum])
def test_a_days_value_does_not_depend_on_the_other_dates(function):
    fit = fit_model(function, HENAN.drop(HENAN.index[[7, 12]]), **START)
    whole = fit_model(function, HENAN, **START)
    assert fit.params["r0"] == approx(whole.params["r0"], rel=0.02)

    hours = pd.date_range("2020-01-10", "2020-04-10", freq="6h")
    rng = np.random.default_rng(0)
    for _ in range(5):
        some = hours[rng.choice(len(hours), 9, replace=False)]
        assert fit(some).tolist() == approx(fit(hours)[some].tolist(), rel=1e-4, nan_ok=True)
    assert fit(hours)[fit.counts.index].tolist() == approx(fit.to_frame().fitted.tolist(), rel=1e-6)
    assert fit.result.chisqr == approx((fit.residuals**2).sum())
    line = fit.plot(Figure().subplots()).lines[1]
    drawn = pd.Series(line.get_ydata(), line.get_xdata())
    assert drawn.asof("2020-01-31 03:00") == approx(fit("2020-01-31"), rel=0.04)


def test_only_a_formula_has_values_before_the_first_count():
    dates = ["2020-01-11", "2020-01-31"]
    formula = fit_model(logistic, HENAN, **START)
    assert formula(dates).tolist() == approx(logistic(np.array([-10, 10]), **formula.best_values))
    solved = fit_model(by_odeint, HENAN, **START)(dates)
    assert solved.tolist() == approx([np.nan, formula("2020-01-31")], rel=1e-4, nan_ok=True)


def solved_with_a_drop(t, beta, rtol):
    def change(day, state):
        S, I = state
        new = (beta if day < 25 else 0.12) * S * I / 1e6
        return [-new, new - 0.2 * I]

    return 1e6 - solve_ivp(change, (0, t[-1]), [1e6 - 20, 20], t_eval=t, rtol=rtol).y[0]


def test_a_coarse_solver_gets_a_warning_and_no_interval():
    counts = simulate(np.diff(solved_with_a_drop(np.arange(70), 0.4, 1e-10), prepend=0), seed=0)
    with pytest.warns(DataWarning, match="not smooth in 'beta'.*rtol=1e-8"):
        coarse = fit_model(partial(solved_with_a_drop, rtol=1e-3), counts, beta=0.45)
    assert coarse.intervals().high["beta"] == np.inf and coarse.band(counts.index).isna().all(
        axis=None
    )
    fine = fit_model(partial(solved_with_a_drop, rtol=1e-8), counts, beta=0.45).intervals()
    assert 0.39 < fine.low["beta"] < 0.4 < fine.high["beta"] < 0.41


def looped_with_a_drop(t, beta, day):
    counts, I = [20], 20
    for now in t[1:]:
        counts.append(counts[-1] + (beta if now < day else 0.12) * I)
        I += counts[-1] - counts[-2] - 0.2 * I
    return np.array(counts)


@pytest.mark.parametrize("start", [22, 22.4, 29])
def test_a_day_that_moves_in_steps_must_be_held(start):
    counts = simulate(np.diff(looped_with_a_drop(np.arange(70), 0.4, 25), prepend=0), seed=0)
    with pytest.warns(DataWarning, match="not smooth in 'day'.*whole steps"):
        fit = fit_model(looped_with_a_drop, counts, beta=0.45, day=start)
    assert fit.params.isna().all() and np.isinf(fit.intervals().high).all()
    held = fit_model(looped_with_a_drop, counts, beta=0.45, day={"value": 25, "vary": False})
    assert held.params["beta"] == approx(0.4, rel=0.01)


def seir(t, beta, N, I0):
    def change(_, state):
        S, E, I, _R = state
        return [-beta * S * I / N, beta * S * I / N - E / 3, E / 3 - I / 5, I / 5]

    return solve_ivp(change, (0, t[-1]), [N - I0, 0, I0, 0], t_eval=t, method="LSODA").y[2:].sum(0)


def test_no_parameter_is_tried_far_from_its_best_value():
    tried = []

    def recording(t, **values):
        tried.append(values["N"])
        return seir(t, **values)

    fit = fit_model(recording, HENAN, beta=0.8, N=2000, I0=10)
    tried.clear()
    assert np.isfinite(fit.intervals()).all(axis=None)
    assert np.isfinite(fit.band(["2020-06-01"])).all(axis=None)
    assert tried == approx([fit.params["N"]] * len(tried), rel=0.51) != []


@pytest.mark.parametrize(
    ("function", "start", "ceiling"),
    [
        (logistic, START | {"Nmax": 1e5}, "Nmax"),
        (gompertz, START | {"Nmax": 1e5}, "Nmax"),
        (
            lambda t, K, r0, mid: K / (1 + np.exp(r0 * (mid - t))),
            {"K": 1e5, "r0": 0.2, "mid": 20},
            "K",
        ),
    ],
)
def test_before_the_peak_a_ceiling_has_its_estimate_and_no_upper_end(function, start, ceiling):
    counts = HUBEI[:"2020-02-11"]
    fit = fit_model(function, counts, **start)
    table = fit.intervals()
    named = epi.fit_logistic(counts).intervals().loc["nmax", ["low", "high"]]
    assert table.loc[ceiling, ["low", "high"]].tolist() == approx(named.tolist(), rel=1e-3)
    assert np.isfinite([table.estimate[ceiling], table.high["r0"]]).all()
    assert fit.band(["2020-03-01"]).high.iloc[0] == np.inf


def test_an_inverse_ceiling_opens_downwards_and_plain_growth_has_none():
    inverse = fit_model(
        lambda t, N0, r0, s: logistic(t, N0, r0, r0 / s),
        HUBEI[:"2020-02-11"],
        N0=99,
        r0=0.2,
        s=1e-5,
    )
    assert inverse.intervals().low["s"] == 0
    growth = fit_model(lambda t, a, k: a * np.exp(k * t), HUBEI[:"2020-02-01"], a=100, k=0.2)
    assert np.isfinite(growth.intervals()).all(axis=None)


def sir_cases(t, beta, gamma, I0):
    def change(_, state):
        S, I = state
        return [-beta * S * I / 1e6, beta * S * I / 1e6 - gamma * I]

    return 1e6 - integrate(change, {"S": 1e6 - I0, "I": I0}, t).S


@pytest.mark.parametrize("seed", [0, 4, 9])
def test_early_growth_does_not_tell_two_rates_apart(seed):
    counts = simulate(np.diff(sir_cases(np.arange(18), 0.4, 0.2, 20), prepend=0), seed)
    with pytest.warns(DataWarning, match="do not determine 'beta', 'gamma'"):
        fit_model(sir_cases, counts, beta=0.5, gamma=0.25, I0=10)


def test_a_sharp_peak_in_few_weekly_counts_gives_a_size():
    assert epi.fit_logistic(HUBEI[:"2020-03-02":7]).params["nmax"] == approx(68_240, abs=1)


@pytest.mark.parametrize("fit", [epi.fit_logistic, fit_incidence])
def test_a_mistyped_last_count_gives_a_warning_and_no_total(fit):
    with pytest.warns(DataWarning) as caught:
        total = fit(HENAN.mask(HENAN.index == HENAN.index[-1], 127)).total()
    assert "fall by 1,145, on 10 Mar 2020" in str(caught[0].message)
    assert np.isnan(total.estimate) and total.high == np.inf
