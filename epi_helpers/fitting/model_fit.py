"""The result of `fit_model`: a reader's function on the one grid of days that it always gets."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import some
from epi_helpers.fitting.curve_fit import CurveFit
from epi_helpers.fitting.function import ReadersFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAME_CURVE = 1e-4  # two calls give the same curve if they differ by less than this share,
A_TRACE = 1e-4  # or by less than so many cases
WIDER_STEP = 1e-3  # as a share of a parameter
ROUGH = 0.3  # the share by which the effect of that step may depart from the slope's,
NOTICEABLE = 1e-2  # unless it moves the curve by less than this share of the parameter's change
DAYS_AHEAD = 365  # by when a curve has reached its end, unless the outbreak is slow
LEVEL = 0.02  # it then rises by less than this share in the last tenth of that time
TOGETHER = 0.8  # the correlation of a ceiling with the curve's end


def is_same_curve(one: np.ndarray, other: np.ndarray) -> bool:
    """Compare two calls of a function, which a solver may make differ a little."""
    return bool(np.allclose(one, other, SAME_CURVE, A_TRACE, equal_nan=True))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelFit(CurveFit):
    """The result of `fit_model`. Call it with dates to get the fitted curve.

    A time of day is ignored. Before t = 0, a solver or a loop gives NaN.

    Attributes
    ----------
    counts : pandas.Series
        The counts that were fitted.
    kind : {"cumulative", "new", "active"}
        What they count.
    origin : pandas.Timestamp
        The date of t = 0, which is the first date that was given.
    """

    origin: pd.Timestamp
    _function: ReadersFunction
    _grid: np.ndarray  # the function's t, up to the last count
    _step_days: int

    _ARE_POSITIVE = False

    @property
    def _TITLE(self) -> str:  # type: ignore[override]
        return "T" + self._function.name[1:]

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.origin

    def _values(self, x: np.ndarray) -> dict[str, float]:
        return self._function.values(x)

    def _limits(self, name: str) -> Interval:
        return self._function.settings[name].min, self._function.settings[name].max

    @cached_property
    def _rows(self) -> np.ndarray | slice:
        """Where the counts lie on the grid."""
        return (
            slice(None) if len(self._grid) == len(self._t) else np.searchsorted(self._grid, self._t)
        )

    def _expected(self, x: np.ndarray) -> np.ndarray:
        return self._on_grid(self._grid, x)[self._rows]

    def _grid_until(self, last: float) -> np.ndarray:
        more = np.arange(1, np.ceil((last - self._grid[-1]) / self._step_days) + 1)
        return np.append(self._grid, self._grid[-1] + self._step_days * more)

    def _on_grid(self, grid: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Call the function. With the best values, it must still give the curve that we found."""
        if self._found is None or x is not self._found.x:
            return self._function.or_nan(grid, x)
        values = self._function(grid, x)
        if not is_same_curve(values[: len(self._grid)][self._rows], self._found.values):
            raise FitError(
                f"{self._function.name} no longer gives the curve that was fitted. A variable that "
                "it reads has changed since the fit, or its values depend on the last day in t. "
                "Pass such a variable as a held parameter, and fit again"
            )
        return values

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A solver starts at the first t and a loop steps with it, so t always runs from 0."""
        days = np.floor(days)
        grid = self._grid_until(np.max(days, initial=0))
        on_grid = self._on_grid(grid, x)
        values = np.interp(days, grid, on_grid, left=np.nan)
        is_early = days < 0
        if is_early.any():  # they count only if they do not change the curve after them
            longer = self._function.or_nan(np.append(np.unique(days[is_early]), grid), x)
            if is_same_curve(longer[-len(grid) :], on_grid):
                values[is_early] = longer[np.unique(days[is_early], return_inverse=True)[1]]
        return values

    def _on_days(self, days: np.ndarray) -> pd.Series:
        if np.isin(np.floor(days), self._t).all():
            return pd.Series(self._found.values[np.searchsorted(self._t, np.floor(days))])
        return super()._on_days(days)

    def _draw(self, ax: "Axes", dates: pd.DatetimeIndex) -> None:
        super()._draw(ax, dates.normalize().unique())

    # A function may be rough, as ours are not.

    @cached_property
    def _rough(self) -> list[str]:
        """The parameters whose slopes do not hold over a wider step."""
        x, values, slopes, _ = self._found
        sizes = np.where(x, np.abs(x), self._space.sizes) * self._space.free
        # Where a fine step changes nothing, a whole day may.
        steps = np.where(slopes.any(axis=1), WIDER_STEP * sizes, np.minimum(1, sizes / 2))
        steps[x + steps > self._space.high] *= -1

        def is_rough(step: np.ndarray) -> bool:
            moved = self._space.clip(x + step)
            by_slope = (moved - x) @ slopes
            gap = np.abs(self._expected(moved) - values - by_slope).max()
            least = NOTICEABLE * WIDER_STEP * np.abs(values).max()
            return bool(gap > max(ROUGH * np.abs(by_slope).max(), least))

        if not is_rough(steps):  # one call is enough for a smooth function
            return []
        each = zip(self._function.settings, np.diag(steps), strict=True)
        return [name for name, step in each if step.any() and is_rough(step)]

    def _ruled_out(self) -> dict[str, str]:
        if not self._rough:
            return {}
        return dict.fromkeys(self.best_values, f"the curve is not smooth in {some(self._rough)}")

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._rough or not self._found.converged:
            return np.full(len(days), np.nan), np.full(len(days), np.nan)
        return super()._band(np.floor(days))

    # We are not told which parameter is a ceiling, so we look where the curve ends.

    def _run_on(self, x: np.ndarray) -> np.ndarray:
        """Give the curve's running total, until long after the counts."""
        grid = self._grid_until(self._t[-1] + max(DAYS_AHEAD, 3 * self._t[-1]))
        days = np.arange(self._t[0], grid[-1], np.median(np.diff(self._t)))
        return self._totals(np.interp(days, grid, self._function.or_nan(grid, x)))

    def _end_of_curve(self) -> float:
        return np.maximum(self._run_on(self._found.x)[-1], self._fitted_counts[-1])

    @cached_property
    def _end(self) -> tuple[float, np.ndarray]:
        """Where that total levels off, and the gradient of that. It is NaN if it does not."""
        x = self._found.x
        self._expected(x)  # which fails if the function has changed
        totals = self._run_on(x)
        if not abs(totals[-1] - totals[-len(totals) // 10]) < LEVEL * totals[-1]:
            return np.nan, 0 * x
        slopes = self._space.slopes(lambda x: self._run_on(x)[-1:], x, totals[-1:], one_sided=True)
        return totals[-1], slopes[:, 0]

    def _as_ceiling(self, name: str) -> int:
        """Give 1 if a parameter sets an end that the counts do not determine, or -1 if inversely.

        Such a parameter moves with the end, and moves that more than it moves the fitted counts.
        """
        if not self._why_no_total or np.isnan(self._end[0]):
            return 0
        end, end_gradient = self._end
        gradient = self._certainty.gradient(name)
        both = np.array([gradient, end_gradient])
        covariance = both @ self._spread.covariance @ both.T
        scale = np.sqrt(max(covariance[0, 0] * covariance[1, 1], np.finfo(float).tiny))
        together = covariance[0, 1] / scale * np.sign(self.best_values[name])
        so_far = np.abs(self._totals(gradient @ self._found.slopes)).max()
        moves_the_counts = so_far / self._totals(self._fitted_counts)[-1]
        moves_the_end = abs(end_gradient @ gradient) / end
        is_ceiling = abs(together) > TOGETHER and moves_the_end > (1 - LEVEL) * moves_the_counts
        return int(np.sign(together)) if is_ceiling else 0

    def _keeps_its_estimate(self, name: str) -> bool:
        return bool(self._as_ceiling(name))

    def _interval(self, name: str) -> Interval:
        if name in self._why_undetermined or not (direction := self._as_ceiling(name)):
            return super()._interval(name)
        # As in `fit_logistic`, the curve may end anywhere from the count so far upwards.
        reached = self._totals(self._observed)[-1] / self._end[0]
        ends = self.best_values[name] * np.array([reached, np.inf]) ** direction
        low, high = np.clip(np.sort(ends), *self._limits(name))
        return low, high

    def _summary(self) -> Summary:
        heading, rows = super()._summary()
        if self._why_no_total:
            rows["Why the curve's end is no final size"] = self._why_no_total
        return Summary(heading, rows)
