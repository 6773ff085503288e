"""Words for what a row counts, and for dates and rates that are no finer than its reports."""

import pandas as pd

from epi_helpers.common.wording import day
from epi_helpers.own_data.surveillance.prepare import MONTHLY
from epi_helpers.series import DAY
from epi_helpers.series import NOUNS as NOUNS

DAYS_IN = {"day": 1, "week": 7, "month": 365.25 / 12}
HALF_A_MONTH = 14 * DAY


def period_of(row: pd.Series) -> str:
    """Name the period by which the row's counts are quoted: a week, a month or a report."""
    return "week" if row.period == "day" else row.period


def rate_unit(row: pd.Series) -> str:
    """Name the time per which the row's growth is quoted."""
    return "week" if row.period_days < MONTHLY else "month"


def last_day(row: pd.Series, date: pd.Timestamp) -> str:
    """Write the end of a period. A total of 1 March closes February."""
    return f"{date - HALF_A_MONTH:%b %Y}" if row.period == "month" else day(date)


def first_day(row: pd.Series, date: pd.Timestamp) -> str:
    """Write the start of a period."""
    return f"{date:%b %Y}" if row.period == "month" else day(date)


def period_to(row: pd.Series, date: pd.Timestamp) -> str:
    """Name the period that ends on a date, as in "the week to 7 Jun 2020"."""
    if row.period == "month":
        return last_day(row, date)
    return f"the week to {day(date)}" if period_of(row) == "week" else f"the report of {day(date)}"
