"""Dated series of cumulative counts: checking them, and turning dates into days."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError, InputError
from epi_helpers.common.types import Date, Dates
from epi_helpers.common.wording import some

DAY = pd.Timedelta(days=1)
NO_REGION = "all"  # the region of counts that name none


def to_date(value: Date, name: str = "date") -> pd.Timestamp:
    """Read a date object, or text in ISO form. Other spellings, such as 01/02, are refused."""
    try:
        date = pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        date = pd.NaT
    if pd.isna(date):
        raise InputError(f"{name} must be a date such as 2020-03-27, not {str(value)!r}")
    return date.tz_localize(None).normalize()


def days_since(origin: pd.Timestamp, dates: Dates) -> np.ndarray:
    """Count the days from `origin` to each of the dates."""
    return np.asarray((pd.to_datetime(dates) - origin) / DAY, dtype=float)


def days_spanned(counts: pd.Series) -> float:
    """Count the days from the first of some dated counts to the last."""
    return (counts.index[-1] - counts.index[0]) / DAY


def checked(counts: pd.Series, at_least: int) -> pd.Series:
    """Return the known counts in date order, or raise a `FitError` that says what is wrong."""
    if not isinstance(counts, pd.Series) or not isinstance(counts.index, pd.DatetimeIndex):
        raise FitError("counts must be a pandas Series with dates as its index")
    known = counts
    # The copy is skipped where it would change nothing, since forecasts check thousands of series.
    if counts.dtype != float or counts.hasnans or not counts.index.is_monotonic_increasing:
        try:
            known = counts.dropna().astype(float).sort_index()
        except (TypeError, ValueError) as error:
            raise FitError(f"counts must be numbers: {error}") from None
    if known.index.has_duplicates or known.index.hasnans:
        raise FitError("dates are repeated or missing; pass one region's counts from one source")
    values = known.to_numpy()
    if not (np.isfinite(values) & (values >= 0)).all():
        raise FitError("counts must be finite numbers, zero or more")
    if len(known) < at_least:
        raise FitError(f"too few points: {len(known)} counts, and this needs at least {at_least}")
    return known


def rising(counts: pd.Series, at_least: int) -> pd.Series:
    """Check counts as `checked` does, and also require that they grow."""
    known = checked(counts, at_least)
    if known.iloc[-1] <= known.iloc[0]:
        raise FitError(
            "the counts are flat or falling: the last cumulative count is not above the first"
        )
    return known


def new_cases(counts: pd.Series) -> pd.DataFrame:
    """List each report after the first: its `new` cases, the `days` it covers, and `per_day`."""
    known = counts.dropna()
    new = known.diff()
    days = known.index.to_series().diff() / DAY
    return pd.DataFrame({"new": new, "days": days, "per_day": new / days}).iloc[1:]


def spread_backlog(counts: pd.Series, date: Date) -> pd.Series:
    """Share the backlog in one report among the earlier reports, in proportion to their cases.

    The backlog is what the report holds above the mean of its two neighbours.
    """
    date = to_date(date)
    known = counts.dropna().astype(float)
    reports = new_cases(known)
    if date not in reports.index[1:-1]:
        raise InputError(f"a backlog on {date:%Y-%m-%d} needs reports before and after it")
    row = reports.index.get_loc(date)
    usual_per_day = reports.per_day.iloc[[row - 1, row + 1]].mean()
    backlog = reports.new.iloc[row] - usual_per_day * reports.days.iloc[row]
    gained = known[known.index < date] - known.iloc[0]
    return known.add(backlog * gained / gained.iloc[-1], fill_value=0)


def last_days(counts: pd.Series, days: int, at_least: int) -> pd.Series:
    """Keep the counts of the last so many days, or the last `at_least` reports if they are more."""
    within = int(np.sum(counts.index >= counts.index[-1] - days * DAY))
    return counts.iloc[-max(within, at_least) :]


def daily(counts: pd.Series) -> np.ndarray:
    """Give a cumulative count for every day, by spreading each report evenly over its gap."""
    days = counts.index.values.astype("datetime64[D]").astype(int)
    return np.interp(np.arange(days[0], days[-1] + 1), days, counts.to_numpy())


def regional(cases: pd.DataFrame | pd.Series) -> Iterator[tuple[str, pd.Series]]:
    """Yield each region's name and confirmed cases, from a table of `read_cases` or one series."""
    if isinstance(cases, pd.Series):
        has_time_zone = getattr(cases.index, "tz", None)
        yield NO_REGION, cases.tz_localize(None) if has_time_zone else cases
        return
    if not isinstance(cases, pd.DataFrame) or not {"date", "region", "confirmed"} <= set(cases):
        raise InputError(
            "cases must be a Series of dated counts, or a table with date, region and confirmed"
        )
    if cases.confirmed.isna().all():
        raise InputError(
            "there are no confirmed counts; to analyse another count, name it, as in "
            "--column deaths"
        )
    dates = pd.DatetimeIndex(cases.date).tz_localize(None)
    confirmed = cases.confirmed.to_numpy()
    for region, rows in cases.groupby("region", observed=True).indices.items():
        yield region, pd.Series(confirmed[rows], dates[rows])


def single_region(cases: pd.DataFrame | pd.Series) -> tuple[str, pd.Series]:
    """Return the name and the confirmed cases of the only region, and refuse several."""
    found = list(regional(cases))
    if len(found) > 1:
        names = some(name for name, _ in found)
        raise InputError(f"there are {len(found)} regions: {names}; choose one with --region")
    return found[0]


class Counted(NamedTuple):
    """What `read_cases` knows of the column `confirmed`."""

    measure: str  # "confirmed", "deaths" or "recovered"
    summed: bool  # the totals were added up from new counts
    by_event: bool  # the dates are those of onset, specimen or death, and not of the report


def counted(cases: pd.DataFrame | pd.Series) -> Counted:
    """Look up what `read_cases` noted about its table."""
    facts = getattr(cases, "attrs", {}).get("counted", {})
    return Counted(
        measure=facts.get("measure", "confirmed"),
        summed=facts.get("kind") in ("new", "rows"),
        by_event=bool(facts.get("by_event")),
    )
