"""Intervals by the delta method, for any quantity that is computed from cumulative counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.fitting.confidence import t_95

FEWEST = 4  # counts, from which their noise can be judged
STEP = 1e-6  # of the numerical derivatives, as a share of the largest count
SMALLEST_MEAN = 0.5  # cases; a report of none does not show that none could have come


def margins(statistic: Callable[[pd.Series], np.ndarray], counts: pd.Series) -> np.ndarray:
    """Find half the 95% interval of each value that `statistic` computes from the counts.

    Each report's new cases are taken as independent. The margins are NaN for too few counts.
    """
    estimates = statistic(counts)
    if len(counts) < FEWEST:
        return np.full(len(estimates), np.nan)
    step = STEP * counts.max()
    variance = np.zeros(len(estimates))
    for report, noise in enumerate(_variances(counts)):
        # A report's new cases are part of its own total and of every later one.
        moved = counts + step * ((np.arange(len(counts)) >= report) & (counts > 0))
        variance += noise * ((statistic(moved) - estimates) / step) ** 2
    return t_95(len(counts) - 3) * np.sqrt(variance)


def _variances(counts: pd.Series) -> np.ndarray:
    """Estimate the negative binomial variance of the first count, and of each report's new cases.

    The noise is judged by how far a report lies from the mean of its two neighbours. We cannot see
    how the first count came about, so we take it to be as uncertain as one report of that size.
    """
    days = np.diff(days_since(counts.index[0], counts.index))
    new = np.maximum(np.diff(counts), 0)
    per_day = pd.Series(new / days)
    mean = np.maximum(days * per_day.rolling(3, center=True, min_periods=1).mean(), SMALLEST_MEAN)
    gaps = (days * (per_day - (per_day.shift(1) + per_day.shift(-1)) / 2))[1:-1]
    inner = mean[1:-1]
    # A gap has one and a half times the variance of a report, since its neighbours are noisy too.
    excess = max(np.sum((gaps**2 / 1.5 - inner) / inner) / np.sum(inner), 0)
    means = np.append(counts.iloc[0], mean)
    return means + excess * means**2
