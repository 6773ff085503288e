"""The papers' methods as forecasts, each with its own fit's interval, and a flat baseline.

Each takes the counts up to an origin, and returns one row of quantiles per horizon.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from epi_helpers.common.dates import days_since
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
from epi_helpers.series import checked, daily, last_days

ZHANG_REPORTS = 5  # the length of the paper's window
LARGEST_LOG_GROWTH = 30  # keeps an exponential forecast finite
FLAT_WIDENING = 0.25  # the baseline's spread grows as the weeks ahead to this power


def logistic(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Liang: a logistic curve through all counts since the first case."""
    return _from_curve(fit_logistic(history[history.cummax() > 0]), horizons, levels)


def sard(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Zhang: a logistic curve through the last five reports, held to the first of them."""
    window = checked(history, ZHANG_REPORTS).iloc[-ZHANG_REPORTS:]
    return _from_curve(fit_logistic(window, fix_first=True, keep_zeros=True), horizons, levels)


def _from_curve(fit: LogisticFit, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A fit without a finite Nmax forecasts exponential growth."""
    rise, error = fit.increase(horizons)
    return rise[:, None] + error[:, None] * stdtrit(fit.dof, levels)


def constant_kt(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Liu: the Kt of the last two weeks goes on, with the error of a mean of the reports' Kt."""
    window = last_days(checked(history[history > 0], 3), days=14, at_least=3)
    counts = window.to_numpy()
    gaps = np.diff(days_since(window.index[0], window.index))
    rate = kt(counts[0], counts[-1], gaps.sum())
    rates_between_reports = kt(counts[:-1], counts[1:], gaps)
    dof = len(gaps) - 1
    error = np.sqrt(gaps @ (rates_between_reports - rate) ** 2 / dof / gaps.sum())
    log_growth = np.outer(horizons, rate + error * stdtrit(dof, levels))
    return counts[-1] * np.expm1(np.minimum(log_growth, LARGEST_LOG_GROWTH))


def flat(history: pd.Series, horizons: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each coming week is like the last, give or take its own recent errors a week ahead."""
    cumulative = daily(history)
    if len(cumulative) <= HISTORY:
        raise FitError(TOO_SHORT)
    week = total(cumulative, 7)
    errors = np.abs(np.log1p(week) - np.log1p(lagged(week, 7)))
    error = recent_mean(errors, lagged(week, 7) > 0, prior=FIRST_ERROR, prior_weight=3)[-1]
    spread = error * (horizons / 7) ** FLAT_WIDENING
    median = week[-1] * horizons / 7
    return np.expm1(np.log1p(median)[:, None] + spread[:, None] * stdtrit(TAILS, levels))
