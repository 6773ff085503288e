"""How often each fit's `intervals` hold the truth, on outbreaks simulated from its own model.

The truth of a `total` is the number of cases that the simulated outbreak has in the end. Noise in
streaks is a log-normal factor of SD 0.3 on each day's mean, correlated with that of the day before.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import epi_helpers as epi
from benchmarks.measure import missed, target
from epi_helpers.fitting import fit_incidence
from epi_helpers.fitting.result import Fit
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.salir import Salir

Noise = Callable[[np.ndarray], np.ndarray]
Trial = tuple[Fit, dict[str, float]]  # a fit, and the truth of its parameters

DAYS = np.arange(366)
DATES = pd.date_range("2021-03-01", periods=len(DAYS))
CURVE = Logistic(28, 0.3, 1300)
SALIR = Salir(5e6, l0=20, confirmed0=20, contacts=4, lockdown=10, k=0.06)
SALIR_CASES = SALIR.solve(DAYS).C.to_numpy()
rng = np.random.default_rng(0)


def in_streaks(correlation: float) -> Noise:
    def noise(mean: np.ndarray) -> np.ndarray:
        shocks = rng.normal(size=len(mean))
        shocks[1:] *= np.sqrt(1 - correlation**2)
        swings = 0.3 * lfilter([1], [1, -correlation], shocks)
        return rng.poisson(mean * np.exp(swings - 0.3**2 / 2))

    return noise


NOISES: dict[str, Noise] = {
    "Poisson": rng.poisson,
    "negative binomial": lambda mean: rng.negative_binomial(10, 10 / (10 + mean)),
    "correlated by 0.4": in_streaks(0.4),
    "correlated by 0.7": in_streaks(0.7),
}
TARGETS = {"Poisson": 0.88, "negative binomial": 0.88}
TARGETS_OF_R0 = {"correlated by 0.4": 0.9, "correlated by 0.7": 0.85}  # of a whole wave
TARGETS_OF_KINDS = dict(zip(NOISES, (0.9, 0.9, 0.85, 0.85), strict=True))


def totals(expected: np.ndarray, noise: Noise) -> pd.Series:
    new = noise(np.maximum(np.diff(expected, prepend=0), 0))
    return pd.Series(new.cumsum(), DATES[: len(new)])


def logistic(noise: Noise, fix_first: bool = False) -> Trial:
    counts = totals(CURVE(DAYS), noise)
    truth = {"r0": CURVE.r0, "nmax": CURVE.nmax, "total": counts.iloc[-1]}
    if not fix_first:
        truth["n0"] = CURVE.n0
    return epi.fit_logistic(counts[:26], fix_first=fix_first), truth


def whole_wave(noise: Noise) -> Trial:
    curve = Logistic(10, 0.2, 5000)
    return epi.fit_logistic(totals(curve(DAYS[:61]), noise)), vars(curve)


def from_the_middle(noise: Noise) -> Trial:
    curve = Logistic(100, 0.2, 50_000)
    counts = totals(curve(DAYS[:61]), noise)[14:]
    return epi.fit_logistic(counts), vars(curve) | {"n0": curve(14)}


def incidence(noise: Noise) -> Trial:
    counts = totals(Logistic(10, 0.2, 5000)(DAYS[:61]), noise)
    return fit_incidence(counts), {"rate": 0.2, "nmax": 5000}


def new_cases(t: np.ndarray, n0: float, r0: float, nmax: float) -> np.ndarray:
    totals = nmax / (1 + (nmax / n0 - 1) * np.exp(-r0 * t))
    return r0 * totals * (1 - totals / nmax)


def own_model_of_new_cases(noise: Noise) -> Trial:
    truth = {"n0": 30, "r0": 0.2, "nmax": 5000}
    counts = pd.Series(noise(new_cases(DAYS[:56], **truth)), DATES[:56])
    fit = epi.fit_model(new_cases, counts, kind="new", n0=10, r0=0.1, nmax=3000)
    return fit, truth


def infectious(t: np.ndarray, beta: float, gamma: float) -> np.ndarray:
    def sir(_: float, state: list[float]) -> list[float]:
        S, I = state
        return [-beta * S * I / 5000, beta * S * I / 5000 - gamma * I]

    return epi.integrate(sir, {"S": 4990, "I": 10}, t).I.to_numpy()


def own_model_of_active_cases(noise: Noise) -> Trial:
    truth = {"beta": 0.45, "gamma": 0.2}
    counts = pd.Series(noise(infectious(DAYS[:56], **truth)), DATES[:56])
    return epi.fit_model(infectious, counts, kind="active", beta=0.6, gamma=0.3), truth


def kt(noise: Noise) -> Trial:
    counts = totals(100 * np.exp(0.15 * DAYS[:15]), noise)
    return epi.fit_kt(counts), {"kt": 0.15, "doubling_time": 0.693 / 0.15}


def two_compartments(noise: Noise) -> Trial:
    curve = TwoCompartment(5000, 0.25, 0.05)
    active = pd.Series(noise(curve(DAYS[:60])), DATES[:60])
    return epi.fit_two_compartment(active), vars(curve)


def two_compartments_by_person(_noise: Noise) -> Trial:
    """Each person falls ill and leaves at a random time, so each count is like the one before."""
    curve = TwoCompartment(2000, 0.25, 0.05)
    people = rng.poisson(curve.c0)
    falls_ill = rng.exponential(1 / curve.k_transmission, people)
    leaves = falls_ill + rng.exponential(1 / curve.k_disposition, people)
    active = [np.sum((falls_ill <= day) & (day < leaves)) for day in DAYS[:60]]
    return epi.fit_two_compartment(pd.Series(active, DATES[:60])), vars(curve)


def salir(noise: Noise) -> Trial:
    counts = totals(SALIR_CASES, noise)
    truth = {name: getattr(SALIR, name) for name in ("l0", "contacts", "k", "r0")}
    fit = epi.fit_salir(counts[:55], SALIR.population, "2021-03-11")
    return fit, truth | {"plateau": SALIR.plateau, "total": counts.iloc[-1]}


def sard(noise: Noise) -> Trial:
    infected = Logistic(300, 0.3, 10_000)(DAYS)
    recovered = 0.98 * 10_000 / (1 + np.exp(5.5 - 0.2 * DAYS))
    expected = {"confirmed": infected, "recovered": recovered, "deaths": 0.02 * infected}
    table = pd.DataFrame({name: totals(values, noise) for name, values in expected.items()})
    truth = {"n0": 300, "r0": 0.3, "nmax": 10_000, "death_intercept": 0.02}
    truth["total"] = table.confirmed.iloc[-1]
    return epi.fit_sard(table[:24]), truth | {"recovery_intercept": -5.5, "recovery_slope": 0.2}


TRIALS: dict[str, tuple[Callable[[Noise], Trial], int]] = {
    "logistic": (logistic, 400),
    "logistic, first count held": (lambda noise: logistic(noise, fix_first=True), 200),
    "logistic, a whole wave": (whole_wave, 400),
    "logistic, from the middle": (from_the_middle, 400),
    "new cases": (incidence, 100),
    "fit_model, new cases": (own_model_of_new_cases, 200),
    "fit_model, active cases": (own_model_of_active_cases, 200),
    "Kt": (kt, 400),
    "two compartments": (two_compartments, 400),
    "two compartments, person by person": (two_compartments_by_person, 200),
    "SALIR": (salir, 50),
    "SARD": (sard, 200),
}

warnings.simplefilter("ignore", epi.DataWarning)
for name, (trial, runs) in TRIALS.items():
    for noise_name, noise in NOISES.items():
        if trial is two_compartments_by_person and noise_name != "Poisson":
            continue  # it has a noise of its own
        held = []
        widths = []
        for _ in range(runs):
            fit, truth = trial(noise)
            ends = fit.intervals()
            if "total" in truth:
                ends.loc["total"] = fit.total()
            ends = ends.loc[list(truth)]
            holds = (ends.low <= pd.Series(truth)) & (pd.Series(truth) <= ends.high)
            # An open end cannot miss, so such a run is not counted.
            held.append(holds.astype(float).where(np.isfinite(ends.high)))
            widths.append((ends.high - ends.low) / 2 / pd.Series(truth).abs())
        for parameter, column in pd.DataFrame(held).items():
            label = f"{name}, {noise_name}: {parameter} ({column.count()} of {runs} bounded"
            label += f", typically ± {pd.DataFrame(widths)[parameter].median():.0%})"
            wanted = TARGETS_OF_R0 if (trial, parameter) == (whole_wave, "r0") else {}
            if name.startswith("fit_model"):
                wanted = TARGETS_OF_KINDS
            if low := (TARGETS | wanted).get(noise_name):
                target(label, column.mean(), low=low)
            else:
                print(f"       {label}: {column.mean():.3f}", flush=True)
sys.exit(bool(missed))
