from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epi_helpers import InputError
from epi_helpers.models.compartments import TwoCompartment, doubling_time, kt, sir
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.richards import log_increments, log_share
from epi_helpers.models.salir import Salir, knee
from epi_helpers.models.sard import Removal, Sard, first_below

T = np.linspace(0, 60, 31)


def integrate(change, start):
    return solve_ivp(lambda _, y: change(*y), T[[0, -1]], start, t_eval=T, rtol=1e-11, atol=1e-12).y


def slope(function, x, step=1e-4):
    return (function(x + step) - function(x - step)) / (2 * step)


@pytest.mark.parametrize("seed", range(10))
def test_liangs_seven_equations_agree_with_a_solver_and_each_other(seed):
    n0, r0, nmax = np.random.default_rng(seed).uniform([1, 0.05, 500], [50, 0.4, 1e5])
    curve, n = Logistic(n0, r0, nmax), 0.3 * nmax
    assert curve(T) == approx(integrate(lambda y: [r0 * (1 - y / nmax) * y], [n0])[0], rel=1e-8)
    t = curve.time_at(n)
    assert curve(t) == approx(n)
    assert curve.rate(n) == approx(slope(curve, t))
    assert curve.acceleration(n) == approx(slope(lambda u: curve.rate(curve(u)), t), rel=1e-6)
    assert curve(t + curve.doubling_time(n)) == approx(2 * n)
    assert curve.doubling_time_slope(n) == approx(slope(curve.doubling_time, n, 0.01), rel=1e-5)
    assert curve.early(T) == approx(replace(curve, nmax=np.inf)(T))
    assert curve.doubling_time() == approx(np.log(2) / r0)
    assert curve(curve.midpoint) == approx(nmax / 2)
    assert curve.doubling_time(0.6 * nmax) == np.inf


@pytest.mark.parametrize("rates", [(0.3, 0.1), (0.05, 0.2), (0.1, 0.1), (0.1, 0.1 + 1e-12)])
def test_two_compartments_agree_with_a_solver(rates):
    curve = TwoCompartment(1000, *rates)
    waiting, active = integrate(
        lambda w, c: [-rates[0] * w, rates[0] * w - rates[1] * c], [1000, 0]
    )
    assert curve.waiting(T) == approx(waiting, abs=1e-6)
    assert curve(T) == approx(active, abs=1e-6)
    time, height = curve.peak
    assert slope(curve, time) == approx(0, abs=1e-5)
    assert height >= active.max() - 1e-6


def test_kt_of_a_doubling():
    assert doubling_time(kt(100, 800, 21)) == approx(7, rel=3e-4)


def test_sir_reaches_its_final_size():
    S, I, R = sir(np.array([0, 1000]), 0.3, 0.1, 1e-3)[:, -1]
    assert approx(1) == S + I + R
    assert approx(brentq(lambda s: s - 0.999 * np.exp(-3 * (1 - s)), 0, 0.5)) == S


@pytest.mark.parametrize("seed", range(5))
def test_salir_conserves_people(seed):
    contacts, k, lockdown = np.random.default_rng(seed).uniform([1, 0, -5], [8, 0.2, 30])
    states = Salir(1e6, l0=10, confirmed0=5, contacts=contacts, k=k, lockdown=lockdown).solve(
        range(200)
    )
    assert states[list("SALIRD")].sum(axis=1).to_numpy() == approx(1e6, rel=1e-9)
    assert states.min().min() > -1e-6


def test_salir_as_printed_has_the_closed_form_final_size():
    model = Salir(1e12, l0=90, confirmed0=258)
    assert (model.r0, model.threshold) == approx((0.4667, 0.6429), abs=1e-4)
    a0 = 90 * 0.05 / 0.95
    assert model.plateau == approx(
        258 + 90 + 0.95 * 0.3 * (a0 / 0.1 + 90 / 0.9) / (1 - model.r0), rel=1e-7
    )


def test_salir_epidemic_obeys_the_final_size_relation():
    model = Salir(1e7, contacts=4, gamma3=1e3, delta=0)  # nobody stays outside N
    share = model.solve([2000]).S.iloc[0] / 1e7
    assert share == approx(np.exp(-model.r0 * (1 - share)), rel=1e-3)


def test_salir_births_and_natural_deaths():
    empty = Salir(1000, l0=0, births=0.02, natural_deaths=0.005)
    assert empty.solve([100]).S.iloc[0] == approx(1000 * np.exp(1.5))


def test_salir_control_is_the_same_whichever_days_are_asked_for():
    model = Salir(1e6, contacts=5, lockdown=3.5, k=0.1)
    assert model.solve([40]).C.iloc[0] == approx(model.solve(range(41)).C.iloc[-1], rel=1e-8)
    with pytest.raises(InputError, match="above zero"):
        replace(model, beta=-1)


def test_knee_of_a_parabola_is_its_middle():
    assert knee(T, T**2) == 30


@pytest.mark.parametrize("seed", range(10))
def test_sard_adds_up_and_active_cases_are_never_negative(seed):
    a, b = np.random.default_rng(seed).uniform(-1, 1, 2)
    states = Sard(
        Logistic(10, 0.3, 4000), Removal(a, 0.5, 4000, is_share=False), Removal(0.1 * b, 0.03 * a)
    ).solve(T)
    assert (states.S + states.A).to_numpy() == approx(4000)
    assert (states.R + states.D + states.I).to_numpy() == approx(states.A.to_numpy())
    assert states.I.min() >= 0


def test_first_below_looks_only_after_the_peak():
    values = pd.Series([1, 9, 6, 2], pd.date_range("2020-01-01", periods=4))
    assert first_below(values, 5) == pd.Timestamp("2020-01-04")
    assert first_below(values, 1) is pd.NaT


def test_richards_holds_the_logistic_and_gompertz_curves():
    assert np.exp(log_share(T, 0.2, 20, 1)) == approx(1 / (1 + np.exp(-0.2 * (T - 20))))
    assert np.exp(log_share(T, 0.2, 20, 1e-9)) == approx(np.exp(log_share(T, 0.2, 20, 0)), abs=1e-8)
    assert np.diff(log_increments(np.arange(500, 505), 0.2, 20, 1)) == approx(-0.2)


def test_salir_read_literally_has_two_separate_chains():
    model = Salir(1e12, l0=90, a0=0, own_kind=True)
    symptomatic = (1 - model.alpha) * model.beta / model.gamma2
    assert model.solve(range(50)).A.max() == 0
    assert model.plateau == pytest.approx(90 / (1 - symptomatic), rel=1e-4)
