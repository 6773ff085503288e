"""Calibrate SALIR's seed, contact rate and control rate to cumulative counts."""

from dataclasses import dataclass, field, replace
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import number, period
from epi_helpers.models.salir import Salir
from epi_helpers.series import days_since, rising, to_date

# Per day: transmission stops within a day, and daily counts can show nothing faster.
FASTEST_CONTROL = 5.0


@dataclass(frozen=True, eq=False)
class SalirFit(Summarised):
    """A calibrated `model`, whose day 0 is the first date of `counts`. Call it with dates."""

    counts: pd.Series = field(repr=False)
    model: Salir
    k_identified: bool

    def _summary(self) -> tuple[str, dict[str, Any]]:
        control = number(self.model.k) if self.k_identified else "not identified"
        values = {
            **self.model._summary()[1],
            "Control k, per day": control,
            "RMSE, cases": number(self.rmse()),
        }
        return f"A SALIR model, fitted to the counts from {period(self.counts.index)}", values

    def __call__(self, dates: Any) -> pd.DataFrame:
        """S, A, L, I, R, D and C on these dates."""
        return self.model.solve(days_since(self.counts.index[0], dates)).set_axis(
            pd.DatetimeIndex(dates)
        )

    def rmse(self, counts: pd.Series | None = None) -> float:
        """The root mean square error of C, against the fitted counts or others."""
        counts = self.counts if counts is None else counts
        return float(np.sqrt(np.mean((self(counts.index).C - counts) ** 2)))

    def interval(self, name: str) -> tuple[float, float]:
        """A 95% interval of the model's "r0", "k" or "plateau", by the delta method on a log scale.

        Each report's new cases are taken to vary as much as they miss the curve, and those errors
        add up in the cumulative counts. The interval covers that noise, and not a wrong model. An
        unidentified k is held.
        """
        days, step = days_since(self.counts.index[0], self.counts.index), 1e-4
        free = ("l0", "contacts", "k") if self.k_identified else ("l0", "contacts")
        moved: list[dict[str, Any]] = [
            {field: getattr(self.model, field) * np.exp(step)} for field in free
        ]
        models, fitted = (
            [replace(self.model, **change) for change in moved],
            self.model.solve(days).C.to_numpy(),
        )
        jacobian = np.array([model.solve(days).C.to_numpy() - fitted for model in models]).T / step
        value = getattr(self.model, name)
        gradient = np.log([getattr(model, name) / value for model in models]) / step
        # Of each report's new cases.
        influence = np.cumsum((gradient @ np.linalg.pinv(jacobian))[::-1])[::-1][1:]
        misses, dof = np.diff(self.counts.to_numpy() - fitted), len(days) - 1 - len(free)
        margin = stdtrit(dof, 0.975) * np.sqrt(
            np.sum((influence * misses) ** 2) * len(misses) / dof
        )
        return float(value * np.exp(-margin)), float(value * np.exp(margin))


def fit_salir(counts: pd.Series, population: float, lockdown: Any, **fixed: Any) -> SalirFit:
    """Fit L0, c and k by least squares.

    Other parameters of `Salir` keep their printed values, or `fixed`.
    """
    counts = rising(counts, at_least=5)
    if not population > counts.max():
        raise FitError(
            f"the population ({population:g}) must exceed the confirmed cases ({counts.max():g})"
        )
    days, y = days_since(counts.index[0], counts.index), counts.to_numpy()
    start = days_since(counts.index[0], to_date(lockdown, "lockdown"))
    base = Salir(population, confirmed0=y[0], lockdown=start, **fixed)

    def model(x: Any) -> Salir:
        l0, r0, k = map(float, np.exp(x))
        return replace(base, l0=l0, contacts=r0 / base.r0, k=k)

    def residual(x: Any) -> np.ndarray:
        return (model(np.asarray(x)).solve(days).C.to_numpy() - y) / y.max()

    limits = np.log(
        [[1e-9, 0.05, 1e-4], [(population - y[0]) * (1 - base.alpha) / 2, 50, FASTEST_CONTROL]]
    )
    grid = [
        np.log([1, r0, k])
        for r0 in (1.1, 1.4, 1.8, 2.4, 3.2, 4.5, 6.5)
        for k in (0.01, 0.04, 0.12, 1)
    ]
    for x in grid:  # until susceptibles run short, cases are proportional to the seed
        x[0] = np.log(
            1e-3 * (y[-1] - y[0]) / (model([np.log(1e-3), *x[1:]]).solve(days).C.iloc[-1] - y[0])
        )
    starts = sorted((np.clip(x, *limits) for x in grid), key=lambda x: np.sum(residual(x) ** 2))
    result = _minimise(residual, starts[0], limits)
    if not result.success:
        cause = (
            ": the lockdown is after the last count, so nothing can slow the model"
            if start >= days[-1]
            else ""
        )
        raise FitError(f"the SALIR calibration did not converge{cause}")
    x = np.asarray(result.params)
    doubled = np.sum(residual(x + [0, 0, np.log(2)]) ** 2)
    noticed = doubled > result.chisqr * (1 + stdtrit(result.nfree, 0.975) ** 2 / result.nfree)
    return SalirFit(counts, model(x), bool(noticed and x[2] > limits[0, 2] + 1))


def _minimise(residual: Any, start: np.ndarray, limits: np.ndarray) -> Any:
    parameters = lmfit.Parameters()
    for name, value, low, high in zip(("log_l0", "log_r0", "log_k"), start, *limits, strict=True):
        parameters.add(name, np.clip(value, low + 0.01, high - 0.01), min=low, max=high)
    # Central differences, with a step far above the ODE solver's own error.
    options = {"jac": "3-point", "diff_step": 1e-4, "ftol": 1e-11, "xtol": 1e-11, "gtol": 1e-13}
    with np.errstate(invalid="ignore"):  # lmfit's standard errors, unused here, are NaN on a ridge
        return lmfit.minimize(
            residual, parameters, method="least_squares", max_nfev=3000, **options
        )
