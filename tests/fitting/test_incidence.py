"""Curves fitted to new cases, and their noise."""

import numpy as np
import pytest
from helpers import increments, simulate
from pytest import approx
from scipy import stats
from scipy.optimize import minimize

from epi_helpers.fitting import (
    fit_incidence,
    noise,
)
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.richards import log_share

TRUTH = Logistic(28, 0.3, 1300)


@pytest.mark.parametrize("size", [0.3, 10, 1e5])
def test_likelihood_and_deviance_are_scipys(size):
    new, mean = np.array([0.0, 3, 50, 4000]), np.array([0.5, 9, 45, 3000])
    expected = stats.nbinom.logpmf(new, size, size / (size + mean)).sum()
    best = stats.nbinom.logpmf(new[1:], size, size / (size + new[1:])).sum()
    assert noise.log_likelihood(new, mean, size) == approx(expected)
    assert np.sum(noise.deviance_residuals(new, mean, size) ** 2) == approx(2 * (best - expected))


def test_incidence_fit_is_the_maximum_that_scipy_finds():
    counts = simulate(increments(TRUTH, 29), 1, 10)

    def loss(x):
        mean, size = np.diff(Logistic(*np.exp(x[:3]))(np.arange(29))), np.exp(x[3])
        return -stats.nbinom.logpmf(np.diff(counts), size, size / (size + mean)).sum()

    best = minimize(loss, np.log([28, 0.3, 1300, 10]))
    fit = fit_incidence(counts)
    assert fit.rate == approx(np.exp(best.x[1]), rel=1e-3)
    assert fit.aicc == approx(2 * best.fun + 2 * 4 + 2 * 4 * 5 / (28 - 4 - 1), abs=1e-3)


def test_aicc_picks_the_true_curve_and_the_intervals_hold_its_rate():
    mean, held = np.diff(5000 * np.exp(log_share(np.arange(60), 0.1, 20, 0))), 0
    for seed in range(20):
        counts = simulate(mean, seed, 20)
        fit = fit_incidence(counts, "gompertz")
        assert fit.aicc < fit_incidence(counts, "logistic").aicc
        _, low, high = fit.intervals().loc["rate"]
        held += low <= 0.1 <= high
    assert held >= 17


def test_the_curve_does_not_level_off_in_exponential_growth():
    counts = simulate(5 * np.exp(0.15 * np.arange(30)), 0, 20)
    assert all(not fit_incidence(counts, curve).levels_off() for curve in ("logistic", "richards"))
