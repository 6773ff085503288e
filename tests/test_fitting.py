import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments, read_nist, simulate
from pytest import approx
from scipy import stats
from scipy.optimize import curve_fit, minimize

from epi_helpers import FitError, datasets
from epi_helpers.fitting import (
    batch,
    bootstrap_logistic,
    fit_growth_rate,
    fit_incidence,
    fit_logistic,
    fit_salir,
    fit_sard,
    fit_two_compartment,
    noise,
)
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.richards import log_share
from epi_helpers.models.salir import Salir
from epi_helpers.series import spread_backlog

TRUTH = Logistic(28, 0.3, 1300)
FEDERAL = dated([1709, 2136, 2423, 2799, 3166])


def test_logistic_gives_nists_certified_rat42(outside):
    x, y, (b1, b2, b3), sse = read_nist(outside / "Rat42.dat")
    fit = fit_logistic(pd.Series(y, pd.Timestamp("2020") + pd.to_timedelta(x, unit="D")))
    assert (fit.curve.nmax, fit.curve.r0, fit.curve.r0 * (fit.curve.midpoint + x[0])) == approx(
        (b1, b3, b2), rel=1e-9
    )
    assert (1 - fit.dc) * np.sum((y - y.mean()) ** 2) == approx(sse, rel=1e-9)
    assert fit.nmax_margin / stats.t.ppf(0.975, 6) == approx(1.7340283401, rel=1e-8)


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


def test_five_day_fit_and_profile_agree_with_curve_fit():
    fixed, free = fit_logistic(FEDERAL, fix_first=True), fit_logistic(FEDERAL)
    assert (fixed.curve.nmax, fixed.nmax_margin, free.curve.nmax) == approx(
        (4523, 1827, 4830), abs=1
    )
    low, high = free.nmax_profile_interval()
    t = np.arange(5)
    best, _ = curve_fit(lambda t, n0, r0: Logistic(n0, r0, low)(t), t, FEDERAL, [1700, 0.5])
    ratio = np.sum((Logistic(*best, low)(t) - FEDERAL) ** 2) / np.sum(
        (free(FEDERAL.index) - FEDERAL) ** 2
    )
    assert ratio == approx(1 + stats.f.ppf(0.95, 1, 2) / 2, rel=1e-5)
    assert high == np.inf and not free.identified


def test_batch_agrees_with_lmfit_and_reports_failures():
    series = [simulate(increments(TRUTH, 28), seed, size=10) for seed in range(60)]
    counts = np.array([*series, [np.nan] * 28, 2 * 1.3 ** np.arange(28) ** 1.02]) / 1300
    x, converged = batch.refit(np.linspace(0, 1, 28), counts, np.array([1, np.log(28 / 1300), 8.1]))
    assert 1300 / x[0, :60] == approx([fit_logistic(s).curve.nmax for s in series], rel=1e-6)
    assert list(converged) == [True] * 60 + [False, True]
    assert x[0, -1] == 0


@pytest.mark.parametrize("size", [None, 10])
def test_bootstrap_intervals_hold_the_truth(size):
    held = []
    for seed in range(200):
        spread = bootstrap_logistic(
            fit_logistic(simulate(increments(TRUTH, 29), seed, size)), 400, seed
        )
        held.append(
            [
                low <= getattr(TRUTH, name) <= high
                for name in ("nmax", "r0")
                for low, high in [spread.interval(name)]
            ]
        )
    assert 0.88 <= np.mean(held, axis=0).min() <= np.mean(held, axis=0).max() < 0.995


def test_bootstrap_is_seeded_and_counts_what_did_not_converge(monkeypatch):
    fit = fit_logistic(simulate(increments(TRUTH, 29), 0, 10))
    assert bootstrap_logistic(fit).refits.equals(bootstrap_logistic(fit).refits)
    monkeypatch.setattr(batch, "MAX_STEPS", 8)
    spread = bootstrap_logistic(fit)
    assert len(spread.refits) == 1000 and spread.failed > 0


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


