"""The two charts of a user's counts: new cases with the forecast, and the doubtful reports."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epi_helpers.common import drawing
from epi_helpers.own_data.outbreak.units import HALF_A_MONTH
from epi_helpers.own_data.surveillance.history import history
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates, to_days
from epi_helpers.own_data.surveillance.screening import UNKNOWN
from epi_helpers.series import DAY

MOST_PERIODS = 26  # half a year of weeks shows a wave, and leaves room for the forecast
FEWEST_PERIODS = 3
FORECAST_ROOM = 4  # times the highest count; a forecast may run off the chart above that
MANY_ROWS = 200  # more than these need smaller dots


def new_cases(
    prepared: Prepared,
    noun: str,
    complete_until: pd.Timestamp,
    forecast: pd.DataFrame,
    weeks_before: int = MOST_PERIODS,
) -> Axes:
    """Draw the new cases of each week or month, without backlogs, and a forecast.

    Parameters
    ----------
    prepared : Prepared
        The reports.
    noun : str
        What they count, such as "cases".
    complete_until : pandas.Timestamp
        The last complete report. Later periods are marked.
    forecast : pandas.DataFrame
        One row per week and one column per quantile. It may be empty.
    weeks_before : int
        How many weeks or months to show before the forecast.

    Returns
    -------
    matplotlib.axes.Axes
        The chart.
    """
    last_complete = int(to_days(complete_until))
    past = history(prepared, last_complete)
    counts = pd.Series(past.new, to_dates(past.edges[1:]))
    if past.unit == "week" and len(counts) > 1 and past.edges[1] - past.edges[0] < 7:
        counts = counts.iloc[1:]  # only a part of a week
    if past.unit == "month":  # so that each point stands above the name of its month
        counts.index = (counts.index - HALF_A_MONTH).to_period("M").to_timestamp()
    later = _after(prepared, last_complete, round(past.usual_days))
    if forecast.empty:
        counts = counts.iloc[-weeks_before:]
    else:
        shown = slice(forecast.index[0] - 7 * weeks_before * DAY, forecast.index[-1])
        counts = counts.loc[shown]
        later = later.loc[shown]

    unit = past.unit
    if forecast.empty and len(counts) < FEWEST_PERIODS:  # so few weeks would show nothing
        reports = prepared.reports[prepared.trusted]
        unit = "day" if (reports.days == 1).all() else "report"
        counts = reports.new[:complete_until]
        later = reports.new[complete_until + DAY :]
    if not forecast.empty:  # it is weekly, whatever the reports are
        unit = "week"
        counts = counts * 7 / past.usual_days
        later = later * 7 / past.usual_days
    ax = drawing.panels(ylabel=f"New {noun} per {unit}")
    label = "Reported" if prepared.trusted.all() else "Reported, with faults evened out"
    drawing.points(ax, counts, label, linestyle="-", linewidth=0.7)
    drawing.points(ax, later, "May be incomplete", drawing.ORANGE, marker="v")
    highest = max([1, *counts, *later])
    if len(forecast) == 1:  # a line and its bands need some width
        forecast = pd.concat([forecast.shift(days, "D") for days in (-1, 1)])
    if not forecast.empty:
        drawing.line(ax, forecast[0.5], "Forecast")
        drawing.band(ax, forecast[[0.25, 0.75]], "50%", alpha=0.3)
        drawing.band(ax, forecast[[0.025, 0.975]], "95%", alpha=0.12)
        highest = np.clip(forecast[0.75].max(), highest, FORECAST_ROOM * highest)
        highest = max(highest, forecast[0.5].iloc[0])
    ax.set_ylim(0, 1.1 * highest)
    return ax


def _after(prepared: Prepared, last_complete: int, days: int) -> pd.Series:
    """Give the new cases of the periods that end with the last trusted report, if it is doubted."""
    if prepared.recent_silence(prepared.rows[-1]):
        last_complete = prepared.latest[-1]
    ends = np.arange(prepared.latest[-1], max(last_complete, prepared.start + days - 1), -days)[
        ::-1
    ]
    at = ends - prepared.start
    return pd.Series(np.maximum(prepared.daily[at] - prepared.daily[at - days], 0), to_dates(ends))


def caption(ax: Axes, forecast: pd.DataFrame) -> str:
    """Describe the chart `ax` of `new_cases`, which was drawn with this `forecast`."""
    if forecast.empty:
        return f"{ax.get_ylabel()}, without backlogs."
    _, top = ax.get_ylim()
    cut = " The ranges run off the top." if forecast[0.975].max() > top else ""
    return f"{ax.get_ylabel()}, without backlogs, and our forecast with its ranges.{cut}"


def reports(prepared: Prepared, noun: str, complete_until: pd.Timestamp) -> np.ndarray:
    """Draw the totals above the new cases of each report, and mark those that are set aside.

    Parameters
    ----------
    prepared, noun, complete_until
        As for `new_cases`.

    Returns
    -------
    numpy.ndarray
        The two panels.
    """
    table = prepared.reports
    is_known = table.fault != UNKNOWN
    is_complete = table.index <= complete_until
    last_row = prepared.last_row_used(prepared.rows[-1])
    rows = to_dates(prepared.rows[1 : prepared.row_on(last_row) + 1])
    without_report = pd.Series(0, rows.difference(table.index[is_known]))
    is_daily = prepared.usual_gap(last_row) == 1
    new = table.per_day if is_daily else table.new
    used = new[table.trusted & is_complete]
    ceiling = 1.3 * max([1, *used])

    axes = above, below = drawing.panels(2, height=4.8)
    size = 3 if len(rows) < MANY_ROWS else 1.2
    drawing.points(above, prepared.totals, markersize=size)
    drawing.points(below, used, markersize=size)
    doubted = new[table.trusted & ~is_complete]
    drawing.points(below, doubted, "May be incomplete", drawing.ORANGE, marker="v")
    drawing.points(below, without_report, "No report", drawing.SKY, marker="|", markersize=7)
    faulty = new[~table.trusted & is_known].clip(0, ceiling)
    drawing.points(below, faulty, "Backlog or fall", drawing.RED, marker="x", markersize=8)
    above.set(ylabel=f"Cumulative {noun}")
    below.set(ylabel=f"New per {'day' if is_daily else 'report'}", xlim=above.get_xlim())
    return axes
