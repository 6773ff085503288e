"""The papers' methods as forecasts, each with the interval that its own fit gives, and a flat
baseline.

Each takes the counts up to an origin, and returns a row of quantiles for each horizon.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from epi_helpers.common.errors import FitError
from epi_helpers.fitting.logistic import LogisticFit, fit_logistic
from epi_helpers.models.compartments import kt
from epi_helpers.own_data.forecasting.damped import (
    FIRST_ERROR,
    HISTORY,
    TAILS,
    TOO_SHORT,
    lagged,
    recent_mean,
    total,
)
from epi_helpers.series import checked, daily, days_since, last_days


def logistic(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Liang: a logistic curve through all counts since the first case."""
    return _from_curve(fit_logistic(history[history.cummax() > 0]), horizons, levels)


def sard(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Zhang: a logistic curve through the last five reports, held to the first of them."""
    return _from_curve(
        fit_logistic(checked(history, 5).iloc[-5:], fix_first=True), horizons, levels
    )


def _from_curve(fit: LogisticFit, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A fit without a finite Nmax forecasts exponential growth."""
    rise, error = fit.increase(horizons)
    return rise[:, None] + error[:, None] * stdtrit(fit.dof, levels)


def constant_kt(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Liu: the Kt of the last two weeks goes on.

    Its error is that of a mean of the Kt between reports.
    """
    window = last_days(checked(history[history > 0], 3), days=14, at_least=3)
    counts, gaps = window.to_numpy(), np.diff(days_since(window.index[0], window.index))
    rate, dof = kt(counts[0], counts[-1], gaps.sum()), len(gaps) - 1
    error = np.sqrt(gaps @ (kt(counts[:-1], counts[1:], gaps) - rate) ** 2 / dof / gaps.sum())
    return counts[-1] * np.expm1(
        np.minimum(np.outer(horizons, rate + error * stdtrit(dof, levels)), 30)
    )


def flat(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each coming week is like the last, give or take its own recent errors a week ahead."""
    cumulative = daily(history)
    if len(cumulative) <= HISTORY:
        raise FitError(TOO_SHORT)
    week = total(cumulative, 7)
    errors = np.abs(np.log1p(week) - np.log1p(lagged(week, 7)))
    spread = recent_mean(errors, lagged(week, 7) > 0, FIRST_ERROR, 3)[-1] * (horizons / 7) ** 0.25
    return np.expm1(
        np.log1p(week[-1] * horizons / 7)[:, None] + spread[:, None] * stdtrit(TAILS, levels)
    )
