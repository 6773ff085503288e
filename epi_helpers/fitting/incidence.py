"""Growth curves fitted to new cases by negative binomial likelihood, with profile intervals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import period
from epi_helpers.fitting import noise
from epi_helpers.models.richards import log_increments, log_share
from epi_helpers.series import days_since, rising

SHAPES = {"logistic": 1.0, "gompertz": 0.0, "richards": None}
FAR = 1000  # a final size this many times the cases so far stands for "no upper end"


@dataclass(frozen=True, eq=False)
class _Problem:
    """Parameters: ln(cases to come / new cases so far), ln(rate), peak time, and ln(shape) if it is
    free.

    Time runs from 0 to 1. Fitting the cases to come keeps a final size from falling below the last
    count.
    """

    t: np.ndarray
    new: np.ndarray
    fixed_shape: float | None

    @property
    def weight(self) -> np.ndarray:
        return np.diff(self.t) / np.median(np.diff(self.t))

    @property
    def bounds(self) -> np.ndarray:
        limits = np.array(
            [[-450, np.log(10 * FAR)], [np.log(0.01), np.log(300)], [-3, 200], [-6, 3]]
        )
        return limits[: 4 if self.fixed_shape is None else 3].T

    def curve(self, x: np.ndarray) -> tuple[float, float, float]:
        return np.exp(x[1]), x[2], np.exp(x[3]) if self.fixed_shape is None else self.fixed_shape

    def log_mean(self, x: np.ndarray) -> np.ndarray:
        return x[0] + np.log(self.new.sum()) + self._per_case_to_come(x)

    def _per_case_to_come(self, x: np.ndarray) -> np.ndarray:
        to_come = max(-np.expm1(log_share(1.0, *self.curve(x))), 1e-300)
        return log_increments(self.t, *self.curve(x)) - np.log(to_come)

    def start(self) -> np.ndarray:
        """The likeliest point of a grid of rates and peaks, each scaled to the cases so far."""
        rates, peaks = np.log(np.geomspace(0.5, 120, 10)), np.linspace(-0.2, 1.4, 17)
        grid = [
            np.array([0, rate, peak, 0])[: self.bounds.shape[1]] for rate in rates for peak in peaks
        ]
        for x in grid:
            x[0] = -np.logaddexp.reduce(self._per_case_to_come(x))
        return max(
            grid, key=lambda x: noise.log_likelihood(self.new, noise.mean_of(self.log_mean(x)), 10)
        )


@dataclass(frozen=True, eq=False)
class IncidenceFit(Summarised):
    """One curve fitted to the new cases of `counts`.

    `size` measures the noise: smaller is noisier.
    """

    name: str
    counts: pd.Series = field(repr=False)
    size: float
    _problem: _Problem = field(repr=False)
    _x: np.ndarray = field(repr=False)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        heading = f"A {self.name} curve, fitted to the new cases from {period(self.counts.index)}"
        return heading, {"Shape": f"{self.shape:.1f}", "AICc": f"{self.aicc:.1f}"}

    @property
    def expected(self) -> pd.Series:
        """The fitted new cases of each report after the first."""
        return pd.Series(noise.mean_of(self._problem.log_mean(self._x)), self.counts.index[1:])

    @property
    def residuals(self) -> pd.Series:
        """Deviance residuals: about standard normal, and without runs, if the curve is right."""
        values = noise.deviance_residuals(self._problem.new, self.expected.to_numpy(), self._sizes)
        return pd.Series(values, self.counts.index[1:])

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples. Lower is better; within 2 is a tie."""
        k, n = len(self._x) + 1, len(self._problem.new)
        likelihood = noise.log_likelihood(self._problem.new, self.expected.to_numpy(), self._sizes)
        return -2 * likelihood + 2 * k * n / (n - k - 1)

    @property
    def final_size(self) -> float:
        """The last count plus the cases that the curve has still to come; infinite if it does not
        level off.
        """
        return self._final_size(self._x[0])

    @property
    def rate(self) -> float:
        """The curve's rate per day: r0 for the logistic curve, and for all three the final rate of
        decline.
        """
        return float(np.exp(self._x[1]) / self._span)

    @property
    def shape(self) -> float:
        """1 for the logistic curve and 0 for Gompertz's.

        Below 1, cases fall more slowly than they rose.
        """
        return float(self._problem.curve(self._x)[2])

    def final_size_interval(self) -> tuple[float, float]:
        """The 95% profile interval of the final size; its upper end may be infinite."""
        low = self._profile_end(0, -np.log(10 * self._problem.new.sum()), -1)
        return self._final_size(low), self._final_size(self._profile_end(0, np.log(FAR), 1))

    def levels_off(self) -> bool:
        """Whether that interval has an upper end."""
        return bool(np.isfinite(self._profile_end(0, np.log(FAR), 1, is_exact=False)))

    def rate_interval(self) -> tuple[float, float]:
        """The 95% profile interval of the rate; it may reach from zero to infinity."""
        low, high = self._problem.bounds[:, 1]
        ends = np.exp([self._profile_end(1, low, -1), self._profile_end(1, high, 1)]) / self._span
        return float(ends[0]), float(ends[1])

    @property
    def _span(self) -> float:
        return days_since(self.counts.index[0], self.counts.index[-1])

    @property
    def _sizes(self) -> np.ndarray:
        return self.size * self._problem.weight

    def _final_size(self, log_to_come: float) -> float:
        to_come = np.exp(log_to_come) if log_to_come < np.log(FAR) else np.inf
        return float(self.counts.iloc[-1] + to_come * self._problem.new.sum())

    def _profile_end(
        self, index: int, limit: float, direction: int, is_exact: bool = True
    ) -> float:
        """Walk one parameter towards `limit`, refitting the others, until the deviance has risen
        enough.
        """
        problem, n, dof = (
            self._problem,
            len(self._problem.new),
            len(self._problem.new) - len(self._x),
        )
        # The size is held at its estimate, so the cut-off is Student's rather than chi-squared.
        cutoff = np.sum(self.residuals**2) + stdtrit(dof, 0.975) ** 2 * n / dof
        bounds, others = np.delete(problem.bounds, index, axis=1), np.delete(self._x, index)

        def refit(value: float) -> Any:
            def log_mean(x: np.ndarray) -> np.ndarray:
                return problem.log_mean(np.insert(x, index, value))

            return noise.fit_mean(problem.new, log_mean, others, self._sizes, bounds)

        inside, step = self._x[index], 0.1
        while (limit - inside) * direction > 1e-9:
            trial = inside + direction * min(step, abs(limit - inside))
            result = refit(trial)
            if 2 * result.cost > cutoff and not is_exact:
                return trial
            if 2 * result.cost > cutoff:
                return brentq(
                    lambda value: 2 * refit(value).cost - cutoff, inside, trial, xtol=1e-4
                )
            inside, others, step = trial, result.x, min(2 * step, 1.5)
        return direction * np.inf


def fit_incidence(counts: pd.Series, curve: str = "logistic") -> IncidenceFit:
    """Fit a "logistic", "gompertz" or "richards" curve to the steps of dated cumulative counts.

    A count that falls is taken as a report of no new cases.
    """
    if curve not in SHAPES:
        raise FitError(f"no curve {curve!r}; choose from {', '.join(SHAPES)}")
    counts = rising(counts, at_least=8)
    days = days_since(counts.index[0], counts.index)
    problem = _Problem(days / days[-1], np.maximum(np.diff(counts), 0), SHAPES[curve])
    result, size = noise.fit_mean_and_size(
        problem.new, problem.log_mean, problem.start(), problem.weight, problem.bounds
    )
    if not result.success:
        raise FitError(f"the {curve} fit to new cases did not converge")
    return IncidenceFit(curve, counts, size, problem, result.x)
