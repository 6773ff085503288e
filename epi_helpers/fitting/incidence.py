"""Growth curves fitted to new cases by negative binomial likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summary
from epi_helpers.fitting import noise, statistics
from epi_helpers.fitting.curve_fit import CurveFit
from epi_helpers.fitting.search import Space
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.models.richards import log_increments, log_share
from epi_helpers.series import totals_to_fit, warn_if_rates

SHAPES = {"logistic": 1.0, "gompertz": 0.0, "richards": None}
# The bounds of x, for a time that runs from 0 to 1: the logarithm of the new cases within that
# time, that of the rate, that of the shape, and the time of the peak.
# Beyond them, the shares of the curve are too small for floating point.
LOW = np.array([-np.inf, np.log(0.01), -6, -1.3])
HIGH = np.array([60, np.log(300), 3, 200])
START_RATES = np.geomspace(0.5, 120, 10)
START_PEAKS = np.linspace(-0.2, 1.4, 17)
MOST_ON_GRID = 100  # reports; more would give no better start


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IncidenceFit(CurveFit, OutbreakFit):
    """The result of `fit_incidence`. Call it with dates to get the fitted cumulative counts.

    Its `params` are the curve's ceiling `nmax`, its final `rate` of decline per day, and its
    `shape`.

    Attributes
    ----------
    name : str
        The name of the curve.
    counts : pandas.Series
        The cumulative counts whose steps were fitted.
    """

    name: str

    _LABELS: ClassVar = {"nmax": "Ceiling Nmax", "rate": "Rate, per day", "shape": "Shape"}
    _CEILING = "nmax"
    _SMALLEST_MEAN = 1e-80  # its tails are exact, as far as floating point can square them

    @property
    def _TITLE(self) -> str:  # type: ignore[override]
        return f"The {self.name} curve of new cases"

    @cached_property
    def _observed(self) -> np.ndarray:
        return np.maximum(np.diff(self.counts.to_numpy()), 0)

    @cached_property
    def _report_weights(self) -> np.ndarray:
        return noise.report_weights(self._t)

    def _richards(self, x: np.ndarray) -> tuple[float, float, float]:
        """Give the rate, the peak and the shape."""
        shape = SHAPES[self.name]
        return np.exp(x[1]), x[3], np.exp(x[2]) if shape is None else shape

    def _expected(self, x: np.ndarray) -> np.ndarray:
        logs = log_increments(self._t / self._t[-1], *self._richards(x))
        shares = np.exp(logs - logs.max())
        return np.exp(x[0]) * shares / shares.sum()

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        first, last = log_share(np.array([0.0, 1.0]), *self._richards(x))
        logs = log_share(days / self._t[-1], *self._richards(x))
        # The share that is gained since day 0, over that by the last day.
        gained = (np.expm1(logs - last) - np.expm1(first - last)) / -np.expm1(first - last)
        return np.maximum(self.counts.iloc[0] + np.exp(x[0]) * gained, 0)

    def _values(self, x: np.ndarray) -> dict[str, float]:
        rate, _, shape = self._richards(x)
        [nmax] = self._curve(np.array([np.inf]), x)
        return {"nmax": nmax, "rate": rate / self._t[-1], "shape": shape}

    @cached_property
    def _fitted_counts(self) -> np.ndarray:
        return self.counts.iloc[0] + np.append(0, self._found.values.cumsum())

    def _best_on_grid(self) -> np.ndarray:
        """Find the likeliest point on a grid of rates and peaks, scaled to the cases so far."""
        rows = np.linspace(0, len(self._t) - 1, min(len(self._t), MOST_ON_GRID)).round().astype(int)
        new = np.diff(np.append(0, self._observed.cumsum())[rows])
        rate, peak = (one.reshape(-1, 1) for one in np.meshgrid(START_RATES, START_PEAKS))
        logs = log_increments(
            self._t[rows] / self._t[-1], rate, peak, self._richards(np.zeros(4))[2]
        )
        means = new.sum() * np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
        with np.errstate(all="ignore"):
            misfits = np.sum(noise.deviance_residuals(new, means, noise.TYPICAL_SIZE) ** 2, axis=1)
        best = np.nanargmin(misfits)
        return np.array([np.log(new.sum()), np.log(rate[best, 0]), 0, peak[best, 0]])

    def _summary(self) -> Summary:
        heading, rows = super()._summary()
        return Summary(heading, rows | {"AICc": f"{self.aicc:.1f}"})

    @property
    def size(self) -> float:
        """The negative binomial size of the noise, and not the outbreak's. Smaller is noisier."""
        return self._noise_size

    @property
    def expected(self) -> pd.Series:
        """The fitted new cases of each report after the first."""
        return pd.Series(self._found.values, self.counts.index[1:])

    @property
    def residuals(self) -> pd.Series:
        """The deviance residuals. Under a right curve they are standard normal, without runs."""
        return pd.Series(-statistics.misses(self), self.counts.index[1:])

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples. Lower is better, and a gap under 2 is a tie."""
        k = int(self._space.free.sum()) + 1  # the size of the noise is fitted too
        n = len(self._observed)
        sizes = self.size * self._report_weights
        likelihood = noise.log_likelihood(self._observed, self._mean(self._found.values), sizes)
        return -2 * likelihood + 2 * k * n / (n - k - 1)

    @property
    def final_size(self) -> float:
        """The last count plus the cases still to come, or infinity if they do not level off."""
        to_come = self.best_values["nmax"] - self._fitted_counts[-1]
        return np.inf if "nmax" in self._doubts else float(self.counts.iloc[-1] + to_come)

    @property
    def rate(self) -> float:
        """The final rate of decline, per day. For the logistic curve it is also r0."""
        return self.best_values["rate"]

    @property
    def shape(self) -> float:
        """The shape: 1 is logistic, and 0 is Gompertz's, which falls more slowly than it rose."""
        return self.best_values["shape"]

    def levels_off(self) -> bool:
        """Find out whether the curve itself shows where it ends.

        Returns
        -------
        bool
            Whether it is past half its ceiling, and the ceiling's interval has an upper end.
        """
        return not self._why_no_ceiling


def fit_incidence(counts: pd.Series | pd.DataFrame, curve: str = "logistic") -> IncidenceFit:
    """Fit a growth curve to the new cases of each report, by negative binomial likelihood.

    This is a sterner test of a curve than a fit to cumulative counts. A count that falls is taken
    as a report of no new cases.

    Parameters
    ----------
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts with dates as the index, or a table with the column `confirmed`. Missing
        values, and the zeros before the first case, are left out. It needs eight.
    curve : {"logistic", "gompertz", "richards"}
        The logistic curve falls as fast as it rose, Gompertz's falls more slowly, and Richards's
        can take either shape.

    Returns
    -------
    IncidenceFit
        The fit.

    Raises
    ------
    FitError
        If the counts are too few or do not rise, or if the fit does not converge.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> fit_incidence(counts, "gompertz").levels_off()
    True
    """
    if curve not in SHAPES:
        raise FitError(f"no curve {curve!r}; choose from {', '.join(SHAPES)}")
    counts = totals_to_fit(counts, at_least=8)
    warn_if_rates(counts)
    space = Space(LOW, HIGH, np.array([True, True, SHAPES[curve] is None, True]), np.ones(4))
    fit = IncidenceFit(name=curve, counts=counts, _space=space)
    fit = fit._searched_by_likelihood(fit._best_on_grid())
    if not fit._found.converged:
        raise FitError(f"the {curve} fit to new cases did not converge")
    return fit
