"""Whether counts can determine an outbreak's total. Every fit, and the command `fit`, asks here.

A curve through rising counts often bends and finds a ceiling, and that ceiling is almost always
wrong. So we look at the new cases themselves, and ask whether one wave has clearly come down.
"""

import warnings

import numpy as np
import pandas as pd

from epi_helpers.common.errors import DataWarning
from epi_helpers.common.wording import number
from epi_helpers.fitting.levels import FEWEST_AT_PEAK, OVER, Levels
from epi_helpers.series import FEW_CASES, NEAR_THE_HIGHEST

FEWEST_REPORTS = 7
FEWEST_WITH_CASES = 3
LONG_SILENCE = np.timedelta64(4, "W")  # without a case; a handful of cases has ended only after it
COME_DOWN = 0.5  # the last week must have no more than this share of the highest
LAST_DAYS = 3 / 7  # of a week
PARTLY_DOWN = 0.75  # or the last days have this share of the highest week's level,
STILL_FALLING = 0.85  # and this share of the same days a week before,
PAST_THE_PEAK = 0.95  # while the last week has this share of the highest
REBOUND = 2  # a new wave rises by this factor from a low, after a fall by the same
CLEAR_TROUGH = 4  # standard errors; more than usual, since any week may be the trough
WELL_BELOW = 0.95  # a total below this share of the cases so far is plainly too low

TOO_FEW = "there are too few reports to show that new cases have come down"
FEW_WITH_CASES = "too few reports have new cases to show the rise and fall of a wave"
TOO_SMALL = "there are too few cases to tell the end of the outbreak from a pause"
FELL = "the last count is far below an earlier one, so one of them may be wrong"
NOT_DOWN = "new cases are rising, or have not clearly come down"
STOPS = "new cases stop at once from a high level, so the last reports may be missing"
BEFORE_MIDPOINT = "the curve's midpoint lies after the last date, so its ceiling is a guess"
NO_CEILING = "the counts are also consistent with growth that does not level off"
SECOND_WAVE = "new cases fell and rose again, as in a later wave, which one curve cannot describe"


def why_no_total(counts: pd.Series) -> str:
    """Say why cumulative counts do not determine a total, or return "" if they may."""
    if len(counts) < FEWEST_REPORTS:
        return TOO_FEW
    y = counts.to_numpy()
    if y[-1] < min(NEAR_THE_HIGHEST * y.max(), y.max() - FEW_CASES):
        return FELL
    dates = counts.index.values
    with_cases = dates[1:][np.diff(y) > 0]
    if len(with_cases) < FEWEST_WITH_CASES:
        return FEW_WITH_CASES
    levels = Levels.of(counts)
    is_handful = levels.are_cases and y[-1] - y[0] < FEWEST_AT_PEAK
    is_long_silent = dates[-1] - with_cases[-1] >= LONG_SILENCE
    if is_handful and not is_long_silent:
        return TOO_SMALL
    if _has_two_waves(levels):
        return SECOND_WAVE
    if _has_come_down(levels):
        return ""
    if levels.days_unreported >= levels.span and not levels.is_small:
        return STOPS
    seems_down = is_long_silent or levels.sums[-1] <= COME_DOWN * levels.sums.max()
    return TOO_SMALL if levels.is_small and seems_down else NOT_DOWN


def _has_two_waves(levels: Levels) -> bool:
    """Say whether some week lies far below both an earlier one and a later one."""
    sums = levels.sums
    before = np.maximum.accumulate(sums)
    after = np.maximum.accumulate(sums[::-1])[::-1]
    lower_peak = np.minimum(before, after)
    highest = sums.max()
    is_trough = (lower_peak > OVER * highest) & levels.is_below(
        sums, lower_peak, 1 / REBOUND, CLEAR_TROUGH
    )
    # A low bump on the wave's flank is a part of it, unless it is still going on.
    stands_alone = (lower_peak > highest / REBOUND) | (sums < OVER * highest)
    goes_on = (after == lower_peak) & (sums[-1] > after / REBOUND)
    return bool(np.any(is_trough & (stands_alone | goes_on)))


def _has_come_down(levels: Levels) -> bool:
    """Say whether the last cases lie clearly below the peak."""
    last = levels.sums[-1]
    highest = levels.sums.max()
    if levels.is_small:  # its lulls are deep, so it must have died down
        return bool(levels.is_below(last, highest, REBOUND * OVER))
    if levels.is_below(last, highest, COME_DOWN):
        return True
    if levels.are_rare:
        return False
    # A week's sum lags behind a steady fall, which the last days show sooner. They are also set
    # against the same weekdays of the week before, or a weekend would pass for a fall.
    ends = levels.days[-1] - np.array([0, levels.span])
    last_days, week_before = levels.between(ends - LAST_DAYS * levels.span, ends)
    return bool(
        levels.is_below(last_days, LAST_DAYS * highest, PARTLY_DOWN)
        and last_days <= STILL_FALLING * week_before
        and last <= PAST_THE_PEAK * highest
    )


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
