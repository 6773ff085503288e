"""Our forecast: last week's cases, carried forward at a damped growth rate, with Student's t on the
log scale.

`signals` sums up a series on each day, and `quantiles` turns the signals of an origin into the new
cases of any span of days after it. docs/forecasting.md gives the reasons, and `benchmarks/refit.py`
fits the constants.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import stdtrit

HISTORY = 14  # days needed: two weekly totals
TOO_SHORT = f"too little history: it needs counts that go back {HISTORY} days"
STEEPEST = 2.0  # log growth a week
FIRST_ERROR = 0.4  # stands in for past errors until there are some
YOUNG = 60  # days after the first case, within which an outbreak may be stamped out
YEAR = 364  # days, so that weekdays agree
WIDEST = 1.5
TAILS = 5  # degrees of freedom


class Constants(NamedTuple):
    """The fitted constants. Spreads are on the log scale, and add as squares."""

    few_cases: float = 95  # a fortnight with this many cases has its growth trusted by half
    jagged: float = 0.3  # as has a series this jagged
    shared: float = 0.41  # how far even a trusted growth moves to that of the other regions
    # The share of an untrusted surprise in the last week that is taken back.
    smoothing: float = 0.32
    carry: float = 0.54  # the share of weekly growth that carries into the next week
    carry_shared: float = 0.26  # and the further share, where many regions bear it out
    fade: float = 0.68  # growth adds up as the weeks ahead to this power
    # The weekly pull towards last year's level, where the years have been alike.
    season: float = 0.12
    floor: float = 0.18  # the spread of a large, smooth series
    by_growth: float = 0.19
    by_errors: float = 0.48
    widening: float = 0.72  # those three spreads grow as the weeks ahead to this power
    by_jaggedness: float = 1.7
    cluster: float = 1.4  # the variance of chance, as a multiple of Poisson's
    by_pause: float = 0.15  # for the root of each day since the last report
    by_collapse: float = 2  # downwards only, for the decline of a young outbreak


FITTED = Constants()


class Signals(NamedTuple):
    """Arrays, by day or by origin. Growth is the change in a week of ln(1 + the weekly total)."""

    week: np.ndarray  # the last 7 days' cases
    fortnight: np.ndarray
    change: np.ndarray  # growth over the last 7 days
    growth: np.ndarray  # the mean of that and the growth over the last 3
    jagged: np.ndarray  # the recent second differences of the log weekly total
    errors: np.ndarray  # the recent errors of expecting half of last week's growth
    # The recent variance of a day's count about its week's mean, on the log scale.
    uneven: np.ndarray
    youth: np.ndarray  # from 1 at the first case towards 0
    last_year: np.ndarray  # the log ratio of the level three weeks on, a year ago, to the level now
    alike: np.ndarray  # the correlation of monthly growth with that of a year before

    def take(self, rows: Any) -> "Signals":
        """The signals of some days or origins."""
        return Signals(*(values[rows] for values in self))


class Company(NamedTuple):
    """What the file's other regions did on each origin's date: their summed trust, and their mean
    signals.
    """

    weight: np.ndarray
    growth: np.ndarray
    last_year: np.ndarray
    alike: np.ndarray


def lagged(values: np.ndarray, days: int) -> np.ndarray:
    """Each day's value so many days earlier; NaN before the series begins."""
    return np.concatenate([np.full(days, np.nan), values])[: len(values)]


def total(cumulative: np.ndarray, days: int) -> np.ndarray:
    """New cases in the last so many days; a negative total is zero."""
    return np.maximum(cumulative - lagged(cumulative, days), 0)


def recent_mean(
    values: np.ndarray, counted: Any, prior: float, prior_weight: float, half_life: float = 3
) -> Any:
    """A mean that forgets, over each day and those before it."""
    counted = counted & ~np.isnan(values)
    sums, weights = lfilter(
        [1], [1, -(0.5 ** (1 / half_life))], [np.where(counted, values, 0), counted]
    )
    return (sums + prior * prior_weight) / (weights + prior_weight)


