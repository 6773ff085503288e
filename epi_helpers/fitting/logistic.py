"""The papers' own estimator: unweighted least squares of a logistic curve on cumulative counts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Dates, Interval
from epi_helpers.common.wording import period
from epi_helpers.fitting.batch import INVERSE_NMAX, LOG_N0, RATE, curve_and_jacobian
from epi_helpers.fitting.confidence import sse_limit, t_95
from epi_helpers.fitting.least_squares import best_on_grid, solve, sum_of_squares
from epi_helpers.models.logistic import Logistic
from epi_helpers.series import days_since, days_spanned, rising

NO_CEILING = 1e-6  # a ceiling a million times the largest count is rounding noise
EXACT_FIT = 1e-18  # a smaller sum of squares is rounding noise too
ALL_BUT_NMAX = np.array([False, True, True])
# The search for the lowest Nmax starts at no more than a hundred times the largest count.
SEARCH_FROM = 0.01
SEARCH_STEPS = 1.1 ** np.arange(1, 100)


class Scaled(NamedTuple):
    """Times that run from 0 to 1, and counts whose largest is 1."""

    t: np.ndarray
    y: np.ndarray


@dataclass(frozen=True, eq=False)
class LogisticFit(Summarised):
    """The result of `fit_logistic`. Call it with dates to get the fitted cumulative counts.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted.
    curve : Logistic
        The fitted curve. Its t = 0 is the first date of `counts`.
    """

    counts: pd.Series = field(repr=False)
    curve: Logistic
    _x: np.ndarray = field(repr=False)
    _free: np.ndarray = field(repr=False)

    def _summary(self) -> Summary:
        span = period(self.counts.index)
        return Summary(
            f"A logistic curve, fitted to {len(self.counts)} counts from {span}",
            {**self.curve._summary().values, "Share of variance explained, DC": f"{self.dc:.4f}"},
        )

    def __call__(self, dates: Dates) -> pd.Series:
        """Compute the fitted cumulative counts.

        Parameters
        ----------
        dates : sequence of dates
            Any dates, within the fitted ones or beyond them.

        Returns
        -------
        pandas.Series
            The counts by date.
        """
        days = days_since(self.counts.index[0], dates)
        return pd.Series(self.curve(days), pd.DatetimeIndex(dates))

    @property
    def r(self) -> float:
        """Pearson's correlation of the counts and the fit."""
        return float(np.corrcoef(self.counts, self(self.counts.index))[0, 1])

    @property
    def dc(self) -> float:
        """The coefficient of determination, 1 - SSE/SST."""
        y = scaled(self.counts).y
        return float(1 - self._sse / np.sum((y - y.mean()) ** 2))

    @property
    def dof(self) -> int:
        """The degrees of freedom: the number of counts less the number of free parameters."""
        return len(self.counts) - int(self._free.sum())

    @property
    def past_midpoint(self) -> bool:
        """Whether the fitted peak of new cases lies before the last date."""
        return bool(self.curve.midpoint <= days_spanned(self.counts))

    @cached_property
    def identified(self) -> bool:
        """Whether the counts determine Nmax.

        They do if they are past the midpoint, and no exponential curve or straight line fits them
        as well.
        """
        if not self.past_midpoint:
            return False
        t, y = scaled(self.counts)
        sse_of_line = np.sum((y - np.polyval(np.polyfit(t, y, 1), t)) ** 2)
        sse_of_exponential = self._best_sse_at(inverse_nmax=0)
        return bool(min(sse_of_line, sse_of_exponential) > self._sse_limit)

    @property
    def nmax_margin(self) -> float:
        """Half the usual 95% interval of Nmax, in cases. On cumulative counts it is too narrow."""
        if np.isinf(self.curve.nmax):
            return np.inf
        error_of_inverse = np.sqrt(self._covariance[INVERSE_NMAX, INVERSE_NMAX])
        error = error_of_inverse * self.curve.nmax / self._x[INVERSE_NMAX]
        return float(t_95(self.dof) * error)

    def nmax_profile(self, sizes: ArrayLike) -> pd.Series:
        """Measure how well the curve can fit when Nmax is held at other values.

        Parameters
        ----------
        sizes : sequence of float
            The values of Nmax to try, in cases.

        Returns
        -------
        pandas.Series
            The best sum of squares at each size, as a multiple of the 95% limit. A size is
            consistent with the counts where this is below 1.
        """
        sums = [self._best_sse_at(self.counts.max() / size) for size in np.asarray(sizes)]
        return pd.Series(sums, sizes) / self._sse_limit

    def nmax_profile_interval(self) -> Interval:
        """Find the 95% profile interval of Nmax, by the F test.

        Returns
        -------
        pair of float
            The lowest and the highest final size, in cases. The highest may be infinite.
        """

        def excess(inverse_nmax: float) -> float:
            return self._best_sse_at(inverse_nmax) - self._sse_limit

        best = self._x[INVERSE_NMAX]
        largest = self.counts.max()
        low = 0.0
        for inverse_nmax in max(best, SEARCH_FROM) * SEARCH_STEPS:
            if excess(inverse_nmax) > 0:
                low = largest / brentq(excess, best, inverse_nmax)
                break
        high = largest / brentq(excess, 0, best) if excess(0) > 0 else np.inf
        return float(low), float(high)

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
        t = 1 + np.append(0, days) / days_spanned(self.counts)
        n, jacobian = curve_and_jacobian(t, self._x)
        gradient = np.array([row[1:] - row[0] for row in jacobian])
        variance = np.einsum("ih,ij,jh->h", gradient, self._covariance, gradient)
        largest = self.counts.max()
        return (n[1:] - n[0]) * largest, np.sqrt(np.maximum(variance, 0)) * largest

    @cached_property
    def _sse(self) -> float:
        return sum_of_squares(*scaled(self.counts), self._x)

    @property
    def _sse_limit(self) -> float:
        return sse_limit(self._sse, self.dof) + EXACT_FIT

    @property
    def _covariance(self) -> np.ndarray:
        _, derivatives = curve_and_jacobian(scaled(self.counts).t, self._x)
        jacobian = np.array(derivatives) * self._free[:, None]
        inverse = np.linalg.pinv(jacobian.T)
        return inverse @ inverse.T * self._sse / self.dof

    def _best_sse_at(self, inverse_nmax: float) -> float:
        """Hold 1/Nmax, and refit the rest from the best fit and from a gentle curve."""
        t, y = scaled(self.counts)
        near_best = np.array([inverse_nmax, self._x[LOG_N0], self._x[RATE]])
        starts = [near_best, _gentle_start(y, near_best, self._free)]
        fits = [solve(t, y, start, self._free & ALL_BUT_NMAX).x for start in starts]
        # With a negative rate, Nmax would be no ceiling.
        return min(sum_of_squares(t, y, x) for x in fits + starts if x[RATE] > 0)


