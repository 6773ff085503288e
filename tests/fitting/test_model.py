"""`fit_model`, against certified values and against the five named fits."""

import pickle

import lmfit
import numpy as np
import pandas as pd
import pytest
from helpers import dated, gompertz, increments, logistic, read_nist, simulate
from matplotlib.figure import Figure
from pytest import approx
from scipy.integrate import odeint

import epi_helpers as epi
from epi_helpers import DataWarning, FitError, datasets, fit_model
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.salir import Salir

HUBEI = datasets.reported("covid_china_2020", "Hubei").confirmed["2020-01-20":"2020-02-17"]
HENAN = datasets.reported("covid_china_2020", "Henan")[:"2020-02-17"]


START = {"N0": 10, "r0": 0.2, "Nmax": 2000}


@pytest.mark.parametrize(
    ("name", "function", "start"),
    [
        ("Rat42", lambda x, b1, b2, b3: b1 / (1 + np.exp(b2 - b3 * x)), [100, 1, 0.1]),
        (
            "Rat43",
            lambda x, b1, b2, b3, b4: b1 / (1 + np.exp(b2 - b3 * x)) ** (1 / b4),
            [100, 10, 1, 1],
        ),
    ],
)
def test_nists_certified_fits_from_their_far_starts(outside, name, function, start):
    x, y, certified, squares = read_nist(outside / f"{name}.dat")
    counts = pd.Series(y, pd.Timestamp("2020-01-01") + pd.to_timedelta(x, unit="D"))
    values = {f"b{n}": value for n, value in enumerate(start, start=1)}
    fit = fit_model(lambda t, **b: function(t + x[0], **b), counts, **values)
    assert fit.params.tolist() == approx(certified, rel=1e-6)
    assert (fit.residuals**2).sum() == approx(squares, rel=1e-9)


def test_liangs_eight_digits_and_another_curve():
    assert fit_model(logistic, HUBEI, N0=100, r0=0.1, Nmax=1e5).params["Nmax"] == approx(
        78920.010, abs=5e-4
    )
    assert round(fit_model(gompertz, HUBEI, N0=100, r0=0.1, Nmax=1e5).params["Nmax"]) == 140_404


@pytest.mark.parametrize("counts", [HUBEI, HENAN.confirmed["2020-02-03":"2020-02-14"]])
@pytest.mark.parametrize(("N0", "r0", "share"), [(1, 0.1, 2), (100, 0.05, 2), (10, 0.5, 0.7)])
def test_rough_starting_values_are_enough(counts, N0, r0, share):
    fit = fit_model(logistic, counts, N0=N0, r0=r0, Nmax=share * counts.max())
    assert fit.params["Nmax"] == approx(epi.fit_logistic(counts).curve.nmax)


def test_the_logistic_fit_and_its_band_are_the_named_fits():
    mine, ours = fit_model(logistic, HENAN, **START), epi.fit_logistic(HENAN)
    assert mine.params.tolist() == approx(ours.params.tolist(), rel=1e-8)
    assert mine.intervals()[1:].to_numpy() == approx(ours.intervals()[1:].to_numpy(), rel=1e-4)
    dates = pd.date_range("2020-01-22", "2020-04-01")
    assert mine.band(dates).to_numpy() == approx(ours.band(dates).to_numpy(), rel=1e-4)


