"""Growth rates from the trusted reports, and the reproduction numbers that they imply."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.fitting.growth_rate import (
    RECENT_DAYS,
    RECENT_REPORTS,
    GrowthRate,
    growth_of_reports,
)
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates

LONG_WINDOW = 21  # days: a trend over more than this may have turned since
CLEAR_CHANGE = 1.4


@lru_cache(maxsize=8)  # several questions about one series ask for the same spans
def growth_between(prepared: Prepared, first: int, last: int) -> GrowthRate:
    """The growth of new cases in the reports after the day `first`, up to the day `last`; NaN if
    they are too few.
    """
    used = prepared.trusted & (prepared.end > first) & (prepared.end <= last)
    return growth_of_reports(prepared.end[used], prepared.days[used], prepared.new[used])


def recent_growth(prepared: Prepared, last: int) -> tuple[GrowthRate, int]:
    """The growth in the two weeks up to a day, or in seven reports if those reach further; and
    since which day.
    """
    starts = (prepared.end - prepared.days)[prepared.trusted & (prepared.end <= last)]
    used = max(int(np.sum(starts >= last - RECENT_DAYS)), RECENT_REPORTS - 1)
    first = int(starts[-used:][0]) if len(starts) else prepared.start
    return growth_between(prepared, first, last), first


def growth_before_a_break(prepared: Prepared, last: int) -> tuple[GrowthRate, int]:
    """As `recent_growth`, but over four weeks if two show no clear trend and point the same way."""
    recent, first = recent_growth(prepared, last)
    earlier = max(last - 2 * RECENT_DAYS, prepared.start)
    longer = growth_between(prepared, earlier, last)
    agrees = recent.low < longer.rate < recent.high and recent.rate * longer.rate > 0
    is_clearer = recent.trend == "unclear" != longer.trend and earlier < first
    return (longer, earlier) if agrees and is_clearer else (recent, first)


def last_turn(prepared: Prepared, last: int, since: int) -> str:
    """Where a growth rate spans many weeks: "rising" or "falling" if its last three reports clearly
    are, or else "".
    """
    used = np.flatnonzero(prepared.trusted & (prepared.end <= last))[-3:]
    if last - since <= LONG_WINDOW or len(used) < 3 or prepared.days[used].min() < 5:
        return ""
    first, middle, final = (prepared.new[used] + 1) / prepared.days[used]
    by_chance = 2 * np.sqrt(np.sum(1 / (np.maximum(prepared.new[used[::2]], 0) + 1)))
    if min(first, final) <= 0 or abs(np.log(final / first)) < max(np.log(CLEAR_CHANGE), by_chance):
        return ""
    return "rising" if first < middle < final else "falling" if first > middle > final else ""


def growth_over_time(prepared: Prepared, last: int) -> pd.DataFrame:
    """By date, the `recent_growth` as `rate`, `low` and `high`."""
    days = prepared.end[prepared.trusted & (prepared.end <= last)][3:]
    rows = [vars(recent_growth(prepared, day)[0]) for day in days]
    return pd.DataFrame(rows, to_dates(days), ["rate", "low", "high"], float).replace(
        [-np.inf, np.inf], np.nan
    )


def checked_generation_time(generation_time: Any) -> tuple[float, float]:
    """Its mean and SD, or an error that says what they must be."""
    try:
        mean, sd = map(float, generation_time)
    except (TypeError, ValueError):
        mean = sd = np.nan
    if not (0 < mean < np.inf and 0 <= sd < np.inf):
        raise InputError(
            "the generation time must be a mean above zero and an SD of zero or more, in days"
        )
    return mean, sd


def reproduction_number(rate: Any, generation_time: Any) -> Any:
    """R from a growth rate and the mean and SD of a gamma generation time, in days (Wallinga and
    Lipsitch 2007).
    """
    mean, sd = checked_generation_time(generation_time)
    with np.errstate(over="ignore"):
        if sd < 1e-6 * mean:
            return np.exp(rate * mean)
        return np.maximum(1 + rate * sd**2 / mean, 0) ** (mean / sd) ** 2
