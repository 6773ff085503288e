"""Liang's equations, and the Richards family."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import T, integrate, slope
from pytest import approx

from epi_helpers.models.logistic import Logistic
from epi_helpers.models.richards import log_increments, log_share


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


def test_richards_holds_the_logistic_and_gompertz_curves():
    assert np.exp(log_share(T, 0.2, 20, 1)) == approx(1 / (1 + np.exp(-0.2 * (T - 20))))
    assert np.exp(log_share(T, 0.2, 20, 1e-9)) == approx(np.exp(log_share(T, 0.2, 20, 0)), abs=1e-8)
    assert np.diff(log_increments(np.arange(500, 505), 0.2, 20, 1)) == approx(-0.2)
