"""An outbreak's total: a prediction, unlike the ceiling of a curve, which is a parameter."""

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.fitting.levels import WEEK, Levels
from epi_helpers.fitting.result import Fit

# Real outbreaks fall more slowly than these curves do. So the upper end lets the last level of new
# cases go on: for so many weeks, or in a slow outbreak for so many times its length at its peak.
TAIL_WEEKS = 6
TAIL_LENGTHS = 1.5
STRAGGLERS = 3  # cases a week that may still come where none did (the "rule of three")


class OutbreakFit(Fit):
    """A fit whose curve levels off. A subclass says where, or why the counts do not tell."""

    @property
    def _why_no_total(self) -> str:
        raise NotImplementedError

    def _to_come(self, after: float) -> tuple[float, float]:
        """Give the cases that the curve has after some day, and half their 95% interval."""
        raise NotImplementedError

    def total(self) -> pd.Series:
        """Predict how many cases the outbreak will have when this wave has died down.

        The estimate is the cases counted, plus those that the curve has still to come. The range
        begins at the count. Its upper end allows for the noise, and for a slow tail: six more weeks
        at the level of the last one, or longer if the wave was slow. It allows for no new wave.

        Returns
        -------
        pandas.Series
            The `estimate`, and the `low` and the `high` end of a range that should hold 95% of real
            waves. If the counts do not determine the total, the estimate is NaN and the upper end
            is infinite. The fit's summary then says why.
        """
        counted = float(self.counts.iloc[-1])
        estimate, high = np.nan, np.inf
        if not self._why_no_total:
            self._warn_if_rates()
            to_come, margin = self._to_come(days_since(self._day_zero, self.counts.index)[-1])
            if np.isfinite(to_come):
                estimate = counted + to_come
                high = estimate + np.hypot(np.nan_to_num(margin), _slow_tail(self.counts))
        return pd.Series({"estimate": estimate, "low": counted, "high": high}, name="total")


def _slow_tail(counts: pd.Series) -> float:
    """Count the cases that a slow decline may still bring."""
    levels = Levels.of(counts)
    level = levels.sums[-1] / levels.span
    if levels.are_cases:
        level += STRAGGLERS / max(levels.span, WEEK)
    length = levels.totals[-1] / levels.sums.max() * levels.span
    return float(level * max(TAIL_WEEKS * WEEK, TAIL_LENGTHS * length))
