"""The cases still to come in the current wave: next week's forecast, times a multiple learnt from
past waves.

The log of the multiple has a median and two spreads, each a function of where the wave stands.
docs/forecasting.md has the scores, and `benchmarks/refit.py` fits the constants.
"""

import numpy as np

from epi_helpers.own_data.forecasting.origins import Origins
from epi_helpers.own_data.surveillance import waves

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
STEEPEST = 1.5  # log growth a week
FITTED = np.array(
    [
        *(0.99, -0.71, 0.66, 0.65, 0.28, 0.2, -2.24),  # the median, on each column of `standing`
        *(-0.5, 0.15, 0.0),  # the log of the spread below it, on the first three
        *(0.46, 0.28, 0.96),  # and above it
        # The two outer quantiles on each side, in spreads; a quartile is one.
        *(2.33, 1.68, 2.01, 3.32),
    ]
)


def standing(origins: Origins) -> tuple[np.ndarray, np.ndarray]:
    """A row of predictors for each origin; and the peak of its wave."""
    rows, peaks = [], []
    for region, sure in zip(origins.region, origins.sure, strict=True):
        prepared = origins.prepared[region]
        weeks = np.append(0, waves.weekly(prepared.daily[: sure - prepared.start + 1]))
        wave = waves.split(weeks)[-1]
        if (highest := wave.peak) < waves.SMALLEST_PEAK:
            wave = waves.split(weeks, waves.SMALL_OUTBREAK)[-1]
        so_far = weeks[min(wave.first, wave.last) :].sum()
        rows.append(
            (
                *weeks[[max(len(weeks) - 3, 0), max(len(weeks) - 2, 0), -1]],
                wave.peak,
                wave.low,
                so_far,
            )
        )
        peaks.append(min(highest, wave.peak))
    third, second, last, peak, low, so_far = np.log1p(np.reshape(rows, (-1, 6)).T)
    predictors = [
        np.ones(len(last)),
        np.log(origins.before.errors + 0.05),  # an erratic series ends its waves sooner
        np.clip(last - peak, np.log(waves.OVER), 0),
        np.clip(origins.before.growth, -STEEPEST, STEEPEST),
        np.clip(second - third, -STEEPEST, STEEPEST),
        np.clip(so_far - last, 0, 6),
        # A rebound, which ends it at twofold.
        np.clip(last - low, 0, 1) * (np.expm1(low) <= np.expm1(peak) / 2),
    ]
    return np.column_stack(predictors), np.array(peaks)


def multiples(
    predictors: np.ndarray, youth: np.ndarray, constants: np.ndarray = FITTED
) -> np.ndarray:
    """For each origin and level, the log of the cases to come over next week's cases."""
    median, below, above, outer = np.split(constants, [7, 10, 13])
    down = np.outer(np.exp(predictors[:, :3] @ below), [*outer[:2], 1, 0, 0, 0, 0])
    up = np.outer(np.exp(predictors[:, :3] @ above), [0, 0, 0, 0, 1, *outer[2:]])
    logs = np.maximum((predictors @ median)[:, None] - down + up, 0)
    # Few of the waves that it learnt from were stamped out, but a young outbreak may be.
    logs[:, 0] *= 1 - youth
    return logs


def next_week(origins: Origins) -> np.ndarray:
    """The quantiles of the week after the last real report, all of whose cases are still to be
    reported.
    """
    return origins.damped(origins.start - origins.day, 7, LEVELS)


def quantiles(origins: Origins) -> tuple[np.ndarray, np.ndarray]:
    """The cases to come at each origin and level; and the peak of its wave."""
    predictors, peaks = standing(origins)
    is_under_way = (origins.now.fortnight > 0) | (origins.day > origins.start)
    values = np.expm1(
        np.log1p(next_week(origins))
        + multiples(predictors, origins.now.youth) * is_under_way[:, None]
    )
    return np.maximum(values, origins.damped(0, 7, LEVELS)), peaks
