"""The result of `fit_model`: which parameters the counts determine, and how well."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult

from epi_helpers.common.dates import days_since
from epi_helpers.common.patience import within_lines
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number, period, some
from epi_helpers.fitting import final_size, noise
from epi_helpers.fitting.confidence import sse_limit
from epi_helpers.fitting.model_search import Problem, grid, or_nan
from epi_helpers.fitting.result import Fit, parameter_table
from epi_helpers.fitting.search import Curve, Search, lmfit_result
from epi_helpers.fitting.uncertainty import NO_EFFECT, Spread, around, ends

KINDS = ("cumulative", "new", "active")
NEAR_A_BOUND = 1e-5  # going all the way to it would change the curve by less than this share
TAKES_PART = 0.01  # a parameter's share of a change that leaves the curve as it is
SLIGHT_EFFECT = 1e-2  # of the strongest change
FAR = 1000  # times a parameter's size
EVENLY = 0.2  # the share by which an effect may depart from what its slope suggests
DAYS_AHEAD = 365  # by when a curve has reached its end, unless the outbreak is slow
LEVEL = 0.02  # it then rises by less than this share in the last tenth of that time
TOGETHER = 0.8  # the correlation of a ceiling with the curve's end
SMALLEST_MEAN = 1e-3  # new cases; a curve of zero would make a single case impossible
PATIENCE = 20  # a trial may take so many times the work of the best values,
SPARE_LINES = 100_000  # and so many lines of Python more

NOT_CONVERGED = "the search did not converge"
ON_A_BOUND = "it ended on a bound"
WITHOUT_EFFECT = "it has no effect on the fitted counts"
TRADES_OFF = "other parameters can make up for it"
NO_LIMIT = "a far larger value fits as well"


@dataclass(frozen=True, eq=False)
class ModelFit(Fit):
    """The result of `fit_model`. Call it with dates to get the fitted curve.

    Before the first count, a solver or a loop gives NaN.

    Attributes
    ----------
    counts : pandas.Series
        The counts that were fitted. The function's t = 0 is their first date.
    kind : {"cumulative", "new", "active"}
        What they count.
    """

    counts: pd.Series = field(repr=False)
    _problem: Problem = field(repr=False)
    _x: np.ndarray = field(repr=False)
    _converged: bool = True
    kind: str = "cumulative"
    _size: float = np.nan  # of the negative binomial noise of new cases
    _was_rough: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. In an earlier one, only lmfit's result says if the search converged."""
        super().__setstate__(state)
        if "_converged" not in state:
            vars(self)["_converged"] = state["result"].success

    def __repr__(self) -> str:
        return f"ModelFit({self._problem.in_words(self._x)})"

    @property
    def best_values(self) -> dict[str, float]:
        """The values that give the fitted curve, whether the counts determine them or not."""
        return self._problem.values(self._x)

    @property
    def params(self) -> pd.Series:
        """The function's parameters, with NaN for each that the counts do not determine.

        The fit's summary says why, and `best_values` still has the best fit's.
        """
        return parameter_table(self.best_values, set(self._why_unknown))

    @cached_property
    def result(self) -> MinimizerResult:
        """lmfit's statistics. Its standard errors take the counts as independent.

        For new cases it has deviance residuals, and its AIC and BIC come from their likelihood.
        """
        self._problem.values(self._x)
        result = lmfit_result(
            lambda values: self._misses(np.array([values[name] for name in self._problem.free])),
            self._problem.parameters,
        )
        result.success = self._converged
        if self.kind == "new":
            misfit = -2 * noise.log_likelihood(self._y, self._mean(self._x), self._size)
            fitted = result.nvarys + 1  # with the size of the noise
            result.aic = misfit + 2 * fitted
            result.bic = misfit + np.log(result.ndata) * fitted
        return result

    @property
    def _QUANTITY(self) -> str:  # type: ignore[override]
        return f"{self.kind.capitalize()} cases"

    def _summary(self) -> Summary:
        values: dict[str, str | float] = {}
        for name, value in self.best_values.items():
            if name in self._why_unknown:
                values[name] = f"not determined: {self._why_unknown[name]}"
            else:
                values[name] = number(value, 4) + ("" if name in self._gradients else " (held)")
        values["RMSE, cases"] = number(float(np.sqrt(np.mean(self.residuals**2))))
        if self._why_no_end:
            values["Why the curve's end is no final size"] = self._why_no_end
        if self._was_rough:
            values["Why there are no intervals"] = f"it is not smooth in {some(self._was_rough)}"
        name = self._problem.name
        heading = f"fitted to {len(self.counts)} counts from {period(self.counts.index)}"
        return Summary(f"{name[0].upper()}{name[1:]}, {heading}", values)

    def _on_days(self, days: np.ndarray) -> pd.Series:
        return pd.Series(self._problem.on_days(self._t, days, self._x))

    def _ends(self) -> dict[str, Interval]:
        return {name: self._interval(name) for name in self._gradients}

    def _interval(self, name: str) -> Interval:
        parameter = self._problem.parameters[name]
        if name in self._why_unknown or self._was_rough:
            return parameter.min, parameter.max
        value = self.best_values[name]
        margin = self._margin(name)
        found = np.array(ends(value, margin))
        if margin > abs(value) and not self._acts_evenly(name):  # so its slope sets no far end
            found = np.sort(value * np.array([np.exp(-margin / abs(value)), np.inf]))
        if direction := self._as_ceiling(name):
            # As in `fit_logistic`, the curve may end anywhere from the count so far upwards.
            reached = (self._totals(self._y)[-1] / self._end) ** direction
            found = np.sort(value * np.array([reached, np.inf**direction]))
        low, high = np.clip(found, parameter.min, parameter.max)
        return low, high

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._was_rough:
            return np.full(len(days), np.nan), np.full(len(days), np.nan)
        days = np.append(days, self._t[-1])
        curve = partial(self._problem.on_days, self._t, days)
        jacobian = self._search.jacobian(or_nan(curve, len(days)), self._x)
        low, high = around(curve(self._x), self._spread.margins(jacobian[:, self._is_at_work]))
        # What has no effect so far may have any effect later.
        if self._why_no_end or set(self._why_unknown.values()) - {TRADES_OFF}:
            is_later = days > self._t[-1]
            low[is_later] = low[-1] if self.kind == "cumulative" else 0
            high[is_later] = np.inf
        return low[:-1], high[:-1]

    @property
    def _search(self) -> Search:
        return self._problem.search

    @cached_property
    def _t(self) -> np.ndarray:
        return days_since(self.counts.index[0], self.counts.index)

    @cached_property
    def _y(self) -> np.ndarray:
        return self.counts.to_numpy()

    def _on_fitted_days(self, x: np.ndarray) -> np.ndarray:
        return self._problem.on(self._t)(x)

    def _mean(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(self._on_fitted_days(x), SMALLEST_MEAN)

    def _misses(self, x: np.ndarray) -> np.ndarray:
        """Compute the residuals whose squares the fit makes small."""
        if self.kind == "new":
            return -noise.deviance_residuals(self._y, self._mean(x), self._size)
        return self._on_fitted_days(x) - self._y

    @cached_property
    def _curve(self) -> np.ndarray:
        return self._on_fitted_days(self._x)

    @cached_property
    def _jacobian(self) -> np.ndarray:
        return self._search.jacobian(self._on_fitted_days, self._x)

    @cached_property
    def _rough(self) -> tuple[str, ...]:
        """The free parameters in which the curve is not smooth."""
        is_rough = self._search.is_rough(self._on_fitted_days, self._x, self._jacobian)
        return tuple(np.array(self._problem.free)[is_rough].tolist())

    @cached_property
    def _why_idle(self) -> list[str]:
        """For each free parameter, why the search cannot move it, or else ""."""
        effects = np.linalg.norm(self._jacobian, axis=0) / np.linalg.norm(self.counts)
        to_bound = np.abs(self._search.bounds - self._x).min(axis=0)
        reasons = []
        for effect, size, gap in zip(effects, self._search.sizes(self._x), to_bound, strict=True):
            if not self._converged:
                reasons.append(NOT_CONVERGED)
            elif effect * size < NO_EFFECT:
                reasons.append(WITHOUT_EFFECT)
            else:
                reasons.append(ON_A_BOUND if effect * gap < NEAR_A_BOUND else "")
        return reasons

    @property
    def _is_at_work(self) -> np.ndarray:
        return np.array([not why for why in self._why_idle])

    @cached_property
    def _spread(self) -> Spread:
        jacobian = self._jacobian[:, self._is_at_work]
        if self.kind == "cumulative":
            return Spread.of_least_squares(jacobian, self._y, self._curve)
        mean = self._mean(self._x)
        errors = np.sqrt(mean + mean**2 / self._size) if self.kind == "new" else np.ones(len(mean))
        # Each count takes the place of a report's new cases, after a total of zero.
        totals, fitted = (np.append(0, one.cumsum()) for one in (self._y, self._curve))
        return Spread.of_reports(jacobian, errors, totals, fitted)

    @cached_property
    def _gradients(self) -> dict[str, np.ndarray]:
        """The derivatives by the free parameters, of each parameter that is not held."""

        def values(x: np.ndarray) -> np.ndarray:
            return np.array(list(self._problem.values(x).values()))

        rows = self._search.jacobian(values, self._x)
        found = dict(zip(self.best_values, rows, strict=True))
        found |= dict(zip(self._problem.free, np.eye(len(self._x)), strict=True))
        return {name: row for name, row in found.items() if row.any()}

    def _margin(self, name: str) -> float:
        return float(self._spread.margins(self._gradients[name][None, self._is_at_work])[0])

    @cached_property
    def _why_unknown(self) -> dict[str, str]:
        """The parameters that the counts do not determine, each with the reason."""
        reasons = dict(zip(self._problem.free, self._why_idle, strict=True))
        for name in self._problem.free:
            if not reasons[name] and not self._trades_off(name) and self._has_no_limit(name):
                reasons[name] = NO_LIMIT
        found = {}
        for name, gradient in self._gradients.items():
            rests_on = [why for why, slope in zip(reasons.values(), gradient, strict=True) if slope]
            if why := max(rests_on) or (TRADES_OFF if self._trades_off(name) else ""):
                found[name] = why
        return found

    def _trades_off(self, name: str, least_effect: float = NO_EFFECT) -> bool:
        """Say whether a parameter takes part in some change that leaves the curve as it is."""
        jacobian = self._jacobian[:, self._is_at_work]
        lengths = np.linalg.norm(jacobian, axis=0)
        _, effects, changes = np.linalg.svd(jacobian / lengths, full_matrices=False)
        gradient = self._gradients[name][self._is_at_work] / lengths
        unseen = changes[effects < least_effect * effects.max(initial=0)] @ gradient
        return bool(np.linalg.norm(unseen) > TAKES_PART * np.linalg.norm(gradient))

    def _has_no_limit(self, name: str) -> bool:
        """Say whether a far larger value fits as well, as the ceiling of an unbent curve does."""
        index = self._problem.free.index(name)
        value = self._x[index]
        far = np.clip(
            FAR * self._search.sizes(self._x)[index] * np.sign(value),
            *self._search.bounds[:, index],
        )
        limit = sse_limit(np.sum(self._misses(self._x) ** 2), len(self._y) - len(self._x))
        with np.errstate(over="ignore"):
            misfit = np.sum(self._with(index, far, self._misses) ** 2)
        return bool(abs(far) > 2 * abs(value) and misfit < limit)

    def _acts_evenly(self, name: str) -> bool:
        """Say whether a parameter acts alike on both sides of zero, as an added constant does."""
        if name not in self._problem.free:
            return True
        index = self._problem.free.index(name)
        other = np.clip(-self._x[index], *self._search.bounds[:, index])
        expected = self._jacobian[:, index] * (other - self._x[index])
        surprise = self._with(index, other, self._on_fitted_days) - self._curve - expected
        return bool(np.linalg.norm(surprise) < EVENLY * np.linalg.norm(expected))

    def _with(self, index: int, value: float, curve: Curve) -> np.ndarray:
        """Compute something of the fitted days with another value of one parameter."""
        x = self._x.copy()
        x[index] = value
        return self._patiently(curve, len(self._t))(x)

    def _patiently(self, curve: Curve, length: int) -> Curve:
        """Give up on a trial of ours, with NaN, if the reader's function fails or does not end."""
        most = PATIENCE * self._usual_lines * length / len(self._t) + SPARE_LINES
        return or_nan(lambda x: within_lines(most, partial(curve, x))[0], length)

    @cached_property
    def _usual_lines(self) -> int:
        return within_lines(np.inf, partial(self._on_fitted_days, self._x))[1]

    @cached_property
    def _confounded(self) -> list[str]:
        """The parameters that nearly make up for each other, so that each is poorly known."""
        found = [
            name
            for name, value in zip(self._problem.free, self._x, strict=True)
            if self._margin(name) > abs(value) / 2 and self._trades_off(name, SLIGHT_EFFECT)
            if name not in self._why_unknown and not self._as_ceiling(name)  # these are marked
        ]
        return found if len(found) > 1 else []

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return values if self.kind == "cumulative" else values.cumsum()

    @cached_property
    def _why_no_end(self) -> str:
        return final_size.why_no_total(pd.Series(self._totals(self._y), self.counts.index))

    def _run_on(self, x: np.ndarray) -> np.ndarray:
        """Give the curve's running total, until long after the counts."""
        days = grid(self._t, self._t[-1] + max(DAYS_AHEAD, 3 * self._t[-1]))
        return self._totals(self._patiently(partial(self._problem.curve, days), len(days))(x))

    @cached_property
    def _end(self) -> float:
        """Where that total levels off. It is NaN if it does not."""
        totals = self._run_on(self._x)
        is_level = abs(totals[-1] - totals[-len(totals) // 10]) < LEVEL * totals[-1]
        return totals[-1] if is_level else np.nan

    @cached_property
    def _end_gradient(self) -> np.ndarray:
        return self._search.jacobian(lambda x: self._run_on(x)[-1:], self._x)[0]

    def _as_ceiling(self, name: str) -> int:
        """Give 1 if a parameter sets an end that the counts do not determine, or -1 if inversely.

        Such a parameter moves with the end, and moves that more than it moves the fitted counts.
        """
        if not self._why_no_end or np.isnan(self._end):
            return 0
        gradient = self._gradients[name]
        both = np.array([gradient, self._end_gradient])[:, self._is_at_work]
        covariance = both @ self._spread.covariance @ both.T
        moves_the_end = abs(self._end_gradient @ gradient) / self._end
        so_far = self._totals(self._jacobian @ gradient)
        moves_the_counts = np.abs(so_far).max() / self._totals(self._curve)[-1]
        scale = np.sqrt(max(covariance[0, 0] * covariance[1, 1], np.finfo(float).tiny))
        together = covariance[0, 1] / scale * np.sign(self.best_values[name])
        is_ceiling = abs(together) > TOGETHER and moves_the_end > (1 - LEVEL) * moves_the_counts
        return int(np.sign(together)) if is_ceiling else 0
