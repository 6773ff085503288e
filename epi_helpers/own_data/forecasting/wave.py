"""The cases still to come in a wave: next week's forecast, times a multiple learnt from past waves.

The log of the multiple has a median and two spreads, and each depends on where the wave stands.
docs/measurements.md has the scores, and `benchmarks/refit.py` fits the constants.
"""

from typing import NamedTuple

import numpy as np

from epi_helpers.own_data.forecasting.origins import Origins
from epi_helpers.own_data.surveillance import waves

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
STEEPEST = 1.5  # log growth a week
SMALLEST_ERROR = 0.05  # keeps the log of a perfectly smooth series' errors finite
LONGEST_PAST = 6  # the log of the cases so far over last week's counts up to this


class Constants(NamedTuple):
    """The fitted constants. Each `..._by_x` is the weight of the field x of `Standing`."""

    # The median of the log multiple.
    median: float = 0.99
    median_by_errors: float = -0.71
    median_by_fall: float = 0.66
    median_by_growth: float = 0.65
    median_by_earlier_growth: float = 0.28
    median_by_past: float = 0.2
    median_by_rebound: float = -2.24
    # The log of its distance from the median to the lower quartile.
    below: float = -0.5
    below_by_errors: float = 0.15
    below_by_fall: float = 0.0
    # The same, to the upper quartile.
    above: float = 0.46
    above_by_errors: float = 0.28
    above_by_fall: float = 0.96
    # The distance to each outer quantile, as a multiple of that to the quartile on its side.
    to_2_5_percent: float = 2.33
    to_10_percent: float = 1.68
    to_90_percent: float = 2.01
    to_97_5_percent: float = 3.32


FITTED = Constants()


class Standing(NamedTuple):
    """Where the wave stands at each origin. All but `peak` are on the log scale."""

    errors: np.ndarray  # recent forecast errors: an erratic series ends its waves sooner
    fall: np.ndarray  # last week over the peak week
    growth: np.ndarray
    earlier_growth: np.ndarray  # a week before
    past: np.ndarray  # the wave's cases so far over last week's
    rebound: np.ndarray  # last week over the lowest, once cases have halved; twofold ends the wave
    peak: np.ndarray  # the cases of the highest week


class _Weeks(NamedTuple):
    """The weekly counts of one wave from which its standing is computed."""

    third_last: float
    second_last: float
    last: float
    peak: float
    low: float
    so_far: float


def standing(origins: Origins) -> Standing:
    """Measure where the current wave stands at each origin."""
    rows = []
    peaks = []
    for region, day in zip(origins.region, origins.last_complete_day, strict=True):
        reports = origins.prepared[region]
        weeks = np.append(0, waves.weekly(reports.daily[: day - reports.start + 1]))
        wave = waves.split(weeks)[-1]
        highest = wave.peak
        if highest < waves.SMALLEST_PEAK:
            wave = waves.split(weeks, waves.SMALL_OUTBREAK)[-1]
        third_last, second_last, last = np.append([0, 0], weeks)[-3:]
        so_far = weeks[min(wave.first, wave.last) :].sum()
        rows.append(_Weeks(third_last, second_last, last, wave.peak, wave.low, so_far))
        peaks.append(min(highest, wave.peak))

    log = _Weeks(*np.log1p(np.reshape(rows, (-1, len(_Weeks._fields))).T))
    has_halved = np.expm1(log.low) <= np.expm1(log.peak) / 2
    return Standing(
        errors=np.log(origins.when_complete.errors + SMALLEST_ERROR),
        fall=np.clip(log.last - log.peak, np.log(waves.OVER), 0),
        growth=np.clip(origins.when_complete.growth, -STEEPEST, STEEPEST),
        earlier_growth=np.clip(log.second_last - log.third_last, -STEEPEST, STEEPEST),
        past=np.clip(log.so_far - log.last, 0, LONGEST_PAST),
        rebound=np.where(has_halved, np.clip(log.last - log.low, 0, 1), 0),
        peak=np.array(peaks),
    )


def multiples(wave: Standing, youth: np.ndarray, constants: Constants = FITTED) -> np.ndarray:
    """Give the log of the cases to come over next week's cases, for each origin and level."""
    c = constants
    median = (
        c.median
        + c.median_by_errors * wave.errors
        + c.median_by_fall * wave.fall
        + c.median_by_growth * wave.growth
        + c.median_by_earlier_growth * wave.earlier_growth
        + c.median_by_past * wave.past
        + c.median_by_rebound * wave.rebound
    )
    below = np.exp(c.below + c.below_by_errors * wave.errors + c.below_by_fall * wave.fall)
    above = np.exp(c.above + c.above_by_errors * wave.errors + c.above_by_fall * wave.fall)
    by_level = [
        median - c.to_2_5_percent * below,
        median - c.to_10_percent * below,
        median - below,
        median,
        median + above,
        median + c.to_90_percent * above,
        median + c.to_97_5_percent * above,
    ]
    logs = np.maximum(np.column_stack(by_level), 0)
    # Few of the waves that it learnt from were stamped out, but a young outbreak may be.
    logs[:, 0] *= 1 - youth
    return logs


def next_week(origins: Origins) -> np.ndarray:
    """Forecast the week after the last trusted report, none of whose cases is reported yet."""
    return origins.damped(origins.last_trusted_day - origins.day, 7, LEVELS)


def quantiles(origins: Origins) -> tuple[np.ndarray, np.ndarray]:
    """Return the cases to come at each origin and level, and the peak week of each wave."""
    wave = standing(origins)
    is_under_way = (origins.now.fortnight > 0) | (origins.day > origins.last_trusted_day)
    log_multiples = np.where(is_under_way[:, None], multiples(wave, origins.now.youth), 0)
    to_come = np.expm1(np.log1p(next_week(origins)) + log_multiples)
    return np.maximum(to_come, origins.damped(0, 7, LEVELS)), wave.peak
