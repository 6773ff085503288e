"""Growth rates from the trusted reports, and the reproduction numbers that they imply."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.fitting.growth_rate import (
    FEWEST_REPORTS,
    RECENT_DAYS,
    RECENT_REPORTS,
    GrowthRate,
    growth_of_reports,
)
from epi_helpers.own_data.surveillance.incomplete import ABOUT_WEEKLY
from epi_helpers.own_data.surveillance.prepare import MONTHLY, Prepared, to_dates

LONG_WINDOW = 21  # days: a trend over more than this may have turned since
CLEAR_CHANGE = 1.4  # a factor between two counts that a reader would see at once

Rates = TypeVar("Rates", np.ndarray, pd.Series, pd.DataFrame)


class RecentGrowth(NamedTuple):
    """The growth of new cases in the reports after the day `since`."""

    growth: GrowthRate
    since: int


@lru_cache(maxsize=8)  # several questions about one series ask for the same spans
def growth_between(prepared: Prepared, first: int, last: int) -> GrowthRate:
    """Estimate the growth in the reports after the day `first`, up to the day `last`."""
    used = prepared.trusted & (prepared.end > first) & (prepared.end <= last)
    return growth_of_reports(prepared.end[used], prepared.days[used], prepared.new[used])


def recent_growth(prepared: Prepared, last: int) -> RecentGrowth:
    """Estimate the growth in the two weeks up to a day, or in six reports if they reach further."""
    is_used = prepared.trusted & (prepared.end <= last)
    starts = (prepared.end - prepared.days)[is_used]
    reports = max(int(np.sum(starts >= last - RECENT_DAYS)), RECENT_REPORTS - 1)
    if prepared.usual_gap(last) >= MONTHLY:  # half a year may hold a whole wave
        reports = _since_last_turn((prepared.new / prepared.days)[is_used][-reports:])
    first = int(starts[-reports:][0]) if len(starts) else prepared.start
    first = max(first, _resumed_on(prepared, last))
    return RecentGrowth(growth_between(prepared, first, last), first)


def _since_last_turn(rates: np.ndarray) -> int:
    """Count the last reports that move in one direction, but no fewer than a rate needs."""
    directions = np.sign(np.diff(rates))[::-1]
    turns = np.flatnonzero(directions != directions[:1])
    return max(int(turns[0]) + 1 if len(turns) else len(rates), FEWEST_REPORTS)


def _resumed_on(prepared: Prepared, last: int) -> int:
    """Give the first day after the last long silence, across which no growth is measured."""
    ends = (silence.after for silence in prepared.silences if silence.after <= last)
    return max(ends, default=prepared.start)


def growth_before_a_break(prepared: Prepared, last: int) -> RecentGrowth:
    """As `recent_growth`, but over four weeks if two show no clear trend and point the same way."""
    recent = recent_growth(prepared, last)
    since = max(last - 2 * RECENT_DAYS, _resumed_on(prepared, last))
    if recent.growth.trend != "unclear" or since >= recent.since:
        return recent
    longer = growth_between(prepared, since, last)
    is_within = recent.growth.low < longer.rate < recent.growth.high
    points_the_same_way = recent.growth.rate * longer.rate > 0
    if is_within and points_the_same_way and longer.trend != "unclear":
        return RecentGrowth(longer, since)
    return recent


def last_turn(prepared: Prepared, last: int, since: int) -> str:
    """Where a growth rate spans many weeks, say how its last three reports clearly move.

    The answer is "rising", "falling" or "".
    """
    used = np.flatnonzero(prepared.trusted & (prepared.end > since) & (prepared.end <= last))[-3:]
    if last - since <= LONG_WINDOW or len(used) < 3 or prepared.days[used].min() < ABOUT_WEEKLY:
        return ""
    cases = np.maximum(prepared.new[used], 0) + 1
    first, middle, final = cases / prepared.days[used]
    by_chance = 2 * np.sqrt(1 / cases[0] + 1 / cases[-1])  # two standard errors of the log ratio
    if abs(np.log(final / first)) < max(np.log(CLEAR_CHANGE), by_chance):
        return ""
    if first < middle < final:
        return "rising"
    return "falling" if first > middle > final else ""


def growth_over_time(prepared: Prepared, last: int) -> pd.DataFrame:
    """Estimate the recent growth on the date of each report.

    Parameters
    ----------
    prepared : Prepared
        The reports.
    last : int
        The last day to use, counted from 1970.

    Returns
    -------
    pandas.DataFrame
        By date, the `rate` per day and the ends `low` and `high` of its 95% interval.
    """
    days = prepared.end[prepared.trusted & (prepared.end <= last)][FEWEST_REPORTS:]
    rows = [asdict(recent_growth(prepared, day).growth) for day in days]
    table = pd.DataFrame(rows, to_dates(days), ["rate", "low", "high"], float)
    return table.replace([-np.inf, np.inf], np.nan)


def checked_generation_time(generation_time: Sequence[float]) -> tuple[float, float]:
    """Return its mean and SD, or raise an error that says what they must be."""
    try:
        mean, sd = map(float, generation_time)
    except (TypeError, ValueError):
        mean = sd = np.nan
    if not (0 < mean < np.inf and 0 <= sd < np.inf):
        raise InputError(
            "the generation time must be a mean above zero and an SD of zero or more, in days"
        )
    return mean, sd


def reproduction_number(rate: Rates, generation_time: Sequence[float]) -> Rates:
    """Turn growth rates into reproduction numbers (Wallinga and Lipsitch 2007).

    Parameters
    ----------
    rate : array, Series or DataFrame
        Growth rates of new cases, per day.
    generation_time : pair of float
        The mean and the standard deviation of a gamma generation time, in days.

    Returns
    -------
    array, Series or DataFrame
        The reproduction number at each rate.
    """
    mean, sd = checked_generation_time(generation_time)
    with np.errstate(over="ignore"):
        if sd < 1e-6 * mean:
            return np.exp(rate * mean)
        return np.maximum(1 + rate * sd**2 / mean, 0) ** (mean / sd) ** 2