def test_the_other_named_fits():
    exponential = dated(100 * np.exp(0.15 * np.arange(15)))
    mine = fit_model(lambda t, a, k: a * np.exp(k * t), exponential, a=50, k=0.1)
    assert mine.params["k"] == approx(epi.fit_kt(exponential).kt)

    active = simulate(TwoCompartment(5000, 0.25, 0.05)(np.arange(60)), 0).diff().fillna(0)
    mine = fit_model(
        lambda t, c0, fast, slow: TwoCompartment(c0, fast, slow)(t),
        active,
        keep_zeros=True,
        c0=4000,
        fast=0.3,
        slow=0.03,
    )
    assert mine.params.tolist() == approx(epi.fit_two_compartment(active).params.tolist(), rel=1e-5)

    window = HENAN["2020-02-03":"2020-02-14"]
    ours = epi.fit_sard(window).params[["n0", "r0", "nmax"]]
    assert fit_model(logistic, window, **START).params.tolist() == approx(ours.tolist())

    ours = epi.fit_salir(HENAN, 96e6, "2020-01-25")

    def salir(t, l0, contacts, k):
        values = {"l0": l0, "contacts": contacts, "k": k, "lockdown": ours.model.lockdown}
        return Salir(96e6, confirmed0=ours.counts.iloc[0], **values).solve(t).C

    mine = fit_model(salir, HENAN, l0=10, contacts=4, k=0.05)
    assert mine.params.tolist() == approx(ours.params[:3].tolist(), rel=1e-4)


def test_differential_equations_give_their_closed_form_on_any_dates():
    def solved(t, N0, r0, Nmax):
        return odeint(lambda N, _: r0 * N * (1 - N / Nmax), N0, t, rtol=1e-10)[:, 0]

    dates = ["2020-06-01", "2020-02-01"]
    expected = fit_model(logistic, HENAN, **START)(dates)
    assert fit_model(solved, HENAN, **START)(dates).tolist() == approx(expected.tolist(), rel=1e-5)


@pytest.mark.parametrize(
    ("function", "start", "unknown", "why"),
    [
        (logistic, START | {"r0": {"value": 0.1, "max": 0.2}}, ["r0"], "on a bound"),
        (lambda t, idle, **p: logistic(t, **p), START | {"idle": 1}, ["idle"], "no effect"),
        (
            lambda t, N0, a, b, Nmax: logistic(t, N0, a * b, Nmax),
            {"N0": 10, "a": 2, "b": 0.1, "Nmax": 2000},
            ["a", "b"],
            "make up for it",
        ),
    ],
)
def test_a_parameter_that_the_counts_do_not_determine_is_nan(function, start, unknown, why):
    fit = fit_model(function, HENAN, **start)
    assert list(fit.params.index[fit.params.isna()]) == unknown
    assert why in fit._repr_mimebundle_()["text/plain"]
    assert np.isfinite(fit.intervals().loc["Nmax"]).all()


def test_exponential_counts_give_no_ceiling_and_an_open_band():
    fit = fit_model(logistic, dated(2.0 ** np.arange(3, 18)), **START)
    assert np.isnan(fit.params["Nmax"]) and fit.band(["2020-06-01"]).high.iloc[0] == np.inf


@pytest.mark.parametrize(
    "held", [{"value": 1400, "vary": False}, lmfit.Parameter("Nmax", 1400, vary=False)]
)
def test_a_parameter_is_held_in_lmfits_way(held):
    fit = fit_model(logistic, HENAN, **START | {"Nmax": held})
    assert fit.params.tolist() == approx(epi.fit_logistic(HENAN, nmax=1400).params.tolist())
    assert fit.intervals().loc["Nmax", ["low", "high"]].isna().all()


@pytest.mark.parametrize(
    ("function", "start", "message"),
    [
        (lambda t, a: 1 / 0, {"a": 1}, "raised ZeroDivisionError"),
        (lambda t, a: np.log(t - a), {"a": 1}, "returned NaN for t = 0"),
        (lambda t, a: a * t[1:], {"a": 1}, "one count for each"),
        (lambda t, a: None, {"a": 1}, "one count for each.*returned None"),
        (
            lambda t, a: (t, a * t),
            {"a": 1},
            "2 values or series. We fit one series, without weights",
        ),
        (lambda t, a: np.outer(t, [a, a]), {"a": 1}, "a table of shape.*one series"),
        (lambda t, a: a * t * 1j, {"a": 1}, "one count for each"),
        (logistic, START | {"weights": HENAN.confirmed}, "one series, without weights"),
        (logistic, START | {"kind": "daily"}, "'cumulative' or 'new' or 'active'"),
        (logistic, {"N0": 1, "r0": 1}, "needs a starting value for Nmax"),
        (logistic, START | {"nmax": 1}, "no parameter 'nmax'"),
        (logistic, START | {"r0": {"value": 1, "minimum": 0}}, "no setting 'minimum'"),
    ],
)
def test_a_faulty_function_gets_a_message(function, start, message):
    with pytest.raises(epi.InputError, match=message):
        fit_model(function, HENAN, **start)


