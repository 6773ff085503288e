"""Numbers, intervals, dates and lists in words, rounded to digits that hold on any processor."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd


def number(value: Any, digits: int = 3) -> str:
    """A whole number in full, and any other to `digits` significant digits."""
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "unbounded"
    if value == round(value):
        return f"{round(value):,}"
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) < 1e-4:
        return f"{rounded:.{digits - 1}e}"
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def interval(ends: tuple[float, float], digits: int = 3) -> str:
    """ "a to b", or "a or more" where there is no upper end."""
    low, high = ends
    if math.isinf(low):
        return "unbounded"
    return (
        f"{number(low, digits)} or more"
        if math.isinf(high)
        else f"{number(low, digits)} to {number(high, digits)}"
    )


def day(date: Any) -> str:
    """A date such as "7 Feb 2020"; "never" for a missing one."""
    return "never" if pd.isna(date) else f"{pd.Timestamp(date).day} {pd.Timestamp(date):%b %Y}"


def period(dates: Any) -> str:
    """From the first of some dates to the last, such as "20 Jan to 17 Feb 2020"."""
    first, last = day(dates[0]), day(dates[-1])
    return f"{first[:-5] if first[-4:] == last[-4:] else first} to {last}"


def count_on(counts: pd.Series, date: Any) -> str:
    """The last count up to a date, such as "67,802 on 31 Mar 2020"."""
    known = counts.dropna().loc[:date]
    return f"{number(known.iloc[-1])} on {day(known.index[-1])}"


def some(names: Iterable[object], most: int = 6) -> str:
    """The first few names, quoted, and how many more there are."""
    names = list(names)
    listed = ", ".join(repr(str(name)[:60] + "…" * (len(str(name)) > 60)) for name in names[:most])
    return listed + (f" and {len(names) - most} more" if len(names) > most else "")
