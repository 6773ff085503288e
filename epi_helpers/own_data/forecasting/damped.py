"""Our forecast: last week's cases, carried forward at a damped growth rate.

The error follows Student's t on the log scale. `signals` sums up a series on each day, and
`quantiles` turns the signals of an origin into the new cases of any span of days after it.
`Constants` gives the reasons, and `benchmarks/refit.py` fits them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.special import stdtrit

HISTORY = 14  # days needed: two weekly totals
TOO_SHORT = f"too little history: it needs counts that go back {HISTORY} days"
STEEPEST = 2.0  # log growth a week
FIRST_ERROR = 0.4  # stands in for past errors until there are some
YOUNG = 60  # days after the first case, within which an outbreak may be stamped out
YEAR = 364  # days, so that weekdays agree
WIDEST = 1.5  # the largest spread, on the log scale
TAILS = 5  # degrees of freedom
HALF_PULL = 2  # other regions with this much trust in all have half of their full pull
FEWEST_EXPECTED = 3  # added to a median, so that chance has a finite spread when it is zero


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

    def take(self, rows: ArrayLike) -> "Signals":
        """Keep the signals of some days or origins."""
        return Signals(*(values[np.asarray(rows, dtype=int)] for values in self))


class OtherRegions(NamedTuple):
    """What the file's other regions did on each origin's date."""

    weight: np.ndarray  # the sum of their trust
    growth: np.ndarray  # this and the next two are means of their `Signals`, weighted by trust
    last_year: np.ndarray
    alike: np.ndarray


def lagged(values: np.ndarray, days: int) -> np.ndarray:
    """Each day's value so many days earlier; NaN before the series begins."""
    return np.concatenate([np.full(days, np.nan), values])[: len(values)]


def total(cumulative: np.ndarray, days: int) -> np.ndarray:
    """New cases in the last so many days; a negative total is zero."""
    return np.maximum(cumulative - lagged(cumulative, days), 0)


def recent_mean(
    values: np.ndarray,
    is_counted: np.ndarray,
    *,
    prior: float,
    prior_weight: float,
    half_life: float = 3,
) -> np.ndarray:
    """Average each day and those before it, with a weight that halves in `half_life` days."""
    is_counted = is_counted & ~np.isnan(values)
    kept_a_day = 0.5 ** (1 / half_life)
    sums, weights = lfilter([1], [1, -kept_a_day], [np.where(is_counted, values, 0), is_counted])
    return (sums + prior * prior_weight) / (weights + prior_weight)


def signals(cumulative: np.ndarray) -> Signals:
    """Compute each day's signals from daily cumulative counts. They depend on no later day."""
    new = np.maximum(np.diff(cumulative, prepend=0), 0)  # a fall corrects earlier weeks
    cumulative = np.cumsum(new)
    week = total(cumulative, 7)
    fortnight = total(cumulative, 14)
    level = np.log1p(week)

    change = np.clip(level - lagged(level, 7), -STEEPEST, STEEPEST)
    three_day_change = np.clip((level - lagged(level, 3)) * 7 / 3, -STEEPEST, STEEPEST)
    bend = np.abs(level - 2 * lagged(level, 1) + lagged(level, 2))
    error = np.abs(change - lagged(change, 7) / 2)
    midweek_gap = np.log1p(lagged(new, 3)) - np.log1p(week / 7)
    days_since_first_case = np.cumsum(cumulative > 0)
    last_year, alike = _seasonal(cumulative, level)
    return Signals(
        week=week,
        fortnight=fortnight,
        change=change,
        growth=(change + three_day_change) / 2,
        jagged=recent_mean(bend, week > 0, prior=0, prior_weight=0.01),
        errors=recent_mean(error, fortnight > 0, prior=FIRST_ERROR, prior_weight=2, half_life=4),
        uneven=recent_mean(midweek_gap**2, week > 0, prior=0, prior_weight=0.01, half_life=7),
        youth=1 / (1 + (days_since_first_case / YOUNG) ** 2),
        last_year=last_year,
        alike=alike,
    )