def test_aicc_picks_the_true_curve_and_profiles_hold_its_rate():
    mean, held = np.diff(5000 * np.exp(log_share(np.arange(60), 0.1, 20, 0))), 0
    for seed in range(20):
        counts = simulate(mean, seed, 20)
        fit = fit_incidence(counts, "gompertz")
        assert fit.aicc < fit_incidence(counts, "logistic").aicc
        low, high = fit.rate_interval()
        held += low <= 0.1 <= high
    assert held >= 17


def test_incidence_profile_is_unbounded_for_exponential_growth():
    counts = simulate(5 * np.exp(0.15 * np.arange(30)), 0, 20)
    assert all(
        fit_incidence(counts, curve).final_size_interval()[1] == np.inf
        for curve in ("logistic", "richards")
    )


@pytest.mark.parametrize(
    ("level", "rate", "size"), [(0.5, 0.1, None), (200, -0.08, 5), (30, 0, 10)]
)
def test_growth_rate_holds_the_truth_with_zero_days(level, rate, size):
    fits = [
        fit_growth_rate(simulate(level * np.exp(rate * np.arange(25)), seed, size))
        for seed in range(200)
    ]
    assert np.mean([fit.rate for fit in fits]) == approx(rate, abs=0.01)
    assert np.mean([fit.low <= rate <= fit.high for fit in fits]) >= 0.88


def test_salir_calibration_recovers_its_parameters():
    truth = Salir(5e6, l0=20, confirmed0=100, contacts=4, lockdown=10, k=0.06)
    fit = fit_salir(dated(truth.solve(range(60)).C.to_numpy()), 5e6, "2020-03-11")
    assert (fit.model.l0, fit.model.contacts, fit.model.k) == approx((20, 4, 0.06), rel=1e-4)
    assert not fit_salir(fit.counts.iloc[:9], 5e6, "2020-03-11").k_identified
    with pytest.raises(FitError, match="population"):
        fit_salir(fit.counts, 200, "2020-03-11")


def test_spreading_a_backlog_keeps_the_ends():
    assert list(spread_backlog(dated([0, 10, 40, 100, 110]), "2020-03-04")) == [0, 20, 80, 100, 110]


def test_two_compartment_fit_recovers_its_parameters():
    fit = fit_two_compartment(dated(TwoCompartment(900, 0.3, 0.05)(np.arange(50) - 4)), lag=True)
    assert tuple(vars(fit.curve).values()) == approx((900, 0.3, 0.05), rel=1e-5)
    assert fit.origin == pd.Timestamp("2020-03-05")


@pytest.mark.parametrize("recovery", ["logistic count", "logistic share"])
@pytest.mark.parametrize(
    "deaths", ["constant share", "linear share", "logistic share", "logistic count"]
)
def test_every_sard_form_follows_its_window(recovery, deaths):
    window = datasets.reported("covid_china_2020", "Hubei").loc["2020-02-13":"2020-02-17"]
    fitted = fit_sard(window, fit_logistic(window.confirmed).curve, recovery, deaths, 0.045)(
        window.index
    )
    assert fitted.I.to_numpy() == approx(window.active.to_numpy(), rel=0.01)
    assert fitted.D.to_numpy() == approx(window.deaths.to_numpy(), rel=0.11)


def test_a_profile_never_puts_the_ceiling_below_the_first_count():
    assert (
        fit_logistic(
            dated([65596, 65914, 66337, 66907, 67103]), fix_first=True
        ).nmax_profile_interval()[0]
        > 65596
    )


def test_salir_intervals_mostly_hold_the_truth():
    truth = Salir(5e6, l0=20, confirmed0=0, contacts=4, lockdown=10, k=0.06)
    mean = np.diff(truth.solve(range(50)).C.to_numpy(), prepend=0)
    ends = [
        fit_salir(simulate(mean, seed, size=20), 5e6, "2020-03-11").interval("r0")
        for seed in range(12)
    ]
    assert sum(low < truth.r0 < high for low, high in ends) >= 9
    assert max(high / low for low, high in ends) < 2
