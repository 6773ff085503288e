"""Our forecast: last week's cases, carried forward at a damped growth rate.

Growth is the recent change in the log of the 7-day total. It is damped, since growth seldom lasts, and
shrunk further where counts are small or jagged; there, part of a rise is taken for a backlog that will not recur.
The spread combines the method's own recent errors on this series, the jaggedness, the growth, and chance.
docs/forecasting.md says how the constants were tuned.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import stdtrit

HISTORY = 14  # days needed: two weekly totals
TOO_SHORT = f"too little history: it needs counts that go back {HISTORY} days"
DAMPING = 0.6  # the share of weekly growth that carries into the next week
REVERSAL = 0.2  # the share of an untrusted rise that is taken back
FEW_CASES = 100  # a fortnight with this many cases has its growth trusted by half
JAGGED = 0.25  # as has a series with this mean second difference of its log weekly total
STEEPEST = 2.0  # log growth a week
HALF_LIFE = 3.0  # days, of the memory of errors and jaggedness
FIRST_ERROR = 0.45  # stands in for past errors until there are some
FLOOR = 0.18  # the spread that remains for a large, smooth series
TREND_DOUBT = 0.2  # the spread added by each unit of weekly growth
CLUSTER = 20  # cases that one chance event can add
WIDEST = 1.5
TAILS = 6  # degrees of freedom of Student's t


def lagged(values: np.ndarray, days: int) -> np.ndarray:
    """Each day's value so many days earlier; NaN before the series begins."""
    return np.concatenate([np.full(days, np.nan), values])[: len(values)]


def total(cumulative: np.ndarray, days: int) -> np.ndarray:
    """New cases in the last so many days; a negative total is zero."""
    return np.maximum(cumulative - lagged(cumulative, days), 0)


def recent_mean(values: np.ndarray, counted: np.ndarray, prior: float, prior_weight: float) -> np.ndarray:
    """A mean that forgets, over each day and those before it."""
    counted = counted & ~np.isnan(values)
    sums, weights = lfilter([1], [1, -(0.5 ** (1 / HALF_LIFE))], [np.where(counted, values, 0), counted])
    return (sums + prior * prior_weight) / (weights + prior_weight)


def quantiles(cumulative: np.ndarray, horizon: int, levels: np.ndarray) -> np.ndarray:
    """From daily cumulative counts: for each day as origin, quantiles of the next `horizon` days' new cases."""
    cumulative = np.cumsum(np.maximum(np.diff(cumulative, prepend=0), 0))  # a fall corrects earlier weeks
    week = total(cumulative, 7)
    level = np.log1p(week)
    weekly = np.clip(level - lagged(level, 7), -STEEPEST, STEEPEST)
    latest = np.clip((level - lagged(level, 3)) * 7 / 3, -STEEPEST, STEEPEST)
    jagged = recent_mean(np.abs(level - 2 * lagged(level, 1) + lagged(level, 2)), week > 0, 0, 0.01)
    trust = 1 / (1 + FEW_CASES / (week + lagged(week, 7) + 1) + (jagged / JAGGED) ** 2)
    reach = (horizon + 14) / 21  # 1 for a week, 4/3 for two
    trend = (weekly + latest) / 2
    growth = DAMPING * reach * trust * trend - REVERSAL * (1 - trust) * np.maximum(weekly, 0)
    median = np.log1p(week * horizon / 7 * np.exp(growth))

    errors = np.abs(np.log1p(total(cumulative, horizon)) - lagged(median, horizon))
    error = recent_mean(errors, lagged(week, horizon) > 0, FIRST_ERROR, 3)
    drift = (FLOOR**2 + jagged**2 + (TREND_DOUBT * trend) ** 2) * np.sqrt(horizon / 7)
    variance = (error / 2) ** 2 + drift + CLUSTER / (week + CLUSTER)
    spread = np.minimum(np.sqrt(variance), WIDEST)
    return np.expm1(np.maximum(median[:, None] + spread[:, None] * stdtrit(TAILS, levels), 0))
