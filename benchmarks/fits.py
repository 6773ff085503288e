"""Each fit against lmfit's `Model.fit` of the same curve, on 15, 100 and 10,000 daily counts.

`fit_model` and lmfit get the same function and the same start. A named fit finds its own start,
and lmfit is given one that is a fifth off the truth. Each time is a sum over several noisy series.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import lmfit
import numpy as np
import pandas as pd

import epi_helpers as epi
from benchmarks.measure import missed, target, timed
from epi_helpers.fitting import fit_incidence
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.models.salir import Salir

SERIES = {15: 8, 100: 8, 10_000: 2}  # by the number of counts
OFF_BY = (1.2, 0.8, 1.2)
PEOPLE = 1e6
rng = np.random.default_rng(0)


def logistic(t: np.ndarray, n0: float, r0: float, nmax: float) -> np.ndarray:
    return nmax / (1 + (nmax / n0 - 1) * np.exp(-r0 * t))


def sir(t: np.ndarray, beta: float, gamma: float) -> np.ndarray:
    def change(_: float, state: list[float]) -> list[float]:
        S, I = state
        return [-beta * S * I / PEOPLE, beta * S * I / PEOPLE - gamma * I]

    return PEOPLE - epi.integrate(change, {"S": PEOPLE - 1000, "I": 1000}, t).S.to_numpy()


def salir(t: np.ndarray, l0: float, contacts: float, k: float) -> np.ndarray:
    values = {"l0": abs(l0), "contacts": abs(contacts), "k": abs(k)}
    return Salir(50 * PEOPLE, confirmed0=50, lockdown=t[-1] // 4, **values).solve(t).C.to_numpy()


def compartments(t: np.ndarray, c0: float, fast: float, slow: float) -> np.ndarray:
    return np.asarray(TwoCompartment(abs(c0), abs(fast), abs(slow))(t))


def our_salir(counts: pd.Series) -> Any:
    return epi.fit_salir(counts, 50 * PEOPLE, counts.index[(len(counts) - 1) // 4])


@dataclass
class Case:
    """A curve with its true values for so many days, and our named fit of it if there is one."""

    curve: Callable[..., np.ndarray]
    truth: Callable[[int], dict[str, float]]
    named: Callable[[pd.Series], Any] | None = None
    most_days: int = 10_000

    def counts(self, days: int) -> pd.Series:
        mean = self.curve(np.arange(float(days)), **self.truth(days))
        is_total = self.curve is not compartments
        mean = np.maximum(np.diff(mean, prepend=0), 0) if is_total else mean
        new = rng.negative_binomial(20, 20 / (20 + mean)).astype(float)
        return pd.Series(new.cumsum() if is_total else new, pd.date_range("1990", periods=days))

    def start(self, days: int) -> dict[str, float]:
        truth = self.truth(days)
        return {name: truth[name] * off for name, off in zip(truth, OFF_BY, strict=False)}

    def ours(self, series: list[pd.Series], with_intervals: bool) -> None:
        for counts in series:
            if self.named:
                fit = self.named(counts)
            else:
                fit = epi.fit_model(self.curve, counts, **self.start(len(counts)))
            if with_intervals:
                fit.intervals()

    def by_lmfit(self, series: list[pd.Series]) -> None:
        model = lmfit.Model(self.curve)
        for counts in series:
            t = np.arange(float(len(counts)))
            model.fit(counts.to_numpy(), t=t, **self.start(len(counts)))


def wave(days: int) -> dict[str, float]:
    return {"n0": 1000, "r0": 12 / days, "nmax": 500_000}


CASES = {
    "fit_model, a formula": Case(logistic, wave),
    "fit_model, an SIR": Case(sir, lambda days: {"beta": 24 / days, "gamma": 10 / days}),
    "fit_logistic": Case(logistic, wave, epi.fit_logistic),
    "fit_incidence": Case(logistic, wave, fit_incidence),
    "fit_two_compartment": Case(
        compartments,
        lambda days: {"c0": 50_000, "fast": 12 / days, "slow": 3 / days},
        epi.fit_two_compartment,
    ),
    # Its disease has fixed rates, so no outbreak of it lasts for 10,000 days.
    "fit_salir": Case(salir, lambda days: {"l0": 50, "contacts": 4, "k": 4 / days}, our_salir, 100),
}

warnings.simplefilter("ignore")
for name, case in CASES.items():
    for days in (days for days in SERIES if days <= case.most_days):
        series = [case.counts(days) for _ in range(SERIES[days])]
        theirs, _ = timed(partial(case.by_lmfit, series), repeats=5)
        label = f"{name}, {days:,} counts (lmfit: {1e3 * theirs / len(series):.1f} ms)"
        alone, _ = timed(partial(case.ours, series, with_intervals=False), repeats=5)
        target(label, alone / theirs, high=1)
        in_full, _ = timed(partial(case.ours, series, with_intervals=True), repeats=5)
        target("    with intervals()", in_full / theirs, high=2)
sys.exit(bool(missed))
