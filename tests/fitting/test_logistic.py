"""The least-squares logistic fit."""

import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, read_nist, simulate
from pytest import approx
from scipy.optimize import curve_fit

from epi_helpers import FitError
from epi_helpers.fitting import (
    fit_incidence,
    fit_logistic,
    fit_salir,
)
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.richards import log_share

FEDERAL = dated([1709, 2136, 2423, 2799, 3166])


def test_logistic_gives_nists_certified_rat42(outside):
    x, y, (b1, b2, b3), sse = read_nist(outside / "Rat42.dat")
    fit = fit_logistic(pd.Series(y, pd.Timestamp("2020") + pd.to_timedelta(x, unit="D")))
    assert (fit.curve.nmax, fit.curve.r0, fit.curve.r0 * (fit.curve.midpoint + x[0])) == approx(
        (b1, b3, b2), rel=1e-9
    )
    assert (1 - fit.dc) * np.sum((y - y.mean()) ** 2) == approx(sse, rel=1e-9)
    assert fit.result.params["nmax"].stderr == approx(1.7340283401, rel=1e-7)


def test_richards_gives_nists_certified_rat43(outside):
    x, y, (b1, b2, b3, b4), sse = read_nist(outside / "Rat43.dat")
    peak = (b2 - np.log(b4)) / b3
    model = lmfit.Model(
        lambda t, size, rate, peak, shape: size * np.exp(log_share(t, rate, peak, shape))
    )
    result = model.fit(
        y, t=x, size=y.max(), rate=0.5, peak=5, shape=1, fit_kws={"ftol": 1e-14, "xtol": 1e-14}
    )
    assert list(result.best_values.values()) == approx([b1, b3, peak, b4], rel=1e-5)
    assert result.chisqr == approx(sse, rel=1e-9)
    # The likelihood fit, with no starting values, on a million times the certified curve.
    fit = fit_incidence(
        dated(np.round(1e6 * b1 / (1 + np.exp(b2 - b3 * x)) ** (1 / b4))), "richards"
    )
    assert (fit.final_size, fit.rate, fit.shape) == approx((1e6 * b1, b3, b4), rel=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_logistic_is_recovered_at_any_scale_and_spacing(seed):
    rng = np.random.default_rng(seed)
    nmax, step = 10 ** rng.uniform(1, 11), int(rng.choice([1, 7]))
    curve = Logistic(nmax * 10 ** rng.uniform(-4, -0.2), rng.uniform(0.3, 0.9) / step, nmax)
    fit = fit_logistic(dated(curve(step * np.arange(40)), step=step).sample(30, random_state=seed))
    assert (fit.curve.nmax, fit.curve.r0) == approx((nmax, curve.r0), rel=1e-6)
    assert fit.identified


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (dated([1, 2, 3]), "too few points"),
        (dated([5] * 9), "flat"),
        (dated([1, 2, "many", 4, 5]), "must be numbers"),
        (dated([1, 2, np.inf, 4, 5]), "finite"),
        (dated([np.nan] * 6), "too few points"),
        (pd.Series([1, 2, 3, 4, 5]), "dates as its index"),
        (pd.concat([FEDERAL, FEDERAL]), "repeated"),
    ],
)
def test_a_fit_names_the_cause(counts, cause):
    for fit in (fit_logistic, fit_incidence, lambda c: fit_salir(c, 1e6, "2020-03-02")):
        with pytest.raises(FitError, match=cause):
            fit(counts)


@pytest.mark.parametrize(
    "mean", [5 * np.exp(0.2 * np.arange(25)), increments(Logistic(5, 0.2, 1e5), 30)]
)
def test_early_growth_does_not_determine_nmax(mean):
    assert not any(fit_logistic(simulate(mean, seed)).identified for seed in range(20))
    assert fit_logistic(dated(10 * 2.0 ** np.arange(10))).curve.nmax == np.inf
    assert not fit_logistic(dated(10 * np.arange(1, 30))).identified


def test_five_day_fit_and_its_error_agree_with_curve_fit():
    fixed, free = fit_logistic(FEDERAL, fix_first=True), fit_logistic(FEDERAL)
    assert (fixed.curve.nmax, free.curve.nmax) == approx((4523, 4830), abs=1)
    best, covariance = curve_fit(
        lambda t, r0, nmax: Logistic(1709, r0, nmax)(t), np.arange(5), FEDERAL, [0.3, 5000]
    )
    assert [fixed.curve.r0, fixed.curve.nmax] == approx(best, rel=1e-4)
    assert fixed.result.covar == approx(covariance, rel=1e-3)
    assert not free.identified


@pytest.mark.parametrize("last", [[0, 0, 0, 0, 1], [0, 0, 0, 1, 1], [0, 0, 1, 1, 3]])
def test_totals_that_hardly_rise_and_do_not_slow_have_no_ceiling(last):
    counts = pd.Series(67_800 + np.array(last), pd.date_range("2020-03-17", periods=5))
    fit = fit_logistic(counts, fix_first=True)
    days = np.arange(5)
    assert fit.curve.nmax == np.inf
    assert fit.curve.r0 == pytest.approx(days @ last / (days @ days) / 67_800, rel=1e-3)


def test_a_first_count_of_next_to_nothing_is_judged_without_a_numerical_fault():
    counts = dated([1] * 62 + [25] + [279] * 4)
    fit = fit_logistic(counts)
    assert fit.best_values["n0"] < 1e-170 and fit.intervals().high["n0"] > 1e-170
