"""The papers' own estimator: unweighted least squares of a logistic curve on cumulative counts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, stdtrit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import period
from epi_helpers.fitting.batch import curve, curve_and_jacobian
from epi_helpers.models.logistic import Logistic
from epi_helpers.series import days_since, rising

NO_CEILING = 1e-6  # a ceiling a million times the largest count is rounding noise


@dataclass(frozen=True, eq=False)
class LogisticFit(Summarised):
    """A fitted `curve`, whose t = 0 is the first date of `counts`. Call it with dates."""

    counts: pd.Series = field(repr=False)
    curve: Logistic
    _x: np.ndarray = field(repr=False)
    _free: np.ndarray = field(repr=False)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        heading = (
            f"A logistic curve, fitted to {len(self.counts)} counts from "
            f"{period(self.counts.index)}"
        )
        return heading, {
            **self.curve._summary()[1],
            "Share of variance explained, DC": f"{self.dc:.4f}",
        }

    def __call__(self, dates: Any) -> pd.Series:
        """The fitted cumulative counts on these dates."""
        return pd.Series(
            self.curve(days_since(self.counts.index[0], dates)), pd.DatetimeIndex(dates)
        )

    @property
    def r(self) -> float:
        """Pearson's correlation of the counts and the fit."""
        return float(np.corrcoef(self.counts, self(self.counts.index))[0, 1])

    @property
    def dc(self) -> float:
        """The coefficient of determination, 1 - SSE/SST."""
        y = scaled(self.counts)[1]
        return float(1 - self._sse / np.sum((y - y.mean()) ** 2))

    @property
    def past_midpoint(self) -> bool:
        """Whether the fitted peak of new cases lies before the last date."""
        return bool(self.curve.midpoint <= days_since(self.counts.index[0], self.counts.index[-1]))

    @cached_property
    def identified(self) -> bool:
        """Whether the data determine Nmax: past the midpoint, and no exponential or line fits as
        well.
        """
        t, y = scaled(self.counts)
        line = np.sum((y - np.polyval(np.polyfit(t, y, 1), t)) ** 2)
        return bool(self.past_midpoint and min(line, self._profile(0)) > self._sse_limit)

    @property
    def nmax_margin(self) -> float:
        """Half the usual 95% interval of Nmax. On cumulative counts it is far too narrow."""
        if np.isinf(self.curve.nmax):
            return np.inf
        error = np.sqrt(self._covariance[0, 0]) * self.curve.nmax / self._x[0]
        return float(stdtrit(self.dof, 0.975) * error)

    def nmax_profile(self, sizes: Any) -> pd.Series:
        """The best sum of squares with Nmax held at each size, as a multiple of the 95% limit."""
        return pd.Series(
            [self._profile(self.counts.max() / n) / self._sse_limit for n in sizes], sizes
        )

    def nmax_profile_interval(self) -> tuple[float, float]:
        """The 95% profile (F test) interval of Nmax; its upper end may be infinite."""

        def excess(inverse: float) -> float:
            return self._profile(inverse) - self._sse_limit

        best, largest = self._x[0], self.counts.max()
        beyond = next(
            (u for u in max(best, 0.01) * 1.1 ** np.arange(1, 100) if excess(u) > 0), None
        )
        low = largest / brentq(excess, best, beyond) if beyond else 0.0
        return float(low), float(largest / brentq(excess, 0, best) if excess(0) > 0 else np.inf)

    def increase(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The curve's rise in so many days after the last date, and its standard error (delta
        method).
        """
        span = days_since(self.counts.index[0], self.counts.index[-1])
        n, jacobian = curve_and_jacobian(1 + np.append(0, days) / span, self._x)
        gradient = np.array([row[1:] - row[0] for row in jacobian])
        variance = np.einsum("ih,ij,jh->h", gradient, self._covariance, gradient)
        return (n[1:] - n[0]) * self.counts.max(), np.sqrt(
            np.maximum(variance, 0)
        ) * self.counts.max()

    @property
    def dof(self) -> int:
        """Degrees of freedom: counts less free parameters."""
        return len(self.counts) - int(self._free.sum())

    @cached_property
    def _sse(self) -> float:
        return _sum_of_squares(*scaled(self.counts), self._x)

    @property
    def _sse_limit(self) -> float:
        return self._sse * (1 + stdtrit(self.dof, 0.975) ** 2 / self.dof) + 1e-18

    @property
    def _covariance(self) -> np.ndarray:
        jacobian = (
            np.array(curve_and_jacobian(scaled(self.counts)[0], self._x)[1]) * self._free[:, None]
        )
        inverse = np.linalg.pinv(jacobian.T)
        return inverse @ inverse.T * self._sse / self.dof

    def _profile(self, inverse: float) -> float:
        t, y = scaled(self.counts)
        starts = [
            np.array([inverse, *self._x[1:]]),
            np.array([inverse, np.log(np.mean(y) / 2), 1.0]),
        ]
        if not self._free[1]:
            starts[1][1] = self._x[1]
        fits = (_solve(t, y, start, self._free & [False, True, True])[0] for start in starts)
        # R0 < 0 has no ceiling.
        return min(_sum_of_squares(t, y, x) for x in (*fits, *starts) if x[2] > 0)


def fit_logistic(
    counts: pd.Series, *, fix_first: bool = False, nmax: float | None = None
) -> LogisticFit:
    """Fit dated cumulative counts.

    `fix_first` holds N0 at the first count; `nmax` holds the final size.
    """
    free = np.array([nmax is None, not fix_first, True])
    counts = rising(counts, at_least=max(3, free.sum() + 1))
    t, y = scaled(counts)
    start = _start(t, y)
    if fix_first:
        if y[0] == 0:
            raise FitError("a logistic curve cannot start from a count of zero")
        start[1] = np.log(y[0])
    if nmax is not None:
        if not nmax > counts.iloc[0]:
            raise FitError(f"nmax ({nmax:g}) must exceed the first count")
        start[0] = counts.max() / nmax
    x, converged = _solve(t, y, start, free)
    if x[0] < NO_CEILING and nmax is None:
        exponential = np.array([0, np.log(np.mean(y) / 2) if free[1] else start[1], 1])
        x, converged = _solve(t, y, exponential, free & [False, True, True])
    if not converged or x[2] <= 0 or x[0] >= np.exp(-x[1]):
        raise FitError(
            "the logistic fit did not converge on a rising curve: the counts may be a single jump"
        )
    return LogisticFit(counts, Logistic(*map(float, unscaled(counts, x))), x, free)


def scaled(counts: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Times and counts, each scaled to end at about 1."""
    days, y = (counts.index.values - counts.index.values[0]).astype(float), counts.to_numpy()
    return days / days[-1], y / y.max()