def signals(cumulative: np.ndarray) -> Signals:
    """From daily cumulative counts, the signals of each day. They depend on no later day."""
    new = np.maximum(np.diff(cumulative, prepend=0), 0)  # a fall corrects earlier weeks
    cumulative = np.cumsum(new)
    week, fortnight = total(cumulative, 7), total(cumulative, 14)
    level = np.log1p(week)
    change = np.clip(level - lagged(level, 7), -STEEPEST, STEEPEST)
    latest = np.clip((level - lagged(level, 3)) * 7 / 3, -STEEPEST, STEEPEST)
    jagged = recent_mean(np.abs(level - 2 * lagged(level, 1) + lagged(level, 2)), week > 0, 0, 0.01)
    errors = recent_mean(
        np.abs(change - lagged(change, 7) / 2), fortnight > 0, FIRST_ERROR, 2, half_life=4
    )
    uneven = recent_mean(
        (np.log1p(lagged(new, 3)) - np.log1p(week / 7)) ** 2, week > 0, 0, 0.01, half_life=7
    )
    youth = 1 / (1 + (np.cumsum(cumulative > 0) / YOUNG) ** 2)
    seasonal = _seasonal(cumulative, level) if len(level) > YEAR else np.zeros((2, len(level)))
    return Signals(
        week, fortnight, change, (change + latest) / 2, jagged, errors, uneven, youth, *seasonal
    )


def _seasonal(cumulative: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    smooth = np.log1p(total(cumulative, 21) / 3)
    now = smooth - lagged(smooth, 28)
    then = lagged(now, YEAR)
    both, own, past = (
        recent_mean(x, ~np.isnan(then), 0, 1, half_life=180) for x in (now * then, now**2, then**2)
    )
    return np.nan_to_num(lagged(smooth, YEAR - 28) - level), both / np.sqrt(own * past + 1e-9)


def trust(now: Signals, constants: Constants = FITTED) -> np.ndarray:
    """From 0 to 1: how far the growth can be believed."""
    return 1 / (
        1 + constants.few_cases / (now.fortnight + 1) + (now.jagged / constants.jagged) ** 2
    )


def quantiles(
    now: Signals,
    others: Company,
    pause: Any,
    skip: Any,
    days: Any,
    levels: np.ndarray,
    constants: Constants = FITTED,
) -> np.ndarray:
    """A row of quantiles for each origin: the new cases of `days` days, which begin `pause + skip`
    days after it.
    """
    c, trusted = constants, trust(now, constants)
    # Weeks, from the middle of the last week to that of the span.
    ahead = (pause + skip + (days + 7) / 2) / 7
    pull = others.weight / (others.weight + 2)
    growth = trusted * now.growth
    growth = growth + pull * (1 - trusted * (1 - c.shared)) * (others.growth - growth)
    last_year = now.last_year + pull * (others.last_year - now.last_year)
    season = np.maximum(now.alike + pull * (others.alike - now.alike), 0) * np.clip(
        last_year, -STEEPEST, STEEPEST
    )

    level = np.maximum(np.log1p(now.week) - c.smoothing * (1 - trusted) * (now.change - growth), 0)
    carried = (c.carry + c.carry_shared * pull) * growth * ahead**c.fade
    median = np.expm1(level) * days / 7 * np.exp(carried + c.season * season * ahead)

    drift = (
        c.floor**2 + (c.by_growth * growth) ** 2 + (c.by_errors * now.errors) ** 2
    ) * ahead ** (2 * c.widening)
    # Which cancel over whole weeks.
    weekdays = now.uneven * (days % 7) * (7 - days % 7) / 6 / days**2
    noise = (
        (c.by_jaggedness * now.jagged) ** 2
        + c.cluster / (median + 3)
        + weekdays
        + c.by_pause**2 * pause
    )
    collapse = (c.by_collapse * now.youth * np.minimum(growth, 0) * ahead) ** 2
    variance = (drift + noise)[:, None] + collapse[:, None] * (levels < 0.5)
    spread = np.minimum(np.sqrt(variance), WIDEST)
    return np.expm1(np.maximum(np.log1p(median)[:, None] + spread * stdtrit(TAILS, levels), 0))