def test_it_checks_its_counts_and_has_the_parts_of_every_fit():
    with pytest.warns(DataWarning, match=r"cumsum\(\)"):
        fit_model(logistic, HENAN.confirmed.diff(), **START)
    with pytest.raises(FitError, match="too few points"):
        fit_model(logistic, HENAN[:2], **START)
    fit = pickle.loads(pickle.dumps(fit_model(logistic, HENAN[::-1], **START)))
    frame = fit.to_frame()
    assert fit.residuals.tolist() == (frame.observed - frame.fitted).tolist()
    assert fit.plot(Figure().subplots()).collections[0].get_label() == "95% band"


@pytest.mark.slow
def test_its_intervals_mostly_hold():
    truth = pd.Series({"N0": 10, "r0": 0.2, "Nmax": 5000})
    mean = increments(Logistic(*truth), 61)
    tables = [fit_model(logistic, simulate(mean, s, 10), **START).intervals() for s in range(200)]
    assert (sum((one.low < truth) & (truth < one.high) for one in tables) >= 180).all()


def test_an_error_names_the_function_and_the_line_at_fault():
    def rate(r0):
        return gama3 * r0  # noqa: F821

    with pytest.raises(
        FitError, match=r"'rate' raised NameError.*See line \d+: return gama3 \* r0"
    ):
        fit_model(lambda t, N0, r0: N0 * np.exp(rate(r0) * t), HENAN, N0=1, r0=0.1)


def test_values_of_any_form_reach_the_function():
    def line(t, counts, steps, kind, known):
        return sum(counts * t for _ in range(steps)) * known["gamma"] + len(kind)

    start = {"steps": {"value": 4, "vary": False}, "kind": "new", "known": {"gamma": 0.5}}
    fit = fit_model(line, dated(3.0 + 10 * np.arange(9)), counts=np.array(1.0), **start)
    assert fit.params["counts"] == approx(5) and fit.kind == "cumulative"


def test_a_held_integer_is_a_float_where_that_works():
    def steps(t, rate, first):
        counts = np.full(len(t), first)  # an array of integers would cut off the fractions
        for day in range(1, len(t)):
            counts[day] = counts[day - 1] * (1 + rate)
        return counts

    fit = fit_model(
        steps, dated(2 * 1.3 ** np.arange(9)), rate=0.2, first={"value": 2, "vary": False}
    )
    assert fit.params["rate"] == approx(0.3)


def test_a_parameter_that_acts_unevenly_gets_no_far_end_from_its_slope():
    first = fit_model(gompertz, HENAN, **START).intervals().loc["N0"]
    assert 0 < first.low < first.estimate and first.high == np.inf
    added = fit_model(lambda t, c, **p: c + logistic(t, **p), HENAN[:"2020-02-15"], c=1, **START)
    assert np.isfinite(added.intervals().loc["c"]).all()


def test_a_rate_that_the_shape_makes_up_for_is_nan():
    def richards(t, N0, r0, Nmax, a):
        return Nmax / (1 + ((Nmax / N0) ** a - 1) * np.exp(-r0 * a * t)) ** (1 / a)

    with pytest.warns(DataWarning, match="do not determine"):
        fit = fit_model(richards, HENAN[:"2020-02-15"], N0=5, r0=0.4, Nmax=2000, a=0.5)
    assert fit.params[["r0", "a"]].isna().all() and fit.intervals().high["r0"] == np.inf
