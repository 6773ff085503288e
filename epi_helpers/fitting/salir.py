"""Calibrate SALIR's seed, contact rate and control rate to cumulative counts."""

from dataclasses import dataclass, field, replace
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Date, Dates, Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting.confidence import sse_limit, t_95
from epi_helpers.models.salir import Salir
from epi_helpers.series import days_since, rising, to_date

NAMES = ("log_l0", "log_r0", "log_k")
LOG_L0, LOG_R0, LOG_K = range(3)
SMALLEST_SEED = 1e-9
R0_BOUNDS = (0.05, 50)
SLOWEST_CONTROL = 1e-4  # per day
FASTEST_CONTROL = 5.0  # per day: transmission stops within a day, and daily counts show no faster
START_R0 = (1.1, 1.4, 1.8, 2.4, 3.2, 4.5, 6.5)
START_K = (0.01, 0.04, 0.12, 1)
TRIAL_SEED = 1e-3  # so small that the susceptible do not run short
OFF_THE_BOUND = 0.01  # lmfit cannot move a parameter that starts on its bound
STEP = 1e-4  # of numerical derivatives on the log scale: far above the solver's own error


@dataclass(frozen=True, eq=False)
class SalirFit(Summarised):
    """The result of `fit_salir`. Call it with dates to get every compartment.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted.
    model : Salir
        The calibrated model. Its day 0 is the first date of `counts`.
    k_identified : bool
        Whether the counts determine the control rate k.
    """

    counts: pd.Series = field(repr=False)
    model: Salir
    k_identified: bool

    def _summary(self) -> Summary:
        control = number(self.model.k) if self.k_identified else "not identified"
        return Summary(
            f"A SALIR model, fitted to the counts from {period(self.counts.index)}",
            {
                **self.model._summary().values,
                "Control k, per day": control,
                "RMSE, cases": number(self.rmse()),
            },
        )

    def __call__(self, dates: Dates) -> pd.DataFrame:
        """Solve the calibrated model.

        Parameters
        ----------
        dates : sequence of dates
            Dates from the first fitted one on.

        Returns
        -------
        pandas.DataFrame
            The columns of `Salir.solve` by date. C is the cumulative confirmed count.
        """
        days = days_since(self.counts.index[0], dates)
        return self.model.solve(days).set_axis(pd.DatetimeIndex(dates))

    def rmse(self, counts: pd.Series | None = None) -> float:
        """Compute the root mean square error of the cumulative confirmed count.

        Parameters
        ----------
        counts : pandas.Series, optional
            The cumulative counts to compare with. By default they are the fitted ones.

        Returns
        -------
        float
            The error, in cases.
        """
        counts = self.counts if counts is None else counts
        return float(np.sqrt(np.mean((self(counts.index).C - counts) ** 2)))

    def interval(self, name: str) -> Interval:
        """Find a 95% interval, by the delta method on a log scale.

        Each report's new cases are taken to vary by as much as they miss the curve, and those
        errors add up in the cumulative counts. The interval covers that noise, and not a wrong
        model. A k that is not identified is held.

        Parameters
        ----------
        name : {"r0", "k", "plateau"}
            The quantity of the model.

        Returns
        -------
        pair of float
            The lower and the upper end.
        """
        days = days_since(self.counts.index[0], self.counts.index)
        fitted = _confirmed(self.model, days)
        value = getattr(self.model, name)
        free = ("l0", "contacts", "k") if self.k_identified else ("l0", "contacts")
        nudged = [_nudged(self.model, parameter) for parameter in free]
        jacobian = np.array([_confirmed(model, days) - fitted for model in nudged]).T / STEP
        gradient = np.log([getattr(model, name) / value for model in nudged]) / STEP

        # A report's new cases are part of its own cumulative count and of every later one.
        influence_of_totals = gradient @ np.linalg.pinv(jacobian)
        influence = np.cumsum(influence_of_totals[::-1])[::-1][1:]
        misses = np.diff(self.counts.to_numpy() - fitted)
        dof = len(misses) - len(free)
        margin = t_95(dof) * np.sqrt(np.sum((influence * misses) ** 2) * len(misses) / dof)
        return float(value * np.exp(-margin)), float(value * np.exp(margin))


