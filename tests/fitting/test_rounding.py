"""No fit hangs on a last digit, or on where a search stops on a flat surface."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import increments, simulate
from pytest import approx
from scipy import special, stats

from epi_helpers import datasets
from epi_helpers.fitting import (
    bootstrap_logistic,
    draws,
    fit_logistic,
    fit_salir,
    fit_two_compartment,
    noise,
)
from epi_helpers.models.logistic import Logistic

HONG_KONG = datasets.reported("sars_2003", "Hong Kong").confirmed["2003-04-21":"2003-06-30"]


def nudged(counts, seed):
    return counts * (1 + 1e-12 * np.random.default_rng(seed).standard_normal(len(counts)))


@pytest.mark.parametrize("shape", [0.02, 0.7, 3, 50, 1e8])
def test_gamma_draws_have_scipys_distribution(shape):
    values = draws.gamma(np.full(40_000, float(shape)), np.random.default_rng(0))
    assert stats.kstest(values, stats.gamma(shape).cdf).pvalue > 0.001


@pytest.mark.parametrize("mean", [1e-9, 0.3, 4, 14.9, 15, 200, 1e6])
def test_poisson_draws_are_scipys_quantiles(mean):
    values = draws.poisson(np.full(5000, float(mean)), np.random.default_rng(0))
    exact = stats.poisson.ppf(special.ndtr(np.random.default_rng(0).standard_normal(5000)), mean)
    assert np.abs(values - exact).max() <= 1 and np.mean(values != exact) < 0.004


@pytest.mark.parametrize("draw", [draws.gamma, draws.poisson])
def test_a_changed_parameter_moves_no_other_draw(draw):
    parameters = np.geomspace(0.01, 1000, 500)
    changed = parameters.copy()
    changed[::10] *= 30
    before, after = (draw(values, np.random.default_rng(0)) for values in (parameters, changed))
    assert set(np.flatnonzero(before != after) % 10) == {0}


def test_counts_without_extra_noise_get_the_largest_size():
    mean = np.linspace(5, 50, 30)
    sizes = {noise.best_size(mean.round(), nudged(mean, seed)) for seed in range(20)}
    assert sizes == {noise.SIZES[1]}


@pytest.mark.parametrize("seed", range(12))
def test_a_billionth_in_the_rate_moves_no_interval(seed):
    mean = increments(Logistic(28, 0.3, 1300), 29)
    fit = fit_logistic(simulate(mean, seed, 10 if seed % 2 else None) if seed else HONG_KONG)
    other = replace(fit, _found=fit._found._replace(x=fit._found.x * [1, 1 + 1e-9, 1]))
    before, after = bootstrap_logistic(fit), bootstrap_logistic(other)
    assert before.size == after.size
    assert after.refits.nmax.to_numpy() == approx(before.refits.nmax, rel=1e-6)


def test_a_poorly_known_k_leaves_the_rest_of_salir_in_place():
    counts = datasets.reported("covid_china_2020", "Zhejiang").confirmed
    counts = counts.reindex(pd.date_range("2020-01-20", "2020-03-01"), fill_value=0)
    one, other = (
        fit_salir(nudged(counts, seed), 58e6, "2020-02-05", keep_zeros=True) for seed in (1, 2)
    )
    low, high = one.interval("k")
    assert high > 100 * low
    assert one.params.drop("k").to_numpy() == approx(other.params.drop("k"), rel=1e-4)
    for name in ("r0", "plateau"):
        assert one.interval(name) == approx(other.interval(name), rel=1e-3)


def test_two_equal_rates_stay_in_place():
    active = datasets.reported("covid_china_2020", "Mainland China").active[:"2020-03-15"].dropna()
    one, other = (fit_two_compartment(nudged(active, seed), lag=True) for seed in (1, 2))
    assert one.origin == other.origin and one.curve.k_transmission == approx(
        one.curve.k_disposition
    )
    assert vars(one.curve) == approx(vars(other.curve), rel=1e-6)
