"""Numbers, intervals, dates and lists in words, rounded to digits that hold on any processor."""

import math
from collections.abc import Iterable

import pandas as pd

from epi_helpers.common.types import Date, Dates, Interval

SMALLEST_PLAIN_NUMBER = 1e-4  # smaller ones are written with an exponent
LONGEST_NAME = 60  # characters that a message quotes


def number(value: float, digits: int = 3) -> str:
    """Write a whole number in full, and round any other.

    Parameters
    ----------
    value : float
        The number.
    digits : int
        The significant digits to keep, if it is not whole.

    Returns
    -------
    str
        The number with thousands separators. NaN is "unknown", and infinity is "unbounded".

    Examples
    --------
    >>> number(67802), number(0.21199)
    ('67,802', '0.212')
    """
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "unbounded"
    if value == round(value):
        return f"{round(value):,}"
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) < SMALLEST_PLAIN_NUMBER:
        return f"{rounded:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(rounded)))
    decimals = max(0, digits - 1 - magnitude)
    return f"{rounded:,.{decimals}f}"


def interval(ends: Interval, digits: int = 3) -> str:
    """Write an interval in words.

    Parameters
    ----------
    ends : pair of float
        The lower and the upper end.
    digits : int
        The significant digits to keep, as in `number`.

    Returns
    -------
    str
        "a to b", or "a or more" where there is no upper end, or "unbounded" where there is no
        lower end.
    """
    low, high = ends
    if math.isinf(low):
        return "unbounded"
    if math.isinf(high):
        return f"{number(low, digits)} or more"
    return f"{number(low, digits)} to {number(high, digits)}"


def day(date: Date) -> str:
    """Write a date in words.

    Parameters
    ----------
    date : str or date
        The date.

    Returns
    -------
    str
        Such as "7 Feb 2020", or "never" if the date is missing.
    """
    if pd.isna(date):
        return "never"
    timestamp = pd.Timestamp(date)
    return f"{timestamp.day} {timestamp:%b %Y}"


def period(dates: Dates) -> str:
    """Write the span from the first of some dates to the last.

    Parameters
    ----------
    dates : sequence of dates
        The dates, in order.

    Returns
    -------
    str
        Such as "20 Jan to 17 Feb 2020".
    """
    first, last = day(dates[0]), day(dates[-1])
    last_year = last.split()[-1]
    return f"{first.removesuffix(f' {last_year}')} to {last}"


def count_on(counts: pd.Series, date: Date) -> str:
    """Write the last known count up to a date.

    Parameters
    ----------
    counts : pandas.Series
        Counts, with dates as the index.
    date : str or date
        The last date to look at.

    Returns
    -------
    str
        Such as "67,802 on 31 Mar 2020".
    """
    known = counts.dropna().loc[:date]
    return f"{number(known.iloc[-1])} on {day(known.index[-1])}"


def some(names: Iterable[object], most: int = 6) -> str:
    """Quote the first few names, and say how many more there are."""
    texts = [str(name) for name in names]
    listed = ", ".join(repr(_shortened(text)) for text in texts[:most])
    if len(texts) > most:
        return f"{listed} and {len(texts) - most} more"
    return listed


def _shortened(text: str) -> str:
    """Cut a long name short."""
    return text if len(text) <= LONGEST_NAME else text[:LONGEST_NAME] + "…"
