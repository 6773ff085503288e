"""What the fits of the four papers have in common."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since, to_date, to_dates
from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.types import Date, Dates, Interval
from epi_helpers.series import warn_if_rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS = 200  # so that a curve through weekly counts is still smooth
PLAIN_MISS = 0.2  # of the largest count
BY_CHANCE = 3  # standard errors of a Poisson count


class Fit(Summarised):
    """A model fitted to dated `counts`. A subclass gives `params`, their ends and its curve."""

    counts: pd.Series
    kind: str = "cumulative"
    _NEEDS_WHOLE_CASES: ClassVar[bool] = True  # to judge the noise

    @property
    def _quantity(self) -> str:
        return f"{self.kind.capitalize()} cases"

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.counts.index[0]

    def _on_days(self, days: np.ndarray) -> pd.Series | pd.DataFrame:
        """Compute the model so many days after `_day_zero`."""
        raise NotImplementedError

    @property
    def params(self) -> pd.Series:
        """The parameters by name, with NaN for each that the counts do not determine."""
        raise NotImplementedError

    def _ends(self) -> dict[str, Interval]:
        """Find the 95% interval of each parameter that has one."""
        raise NotImplementedError

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the lower and the upper end of the curve's 95% band, so many days after day 0."""
        raise NotImplementedError

    def band(self, dates: Dates) -> pd.DataFrame:
        """Find the 95% band of the fitted curve, date by date.

        Like `intervals`, it covers only the noise in the reports. It is no forecast of the counts,
        since it does not start from the last of them.

        Parameters
        ----------
        dates : sequence of dates
            Any dates, within the fitted ones or beyond them.

        Returns
        -------
        pandas.DataFrame
            The `low` and the `high` end on each date. An end that the counts do not determine is
            infinite or NaN.
        """
        index = dates if isinstance(dates, pd.DatetimeIndex) else to_dates(dates)
        self._warn_if_rates()
        low, high = self._band(days_since(self._day_zero, index))
        return pd.DataFrame({"low": low, "high": high}, index)

    def intervals(self) -> pd.DataFrame:
        """Give each parameter with its 95% interval.

        The intervals cover noise in the reports. They do not cover chance in transmission, or a
        wrong model. A curve's ceiling is a parameter like the others, and may lie below the count.

        Returns
        -------
        pandas.DataFrame
            The rows of `params`, with the columns `estimate`, `low` and `high`. An end that the
            counts do not determine is infinite or NaN, as are both ends of a value that was held.
        """
        self._warn_if_rates()
        params = self.params
        ends = self._ends()
        rows = [(value, *ends.get(name, (np.nan, np.nan))) for name, value in params.items()]
        return pd.DataFrame(np.array(rows), params.index, ["estimate", "low", "high"])

    def _warn_if_rates(self) -> None:
        if self._NEEDS_WHOLE_CASES:
            warn_if_rates(self.counts, stacklevel=4)

    def _fitted(self, dates: Dates) -> pd.Series:
        """Compute what the model says of the quantity in `counts`."""
        return self(dates)

    def __call__(self, dates: Date | Dates) -> Any:
        """Compute the fitted model on any dates, within the fitted ones or beyond them.

        Parameters
        ----------
        dates : date or sequence of dates
            Date objects, or text such as "2021-04-05" or "5 April 2021".

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The model's values by date. A single date gives its one value, or its one row.

        Raises
        ------
        InputError
            If a date is a number, or is ambiguous as "01/04/2021" is.
        """
        # The caller's own index is kept, with its time zone, so that the result lines up with it.
        index = dates if isinstance(dates, pd.DatetimeIndex) else to_dates(dates)
        values = self._on_days(days_since(self._day_zero, index)).set_axis(index)
        return values if pd.api.types.is_list_like(dates) else values.iloc[0]

    @property
    def residuals(self) -> pd.Series:
        """The observed counts less the fitted ones, by date."""
        return (self.counts - self._fitted(self.counts.index)).rename("residual")

    def to_frame(self) -> pd.DataFrame:
        """Put the counts beside the fit.

        Returns
        -------
        pandas.DataFrame
            The `observed` and the `fitted` count on each fitted date.
        """
        columns = {"observed": self.counts, "fitted": self._fitted(self.counts.index)}
        return pd.DataFrame(columns).rename_axis("date")

    def plot(self, ax: "Axes | None" = None, *, until: Date | None = None) -> "Axes":
        """Draw the counts as points, and the fit as a line with its 95% band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new pyplot figure is made.
        until : str or date, optional
            Carry the line on to this date, as a forecast. By default it ends with the counts.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from epi_helpers.common import drawing  # matplotlib is slow to import

        first = self.counts.index[0]
        last = self.counts.index[-1] if until is None else to_date(until, "until")
        if last <= first:
            raise InputError(f"until must be after the first fitted date, {first:%Y-%m-%d}")
        ax = ax or drawing.pyplot_axes()
        self._draw(ax, pd.date_range(first, last, CURVE_POINTS))
        drawing.label_dated_axes(ax, self._quantity)
        return ax

    def _draw(self, ax: "Axes", dates: pd.DatetimeIndex) -> None:
        """Draw the counts, and the curve on these dates."""
        from epi_helpers.common import drawing

        drawing.points(ax, self.counts)
        drawing.line(ax, self._fitted(dates), "Fitted")
        drawing.band(ax, self.band(dates))


def parameter_table(values: dict[str, float], undetermined: set[str]) -> pd.Series:
    """Make a fit's `params`, with NaN for each value that the counts do not determine."""
    known = [np.nan if name in undetermined else value for name, value in values.items()]
    return pd.Series(known, pd.Index(list(values), name="parameter"), float, name="value")


def is_plain_miss(miss: float, highest: float) -> bool:
    """Say whether a miss is large beside the highest count, and beyond chance."""
    return bool(miss > max(PLAIN_MISS * highest, BY_CHANCE * np.sqrt(abs(highest))))
