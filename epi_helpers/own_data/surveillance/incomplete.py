"""Whether the last reports fall away far faster than those before, as they do when cases are
reported late.

The log counts are regressed on a trend and on a shortfall, which is largest in the last report and
fades before it.
"""

import math
from functools import cache

import numpy as np
from scipy.special import stdtrit

from epi_helpers.own_data.surveillance.prepare import FEWEST, Prepared
from epi_helpers.own_data.surveillance.waves import OVER

DOUBTED = 7  # days that are then set aside
SHORTFALL = 0.6  # the last report holds less than this share of the trend
CHANCE = 0.035  # and would do so this seldom by chance
CHANCE_IN_A_BEND = 0.001  # where the trend bends, a polynomial is only a rough guide to it
# The share of the log shortfall that is left a day earlier, as after a mean delay of about three
# days.
FADING = 0.65
DAYS, WEEKS = 28, 8  # of daily reports, or of rarer ones, that are looked at


def complete_until(prepared: Prepared, day: int) -> int:
    """The last report that is beyond this doubt: the one of `day`, or else one about a week before
    it.
    """
    return doubt(prepared, day)[0]


def doubt(prepared: Prepared, day: int) -> tuple[int, float]:
    """The day of `complete_until`; and the share of its trend that the last report holds, or 1 if
    it is not doubted.
    """
    at = int(prepared.end.searchsorted(day, "right"))
    if prepared.as_reported or at < 6:
        return day, 1
    if is_daily := prepared.days[at - 1] < 5:
        totals = prepared.daily[: day - prepared.start + 1][-DAYS - 1 :]
        values = totals[1:] - totals[:-1]
    else:
        values = np.diff(prepared.daily[prepared.edges[: at + 1][-WEEKS - 1 :] - prepared.start])
        values *= 7 / prepared.days[:at][-len(values) :]
    level = values[-11:-4].sum() / 7 if is_daily else values[-2]
    if len(values) < 6 + 8 * is_daily or level < 2 * FEWEST or values[-1] > level:
        return day, 1
    # It had died down already.
    if min(level, values[-8:-4].mean() if is_daily else level) < OVER * values.max():
        return day, 1
    if (
        share := _share_of_trend(np.log1p(np.maximum(values, 0)), bool(is_daily), level)
    ) >= SHORTFALL:
        return day, 1
    earlier = prepared.end[prepared.trusted & (prepared.end <= day - DOUBTED)]
    return (int(earlier[-1]), share) if len(earlier) else (day, 1)


def _share_of_trend(logs: np.ndarray, is_daily: bool, level: float) -> float:
    """What the last value holds of the trend, or 1 if chance explains its shortfall.

    The trend is a line, and gains weekdays and bends while Schwarz's criterion favours them.
    The first bend counts double, since it can explain away a true shortfall.
    """
    best, periods = (np.inf, 1.0), (1, 7) if len(logs) >= 18 else (1,)
    for degree in (1, 2, 3) if is_daily else (1, 2):
        tried = []
        for period in periods:
            residuals, estimate, dof, critical = _regression(len(logs), degree, period, is_daily)
            errors, shortfall = residuals @ logs, estimate @ logs
            squares = errors @ errors + 1e-9
            # At least Poisson's noise.
            by_chance = critical * math.sqrt(max(squares / dof, 1 / level))
            score = len(logs) * math.log(squares) - (dof - (degree > 1)) * math.log(len(logs))
            tried.append((score, math.exp(shortfall) if shortfall < by_chance else 1))
        if degree == 2 and min(tried) >= best:
            break
        best = min(best, *tried)
    return best[1]


@cache
def _regression(
    length: int, degree: int, period: int, is_daily: bool
) -> tuple[np.ndarray, np.ndarray, int, float]:
    """What gives the residuals, and the shortfall; the degrees of freedom; and the limit of chance
    at unit noise.
    """
    ago, dof = np.arange(length)[::-1, None], length - degree - period - 1
    trend = (ago / length) ** np.arange(1, degree + 1)
    design = np.hstack([(FADING * is_daily) ** ago, trend, ago % period == np.arange(period)])
    inverse = np.linalg.pinv(design)
    critical = stdtrit(dof, CHANCE if degree == 1 else CHANCE_IN_A_BEND) * np.linalg.norm(
        inverse[0]
    )
    return np.eye(length) - design @ inverse, inverse[0], dof, critical
