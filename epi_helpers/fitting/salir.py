"""Calibrate SALIR's seed, contact rate and control rate to cumulative counts."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since, to_date
from epi_helpers.common.errors import FitError, InputError, require_among
from epi_helpers.common.types import Date, Dates, Interval
from epi_helpers.fitting.curve_fit import CurveFit
from epi_helpers.fitting.search import Space
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.models.checks import floats
from epi_helpers.models.salir import Salir
from epi_helpers.series import checked, totals_to_fit

FIELDS = ("l0", "contacts", "k")  # of the model
LOG_L0, LOG_R0, LOG_K, FIRST_COUNT = range(4)  # the places in x
SMALLEST_SEED = 1e-9
R0_BOUNDS = (0.05, 50)
CONTROL_BOUNDS = (1e-4, 5)  # per day; at 5 transmission stops within a day, and counts show no more
START_R0 = (1.1, 1.5, 2.2, 3.5, 6)
START_K = (0.01, 0.05, 0.5)
TRIAL_SEED = 1e-3  # so small that the susceptible do not run short
FEW_INFECTED = 0.01  # nor do they, up to this share of the people
SETTABLE = [
    one.name for one in fields(Salir) if one.name not in ("population", "lockdown", "confirmed0")
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SalirFit(CurveFit, OutbreakFit):
    """The result of `fit_salir`. Call it with dates to get the columns of `Salir.solve`.

    Its `params` are the seed `l0`, the daily `contacts`, the daily control rate `k`, `r0` and the
    `plateau`.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted. The model's column C follows them.
    """

    _base: Salir  # with the values that are held
    _days_of_zeros: float
    _a0_per_l0: float | None = None

    _TITLE = "The SALIR model"
    _LABELS: ClassVar = {
        "l0": "Seed L0",
        "contacts": "Contacts c",
        "k": "Control k, per day",
        "r0": "R0 before control",
        "plateau": "Plateau",
    }
    _CEILING = "plateau"

    def _model(self, x: np.ndarray) -> Salir:
        l0, r0, k = np.exp(x[:FIRST_COUNT]).tolist()
        found = {"l0": l0, "contacts": r0 / self._r0_per_contact, "k": k}
        changes = {name: found[name] for at, name in enumerate(FIELDS) if self._space.free[at]}
        if self._a0_per_l0 is not None:
            changes["a0"] = self._a0_per_l0 * changes.get("l0", self._base.l0)
        return replace(self._base, **changes, confirmed0=x[FIRST_COUNT])

    @cached_property
    def _r0_per_contact(self) -> float:
        return replace(self._base, contacts=1).r0

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        try:
            return self._model(x).solve(np.maximum(days, 0)).C.to_numpy() * (days >= 0)
        except InputError:  # a trial with more cases than people, or one that cannot be solved
            return np.full(len(days), np.nan)

    def _values(self, x: np.ndarray) -> dict[str, float]:
        model = self._model(x)
        # The plateau takes long to solve for, and the fit with a larger seed is not asked for it.
        names = self._LABELS if self._a0_per_l0 is None else (*FIELDS, "r0")
        return {name: getattr(model, name) for name in names}

    def _limits(self, name: str) -> Interval:
        return 0, self._base.population if name == "plateau" else np.inf

    def _ruled_out(self) -> dict[str, str]:
        if self._base.lockdown >= 0:
            return {}
        return dict.fromkeys((*FIELDS, "r0"), "the counts begin after the lockdown")

    def _best_on_grid(self) -> np.ndarray:
        """Find the best start on a grid of R0 and k, each with the seed that ends on the count."""
        y = self._observed
        starts = []
        misfits = []
        for r0 in START_R0 if self._space.free[LOG_R0] else START_R0[:1]:
            for k in START_K if self._space.free[LOG_K] else START_K[:1]:
                x = np.append(np.log([TRIAL_SEED, r0, k]), y[0])
                gained = self._expected(x) - y[0]
                # Until the susceptible run short, the cases are in proportion to the seed.
                factor = (y[-1] - y[0]) / max(gained[-1], SMALLEST_SEED)
                x[LOG_L0] += np.log(factor)
                starts.append(self._space.clip(x))
                if self._space.free[LOG_L0] and y[-1] < FEW_INFECTED * self._base.population:
                    curve = y[0] + factor * gained
                else:
                    curve = self._expected(starts[-1])
                misfits.append(np.sum((curve - y) ** 2))
        return starts[np.nanargmin(misfits)]

    @cached_property
    def model(self) -> Salir:
        """The calibrated model, whether the counts determine it or not. Day 0 is their first."""
        return self._model(self._found.x)

    @property
    def k_identified(self) -> bool:
        """Whether the counts determine the control rate k."""
        return "k" in self._certainty.fitted and "k" not in self._why_undetermined

    @property
    def r0_identified(self) -> bool:
        """Whether the counts determine R0. They do not if they begin after the lockdown."""
        return "r0" in self._certainty.fitted and "r0" not in self._why_undetermined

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
        """Find the 95% interval of one quantity, as `intervals` does.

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
        require_among(list(self._LABELS), name=name)
        self._warn_if_rates()
        return self._interval(name) if name in self._certainty.fitted else (0, np.inf)

    def _interval(self, name: str) -> Interval:
        low, high = super()._interval(name)
        if name != "plateau" and name not in self._why_undetermined and self._base.a0 is None:
            other_low, other_high = self._with_larger_seed._certainty.interval(name)
            low, high = min(low, other_low), max(high, other_high)
        return float(low), float(high)

    @cached_property
    def _with_larger_seed(self) -> Self:
        """The asymptomatic stay infectious for longer, so they pile up as growth slows."""
        base = self._base
        settled = base.alpha / (1 - base.alpha) * base.gamma2 / base.gamma1
        return replace(self, _a0_per_l0=settled)._searched(self._found.x)

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = super()._band(days)
        return low, np.where(np.isinf(high), high, np.minimum(high, self._base.population))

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
    free = np.array([*(name not in fixed for name in FIELDS), False])
    if not free.any():
        raise FitError("l0, contacts and k are all given, so nothing is left to fit; use Salir")
    first_row = checked(counts, at_least=5).index[0]
    known = totals_to_fit(counts, at_least=5, keep_zeros=keep_zeros)
    population = floats(population, "population")
    if not population > known.max():
        raise FitError(
            f"the population ({population:g}) must exceed the confirmed cases ({known.max():g})"
        )
    lockdown = to_date(lockdown, "lockdown")
    [lockdown_day] = days_since(known.index[0], lockdown)
    base = Salir(population, confirmed0=known.iloc[0], lockdown=lockdown_day, **fixed)
    # The seeds may be half of the unconfirmed people.
    seeds = (SMALLEST_SEED, (population - base.confirmed0 - (base.a0 or 0)) * (1 - base.alpha) / 2)
    low, high = np.vstack([np.log([seeds, R0_BOUNDS, CONTROL_BOUNDS]), (0, population)]).T
    fit = SalirFit(
        counts=known,
        _base=base,
        _days_of_zeros=days_since(first_row, known.index[0])[0],
        _space=Space(low, high, free, np.array([1, 1, 1, known.max()])),
        _from_first_count=FIRST_COUNT,
    )
    fit = fit._searched(fit._best_on_grid())
    if not fit._found.converged:
        message = "the SALIR calibration did not converge"
        if lockdown >= known.index[-1]:
            message += ": the lockdown is after the last count, so nothing can slow the model"
        raise FitError(message)
    fit._warn_of_a_miss("Fit one wave alone, or try another lockdown date.")
    return fit