def fit_salir(counts: pd.Series, population: float, lockdown: Date, **fixed: Any) -> SalirFit:
    """Calibrate Zhou's SALIR model to cumulative counts, by least squares.

    It fits the seed L0, the contact rate and the control rate k. The other parameters keep the
    paper's values for COVID-19, which may not suit another disease.

    Parameters
    ----------
    counts : pandas.Series
        At least five cumulative confirmed counts, with dates as the index.
    population : float
        The number of people.
    lockdown : str or date
        The date on which control began, such as "2020-01-23".
    **fixed
        Other values for the parameters of `Salir`, such as ``gamma2=0.2``.

    Returns
    -------
    SalirFit
        The fit.

    Raises
    ------
    FitError
        If the counts are too few, do not rise or exceed the population, or if the fit does not
        converge.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Zhejiang").confirmed[:"2020-02-17"]
    >>> fit = fit_salir(counts, population=58_500_000, lockdown="2020-01-23")
    >>> fit.k_identified
    True
    """
    counts = rising(counts, at_least=5)
    if not population > counts.max():
        raise FitError(
            f"the population ({population:g}) must exceed the confirmed cases ({counts.max():g})"
        )
    days = days_since(counts.index[0], counts.index)
    [lockdown_day] = days_since(counts.index[0], [to_date(lockdown, "lockdown")]).tolist()
    y = counts.to_numpy()
    calibration = _Calibration(
        Salir(population, confirmed0=y[0], lockdown=lockdown_day, **fixed), days, y
    )
    result = calibration.minimise(calibration.best_on_grid())
    if not result.success:
        message = "the SALIR calibration did not converge"
        if lockdown_day >= days[-1]:
            message += ": the lockdown is after the last count, so nothing can slow the model"
        raise FitError(message)
    model = calibration.model(np.asarray(result.params))
    return SalirFit(counts, model, calibration.determines_k(result))


@dataclass(frozen=True, eq=False)
class _Calibration:
    """The search for x = (ln L0, ln R0, ln k) that brings a `base` model to the counts `y`."""

    base: Salir
    days: np.ndarray
    y: np.ndarray

    def model(self, x: np.ndarray) -> Salir:
        """Make the model that the parameters describe."""
        l0, r0, k = map(float, np.exp(x))
        return replace(self.base, l0=l0, contacts=r0 / self.base.r0, k=k)

    def residual(self, x: np.ndarray | lmfit.Parameters) -> np.ndarray:
        """Compute the model's misses, as shares of the largest count."""
        return (_confirmed(self.model(np.asarray(x)), self.days) - self.y) / self.y.max()

    def sse(self, x: np.ndarray) -> float:
        """Compute the sum of the squared misses."""
        return float(np.sum(self.residual(x) ** 2))

    def bounds(self) -> np.ndarray:
        """Give the lowest and the highest x. The seed may be half of the unconfirmed people."""
        largest_seed = (self.base.population - self.y[0]) * (1 - self.base.alpha) / 2
        seeds = (SMALLEST_SEED, largest_seed)
        return np.log([seeds, R0_BOUNDS, (SLOWEST_CONTROL, FASTEST_CONTROL)]).T

    def best_on_grid(self) -> np.ndarray:
        """Find the best start on a grid of R0 and k, each with the seed that ends on the count."""
        starts = []
        for r0 in START_R0:
            for k in START_K:
                x = np.log([TRIAL_SEED, r0, k])
                gained = _confirmed(self.model(x), self.days)[-1] - self.y[0]
                # Until the susceptible run short, the cases are in proportion to the seed.
                x[LOG_L0] = np.log(TRIAL_SEED * (self.y[-1] - self.y[0]) / gained)
                starts.append(np.clip(x, *self.bounds()))
        return min(starts, key=self.sse)

    def minimise(self, start: np.ndarray) -> MinimizerResult:
        """Run lmfit from a start."""
        parameters = lmfit.Parameters()
        for name, value, low, high in zip(NAMES, start, *self.bounds(), strict=True):
            inside = np.clip(value, low + OFF_THE_BOUND, high - OFF_THE_BOUND)
            parameters.add(name, inside, min=low, max=high)
        options = {"jac": "3-point", "diff_step": STEP, "ftol": 1e-11, "xtol": 1e-11, "gtol": 1e-13}
        with np.errstate(invalid="ignore"):  # lmfit's standard errors are NaN on a ridge
            return lmfit.minimize(
                self.residual, parameters, method="least_squares", max_nfev=3000, **options
            )

    def determines_k(self, result: MinimizerResult) -> bool:
        """Test whether k is clear of its lower bound, and twice that k fits clearly worse."""
        x = np.asarray(result.params)
        is_clear_of_bound = x[LOG_K] > np.log(SLOWEST_CONTROL) + 1
        x[LOG_K] += np.log(2)
        return bool(is_clear_of_bound and self.sse(x) > sse_limit(result.chisqr, result.nfree))


def _confirmed(model: Salir, days: np.ndarray) -> np.ndarray:
    """Solve a model for its cumulative confirmed cases."""
    return model.solve(days).C.to_numpy()


def _nudged(model: Salir, parameter: str) -> Salir:
    """Raise one parameter by `STEP` on the log scale."""
    change: dict[str, Any] = {parameter: getattr(model, parameter) * np.exp(STEP)}
    return replace(model, **change)
