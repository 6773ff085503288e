"""Do the last reports fall away as late reports do, far faster than an outbreak would?

There are two signs. Busy weeks may be followed at once by zeros. Or the log counts may show, beside
their trend, a shortfall that is largest in the last report and fades before it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from epi_helpers.own_data import gaps
from epi_helpers.own_data.surveillance.prepare import MONTHLY, Prepared
from epi_helpers.own_data.surveillance.screening import FEWEST_EXPECTED
from epi_helpers.own_data.surveillance.waves import OVER

SET_ASIDE = 7  # days, which most delays of reporting stay within
ABOUT_WEEKLY = 5  # days between reports, at least

# Zeros are sudden after a week with so many cases, which would seldom leave three days empty.
BUSY_WEEK = 20
FEWEST_ZEROS = 3  # days; a weekend has two
MOST_LATE_ZEROS = 14  # days; a longer run is no delay, though the source may have stopped
# That week must have kept this share of the week before, if that was busy from its start,
SUSTAINED = 0.5
# or else this share, with half of its level left in its last days. A point source does neither.
STEADY = 0.7
SHARE_IN_ZEROS = 0.1  # zeros count as a shortfall of this depth, since a few may be true

SHORTFALL = 0.6  # the last report holds less than this share of the trend
CHANCE = 0.035  # and would do so this seldom by chance
CHANCE_IN_A_BEND = 0.001  # where the trend bends, a polynomial is only a rough guide to it
# The share of the log shortfall that is left a day earlier, after a mean delay of three days.
FADING = 0.65
DAYS = 28  # of daily reports that are looked at
FEWEST_DAYS = 14
WEEKS = 8  # of rarer reports that are looked at
FEWEST_REPORTS = 6
DAYS_FOR_WEEKDAYS = 18  # fewer leave too little to judge the noise by
LATEST_DAYS = 4  # which a delay affects most, so that the usual level is taken before them


class Completeness(NamedTuple):
    """The last complete report, and the share of their trend that the reports after it hold."""

    last_complete_day: int
    share_reported: float = 1


def completeness(prepared: Prepared, day: int) -> Completeness:
    """Judge the reports up to the trusted one of `day`."""
    reports = int(prepared.end.searchsorted(day, "right"))
    if prepared.as_reported or reports < FEWEST_REPORTS:
        return Completeness(day)
    if prepared.days[reports - 1] >= MONTHLY and prepared.usual_gap(day) >= MONTHLY:
        return Completeness(day)  # a delay of days cannot empty a month
    last_case = last_case_before_sudden_zeros(prepared, day)
    if last_case is not None and day - last_case <= MOST_LATE_ZEROS:
        return _a_week_before(prepared, day, last_case, SHARE_IN_ZEROS)
    share = _share_reported(prepared, day, reports)
    return _a_week_before(prepared, day, day, share) if share < SHORTFALL else Completeness(day)


def _a_week_before(prepared: Prepared, day: int, last: int, share: float) -> Completeness:
    """Go back a week from `last`, but neither across a long silence nor to just after one."""
    earlier = prepared.end[prepared.trusted & (prepared.end <= last - SET_ASIDE)]
    if not len(earlier) or gaps.is_long(last - earlier[-1], prepared.usual_gap(day)):
        return Completeness(day)
    if prepared.recent_silence(earlier[-1] + prepared.drop_last):
        return Completeness(day)
    return Completeness(int(earlier[-1]), share)


def last_case_before_sudden_zeros(prepared: Prepared, day: int) -> int | None:
    """Find the day of the last case, if only zeros follow it and no real decline came before."""
    totals = prepared.daily[: day - prepared.start + 1]
    if (
        prepared.as_reported
        or len(totals) <= FEWEST_ZEROS
        or totals[-1] > totals[-1 - FEWEST_ZEROS]
    ):
        return None
    last = int(totals.searchsorted(totals[-1] - 1e-6))
    gap = int(prepared.usual_gap(day))
    span = 7 if gap < ABOUT_WEEKLY else 2 * gap  # one weekly report alone may be the late one
    first = last - 2 * span
    if first < 0:
        return None
    # All four are rates per week.
    before, latest = np.diff(totals[[first, last - span, last]]) * 7 / span
    last_days = (totals[last] - totals[last - FEWEST_ZEROS]) * 7 / FEWEST_ZEROS
    first_days = (totals[first + FEWEST_ZEROS] - totals[first]) * 7 / FEWEST_ZEROS
    was_sustained = first_days >= BUSY_WEEK and latest >= SUSTAINED * before
    was_steady = latest >= STEADY * before and last_days >= latest / 2
    return prepared.start + last if latest >= BUSY_WEEK and (was_sustained or was_steady) else None


def _share_reported(prepared: Prepared, day: int, reports: int) -> float:
    """Give the share of its trend that the last report holds, or 1 if nothing is amiss."""
    is_daily = bool(prepared.days[reports - 1] < ABOUT_WEEKLY)
    if is_daily:
        totals = prepared.daily[: day - prepared.start + 1][-DAYS - 1 :]
        new = totals[1:] - totals[:-1]
        if len(new) < FEWEST_DAYS:
            return 1
        earlier = new[:-LATEST_DAYS]
        level = earlier[-7:].sum() / 7
        lowest_level = min(level, earlier[-LATEST_DAYS:].mean())
    else:
        edges = prepared.edges[: reports + 1][-WEEKS - 1 :]
        new = np.diff(prepared.daily[edges - prepared.start]) * (7 / np.diff(edges))
        level = lowest_level = new[-2]
    is_too_small = level < 2 * FEWEST_EXPECTED
    had_died_down = lowest_level < OVER * new.max()
    if is_too_small or had_died_down or new[-1] > level:
        return 1
    return _share_of_trend(np.log1p(np.maximum(new, 0)), is_daily, level)


class _Trend(NamedTuple):
    """One fitted trend. The lowest `score` is best."""

    score: float
    share: float


def _share_of_trend(logs: np.ndarray, is_daily: bool, level: float) -> float:
    """Give what the last value holds of the trend, or 1 if chance explains its shortfall.

    The trend is a line, and gains weekdays and bends while Schwarz's criterion favours them.
    """
    periods = (1, 7) if len(logs) >= DAYS_FOR_WEEKDAYS else (1,)

    def best(degree: int) -> _Trend:
        return min(_fit(logs, degree, period, is_daily, level) for period in periods)

    line = best(degree=1)
    bent = best(degree=2)
    if bent >= line:
        return line.share
    return min(bent, best(degree=3)).share if is_daily else bent.share


def _fit(logs: np.ndarray, degree: int, period: int, is_daily: bool, level: float) -> _Trend:
    """Fit a polynomial with a shortfall, and with a level for each day of the `period`."""
    regression = _regression(len(logs), degree, period, is_daily)
    errors = regression.to_residuals @ logs
    shortfall = regression.to_shortfall @ logs
    squares = errors @ errors + 1e-9
    noise = math.sqrt(max(squares / regression.dof, 1 / level))  # at least Poisson's
    # The first bend counts double, since it can explain away a true shortfall.
    spare = regression.dof - 1 if degree > 1 else regression.dof
    score = len(logs) * math.log(squares) - spare * math.log(len(logs))
    is_beyond_chance = shortfall < regression.critical * noise
    return _Trend(score, math.exp(shortfall) if is_beyond_chance else 1)


class _Regression(NamedTuple):
    """The part of a regression that does not depend on the counts."""

    to_residuals: np.ndarray
    to_shortfall: np.ndarray
    dof: int
    critical: float  # the deepest shortfall that chance explains, where the noise is 1


@cache
def _regression(length: int, degree: int, period: int, is_daily: bool) -> _Regression:
    """Solve the regression once for all series of a length."""
    ago = np.arange(length)[::-1, None]
    shortfall = FADING**ago if is_daily else ago == 0
    trend = (ago / length) ** np.arange(1, degree + 1)
    design = np.hstack([shortfall, trend, ago % period == np.arange(period)])
    inverse = np.linalg.pinv(design)
    dof = length - design.shape[1]
    chance = CHANCE if degree == 1 else CHANCE_IN_A_BEND
    critical = stdtrit(dof, chance) * np.linalg.norm(inverse[0])
    return _Regression(np.eye(length) - design @ inverse, inverse[0], dof, critical)
