"""Dated series of cumulative counts: checking them, and turning dates into days."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError, InputError
from epi_helpers.common.wording import some

DAY = pd.Timedelta(days=1)
NO_REGION = "all"  # the region of counts that name none


def to_date(value: Any, name: str = "date") -> pd.Timestamp:
    """A date object, or text in ISO form. Other spellings are refused, since 01/02 is ambiguous."""
    try:
        date = pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        date = pd.NaT
    if pd.isna(date):
        raise InputError(f"{name} must be a date such as 2020-03-27, not {str(value)!r}")
    return date.tz_localize(None).normalize()


def days_since(origin: pd.Timestamp, dates: Any) -> Any:
    """Days from `origin` to one date (a float) or to several (an array)."""
    days = (pd.to_datetime(dates) - origin) / DAY
    return days if np.isscalar(days) else np.asarray(days, dtype=float)


def checked(counts: pd.Series, at_least: int) -> pd.Series:
    """The known counts in date order, or a `FitError` that says why they cannot be fitted."""
    if not isinstance(counts, pd.Series) or not isinstance(counts.index, pd.DatetimeIndex):
        raise FitError("counts must be a pandas Series with dates as its index")
    try:
        is_ready = (
            counts.dtype == float and counts.index.is_monotonic_increasing and not counts.hasnans
        )
        known = counts if is_ready else counts.dropna().astype(float).sort_index()
    except (TypeError, ValueError) as error:
        raise FitError(f"counts must be numbers: {error}") from None
    if known.index.has_duplicates or known.index.hasnans:
        raise FitError("dates are repeated or missing; pass one region's counts from one source")
    if not (np.isfinite(known.to_numpy()) & (known.to_numpy() >= 0)).all():
        raise FitError("counts must be finite numbers, zero or more")
    if len(known) < at_least:
        raise FitError(f"too few points: {len(known)} counts, and this needs at least {at_least}")
    return known


def rising(counts: pd.Series, at_least: int) -> pd.Series:
    """As `checked`, for counts that must also grow."""
    known = checked(counts, at_least)
    if known.iloc[-1] <= known.iloc[0]:
        raise FitError(
            "the counts are flat or falling: the last cumulative count is not above the first"
        )
    return known


def new_cases(counts: pd.Series) -> pd.DataFrame:
    """For each report after the first: its `new` cases, the `days` it covers, and cases
    `per_day`.
    """
    known = counts.dropna()
    table = pd.DataFrame({"new": known.diff(), "days": known.index.to_series().diff() / DAY}).iloc[
        1:
    ]
    return table.assign(per_day=table.new / table.days)


def spread_backlog(counts: pd.Series, date: Any) -> pd.Series:
    """Share one report's excess, over the mean of its neighbours, among the earlier ones in
    proportion.
    """
    date, known = to_date(date), counts.dropna().astype(float)
    steps = new_cases(known)
    if date not in steps.index[1:-1]:
        raise InputError(f"a backlog on {date:%Y-%m-%d} needs reports before and after it")
    at = steps.index.get_loc(date)
    excess = steps.new.iloc[at] - steps.per_day.iloc[[at - 1, at + 1]].mean() * steps.days.iloc[at]
    gained = known[known.index < date] - known.iloc[0]
    return known.add(excess * gained / gained.iloc[-1], fill_value=0)


def last_days(counts: pd.Series, days: int, at_least: int) -> pd.Series:
    """The counts of the last so many days, or the last `at_least` reports where those are more."""
    within = int(np.sum(counts.index >= counts.index[-1] - days * DAY))
    return counts.iloc[-max(within, at_least) :]


def daily(counts: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A count for every day, with each report spread evenly over its gap; and which days were
    reported.
    """
    reported = counts.index.values.astype("datetime64[D]").astype(int)
    reported -= reported[0]
    return np.interp(np.arange(reported[-1] + 1), reported, counts.to_numpy()), reported


def regional(cases: pd.DataFrame | pd.Series) -> Iterator[tuple[str, pd.Series]]:
    """Each region's name and dated confirmed cases, from a table of `read_cases` or from one
    series.
    """
    if isinstance(cases, pd.Series):
        yield NO_REGION, cases.tz_localize(None) if getattr(cases.index, "tz", None) else cases
        return
    if not isinstance(cases, pd.DataFrame) or not {"date", "region", "confirmed"} <= set(
        cases.columns
    ):
        raise InputError(
            "cases must be a Series of dated counts, or a table with date, region and confirmed"
        )
    if cases.confirmed.isna().all():
        raise InputError(
            "there are no confirmed counts; to analyse another count, name it, as in --column "
            "deaths"
        )
    dates, confirmed = pd.DatetimeIndex(cases.date).tz_localize(None), cases.confirmed.to_numpy()
    for region, rows in cases.groupby("region", observed=True).indices.items():
        yield region, pd.Series(confirmed[rows], dates[rows])


def counted(cases: pd.DataFrame | pd.Series) -> tuple[str, bool, bool]:
    """From `read_cases`: what the counts measure, whether they were summed from new ones, and if
    dated by event.
    """
    facts = getattr(cases, "attrs", {}).get("counted", {})
    return (
        facts.get("measure", "confirmed"),
        facts.get("kind") in ("new", "rows"),
        bool(facts.get("by_event")),
    )


def single_region(cases: pd.DataFrame | pd.Series) -> tuple[str, pd.Series]:
    """As `regional`, where there must be just one."""
    found = list(regional(cases))
    if len(found) > 1:
        raise InputError(
            f"there are {len(found)} regions: {some(name for name, _ in found)}; choose one with "
            "--region"
        )
    return found[0]
