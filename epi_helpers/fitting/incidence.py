"""Growth curves fitted to new cases by negative binomial likelihood, with profile intervals."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, brentq

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import period
from epi_helpers.fitting import final_size, noise
from epi_helpers.fitting.confidence import t_95
from epi_helpers.fitting.result import parameter_table, shown
from epi_helpers.fitting.search import Search
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.fitting.uncertainty import Spread, around
from epi_helpers.models.richards import TINY, log_increments, log_share
from epi_helpers.series import days_spanned, totals_to_fit, warn_if_rates

SHAPES = {"logistic": 1.0, "gompertz": 0.0, "richards": None}
FAR = 1000  # a final size this many times the cases so far stands for "no upper end"
NO_CASES_TO_COME = 10  # fewer than one case in this many stands for none

# The parameters x, for a time that runs from 0 to 1. The first is ln(cases to come / new cases so
# far), which keeps a final size from falling below the last count.
LOG_TO_COME, LOG_RATE, PEAK, LOG_SHAPE = range(4)
BOUNDS = np.array(
    [
        [-450, np.log(10 * FAR)],
        [np.log(0.01), np.log(300)],
        [-3, 200],
        [-6, 3],
    ]
)
START_RATES = np.geomspace(0.5, 120, 10)
START_PEAKS = np.linspace(-0.2, 1.4, 17)
FIRST_PROFILE_STEP = 0.1
LONGEST_PROFILE_STEP = 1.5
DOWN, UP = -1, 1
NEAR_A_BOUND = 0.01


class _Curve(NamedTuple):
    rate: float
    peak: float
    shape: float


@dataclass(frozen=True, eq=False)
class _Problem:
    """The new cases between the times `t`, and the shape of the curve unless that is fitted."""

    t: np.ndarray
    new: np.ndarray
    fixed_shape: float | None

    @property
    def parameters(self) -> int:
        return 4 if self.fixed_shape is None else 3

    @property
    def bounds(self) -> np.ndarray:
        return BOUNDS[: self.parameters].T

    def curve(self, x: np.ndarray) -> _Curve:
        """Turn the parameters into those of a Richards curve."""
        shape = np.exp(x[LOG_SHAPE]) if self.fixed_shape is None else self.fixed_shape
        return _Curve(np.exp(x[LOG_RATE]), x[PEAK], shape)

    def log_mean(self, x: np.ndarray) -> np.ndarray:
        """Compute the logarithm of the cases that each report is expected to hold."""
        return x[LOG_TO_COME] + np.log(self.new.sum()) + self._per_case_to_come(x)

    def gained(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Compute the cases that the curve gains from time 0 to each time t."""
        curve = self.curve(x)
        first, last = log_share(np.array([0.0, 1.0]), *curve)
        log_size = x[LOG_TO_COME] + np.log(self.new.sum()) - np.log(max(-np.expm1(last), TINY))
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(log_size + log_share(t, *curve)) - np.exp(log_size + first)

    def _per_case_to_come(self, x: np.ndarray) -> np.ndarray:
        """Compute the logarithm of each report's cases over the cases still to come."""
        curve = self.curve(x)
        share_to_come = max(-np.expm1(log_share(1.0, *curve)), TINY)
        return log_increments(self.t, *curve) - np.log(share_to_come)

    def start(self) -> np.ndarray:
        """Find the likeliest point on a grid of rates and peaks, scaled to the cases so far."""
        grid = []
        for log_rate in np.log(START_RATES):
            for peak in START_PEAKS:
                x = np.array([0, log_rate, peak, 0])[: self.parameters]
                x[LOG_TO_COME] = -np.logaddexp.reduce(self._per_case_to_come(x))
                grid.append(x)

        def likelihood(x: np.ndarray) -> float:
            mean = noise.mean_of(self.log_mean(x))
            return noise.log_likelihood(self.new, mean, noise.TYPICAL_SIZE)

        return max(grid, key=likelihood)


