"""The papers' own estimator: unweighted least squares of a logistic curve on cumulative counts."""

import warnings
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting import final_size
from epi_helpers.fitting.batch import INVERSE_NMAX, LOG_N0, RATE, curve_and_jacobian
from epi_helpers.fitting.confidence import sse_limit, t_95
from epi_helpers.fitting.least_squares import best_on_grid, solve, sum_of_squares
from epi_helpers.fitting.result import misses_plainly, parameter_table
from epi_helpers.fitting.search import lmfit_result
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.fitting.uncertainty import Noise, Spread, around, influence_of
from epi_helpers.models.checks import floats
from epi_helpers.models.logistic import Logistic
from epi_helpers.series import days_spanned, totals_to_fit

PARAMETERS = ("n0", "r0", "nmax")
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
class LogisticFit(OutbreakFit):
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

    @cached_property
    def result(self) -> MinimizerResult:
        """lmfit's statistics, in cases and days. Its standard errors are too small."""
        t = days_since(self._day_zero, self.counts.index)
        held = {"n0": not self._free[LOG_N0], "nmax": not self._free[INVERSE_NMAX]}
        return lmfit_result(
            lambda values: Logistic(**values)(t) - self.counts.to_numpy(),
            asdict(self.curve),
            held=[name for name in held if held[name] or np.isinf(getattr(self.curve, name))],
            earlier={"inverse_nmax": self._x[INVERSE_NMAX], "log_n0": self._x[LOG_N0]},
        )

    def _summary(self) -> Summary:
        values = self.curve._summary().values
        if np.isfinite(self.curve.nmax) and np.isnan(self.params["nmax"]):
            best = number(self.curve.nmax, 4)
            values["Final size Nmax"] = f"not determined (the best fit has {best})"
        if self._free[INVERSE_NMAX] and not self.identified:
            values["Why it is not determined"] = self.why_no_size
        return Summary(
            f"A logistic curve, fitted to {len(self.counts)} counts from "
            f"{period(self.counts.index)}",
            {**values, "Share of variance explained, DC": f"{self.dc:.4f}"},
        )

    def _on_days(self, days: np.ndarray) -> pd.Series:
        return pd.Series(self.curve(days))

    @property
    def params(self) -> pd.Series:
        """The first count `n0`, the early growth rate `r0` per day, and the final size `nmax`.

        A final size that the counts do not determine is NaN. `curve` still has the best fit's.
        """
        is_known = self.identified or not self._free[INVERSE_NMAX]
        return parameter_table(asdict(self.curve), set() if is_known else {"nmax"})

    def _ends(self) -> dict[str, Interval]:
        n0, r0, nmax = asdict(self.curve).values()
        margins = self._spread.margins()
        ends: dict[str, Any] = {"r0": around(r0, margins[RATE] / days_spanned(self.counts))}
        if self._free[LOG_N0]:
            with np.errstate(over="ignore"):
                ends["n0"] = tuple(n0 * np.exp(margins[LOG_N0] * np.array([-1, 1])))
        if self.identified:
            ends["nmax"] = around(nmax, nmax * margins[INVERSE_NMAX] / self._x[INVERSE_NMAX])
        elif self._free[INVERSE_NMAX]:
            ends["nmax"] = self.counts.iloc[-1], np.inf
        return {name: (float(low), float(high)) for name, (low, high) in ends.items()}

    @cached_property
    def _spread(self) -> Spread:
        """The spread of x, the parameters on the scale of the search."""
        t, y = scaled(self.counts)
        curve, derivatives = curve_and_jacobian(t, self._x)
        jacobian = np.array(derivatives).T
        influence = np.zeros((len(PARAMETERS), len(y)))
        influence[self._free] = influence_of(jacobian[:, self._free])
        if not self._free[LOG_N0]:  # so the first count moves N0, and the rest make up for that
            influence[:, 0] -= influence @ jacobian[:, LOG_N0] / y[0]
            influence[LOG_N0, 0] = 1 / y[0]
        largest = self.counts.max()
        noise = Noise.around(largest * y, largest * curve, int(self._free.sum()))
        return noise.spread(influence / largest)

    def _curve_and_gradients(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the curve in cases, and its derivatives by x with a row for each day."""
        with np.errstate(all="ignore"):
            curve, derivatives = curve_and_jacobian(days / days_spanned(self.counts), self._x)
        return self.counts.max() * curve, self.counts.max() * np.array(derivatives).T

    def _curve_and_margin(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curve, gradients = self._curve_and_gradients(days)
        return curve, self._spread.margins(gradients)

    def _to_come(self, after: float) -> tuple[float, float]:
        [last], gradient = self._curve_and_gradients(np.array([after]))
        gradient[0, INVERSE_NMAX] += self.curve.nmax**2 / self.counts.max()
        return max(self.curve.nmax - last, 0), self._spread.margins(gradient)[0]

    @property
    def _why_no_total(self) -> str:
        if self._free[INVERSE_NMAX]:
            return self.why_no_size
        return final_size.why_no_total(self.counts)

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

    @property
    def identified(self) -> bool:
        """Whether the counts determine Nmax. If not, the fit's summary says why.

        New cases must have clearly come down from one peak. The curve must be past its midpoint,
        and no exponential curve or straight line may fit as well.
        """
        return bool(self._free[INVERSE_NMAX]) and not self.why_no_size

    @cached_property
    def why_no_size(self) -> str:
        """Why the counts do not determine Nmax, in words. It is empty if they do."""
        if why := final_size.why_no_total(self.counts):
            return why
        if not self.past_midpoint:
            return final_size.BEFORE_MIDPOINT
        return "" if self._has_ceiling else final_size.NO_CEILING

    @cached_property
    def _has_ceiling(self) -> bool:
        """Whether the best curve bends clearly. That is needed for a final size, but not enough."""
        if not (self.past_midpoint and self._free[INVERSE_NMAX]):
            return False
        t, y = scaled(self.counts)
        sse_of_line = np.sum((y - np.polyval(np.polyfit(t, y, 1), t)) ** 2)
        sse_of_exponential = self._best_sse_at(inverse_nmax=0)
        return bool(min(sse_of_line, sse_of_exponential) > self._sse_limit)

    @property
    def nmax_margin(self) -> float:
        """Half the textbook 95% interval of Nmax, in cases, as the papers would compute it.

        On cumulative counts it is far too narrow, so use `intervals` for your own results.
        It is infinite if the curve has no ceiling, if Nmax was held, or if the counts are so few
        that any of them would be fitted exactly.
        """
        if np.isinf(self.curve.nmax) or not self._free[INVERSE_NMAX] or self._is_exact:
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

        It takes the cumulative counts as independent, as the papers would. So it is far too narrow,
        and holds the truth much less often than 95%. Use `intervals` for your own results.

        Returns
        -------
        pair of float
            The lowest and the highest final size, in cases. The highest may be infinite.
        """
        if not self._free[INVERSE_NMAX]:
            raise FitError("Nmax was held in this fit, so it has no interval")
        if self._is_exact:
            return float(self.counts.iloc[-1]), np.inf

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

    @property
    def _is_exact(self) -> bool:
        """Whether the curve must pass through every count, as it does through three."""
        return len(self.counts) <= len(PARAMETERS)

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
    free = np.array([nmax is None, not fix_first, True])
    counts = totals_to_fit(counts, max(3, free.sum() + 1), keep_zeros)
    t, y = scaled(counts)
    start = best_on_grid(t, y)
    if fix_first:
        if y[0] == 0:
            raise FitError("a logistic curve cannot start from a count of zero")
        start[LOG_N0] = np.log(y[0])
    if nmax is not None:
        nmax = floats(nmax, "nmax")
        if not nmax > counts.iloc[0]:
            raise FitError(f"nmax ({nmax:g}) must exceed the first count")
        start[INVERSE_NMAX] = counts.max() / nmax
    x, converged = solve(t, y, start, free)
    if nmax is None and x[INVERSE_NMAX] < NO_CEILING:  # so fit exponential growth
        start[INVERSE_NMAX] = 0
        x, converged = solve(t, y, _gentle_start(y, start, free), free & ALL_BUT_NMAX)
    n0, r0, ceiling = map(float, unscaled(counts, x))
    if not (converged and r0 > 0 and 0 < n0 < ceiling):
        raise FitError(
            "the logistic fit did not converge on a rising curve: the counts may be a single jump"
        )
    fit = LogisticFit(counts, Logistic(n0, r0, ceiling), x, free)
    if not final_size.warn_if_below(ceiling, counts, stacklevel=3) and misses_plainly(fit):
        remedy = "Fit one wave alone, or spread a backlog over the days that it belongs to."
        if not free.all():
            remedy = "Try the fit without fix_first and nmax."
        largest = number(round(fit.residuals.abs().max()))
        message = f"The logistic curve misses the counts by up to {largest} cases. {remedy}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return fit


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
