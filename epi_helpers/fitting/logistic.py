"""The papers' own estimator: unweighted least squares of a logistic curve on cumulative counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import expit

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import FitError
from epi_helpers.fitting import batch, statistics
from epi_helpers.fitting.batch import INVERSE_NMAX, LOG_N0, RATE
from epi_helpers.fitting.curve_fit import CurveFit
from epi_helpers.fitting.search import Found, Space, search
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.models.checks import floats
from epi_helpers.models.logistic import Logistic
from epi_helpers.series import totals_to_fit

NO_CEILING = 1e-6  # a ceiling a million times the largest count is rounding noise
START_RATES = np.geomspace(0.5, 150, 16)  # per length of the window
START_MIDPOINTS = np.linspace(-0.5, 1.5, 33)  # in lengths of the window
HARDLY = 0.05  # a rise over the whole window, as a share of the first count
MOST_ON_GRID = 120  # counts; more would give no better start


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogisticFit(CurveFit, OutbreakFit):
    """The result of `fit_logistic`. Call it with dates to get the fitted cumulative counts.

    Its `params` are the first count `n0`, the early growth rate `r0` per day, and the final size
    `nmax`.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted.
    """

    _TITLE = "The logistic curve"
    _LABELS: ClassVar = {
        "n0": "First count N0",
        "r0": "Growth rate r0, per day",
        "nmax": "Final size Nmax",
    }
    _CEILING = "nmax"

    @cached_property
    def _largest(self) -> float:
        return float(self._observed.max())

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self._largest * batch.curve(days / self._t[-1], x)

    def _values(self, x: np.ndarray) -> dict[str, float]:
        has_ceiling = x[INVERSE_NMAX] > NO_CEILING or not self._space.free[INVERSE_NMAX]
        return {
            "n0": self._largest * np.exp(x[LOG_N0]),
            "r0": x[RATE] / self._t[-1],
            "nmax": self._largest / x[INVERSE_NMAX] if has_ceiling else np.inf,
        }

    @cached_property
    def curve(self) -> Logistic:
        """The best curve, whether the counts determine it or not. Its t = 0 is their first date."""
        return Logistic(**self.best_values)

    @property
    def r(self) -> float:
        """Pearson's correlation of the counts and the fit."""
        return float(np.corrcoef(self._observed, self._fitted_counts)[0, 1])

    @property
    def dc(self) -> float:
        """The coefficient of determination, 1 - SSE/SST."""
        return self._explained

    @property
    def dof(self) -> int:
        """The degrees of freedom: the counts, less one each for N0, r0 and a fitted Nmax.

        A held first count costs one too, since it has no error.
        """
        return len(self.counts) - 2 - int(self._space.free[INVERSE_NMAX])

    @property
    def past_midpoint(self) -> bool:
        """Whether the fitted peak of new cases lies before the last date."""
        return bool(self.curve.midpoint <= self._t[-1])

    @property
    def identified(self) -> bool:
        """Whether the counts determine Nmax. If not, the fit's summary says why."""
        return bool(self._space.free[INVERSE_NMAX]) and not self.why_no_size

    @property
    def why_no_size(self) -> str:
        """Why the counts do not determine Nmax, in words. It is empty if they do."""
        return self._why_no_total

    def increase(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute how far the curve rises after the last date.

        Parameters
        ----------
        days : array
            Days after the last date.

        Returns
        -------
        rise, error : numpy.ndarray
            The new cases up to each of those days, and their standard errors by the delta method.
        """
        rise, gradients = self._slopes_of(
            lambda x: self._curve(self._t[-1] + days, x) - self._curve(self._t[-1:], x)
        )
        variance = np.sum(gradients @ statistics.covariance(self, self.dof) * gradients, axis=1)
        return rise, np.sqrt(np.maximum(variance, 0))


def fit_logistic(
    counts: pd.Series | pd.DataFrame,
    *,
    fix_first: bool = False,
    nmax: float | None = None,
    keep_zeros: bool = False,
) -> LogisticFit:
    """Fit Liang's logistic curve to cumulative counts, by least squares.

    Parameters
    ----------
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts with dates as the index, or a table with the column `confirmed`. Missing
        values, and the zeros before the first case, are left out.
    fix_first : bool
        Hold the curve to the first count.
    nmax : float, optional
        Hold the final size at this number of cases.
    keep_zeros : bool
        Fit the zeros before the first case too.

    Returns
    -------
    LogisticFit
        The fit. Its `params` have a final size only once new cases have clearly come down.

    Raises
    ------
    FitError
        If the counts are too few or do not rise, or if no rising curve fits them.

    Warns
    -----
    DataWarning
        If the counts look like new cases and not like totals, if the curve plainly misses them, or
        if it ends well below the last count.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> fit = fit_logistic(reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"])
    >>> round(fit.curve.nmax, -1), round(fit.curve.r0, 2), fit.identified
    (1250.0, 0.29, True)
    """
    free = np.array([not fix_first, True, nmax is None])
    counts = totals_to_fit(counts, max(3, free.sum() + 1), keep_zeros)
    y = counts.to_numpy()
    t = days_since(counts.index[0], counts.index)
    start = _best_on_grid(t / t[-1], y / y.max())
    if fix_first:
        if y[0] == 0:
            raise FitError("a logistic curve cannot start from a count of zero")
        start[LOG_N0] = np.log(y[0] / y.max())
    if nmax is not None:
        nmax = floats(nmax, "nmax")
        if not nmax > y[0]:
            raise FitError(f"nmax ({nmax:g}) must exceed the first count")
        start[INVERSE_NMAX] = y.max() / nmax
    space = Space(np.array([-np.inf, -np.inf, 0]), np.full(3, np.inf), free, np.ones(3))
    held = LOG_N0 if fix_first else None
    fit = LogisticFit(counts=counts, _space=space, _from_first_count=held)._searched(start)
    if nmax is None and 0 < y[-1] - y[0] < HARDLY * y[0]:
        fit = _or_without_a_ceiling(fit)
    n0, r0, ceiling = fit.best_values.values()
    if not (fit._found.converged and r0 > 0 and 0 < n0 < ceiling):
        raise FitError(
            "the logistic fit did not converge on a rising curve: the counts may be a single jump"
        )
    remedy = "Fit one wave alone, or spread a backlog over the days that it belongs to."
    fit._warn_of_a_miss(remedy if free.all() else "Try the fit without fix_first and nmax.")
    return fit


def _or_without_a_ceiling(fit: LogisticFit) -> LogisticFit:
    """Try plain exponential growth too, for counts that hardly rise.

    Rounding hides the slope that would lead the search there.
    """
    y = fit._observed
    start = np.array([np.log(y[0] / y.max()), np.log(y[-1] / y[0]), 0])
    held = replace(fit._space, free=fit._space.free & (np.arange(3) != INVERSE_NMAX))
    x, values, _, converged = search(fit._expected, y, start, held)
    if fit._found.converged and np.sum((fit._found.values - y) ** 2) < np.sum((values - y) ** 2):
        return fit
    slopes = fit._space.slopes(fit._expected, x, values)
    return replace(fit, _found=Found(x, values, slopes, converged))


def _best_on_grid(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Find the best start on a grid of rates and midpoints. Each ceiling is a linear fit."""
    rows = np.linspace(0, len(t) - 1, min(len(t), MOST_ON_GRID)).round().astype(int)
    rate = np.tile(START_RATES, len(START_MIDPOINTS))
    midpoint = np.repeat(START_MIDPOINTS, len(START_RATES))
    shape = expit(rate[:, None] * (t[rows] - midpoint[:, None]))
    along = shape @ y[rows]
    ceiling = along / np.einsum("ij,ij->i", shape, shape)
    best = np.argmax(ceiling * along)  # which leaves the smallest sum of squares
    return np.array([np.log(ceiling[best] * shape[best, 0]), rate[best], 1 / ceiling[best]])
