"""Fit a reader's own model to cumulative counts."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting import final_size
from epi_helpers.fitting.confidence import sse_limit
from epi_helpers.fitting.model_search import Problem
from epi_helpers.fitting.result import Fit, misses_plainly, parameter_table
from epi_helpers.fitting.uncertainty import NO_EFFECT, Spread, around, ends
from epi_helpers.series import checked, totals_to_fit

NEAR_A_BOUND = 1e-5  # going all the way to it would change the curve by less than this share
TAKES_PART = 0.01  # a parameter's share of a change that leaves the curve as it is
FAR = 1000  # times a parameter's size
EVENLY = 0.2  # the share by which an effect may depart from what its slope suggests
MOST_STOPS = 1000  # that a solver is given on its way to a far date
DAYS_AHEAD = 365  # by when a curve has reached its end

NOT_CONVERGED = "the search did not converge"
ON_A_BOUND = "it ended on a bound"
WITHOUT_EFFECT = "it has no effect on the fitted counts"
TRADES_OFF = "other parameters can make up for it"
NO_LIMIT = "a far larger value fits as well"


@dataclass(frozen=True, eq=False)
class ModelFit(Fit):
    """The result of `fit_model`. Call it with dates to get the fitted cumulative counts.

    Attributes
    ----------
    counts : pandas.Series
        The cumulative counts that were fitted. The function's t = 0 is their first date.
    result : lmfit.minimizer.MinimizerResult
        lmfit's own result. Its standard errors are too small, as they are on any cumulative counts.
    """

    counts: pd.Series = field(repr=False)
    result: MinimizerResult = field(repr=False)
    _problem: Problem = field(repr=False)
    _x: np.ndarray = field(repr=False)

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

    def _summary(self) -> Summary:
        values: dict[str, str | float] = {}
        for name, value in self.best_values.items():
            if name in self._why_unknown:
                values[name] = f"not determined: {self._why_unknown[name]}"
            else:
                values[name] = number(value, 4) + ("" if name in self._gradients else " (held)")
        values["RMSE, cases"] = number(float(np.sqrt(np.mean(self.residuals**2))))
        if why := final_size.why_no_total(self.counts):
            values["Why the curve's end is no final size"] = why
        name = self._problem.name
        heading = f"fitted to {len(self.counts)} counts from {period(self.counts.index)}"
        return Summary(f"{name[0].upper()}{name[1:]}, {heading}", values)

    def _on_days(self, days: np.ndarray) -> pd.Series:
        t, rows = _from_day_zero(days)
        return pd.Series(self._problem.curve(t, self._x)[rows])

    def _ends(self) -> dict[str, Interval]:
        return {name: self._interval(name) for name in self._gradients}

    def _interval(self, name: str) -> Interval:
        parameter = self._problem.parameters[name]
        if name in self._why_unknown:
            return parameter.min, parameter.max
        value = self.best_values[name]
        margin = self._margin(name)
        found = np.array(ends(value, margin))
        if margin > abs(value) and not self._acts_evenly(name):  # so its slope sets no far end
            found = np.sort(value * np.array([np.exp(-margin / abs(value)), np.inf]))
        low, high = np.clip(found, parameter.min, parameter.max)
        return low, high

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        t, rows = _from_day_zero(days)
        curve = self._problem.curve(t, self._x)
        jacobian = self._problem.jacobian(self._problem.on(t), self._x, curve)
        low, high = around(curve, self._spread.margins(jacobian[:, self._is_at_work]))
        if set(self._why_unknown.values()) - {TRADES_OFF}:
            # What has no effect so far may have any effect later.
            is_later = t > self._t[-1]
            low[is_later] = np.max(low[~is_later])
            high[is_later] = np.inf
        return low[rows], high[rows]

    @cached_property
    def _t(self) -> np.ndarray:
        return days_since(self.counts.index[0], self.counts.index)

    @cached_property
    def _curve(self) -> np.ndarray:
        return self._problem.curve(self._t, self._x)

    @cached_property
    def _jacobian(self) -> np.ndarray:
        return self._problem.jacobian(self._problem.on(self._t), self._x, self._curve)

    @cached_property
    def _why_idle(self) -> list[str]:
        """For each free parameter, why the search cannot move it, or else ""."""
        effects = np.linalg.norm(self._jacobian, axis=0) / np.linalg.norm(self.counts)
        to_bound = np.abs(self._problem.bounds - self._x).min(axis=0)
        reasons = []
        for effect, size, gap in zip(effects, self._problem.sizes(self._x), to_bound, strict=True):
            if not self.result.success:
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
        return Spread.of_least_squares(jacobian, self.counts.to_numpy(), self._curve)

    @cached_property
    def _gradients(self) -> dict[str, np.ndarray]:
        """The derivatives by the free parameters, of each parameter that is not held."""

        def values(x: np.ndarray) -> np.ndarray:
            return np.array(list(self._problem.values(x).values()))

        rows = self._problem.jacobian(values, self._x, values(self._x))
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

    def _trades_off(self, name: str) -> bool:
        """Say whether a parameter takes part in some change that leaves the curve as it is."""
        jacobian = self._jacobian[:, self._is_at_work]
        lengths = np.linalg.norm(jacobian, axis=0)
        _, effects, changes = np.linalg.svd(jacobian / lengths, full_matrices=False)
        gradient = self._gradients[name][self._is_at_work] / lengths
        unseen = changes[effects < NO_EFFECT * effects.max(initial=0)] @ gradient
        return bool(np.linalg.norm(unseen) > TAKES_PART * np.linalg.norm(gradient))

    def _has_no_limit(self, name: str) -> bool:
        """Say whether a far larger value fits as well, as the ceiling of an unbent curve does."""
        index = self._problem.free.index(name)
        value = self._x[index]
        far = np.clip(
            FAR * self._problem.sizes(self._x)[index] * np.sign(value),
            *self._problem.bounds[:, index],
        )
        y = self.counts.to_numpy()
        limit = sse_limit(np.sum((y - self._curve) ** 2), self.result.nfree)
        with np.errstate(over="ignore"):
            return bool(
                abs(far) > 2 * abs(value) and np.sum((y - self._with(index, far)) ** 2) < limit
            )

    def _acts_evenly(self, name: str) -> bool:
        """Say whether a parameter acts alike on both sides of zero, as an added constant does."""
        if name not in self._problem.free:
            return True
        index = self._problem.free.index(name)
        other = np.clip(-self._x[index], *self._problem.bounds[:, index])
        expected = self._jacobian[:, index] * (other - self._x[index])
        surprise = self._with(index, other) - self._curve - expected
        return bool(np.linalg.norm(surprise) < EVENLY * np.linalg.norm(expected))

    def _with(self, index: int, value: float) -> np.ndarray:
        """Compute the curve with another value of one parameter."""
        x = self._x.copy()
        x[index] = value
        return self._problem.on(self._t)(x)


def fit_model(
    function: Callable[..., Any],
    counts: pd.Series | pd.DataFrame,
    *,
    keep_zeros: bool = False,
    **start: Any,
) -> ModelFit:
    """Fit a model of your own to cumulative counts, by least squares.

    Parameters
    ----------
    function : callable
        It takes `t`, the days since the first fitted count, and then its parameters by name. It
        returns the cumulative count on each of those days, from a formula or by solving
        differential equations. `t` is an array that rises from 0, unless you ask for earlier dates.
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts with dates as the index, or a table with the column `confirmed`. Missing
        values, and the zeros before the first case, are left out.
    keep_zeros : bool
        Fit the zeros before the first case too.
    **start
        The starting value of each parameter. As in lmfit, ``dict(value=5, min=0, max=9)`` bounds
        one, ``dict(value=5, vary=False)`` holds it, and a number that the function has as a default
        is a starting value too. An `lmfit.Parameter` serves as well. Any other value is passed on
        to the function as it is.

    Returns
    -------
    ModelFit
        The fit. In its `params`, a parameter is NaN if it ended on a bound, if it has no effect,
        if others can make up for it, or if the counts set it no limit.

    Raises
    ------
    FitError
        If the counts are too few or do not rise, or if a starting value is missing. Also if the
        function raises an error with the starting values, or returns NaN or the wrong length.

    Warns
    -----
    DataWarning
        If the counts look like new cases and not like totals, if the search does not converge, if
        the curve plainly misses the counts, or if it ends well below the last count.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> def gompertz(t, N0, r, Nmax):
    ...     return Nmax * (N0 / Nmax) ** np.exp(-r * t)
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> fit = fit_model(gompertz, counts, N0=5, r=0.2, Nmax=2000)
    >>> print(fit.params["Nmax"].round(-2))
    1400.0
    """
    checked(counts, at_least=3)  # first, since starting values are often made from the counts
    problem = Problem.of(function, start)
    counts = totals_to_fit(counts, max(3, len(problem.free) + 1), keep_zeros)
    t = days_since(counts.index[0], counts.index)
    result = problem.search(t, counts.to_numpy())
    x = problem.best_x(result)
    rough = ModelFit(counts, result, problem, x)
    fit = replace(rough, _x=problem.polish(t, counts.to_numpy(), x, rough._is_at_work))
    _warn_of_a_poor_fit(fit)
    return fit


def _warn_of_a_poor_fit(fit: ModelFit) -> None:
    """Warn if the search failed, or if its curve does not describe the counts."""
    problem = fit._problem
    if not fit.result.success:
        message = (
            f"The fit of {problem.name} did not converge, so its parameters are NaN. Start from "
            "other values, or hold or bound a parameter."
        )
    elif misses_plainly(fit):
        message = (
            f"The fit of {problem.name} misses the counts by up to "
            f"{number(round(fit.residuals.abs().max()))} cases. Start from other values, fit one "
            "wave alone, or try another model."
        )
    else:
        t, _ = _from_day_zero(fit._t[-1:] + DAYS_AHEAD)
        a_year_on = problem.on(t)(fit._x)[-1]
        final_size.warn_if_below(np.maximum(a_year_on, fit._curve[-1]), fit.counts, stacklevel=4)
        return
    warnings.warn(message, DataWarning, stacklevel=3)


def _from_day_zero(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a rising t that holds these days, and the place of each in it.

    A solver starts on day 0, and gives up if it must go far without a stop.
    """
    last = np.max(days, initial=0)
    t = np.union1d(days, np.arange(0, last + 1e-9, 1 + last // MOST_STOPS))
    return t, np.searchsorted(t, days)
