"""Dated series of cumulative counts, and the one check that every fit applies to them."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.dates import DAY, to_date, to_dates
from epi_helpers.common.errors import DataWarning, FitError, InputError
from epi_helpers.common.options import option
from epi_helpers.common.types import Date
from epi_helpers.common.wording import day, number, some

NO_REGION = "all"  # the region of counts that name none
NOUN = {"confirmed": "case", "deaths": "death", "recovered": "recovery"}
NOUNS = {"confirmed": "cases", "deaths": "deaths", "recovered": "recoveries"}
# Totals are revised downwards now and then. Counts that fall this often, and by this share of their
# highest value in all, are of another kind.
FREQUENT_FALLS = 3
LARGE_FALL = 0.05
# They are still totals, with corrections, if they fall in few of their moves and end near the top.
RARE_FALLS = 0.15
NEAR_THE_HIGHEST = 0.8
FEW_CASES = 2  # a gap that deserves no warning


def days_spanned(counts: pd.Series) -> float:
    """Count the days from the first of some dated counts to the last."""
    return (counts.index[-1] - counts.index[0]) / DAY


def by_date(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Index a series or one region's table by its dates, in order, or raise a `FitError`."""
    if isinstance(counts, pd.DataFrame):
        if "region" in counts and counts["region"].nunique() > 1:
            raise FitError(f"the table has several regions: {some(counts['region'].unique())}")
        if "date" in counts:
            counts = counts.set_index("date")
    wanted = "counts must be a pandas Series or DataFrame with dates as its index"
    if not isinstance(counts, pd.Series | pd.DataFrame):
        raise FitError(wanted)
    try:
        dates = to_dates(counts.index)
    except InputError as error:
        raise FitError(f"{wanted}: {error}") from None
    # Copies are skipped where they would change nothing, since forecasts check thousands of series.
    if dates is not counts.index:
        counts = counts.set_axis(dates)
    return counts if dates.is_monotonic_increasing else counts.sort_index(kind="stable")


def checked(
    counts: pd.Series | pd.DataFrame, at_least: int, column: str = "confirmed"
) -> pd.Series:
    """Return the known counts as floats in date order, or raise a `FitError` that says why not.

    Of a table, it takes the given column.
    """
    known = by_date(counts)
    if isinstance(known, pd.DataFrame):
        if list(known.columns).count(column) != 1:
            raise FitError(f"the table needs one column {column!r}, and has {some(known.columns)}")
        known = known[column]
    if known.dtype != float or known.hasnans:
        try:
            known = known.dropna().astype(float).dropna()
        except (TypeError, ValueError) as error:
            raise FitError(f"counts must be numbers: {error}") from None
    if known.index.has_duplicates or known.index.hasnans:
        raise FitError("dates are repeated or missing; pass one region's counts from one source")
    values = known.to_numpy()
    is_count = np.isfinite(values) & (values >= 0)
    if not is_count.all():
        at = is_count.argmin()
        raise FitError(
            f"counts must be finite numbers, zero or more, and that of {known.index[at]:%Y-%m-%d} "
            f"is {values[at]:g}"
        )
    if len(known) < at_least:
        raise FitError(f"too few points: {len(known)} counts, and this needs at least {at_least}")
    return known


def from_first_case(known: pd.Series, at_least: int) -> pd.Series:
    """Leave out the zeros before the first case, which say only when the file began."""
    zeros = int(np.argmax(known.to_numpy() > 0))
    if len(known) - zeros < at_least:
        raise FitError(
            f"too few points: {len(known) - zeros} counts from the first case on, and this needs "
            f"at least {at_least}"
        )
    return known.iloc[zeros:] if zeros else known


def with_active(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Compute the active cases of a table that has no column `active`. Leave other counts."""
    if isinstance(counts, pd.Series) or "active" in counts:
        return counts
    confirmed, recovered, deaths = (
        checked(counts, at_least=0, column=name) for name in ("confirmed", "recovered", "deaths")
    )
    active = confirmed - recovered - deaths
    if (active < 0).any():
        date = active.idxmin()
        raise FitError(
            f"on {day(date)}, the recoveries and deaths ({number(recovered[date] + deaths[date])}) "
            f"exceed the confirmed cases ({number(confirmed[date])}); correct or leave out that row"
        )
    return active


def totals_to_fit(
    counts: pd.Series | pd.DataFrame, at_least: int, keep_zeros: bool = False
) -> pd.Series:
    """Check cumulative counts for a fit: they must rise, and they begin with the first case."""
    known = checked(counts, at_least)
    warn_if_new_cases(known, stacklevel=4)
    known = known if keep_zeros else from_first_case(known, at_least)
    require_rising(known)
    return known


def warn_if_new_cases(
    known: pd.Series, what: str = "These counts", stacklevel: int = 3, advice: str = ""
) -> None:
    """Warn of counts that fall often and far: they are new cases, or have large corrections."""
    values = known.to_numpy()
    falls = np.maximum(values[:-1] - values[1:], 0)
    times = np.count_nonzero(falls)
    is_frequent = times >= FREQUENT_FALLS and falls.sum() > LARGE_FALL * values.max()
    is_steep = falls.max(initial=0) > max((1 - NEAR_THE_HIGHEST) * values.max(), FEW_CASES)
    if not (is_frequent or is_steep):
        return
    largest = f"by {number(falls.max())}, on {day(known.index[falls.argmax() + 1])}"
    falls_rarely = times < RARE_FALLS * np.count_nonzero(np.diff(values))
    if not is_frequent:
        message = f"{what} fall {largest}, which a total should not. Check them there. {advice}"
    elif falls_rarely and values[-1] > NEAR_THE_HIGHEST * values.max():
        message = (
            f"{what} have {times} corrections, in which the total falls. The largest is {largest}. "
            "They are fitted as they stand."
        )
    else:
        message = (
            f"{what} fall {times} times, so they look like new cases and not cumulative totals. "
            + (advice or "If they are new cases, pass counts.sort_index().cumsum().")
        )
    warnings.warn(message.strip(), DataWarning, stacklevel)


def are_rates(known: pd.Series) -> bool:
    """Say whether counts are mostly fractions, as rates and averages are."""
    first, last = known.to_numpy()[[0, -1]]
    if first > 0 and first == round(first) and last == round(last):
        return False  # whole counts, among which a backlog may have been spread
    new = np.diff(known.to_numpy())
    new = new[new != 0]
    return bool(np.count_nonzero(np.abs(new - new.round()) > 1e-6) > len(new) / 2)


def warn_if_rates(known: pd.Series, stacklevel: int = 3) -> None:
    """Warn of rates and averages, where a method judges chance by the size of the counts."""
    if are_rates(known):
        warnings.warn(
            "These counts are not whole numbers, so they may be rates or averages. This method "
            "judges chance by the number of cases, so its intervals would be wrong. Pass whole "
            "counts of cases; for a rate per 100,000, that is rate * population / 100_000.",
            DataWarning,
            stacklevel,
        )


def require_rising(known: pd.Series, advice: str = "") -> None:
    """Refuse cumulative counts that do not grow."""
    values = known.to_numpy()
    if values[-1] <= values[0]:
        message = "the counts are flat or falling: the last cumulative count is not above the first"
        raise FitError(f"{message}. {advice}" if advice else message)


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
    known = checked(counts, at_least=1)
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
            + option("column", "deaths")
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
        raise InputError(
            f"there are {len(found)} regions: {names}; choose one with {option('region')}"
        )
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