def unscaled(counts: pd.Series, x: np.ndarray) -> tuple[Any, Any, Any]:
    """N0, r0 and Nmax in cases and days, from parameters on the scale of `scaled`."""
    largest, span = counts.max(), days_since(counts.index[0], counts.index[-1])
    with np.errstate(divide="ignore", over="ignore"):
        return largest * np.exp(x[1]), x[2] / span, largest / np.abs(x[0])


def _sum_of_squares(t: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.sum((curve(t, x) - y) ** 2), nan=np.inf))


def _start(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The best point of a grid of rates and midpoints; the ceiling follows by linear
    least squares.
    """
    rate, midpoint = (
        g.ravel() for g in np.meshgrid(np.geomspace(0.5, 150, 16), np.linspace(-0.5, 1.5, 33))
    )
    shape = expit(rate[:, None] * (t - midpoint[:, None]))
    ceiling = shape @ y / np.sum(shape**2, axis=1)
    best = np.argmin(np.sum((ceiling[:, None] * shape - y) ** 2, axis=1))
    return np.array([1 / ceiling[best], np.log(ceiling[best] * shape[best, 0]), rate[best]])


def _solve(
    t: np.ndarray, y: np.ndarray, start: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Levenberg-Marquardt by lmfit over the free parameters, and whether it converged."""
    parameters = lmfit.Parameters()
    for name, value, vary in zip(("inverse_nmax", "log_n0", "r0"), start, free, strict=True):
        parameters.add(name, value, vary=bool(vary))

    def residual(p: lmfit.Parameters) -> np.ndarray:
        return np.nan_to_num(curve(t, np.asarray(p)) - y, nan=1e6, posinf=1e6, neginf=1e6)

    def jacobian(p: lmfit.Parameters) -> np.ndarray:
        return np.nan_to_num(np.array(curve_and_jacobian(t, np.asarray(p))[1])[free].T)

    def has_no_ceiling(p: lmfit.Parameters, evaluations: int, _: np.ndarray) -> bool:
        """Stop a long walk through negative 1/Nmax, which can only end in the exponential fit."""
        return evaluations > 30 and p["inverse_nmax"].value < 0

    options = {"ftol": 1e-12, "xtol": 1e-12, "max_nfev": 2000}
    with np.errstate(all="ignore"):
        try:
            result = lmfit.minimize(
                residual, parameters, Dfun=jacobian, iter_cb=has_no_ceiling, **options
            )
        except ValueError:  # a start so steep that its derivatives overflow
            return start, False
        return _polish(t, y, np.asarray(result.params), free), bool(result.success)


def _polish(t: np.ndarray, y: np.ndarray, x: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Gauss-Newton steps while they shrink.

    lmfit stops when the sum of squares is flat, at about seven digits. Liang prints eight.
    """
    limit = 1e-3
    for _ in range(50):
        n, jacobian = curve_and_jacobian(t, x)
        if not np.isfinite(jacobian).all():
            break
        step = np.linalg.lstsq(np.array(jacobian)[free].T, y - n)[0]
        if not 1e-14 < np.abs(step).max() < limit:
            break
        x[free] += step
        limit = np.abs(step).max()
    return x