def fit_logistic(
    counts: pd.Series, *, fix_first: bool = False, nmax: float | None = None
) -> LogisticFit:
    """Fit Liang's logistic curve to cumulative counts, by least squares.

    Parameters
    ----------
    counts : pandas.Series
        Cumulative counts, with dates as the index. Missing values are left out.
    fix_first : bool
        Hold the curve to the first count.
    nmax : float, optional
        Hold the final size at this number of cases.

    Returns
    -------
    LogisticFit
        The fit. Look at its `identified` before you quote its final size.

    Raises
    ------
    FitError
        If the counts are too few or do not rise, or if no rising curve fits them.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> fit = fit_logistic(reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"])
    >>> round(fit.curve.nmax, -1), round(fit.curve.r0, 2), fit.identified
    (1250.0, 0.29, True)
    """
    free = np.array([nmax is None, not fix_first, True])
    counts = rising(counts, at_least=max(3, free.sum() + 1))
    t, y = scaled(counts)
    start = best_on_grid(t, y)
    if fix_first:
        if y[0] == 0:
            raise FitError("a logistic curve cannot start from a count of zero")
        start[LOG_N0] = np.log(y[0])
    if nmax is not None:
        if not nmax > counts.iloc[0]:
            raise FitError(f"nmax ({nmax:g}) must exceed the first count")
        start[INVERSE_NMAX] = counts.max() / nmax
    x, converged = solve(t, y, start, free)
    if nmax is None and x[INVERSE_NMAX] < NO_CEILING:  # so fit exponential growth
        start[INVERSE_NMAX] = 0
        x, converged = solve(t, y, _gentle_start(y, start, free), free & ALL_BUT_NMAX)
    starts_below_its_ceiling = x[INVERSE_NMAX] < np.exp(-x[LOG_N0])
    if not (converged and x[RATE] > 0 and starts_below_its_ceiling):
        raise FitError(
            "the logistic fit did not converge on a rising curve: the counts may be a single jump"
        )
    return LogisticFit(counts, Logistic(*map(float, unscaled(counts, x))), x, free)


def _gentle_start(y: np.ndarray, x: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Make a start that grows slowly through the counts, and keeps the ceiling of x."""
    log_n0 = np.log(np.mean(y) / 2) if free[LOG_N0] else x[LOG_N0]
    return np.array([x[INVERSE_NMAX], log_n0, 1.0])


def scaled(counts: pd.Series) -> Scaled:
    """Put times and counts on the scale on which the fits work."""
    elapsed = (counts.index.values - counts.index.values[0]).astype(float)
    values = counts.to_numpy()
    return Scaled(t=elapsed / elapsed[-1], y=values / values.max())


def unscaled(counts: pd.Series, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Turn parameters on the scale of `scaled` into N0, r0 and Nmax, in cases and days."""
    largest = counts.max()
    with np.errstate(divide="ignore", over="ignore"):
        n0 = largest * np.exp(x[LOG_N0])
        nmax = largest / np.abs(x[INVERSE_NMAX])
    return n0, x[RATE] / days_spanned(counts), nmax
