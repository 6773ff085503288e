"""What the fits of the four papers have in common."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since, to_dates
from epi_helpers.common.summary import Summarised
from epi_helpers.common.types import Date, Dates
from epi_helpers.common.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS = 200  # so that a curve through weekly counts is still smooth


class Fit(Summarised):
    """A model fitted to dated `counts`. A subclass gives `params`, and its values by day."""

    counts: pd.Series
    _QUANTITY: ClassVar[str] = "Cumulative cases"

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.counts.index[0]

    def _on_days(self, days: np.ndarray) -> pd.Series | pd.DataFrame:
        """Compute the model so many days after `_day_zero`."""
        raise NotImplementedError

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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the counts as points, and the fit as a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new pyplot figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from epi_helpers.common import drawing  # matplotlib is slow to import

        ax = ax or drawing.pyplot_axes()
        self._draw(ax, pd.date_range(self.counts.index[0], self.counts.index[-1], CURVE_POINTS))
        drawing.label_dated_axes(ax, self._QUANTITY)
        return ax

    def _draw(self, ax: "Axes", dates: pd.DatetimeIndex) -> None:
        """Draw the counts, and the curve on these dates."""
        from epi_helpers.common import drawing

        drawing.points(ax, self.counts)
        drawing.line(ax, self._fitted(dates), "Fitted")


def parameter_table(values: dict[str, float], undetermined: set[str]) -> pd.Series:
    """Make a fit's `params`, with NaN for each value that the counts do not determine."""
    table = pd.Series(values, dtype=float, name="value").rename_axis("parameter")
    return table.mask(table.index.isin(undetermined))


def shown(value: float) -> str:
    """Write a value of `params` for a fit's summary."""
    return "not determined" if np.isnan(value) else number(value)
