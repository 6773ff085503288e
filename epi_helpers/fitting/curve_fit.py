"""The result of every search: a curve fitted to dated counts, and what those counts determine."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting import final_size, noise, statistics
from epi_helpers.fitting.certainty import Certainty
from epi_helpers.fitting.result import Fit, is_plain_miss, parameter_table
from epi_helpers.fitting.search import STEP, Found, Space, influence_of, search
from epi_helpers.fitting.uncertainty import Noise, Spread, around

if TYPE_CHECKING:
    from lmfit.minimizer import MinimizerResult

# A curve plainly misses if it explains less than this, and its misses come in runs.
POOR_FIT = 0.5
IN_RUNS = 0.5  # the correlation of each miss with the next


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveFit(Fit):
    """A curve fitted to `counts` of some `kind`. A subclass gives `_curve` and `_values`."""

    counts: pd.Series
    kind: str = "cumulative"
    _space: Space
    _found: Found = field(default=None)  # type: ignore[assignment]  # `_searched` sets it
    _from_first_count: int | None = None  # the place in x of a parameter that is held at that count
    _noise_size: float = np.nan  # for a fit by likelihood; NaN means least squares

    _TITLE: ClassVar[str]
    _LABELS: ClassVar[dict[str, str]] = {}  # of the values, in the summary
    _CEILING: ClassVar[str] = ""  # the value at which the curve ends, if we know which that is
    _ARE_POSITIVE: ClassVar[bool] = True
    _SMALLEST_MEAN: ClassVar[float] = 1e-3  # new cases

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Compute the counted quantity so many days after day 0."""
        raise NotImplementedError

    def _values(self, x: np.ndarray) -> dict[str, float]:
        """Give the values to report. The first ones stand for the parameters, in their order."""
        raise NotImplementedError

    def _limits(self, name: str) -> Interval:
        """Give the lowest and the highest that a value can be."""
        return 0, np.inf

    def _ruled_out(self) -> dict[str, str]:
        """Name the values that this model cannot get from such counts, each with the reason."""
        return {}

    # The search

    @cached_property
    def _t(self) -> np.ndarray:
        return days_since(self._day_zero, self.counts.index)

    @cached_property
    def _observed(self) -> np.ndarray:
        """What the search compares with `_expected`."""
        return self.counts.to_numpy()

    def _expected(self, x: np.ndarray) -> np.ndarray:
        return self._curve(self._t, x)

    def _mean(self, expected: np.ndarray) -> np.ndarray:
        """Keep a curve of zero from making a single case impossible."""
        return np.maximum(expected, self._SMALLEST_MEAN)

    @property
    def _report_weights(self) -> np.ndarray | float:
        return 1.0

    def _searched(self, start: np.ndarray) -> Self:
        """Fit the curve by least squares."""
        return replace(self, _found=search(self._expected, self._observed, start, self._space))

    def _searched_by_likelihood(self, start: np.ndarray) -> Self:
        """Fit the curve to new cases, by their negative binomial likelihood."""
        x, converged, size = noise.likeliest(
            lambda x: self._mean(self._expected(x)),
            self._observed,
            start,
            self._space,
            self._report_weights,
        )
        values = self._expected(x)
        found = Found(x, values, self._space.slopes(self._expected, x, values), converged)
        return replace(self, _found=found, _noise_size=size)

    def _slopes_of(
        self, function: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give some values at the best parameters, and their derivatives with a row for each."""
        space = self._space
        if self._from_first_count is not None:
            space = replace(
                space, free=space.free | (np.arange(len(space.free)) == self._from_first_count)
            )
        with np.errstate(all="ignore"):
            here = function(self._found.x)
            return here, space.slopes(function, self._found.x, here).T

    # The noise

    @cached_property
    def _errors(self) -> np.ndarray:
        """Near its best, a fit by likelihood is least squares with these errors."""
        if np.isnan(self._noise_size):
            return np.ones(len(self._observed))
        mean = self._mean(self._found.values)
        return np.sqrt(mean + mean**2 / (self._noise_size * self._report_weights))

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return values if self.kind == "cumulative" else values.cumsum()

    @cached_property
    def _fitted_counts(self) -> np.ndarray:
        return self._found.values

    def _influence(self) -> np.ndarray:
        """Find the derivatives of the parameters by each observation, in rows."""
        influence = influence_of(self._certainty.slopes) / self._errors
        held = self._from_first_count
        x, values, _, _ = self._found
        if held is not None and np.isclose(values[0], self._observed[0]):
            # The first count moves that parameter, and the others make up for it.
            slope = self._space.slope(
                self._expected, x, values, held, STEP * self._space.sizes[held]
            )
            if slope[0]:
                influence[:, 0] -= influence @ slope / slope[0]
                influence[held, 0] = 1 / slope[0]
        return influence

    @cached_property
    def _spread(self) -> Spread:
        influence = self._influence()
        totals, fitted = self.counts.to_numpy(), self._fitted_counts
        if self.kind != "cumulative":  # each count takes the place of a report's new cases
            totals, fitted = np.append(0, totals.cumsum()), np.append(0, fitted.cumsum())
        if len(totals) > len(self._observed):  # so the steps between the totals were fitted
            influence = -np.diff(influence, axis=1, prepend=0, append=0)
        return Noise.around(totals, fitted, self._space.free.sum()).spread(influence)

    def _margins(self, gradients: np.ndarray) -> np.ndarray:
        return self._spread.margins(gradients)

    # What the counts determine

    @cached_property
    def _certainty(self) -> Certainty:
        values, gradients = self._slopes_of(self._value_array)
        return Certainty(
            self._found,
            self._space,
            self._observed,
            self._errors,
            dict(zip(self._values(self._found.x), values.tolist(), strict=True)),
            gradients,
            self._expected,
            self._margins,
            self._ARE_POSITIVE,
        )

    def _value_array(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(self._values(x).values()))

    def _keeps_its_estimate(self, name: str) -> bool:
        return name == self._CEILING

    @cached_property
    def _why_undetermined(self) -> dict[str, str]:
        """The values that the counts do not determine, each with the reason."""
        reasons = self._doubts | self._ruled_out()
        if self._CEILING and self._why_no_total:
            reasons[self._CEILING] = self._why_no_total
        return {name: reasons[name] for name in self._certainty.fitted if name in reasons}

    @cached_property
    def _doubts(self) -> dict[str, str]:
        return self._certainty.doubts(self._keeps_its_estimate)

    @cached_property
    def _why_no_total(self) -> str:
        totals = pd.Series(self._totals(self.counts.to_numpy()), self.counts.index)
        return final_size.why_no_total(totals) or self._why_no_ceiling

    @property
    def _why_no_ceiling(self) -> str:
        """Say why the curve itself does not show where it ends, or return ""."""
        if self._CEILING not in self._certainty.fitted:
            return ""
        ceiling = self._certainty.values[self._CEILING]
        if not self._fitted_counts[-1] >= ceiling / 2:
            return final_size.BEFORE_MIDPOINT
        if self._CEILING in self._doubts or not self._certainty.margin(self._CEILING) < ceiling:
            return final_size.NO_CEILING
        return ""

    @property
    def best_values(self) -> dict[str, float]:
        """The values that give the fitted curve, whether the counts determine them or not."""
        return dict(self._certainty.values)

    @property
    def params(self) -> pd.Series:
        """The parameters by name, with NaN for each that the counts do not determine.

        The fit's summary says why, and `best_values` still has the best fit's.
        """
        return parameter_table(self.best_values, set(self._why_undetermined))

    def _ends(self) -> dict[str, Interval]:
        return {name: self._interval(name) for name in self._certainty.fitted}

    def _interval(self, name: str) -> Interval:
        lowest, highest = self._limits(name)
        if name not in self._why_undetermined:
            low, high = np.clip(self._certainty.interval(name), lowest, highest)
            return float(low), float(high)
        return (float(self.counts.iloc[-1]), np.inf) if name == self._CEILING else (lowest, highest)

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curve, gradients = self._slopes_of(partial(self._curve, np.append(days, self._t[-1])))
        low, high = around(curve, self._margins(gradients))
        # What the counts do not determine may have any effect later.
        if self._why_no_total or (self._why_undetermined and not self._CEILING):
            is_later = np.append(days > self._t[-1], False)
            low[is_later] = low[-1] if self.kind == "cumulative" else 0
            high[is_later] = np.inf
        return low[:-1], high[:-1]

    def _to_come(self, after: float) -> tuple[float, float]:
        def to_come(x: np.ndarray) -> np.ndarray:
            return self._values(x)[self._CEILING] - self._curve(np.array([after]), x)

        [cases], gradient = self._slopes_of(to_come)
        return max(cases, 0), self._margins(gradient)[0]

    # What a reader sees

    def _on_days(self, days: np.ndarray) -> pd.Series:
        with np.errstate(all="ignore"):
            return pd.Series(self._curve(days, self._found.x))

    @cached_property
    def result(self) -> "MinimizerResult":
        """lmfit's statistics, in cases and days. Its standard errors take counts as independent.

        For cumulative counts and new cases, the AIC and BIC come from the negative binomial
        likelihood of each report's new cases, so that they can be compared between models.
        """
        return statistics.lmfit_result(self)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        return f"{type(self).__name__}({values})"

    def _summary(self) -> Summary:
        rows: dict[str, str | float] = {}
        for name, value in self.best_values.items():
            text = number(value, 4) + ("" if name in self._certainty.fitted else " (held)")
            if name in self._why_undetermined:
                text = f"not determined: {self._why_undetermined[name]}"
            rows[self._LABELS.get(name, name)] = text
        misses = self._fitted_counts - self.counts.to_numpy()
        rows["RMSE, cases"] = number(float(np.sqrt(np.mean(misses**2))))
        heading = f"fitted to {len(self.counts)} counts from {period(self.counts.index)}"
        return Summary(f"{self._TITLE}, {heading}", rows)

    @property
    def _explained(self) -> float:
        y = self.counts.to_numpy()
        variance = y.var()
        return float(1 - np.mean((self._fitted_counts - y) ** 2) / variance) if variance else np.nan

    def _warn_of_a_miss(self, remedy: str) -> None:
        """Warn the caller of a fit if its curve ends below the counts, or plainly misses them."""
        y = self.counts.to_numpy()
        ends_low = self.kind == "cumulative" and final_size.is_well_below(
            self._fitted_counts[-1], y[-1]
        )
        if ends_low and final_size.warn_if_below(self._end_of_curve(), self.counts, stacklevel=4):
            return
        if self._misses_plainly:
            largest = number(round(np.abs(self._fitted_counts - y).max()))
            message = f"{self._TITLE} misses the counts by up to {largest} cases. {remedy}"
            warnings.warn(message, DataWarning, stacklevel=3)

    @property
    def _misses_plainly(self) -> bool:
        y = self.counts.to_numpy()
        misses = self._fitted_counts - y
        # One report may lie far from a right curve, so we judge the other kinds by their sums.
        if is_plain_miss(np.abs(self._totals(misses)).max(), self._totals(y).max()):
            return True
        squares = misses @ misses
        return bool(misses[1:] @ misses[:-1] > IN_RUNS * squares > 0 and self._explained < POOR_FIT)

    def _end_of_curve(self) -> float:
        return max(self.best_values[self._CEILING], self._fitted_counts[-1])
