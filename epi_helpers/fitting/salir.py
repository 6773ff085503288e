"""Calibrate SALIR's seed, contact rate and control rate to cumulative counts."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult
from numpy.typing import ArrayLike

from epi_helpers.common.dates import days_since, to_date
from epi_helpers.common.errors import DataWarning, FitError, InputError, require_among
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Date, Dates, Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting import final_size
from epi_helpers.fitting.result import misses_plainly, parameter_table, shown
from epi_helpers.fitting.salir_search import FIELDS, LOG_L0, LOG_R0, Calibration
from epi_helpers.fitting.search import lmfit_result
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.fitting.uncertainty import Spread, around
from epi_helpers.models.checks import floats
from epi_helpers.models.salir import Salir
from epi_helpers.series import checked, totals_to_fit

AT_ONCE = 1.0  # per day: a faster control than this hardly changes the plateau
SETTABLE = [
    one.name for one in fields(Salir) if one.name not in ("population", "lockdown", "confirmed0")
]


@dataclass(frozen=True, eq=False)
class SalirFit(OutbreakFit):
    """The result of `fit_salir`. Call it with dates to get the columns of `Salir.solve`.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted. The model's column C follows them.
    model : Salir
        The calibrated model. Its day 0 is the first date of `counts`.
    k_identified : bool
        Whether the counts determine the control rate k.
    """

    counts: pd.Series = field(repr=False)
    model: Salir
    k_identified: bool
    _calibration: Calibration = field(default=None, repr=False)  # type: ignore[assignment]
    _days_of_zeros: float = field(default=0, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. One from an earlier release may lack the calibration."""
        super().__setstate__(state)
        if "_calibration" not in state:
            days = days_since(self.counts.index[0], self.counts.index)
            vars(self)["_calibration"] = Calibration(self.model, days, self.counts.to_numpy())

    @cached_property
    def result(self) -> MinimizerResult:
        """lmfit's statistics, in cases and days. Its standard errors are too small."""
        days, y = self._calibration.days, self._calibration.y
        return lmfit_result(
            lambda values: replace(self.model, **values).solve(days).C.to_numpy() - y,
            {name: getattr(self.model, name) for name in FIELDS},
            self._calibration.held,
            earlier=dict(zip(("log_l0", "log_r0", "log_k"), self._x, strict=True)),
        )

    @property
    def r0_identified(self) -> bool:
        """Whether the counts determine R0.

        They do not if they begin after the lockdown, or if the seed or R0 ended on a bound.
        """
        is_free = self._calibration.is_free(self._x)
        has_seed = is_free[LOG_L0] or "l0" in self._calibration.held
        return bool(self.model.lockdown >= 0 and has_seed and is_free[LOG_R0])

    @property
    def params(self) -> pd.Series:
        """The seed `l0`, the daily `contacts`, the daily control rate `k`, `r0` and `plateau`.

        A value that the counts do not determine is NaN. `model` still has the best fit's.
        """
        undetermined = set()
        if not (self.r0_identified or "contacts" in self._calibration.held):
            undetermined |= {"l0", "contacts", "r0"}
        if not self._determines("k"):
            undetermined.add("k")
        if not self._determines("plateau"):
            undetermined.add("plateau")
        values = {name: getattr(self.model, name) for name in (*FIELDS, "r0", "plateau")}
        return parameter_table(values, undetermined - self._calibration.held)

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
        counts = self.counts if counts is None else checked(counts, at_least=1)
        return float(np.sqrt(np.mean((self._fitted(counts.index) - counts) ** 2)))

    def interval(self, name: str) -> Interval:
        """Find a 95% interval, by the delta method on a log scale.

        It covers the noise in the counts. Unless you gave `a0`, it also covers the number of
        asymptomatic cases on day 0: it joins the intervals from the assumed seed and from that of
        an outbreak that has stopped growing. It does not cover a wrong model, and another window
        or lockdown date can move R0 further than the interval reaches.

        Parameters
        ----------
        name : {"r0", "k", "plateau", "l0", "contacts"}
            The quantity of the model.

        Returns
        -------
        pair of float
            The lower and the upper end. If the counts do not determine the quantity, or it was
            held, the interval has no upper end. It then begins at zero, or for the plateau at the
            last count. For the outbreak's total, use `total`.
        """
        require_among(["r0", "k", "plateau", "l0", "contacts"], name=name)
        self._warn_if_rates()
        return self._interval(name)

    def _interval(self, name: str) -> Interval:
        if not self._determines(name):
            return float(self.counts.iloc[-1] if name == "plateau" else 0), np.inf
        if name == "plateau":
            low, high = around(self.model.plateau, self._margins(lambda model: model.plateau)[0])
            return float(low), float(high)
        ends = []
        for search, x, spread in self._both_seeds:
            value = getattr(search.model(x), name)
            [margin] = spread.margins(search.gradients(attrgetter(name), x))
            with np.errstate(over="ignore"):
                ends += list(value * np.exp([-margin / value, margin / value]))
        return float(np.min(ends)), float(np.max(ends))

    def _margins(self, quantity: Callable[[Salir], ArrayLike]) -> np.ndarray:
        """Find half the 95% interval of some values of the model."""
        return self._spread.margins(self._calibration.gradients(quantity, self._x))

    def _curve_and_margin(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curve = self._on_days(days).C.to_numpy()
        return curve, self._margins(lambda model: model.solve(np.maximum(days, 0)).C)

    def _to_come(self, after: float) -> tuple[float, float]:
        def to_come(model: Salir) -> float:
            return max(model.plateau - model.solve([after]).C.iloc[0], 0)

        return to_come(self.model), self._margins(to_come)[0]

    @cached_property
    def _spread(self) -> Spread:
        return self._calibration.spread(self._x)

    def _ends(self) -> dict[str, Interval]:
        fitted = [name for name in self.params.index if name not in self._calibration.held]
        if "contacts" in self._calibration.held:
            fitted.remove("r0")  # which follows from the contacts
        return {name: self._interval(name) for name in fitted}

    @property
    def _x(self) -> np.ndarray:
        with np.errstate(divide="ignore"):  # a held value may be zero
            return np.log([self.model.l0, self.model.r0, self.model.k])

    def _determines(self, name: str) -> bool:
        """Say whether the counts determine a quantity of the model."""
        if name in self._calibration.held:
            return False
        if name == "k":
            return self.k_identified
        if name == "plateau":
            return not self._why_no_total
        return self.r0_identified

    @cached_property
    def _why_no_total(self) -> str:
        if why := final_size.why_no_total(self.counts):
            return why
        acts_at_once = self.model.k >= AT_ONCE and self.model.lockdown < self._calibration.days[-1]
        if self.k_identified or acts_at_once or "k" in self._calibration.held:
            return ""
        return "the counts do not show how fast control takes effect"

    @cached_property
    def _both_seeds(self) -> list[tuple[Calibration, np.ndarray, Spread]]:
        """The search, its best x and their spread, for the assumed A0 and for a larger one."""
        found = [(self._calibration, self._x, self._spread)]
        model = self.model
        if model.a0 is None:
            # The asymptomatic stay infectious for longer, so they pile up as growth slows.
            settled = model.alpha / (1 - model.alpha) * model.gamma2 / model.gamma1
            other = replace(self._calibration, a0_per_l0=settled)
            x, _ = other.minimise(self._x)
            found.append((other, x, other.spread(x)))
        return found

    def _on_days(self, days: np.ndarray) -> pd.DataFrame:
        if (days < -self._days_of_zeros).any():
            raise InputError("SALIR cannot be solved for dates before the first count")
        course = self.model.solve(np.maximum(days, 0))
        is_before_first_case = days < 0
        course.loc[is_before_first_case] = 0
        course.loc[is_before_first_case, "S"] = self.model.population
        return course

    def _fitted(self, dates: Dates) -> pd.Series:
        return self(dates).C

    def _summary(self) -> Summary:
        params = self.params
        why = {"Why the plateau is not determined": self._why_no_total}
        return Summary(
            f"A SALIR model, fitted to the counts from {period(self.counts.index)}",
            {
                "Seed L0": shown(params["l0"]),
                "Contacts c": shown(params["contacts"]),
                "R0 before control": shown(params["r0"]),
                "Plateau": shown(params["plateau"]),
                "Control k, per day": shown(params["k"]),
                "RMSE, cases": number(self.rmse()),
                **(why if self._why_no_total else {}),
            },
        )


def fit_salir(
    counts: pd.Series | pd.DataFrame,
    population: float,
    lockdown: Date,
    *,
    keep_zeros: bool = False,
    **fixed: Any,
) -> SalirFit:
    """Calibrate Zhou's SALIR model to cumulative counts, by least squares.

    It fits the seed L0, the contact rate and the control rate k. The other parameters keep the
    paper's values for COVID-19, which may not suit another disease.

    Parameters
    ----------
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts with dates as the index, or a table with the column `confirmed`. Missing
        values, and the zeros before the first case, are left out. It needs five.
    population : float
        The number of people.
    lockdown : str or date
        The date on which control began, such as "2020-01-23". R0 needs counts from before it.
    keep_zeros : bool
        Fit the zeros before the first case too.
    **fixed
        Other values for the parameters of `Salir`, such as ``gamma2=0.2``. A value for `l0`,
        `contacts` or `k` is held, and not fitted.

    Returns
    -------
    SalirFit
        The fit.

    Raises
    ------
    FitError
        If the counts are too few, do not rise or exceed the population, or if the fit does not
        converge.

    Warns
    -----
    DataWarning
        If the counts look like new cases and not like totals, if the model plainly misses them, or
        if it ends well below the last count.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Zhejiang").confirmed[:"2020-02-17"]
    >>> fit = fit_salir(counts, population=58_500_000, lockdown="2020-01-23")
    >>> fit.k_identified
    True
    """
    if unknown := sorted(set(fixed) - set(SETTABLE)):
        raise FitError(f"cannot set {unknown[0]!r}; SALIR's parameters are {', '.join(SETTABLE)}")
    held = frozenset(fixed) & frozenset(FIELDS)
    if len(held) == len(FIELDS):
        raise FitError("l0, contacts and k are all given, so nothing is left to fit; use Salir")
    first_row = checked(counts, at_least=5).index[0]
    known = totals_to_fit(counts, at_least=5, keep_zeros=keep_zeros)
    population = floats(population, "population")
    if not population > known.max():
        raise FitError(
            f"the population ({population:g}) must exceed the confirmed cases ({known.max():g})"
        )
    days = days_since(known.index[0], known.index)
    [lockdown_day] = days_since(known.index[0], to_date(lockdown, "lockdown"))
    y = known.to_numpy()
    base = Salir(population, confirmed0=y[0], lockdown=lockdown_day, **fixed)
    calibration = Calibration(base, days, y, held)
    x, converged = calibration.minimise(calibration.best_on_grid())
    if not converged:
        message = "the SALIR calibration did not converge"
        if lockdown_day >= days[-1]:
            message += ": the lockdown is after the last count, so nothing can slow the model"
        raise FitError(message)
    model = calibration.model(x)
    [days_of_zeros] = days_since(first_row, known.index[0])
    k_identified = bool(lockdown_day >= 0 and calibration.determines_k(x))
    fit = SalirFit(known, model, k_identified, calibration, days_of_zeros)
    # Counts may run on beyond the day of the plateau.
    total = max(model.plateau, calibration.confirmed(fit._x)[-1])
    if not final_size.warn_if_below(total, known, stacklevel=3) and misses_plainly(fit):
        largest = number(round(fit.residuals.abs().max()))
        warnings.warn(
            f"The SALIR model misses the counts by up to {largest} cases. Fit one wave alone, or "
            "try another lockdown date.",
            DataWarning,
            stacklevel=2,
        )
    return fit
