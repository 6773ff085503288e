"""Whether counts can determine an outbreak's total. Every fit, and the command `fit`, asks here.

A curve through rising counts often bends and finds a ceiling, and that ceiling is almost always
wrong. So we look at the new cases themselves, and ask whether one wave has clearly come down.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number

FEWEST_REPORTS = 7
WEEK = 7  # days, over which new cases are added up; a short series gets a shorter span
COME_DOWN = 0.5  # the last week must have no more than this share of the highest
LAST_DAYS = 3 / 7  # of a week
PARTLY_DOWN = 0.75  # or the last days have this share of the highest week's level,
STILL_FALLING = 0.85  # and this share of the same days a week before,
PAST_THE_PEAK = 0.95  # while the last week has this share of the highest
BEYOND_CHANCE = 3  # standard errors of a Poisson count
FEWEST_AT_PEAK = 20  # cases in a week; fewer may be a cluster, and not yet a wave
BACKLOG = 3  # a report counts as at most so many times the highest of its neighbours
NEIGHBOURS = 3  # on each side
REBOUND = 2.5  # a new wave rises by this factor from a low, after a fall by the same
SMALLEST_WAVE = 0.15  # of the highest week; a lower rise is part of a tail
WELL_BELOW = 0.95  # a total below this share of the cases so far is plainly too low
FEW_CASES = 2  # a gap that deserves no warning

TOO_FEW = "there are too few reports to show that new cases have come down"
NOT_DOWN = "new cases are rising, or have not clearly come down"
BEFORE_MIDPOINT = "the curve's midpoint lies after the last date, so its ceiling is a guess"
NO_CEILING = "the counts are also consistent with growth that does not level off"
SECOND_WAVE = "new cases fell and rose again, as in a later wave, which one curve cannot describe"


def why_no_total(counts: pd.Series) -> str:
    """Say why cumulative counts do not determine a total, or return "" if they may."""
    if len(counts) < FEWEST_REPORTS:
        return TOO_FEW
    are_whole = bool((counts == counts.round()).all())  # only then can we judge chance
    days = days_since(counts.index[0], counts.index)
    total_by = _without_faults(days, counts.to_numpy())
    span = min(max(WEEK, np.median(np.diff(days))), days[-1] / 3)
    week_ends = np.arange(days[-1], span - 1e-9, -min(1, span))[::-1]
    weeks = total_by(week_ends) - total_by(week_ends - span)
    if _has_two_waves(weeks, are_whole):
        return SECOND_WAVE

    highest = weeks.max()
    if highest <= 0 or (are_whole and highest < FEWEST_AT_PEAK):
        return NOT_DOWN

    def is_down(later: float, earlier: float, share: float) -> bool:
        is_clear = not are_whole or _exceeds_by_more_than_chance(earlier, later)
        return bool(later <= share * earlier and is_clear)

    if is_down(weeks[-1], highest, COME_DOWN):
        return ""
    # A week's sum lags behind a steady fall, which the last days show sooner. They are also set
    # against the same weekdays of the week before, or a weekend would pass for a fall.
    ends = days[-1] - np.array([0, span])
    last_days, week_before = total_by(ends) - total_by(ends - LAST_DAYS * span)
    is_falling = (
        is_down(last_days, LAST_DAYS * highest, PARTLY_DOWN)
        and is_down(last_days, week_before, STILL_FALLING)
        and is_down(weeks[-1], highest, PAST_THE_PEAK)
    )
    return "" if is_falling else NOT_DOWN


def _without_faults(days: np.ndarray, counts: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Give the cases up to any day, without corrections and backlogs."""
    # A correction hides its report's new cases, so we take those of the report before.
    rates = pd.Series(np.diff(counts) / np.diff(days))
    new = rates.where(rates >= 0).ffill().fillna(0).to_numpy() * np.diff(days)
    has_cases = np.flatnonzero(new > 0)
    if not len(has_cases):
        return np.zeros_like
    # A report also covers the days without one that came just before it.
    previous = np.append(days[0], days[1:][has_cases][:-1])
    ends = days[1:][has_cases]
    starts = np.maximum(previous, np.minimum(days[:-1][has_cases], ends - WEEK))
    per_day = _without_backlogs(new[has_cases] / (ends - starts))

    totals = np.cumsum(per_day * (ends - starts))
    times = np.column_stack([starts, ends]).ravel()
    values = np.column_stack([np.append(0, totals[:-1]), totals]).ravel()
    return lambda day: np.interp(day, times, values)


def _without_backlogs(per_day: np.ndarray) -> np.ndarray:
    """Cut down a report that stands far above its neighbours, or it would pass for the peak."""
    if len(per_day) <= 2 * NEIGHBOURS:
        return per_day
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(per_day, NEIGHBOURS), 2 * NEIGHBOURS + 1
    )
    highest_neighbour = np.delete(around, NEIGHBOURS, axis=1).max(axis=1)
    is_backlog = per_day > BACKLOG * highest_neighbour
    is_backlog[-1] = False  # nothing says yet that it is not a real rise
    return np.where(is_backlog, highest_neighbour, per_day)


def _has_two_waves(weeks: np.ndarray, are_whole: bool) -> bool:
    """Say whether some week lies far below both an earlier one and a later one."""
    before = np.maximum.accumulate(weeks)
    after = np.maximum.accumulate(weeks[::-1])[::-1]
    lower_peak = np.minimum(before, after)
    is_trough = (lower_peak > REBOUND * weeks) & (lower_peak > SMALLEST_WAVE * weeks.max())
    if are_whole:
        is_trough &= _exceeds_by_more_than_chance(lower_peak, weeks)
    return bool(is_trough.any())


def _exceeds_by_more_than_chance(more: np.ndarray | float, fewer: np.ndarray | float) -> np.ndarray:
    return more - fewer > BEYOND_CHANCE * np.sqrt(more + fewer)


def interval_of_total(estimate: float, ends: Interval, counted: float) -> Interval:
    """Turn the interval of a curve's ceiling into that of the outbreak's total.

    The total cannot be below the cases already counted. If the curve ends well below them, it
    does not describe the tail, and sets no upper end.
    """
    low, high = ends
    if np.isnan(estimate) or is_well_below(estimate, counted):
        return counted, np.inf
    return max(low, counted), high + max(counted - estimate, 0)


def is_well_below(total: float, counted: float) -> bool:
    """Say whether a curve's total is plainly less than what has been counted."""
    return total < min(WELL_BELOW * counted, counted - FEW_CASES)


def warn_if_below(total: float, counts: pd.Series, stacklevel: int = 3) -> bool:
    """Warn of a curve that ends well below the last count, and say whether it does."""
    if not is_well_below(total, counts.iloc[-1]):
        return False
    warnings.warn(
        f"The fitted curve ends at {number(total)} cases, below the {number(counts.iloc[-1])} that "
        "have already been counted. The outbreak has a longer tail than the curve, or a later "
        "wave, so do not use that total. To describe one wave, end the counts where it died down.",
        DataWarning,
        stacklevel,
    )
    return True