@dataclass(frozen=True, eq=False)
class IncidenceFit(OutbreakFit):
    """The result of `fit_incidence`. Call it with dates to get the fitted cumulative counts.

    Attributes
    ----------
    name : str
        The name of the curve.
    counts : pandas.Series
        The cumulative counts whose steps were fitted.
    size : float
        The negative binomial size of the noise, and not the outbreak's size. Smaller is noisier.
    """

    name: str
    counts: pd.Series = field(repr=False)
    size: float
    _problem: _Problem = field(repr=False)
    _x: np.ndarray = field(repr=False)

    def _summary(self) -> Summary:
        return Summary(
            f"A {self.name} curve, fitted to the new cases from {period(self.counts.index)}",
            {
                "Ceiling Nmax": shown(self.params["nmax"]),
                **({"Why it is not determined": self._why_no_total} if self._why_no_total else {}),
                "Shape": f"{self.shape:.1f}",
                "AICc": f"{self.aicc:.1f}",
            },
        )

    @property
    def params(self) -> pd.Series:
        """The curve's ceiling `nmax`, its final `rate` of decline per day, and its `shape`.

        A value that the counts do not determine is NaN.
        """
        [nmax] = self._on_days(np.array([np.inf]))
        undetermined = {name for name, at in self._logs.items() if not self._is_free[at]}
        if self._why_no_total:
            undetermined.add("nmax")
        return parameter_table({"nmax": nmax, "rate": self.rate, "shape": self.shape}, undetermined)

    def _ends(self) -> dict[str, Interval]:
        [low], [high] = self._band(np.array([np.inf]))
        ends: dict[str, Any] = {"nmax": (low, high)}
        if self._why_no_total:
            ends["nmax"] = self.counts.iloc[-1], np.inf
        for name, at in self._logs.items():
            value = getattr(self, name)
            [margin] = self._spread.margins(np.eye(len(self._x))[None, at, self._is_free])
            ends[name] = tuple(around(value, value * margin)) if self._is_free[at] else (0, np.inf)
        return ends

    @property
    def _logs(self) -> dict[str, int]:
        """The parameters whose logarithms are fitted, with their places in x."""
        has_free_shape = self._problem.fixed_shape is None
        return {"rate": LOG_RATE, "shape": LOG_SHAPE} if has_free_shape else {"rate": LOG_RATE}

    @property
    def _is_free(self) -> np.ndarray:
        return np.abs(self._problem.bounds - self._x).min(axis=0) > NEAR_A_BOUND

    @cached_property
    def _why_no_total(self) -> str:
        why = final_size.why_no_total(self.counts)
        return why or ("" if self.levels_off() else final_size.NO_CEILING)

    def _on_days(self, days: np.ndarray) -> pd.Series:
        gained = self._problem.gained(days / days_spanned(self.counts), self._x)
        return pd.Series(np.maximum(self.counts.iloc[0] + gained, 0))

    def _gradients(self, days: np.ndarray) -> np.ndarray:
        """Find the curve's derivatives by the free parameters, with a row for each day."""
        t = days / days_spanned(self.counts)
        search = Search(self._x, self._problem.bounds)
        return search.jacobian(partial(self._problem.gained, t), self._x)[:, self._is_free]

    @cached_property
    def _spread(self) -> Spread:
        """The spread of the free parameters. Near its best, the fit is weighted least squares."""
        days = days_since(self._day_zero, self.counts.index)
        mean = np.maximum(self.expected.to_numpy(), TINY)
        errors = np.sqrt(mean + mean**2 / self._sizes)
        jacobian = np.diff(self._gradients(days), axis=0)
        return Spread.of_reports(
            jacobian, errors, self.counts.to_numpy(), self._on_days(days).to_numpy()
        )

    def _curve_and_margin(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._on_days(days).to_numpy(), self._spread.margins(self._gradients(days))

    def _to_come(self, after: float) -> tuple[float, float]:
        days = np.array([after, np.inf])
        [margin] = self._spread.margins(np.diff(self._gradients(days), axis=0))
        return float(np.diff(self._on_days(days))[0]), margin

    @property
    def expected(self) -> pd.Series:
        """The fitted new cases of each report after the first."""
        return pd.Series(noise.mean_of(self._problem.log_mean(self._x)), self.counts.index[1:])

    @property
    def residuals(self) -> pd.Series:
        """The deviance residuals. Under a right curve they are standard normal, without runs."""
        values = noise.deviance_residuals(self._problem.new, self.expected.to_numpy(), self._sizes)
        return pd.Series(values, self.counts.index[1:])

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples. Lower is better, and a gap under 2 is a tie."""
        k = len(self._x) + 1  # the size of the noise is fitted too
        n = len(self._problem.new)
        likelihood = noise.log_likelihood(self._problem.new, self.expected.to_numpy(), self._sizes)
        return -2 * likelihood + 2 * k * n / (n - k - 1)

    @property
    def final_size(self) -> float:
        """The last count plus the cases still to come, or infinity if they do not level off."""
        return self._final_size(self._x[LOG_TO_COME])

    @property
    def rate(self) -> float:
        """The final rate of decline, per day. For the logistic curve it is also r0."""
        return float(self._problem.curve(self._x).rate / days_spanned(self.counts))

    @property
    def shape(self) -> float:
        """The shape: 1 is logistic, and 0 is Gompertz's, which falls more slowly than it rose."""
        return float(self._problem.curve(self._x).shape)

    def final_size_interval(self) -> Interval:
        """Find the 95% profile interval of the final size, for earlier programs. Prefer `total`.

        Returns
        -------
        pair of float
            The lowest and the highest final size, in cases. The highest may be infinite.
        """
        fewest = -np.log(NO_CASES_TO_COME * self._problem.new.sum())
        low = self._profile_end(LOG_TO_COME, fewest, DOWN)
        high = self._profile_end(LOG_TO_COME, np.log(FAR), UP)
        return self._final_size(low), self._final_size(high)

    def levels_off(self) -> bool:
        """Find out quickly whether the final size has an upper end.

        Returns
        -------
        bool
            Whether `final_size_interval` is finite.
        """
        return bool(np.isfinite(self._profile_end(LOG_TO_COME, np.log(FAR), UP, is_exact=False)))

    def rate_interval(self) -> Interval:
        """Find the 95% profile interval of the rate.

        Returns
        -------
        pair of float
            The lowest and the highest rate, per day. They may be zero and infinity.
        """
        slowest, fastest = BOUNDS[LOG_RATE]
        logs = [
            self._profile_end(LOG_RATE, slowest, DOWN),
            self._profile_end(LOG_RATE, fastest, UP),
        ]
        low, high = np.exp(logs) / days_spanned(self.counts)
        return float(low), float(high)

    @property
    def _sizes(self) -> np.ndarray:
        return self.size * noise.report_weights(self._problem.t)

    def _final_size(self, log_to_come: float) -> float:
        """Turn the first parameter into a final size."""
        to_come = np.exp(log_to_come) if log_to_come < np.log(FAR) else np.inf
        return float(self.counts.iloc[-1] + to_come * self._problem.new.sum())

    def _profile_end(
        self, index: int, limit: float, direction: int, is_exact: bool = True
    ) -> float:
        """Walk one parameter towards `limit`, refitting the others, until the fit is too poor."""
        problem = self._problem
        n = len(problem.new)
        dof = n - len(self._x)
        # The size is held at its estimate, so the cut-off is Student's rather than chi-squared.
        cutoff = np.sum(self.residuals**2) + t_95(dof) ** 2 * n / dof
        bounds = np.delete(problem.bounds, index, axis=1)
        others = np.delete(self._x, index)

        def refit(value: float) -> OptimizeResult:
            def log_mean(x: np.ndarray) -> np.ndarray:
                return problem.log_mean(np.insert(x, index, value))

            return noise.fit_mean(problem.new, log_mean, others, self._sizes, bounds)

        def excess(result: OptimizeResult) -> float:
            return 2 * result.cost - cutoff  # SciPy's cost is half the deviance

        inside = self._x[index]
        step = FIRST_PROFILE_STEP
        while (limit - inside) * direction > 1e-9:
            trial = inside + direction * min(step, abs(limit - inside))
            result = refit(trial)
            if excess(result) > 0:
                if not is_exact:
                    return trial
                return brentq(lambda value: excess(refit(value)), inside, trial, xtol=1e-4)
            inside = trial
            others = result.x
            step = min(2 * step, LONGEST_PROFILE_STEP)
        return direction * np.inf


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
    days = days_since(counts.index[0], counts.index)
    problem = _Problem(days / days[-1], np.maximum(np.diff(counts), 0), SHAPES[curve])
    weight = noise.report_weights(problem.t)
    result, size = noise.fit_mean_and_size(
        problem.new, problem.log_mean, problem.start(), weight, problem.bounds
    )
    if not result.success:
        raise FitError(f"the {curve} fit to new cases did not converge")
    return IncidenceFit(curve, counts, size, problem, result.x)