def _seasonal(cumulative: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the signals `last_year` and `alike`, which are zero in the first year."""
    if len(level) <= YEAR:
        return np.zeros(len(level)), np.zeros(len(level))
    three_week_level = np.log1p(total(cumulative, 21) / 3)
    now = three_week_level - lagged(three_week_level, 28)
    then = lagged(now, YEAR)

    def mean(values: np.ndarray) -> np.ndarray:
        return recent_mean(values, ~np.isnan(then), prior=0, prior_weight=1, half_life=180)

    last_year = np.nan_to_num(lagged(three_week_level, YEAR - 28) - level)
    correlation = mean(now * then) / np.sqrt(mean(now**2) * mean(then**2) + 1e-9)
    return last_year, correlation


def trust(now: Signals, constants: Constants = FITTED) -> np.ndarray:
    """Say how far the growth can be believed, from 0 to 1."""
    too_few = constants.few_cases / (now.fortnight + 1)
    too_jagged = (now.jagged / constants.jagged) ** 2
    return 1 / (1 + too_few + too_jagged)


def quantiles(
    now: Signals,
    others: OtherRegions,
    pause: np.ndarray,
    skip: np.ndarray | int,
    days: np.ndarray | int,
    levels: np.ndarray,
    constants: Constants = FITTED,
) -> np.ndarray:
    """Forecast the new cases of a span of `days` days, as one row of quantiles per origin.

    The last report came `pause` days before the origin, and the span begins `skip` days after it.
    """
    # From the middle of the last reported week to the middle of the span.
    weeks_ahead = (pause + skip + (days + 7) / 2) / 7
    growth, median = _centre(now, others, weeks_ahead, days, constants)

    drift = (
        constants.floor**2
        + (constants.by_growth * growth) ** 2
        + (constants.by_errors * now.errors) ** 2
    ) * weeks_ahead ** (2 * constants.widening)
    odd_days = days % 7  # the effects of weekdays cancel over whole weeks
    weekdays = now.uneven * odd_days * (7 - odd_days) / 6 / days**2
    noise = (
        (constants.by_jaggedness * now.jagged) ** 2
        + constants.cluster / (median + FEWEST_EXPECTED)
        + weekdays
        + constants.by_pause**2 * pause
    )
    collapse = (constants.by_collapse * now.youth * np.minimum(growth, 0) * weeks_ahead) ** 2
    variance = (drift + noise)[:, None] + np.where(levels < 0.5, collapse[:, None], 0)
    spread = np.minimum(np.sqrt(variance), WIDEST)
    return np.expm1(np.maximum(np.log1p(median)[:, None] + spread * stdtrit(TAILS, levels), 0))


def _centre(
    now: Signals,
    others: OtherRegions,
    weeks_ahead: np.ndarray,
    days: np.ndarray | int,
    constants: Constants,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weekly growth that we believe, and the median forecast that follows from it."""
    trusted = trust(now, constants)
    pull = others.weight / (others.weight + HALF_PULL)

    own_growth = trusted * now.growth
    pull_on_growth = pull * (1 - trusted * (1 - constants.shared))
    growth = own_growth + pull_on_growth * (others.growth - own_growth)

    last_year = now.last_year + pull * (others.last_year - now.last_year)
    alike = now.alike + pull * (others.alike - now.alike)
    season = np.maximum(alike, 0) * np.clip(last_year, -STEEPEST, STEEPEST)

    taken_back = constants.smoothing * (1 - trusted) * (now.change - growth)
    level = np.maximum(np.log1p(now.week) - taken_back, 0)
    carry = constants.carry + constants.carry_shared * pull
    log_change = (
        carry * growth * weeks_ahead**constants.fade + constants.season * season * weeks_ahead
    )
    return growth, np.expm1(level) * days / 7 * np.exp(log_change)
