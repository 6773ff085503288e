"""Negative binomial noise on new cases: the variance is mean + mean^2 / size."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import betaln, xlog1py, xlogy

SIZES = (0.01, 1e8)  # the upper end is Poisson noise, for any count that occurs
LogMean = Callable[[np.ndarray], np.ndarray]


def log_likelihood(new: np.ndarray, mean: np.ndarray, size: Any) -> float:
    """The log-likelihood of the new cases."""
    ways = -betaln(size, new + 1) - np.log(new + size)
    return float(np.sum(ways - size * np.log1p(mean / size) - xlog1py(new, size / mean)))


def best_size(new: np.ndarray, mean: np.ndarray, weight: Any = 1.0) -> float:
    """The likeliest size, given the means.

    A report that covers `weight` periods has `weight` times it.
    """
    search = minimize_scalar(
        lambda log_size: -log_likelihood(new, mean, weight * np.exp(log_size)), bounds=np.log(SIZES)
    )
    return float(np.exp(search.x))


def deviance_residuals(new: np.ndarray, mean: np.ndarray, size: Any) -> np.ndarray:
    """Residuals that are about standard normal; their squares sum to the deviance."""
    shift = (new - mean) / (mean + size)
    log_ratio = np.where(
        shift > -0.5, np.log1p(np.maximum(shift, -0.5)), np.log((new + size) / (mean + size))
    )
    deviance = 2 * (xlogy(new, new / mean) - (new + size) * log_ratio)
    return np.sign(new - mean) * np.sqrt(np.maximum(deviance, 0))


def mean_of(log_mean: np.ndarray) -> np.ndarray:
    """The means, kept within what floating point can hold."""
    return np.exp(np.clip(log_mean, -200, 60))


def fit_mean(
    new: np.ndarray, log_mean: LogMean, start: Any, size: Any, bounds: Any = (-np.inf, np.inf)
) -> Any:
    """Maximum likelihood at a given size, as least squares on deviance residuals (a SciPy
    result).
    """
    return least_squares(
        lambda x: deviance_residuals(new, mean_of(log_mean(x)), size),
        np.clip(start, *bounds),
        bounds=bounds,
        ftol=1e-10,
        max_nfev=400,
    )


def fit_mean_and_size(
    new: np.ndarray, log_mean: LogMean, start: Any, weight: Any, bounds: Any = (-np.inf, np.inf)
) -> tuple[Any, float]:
    """Maximum likelihood of both, by turns.

    The two are nearly independent, so few turns are needed.
    """
    size = 10.0
    for _ in range(12):
        result, before = fit_mean(new, log_mean, start, size * weight, bounds), size
        start, size = result.x, best_size(new, mean_of(log_mean(result.x)), weight)
        if abs(np.log(size / before)) < 1e-3:
            break
    return result, size
