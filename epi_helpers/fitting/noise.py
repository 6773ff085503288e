"""Negative binomial noise on new cases: the variance is mean + mean^2 / size."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, xlog1py, xlogy

from epi_helpers.common.types import Numbers
from epi_helpers.fitting.search import Function, Space, search

SIZES = (0.01, 1e8)  # the upper end is Poisson noise, for any count that occurs
NO_GAIN = 1e-3  # in the log-likelihood; at a huge size, rounding alone can gain a tenth of this
TYPICAL_SIZE = 10.0  # with which a search starts
MOST_TURNS = 12
SETTLED = 1e-3  # the relative change of the size at which the turns stop


def report_weights(t: np.ndarray) -> np.ndarray:
    """Measure each gap between times in usual gaps. A report's size grows in proportion to it."""
    return np.diff(t) / np.median(np.diff(t))


def log_likelihood(new: np.ndarray, mean: np.ndarray, size: Numbers) -> float:
    """Compute the log-likelihood of the new cases."""
    log_binomial = -betaln(size, new + 1) - np.log(new + size)
    return float(np.sum(log_binomial - size * np.log1p(mean / size) - xlog1py(new, size / mean)))


def best_size(new: np.ndarray, mean: np.ndarray, weight: Numbers = 1.0) -> float:
    """Find the likeliest size of a usual report, given the means and the `report_weights`.

    Counts that are no noisier than Poisson's get the largest size. Their likelihood is flat there,
    so a search would stop wherever rounding left it.
    """

    def misfit(log_size: float) -> float:
        return -log_likelihood(new, mean, weight * np.exp(log_size))

    best = minimize_scalar(misfit, bounds=np.log(SIZES))
    poisson_misfit = -np.sum(xlogy(new, mean) - mean - gammaln(new + 1))
    if best.fun > poisson_misfit - NO_GAIN:
        return SIZES[1]
    return float(np.exp(best.x))


def deviance_residuals(new: np.ndarray, mean: np.ndarray, size: Numbers) -> np.ndarray:
    """Compute residuals that are about standard normal, and whose squares sum to the deviance."""
    # Both forms are ln((new + size) / (mean + size)). The first is accurate for a ratio near 1.
    shift = (new - mean) / (mean + size)
    log_ratio = np.where(
        shift > -0.5, np.log1p(np.maximum(shift, -0.5)), np.log((new + size) / (mean + size))
    )
    deviance = 2 * (xlogy(new, new / mean) - (new + size) * log_ratio)
    return np.sign(new - mean) * np.sqrt(np.maximum(deviance, 0))


def likeliest(
    expected: Function, new: np.ndarray, start: np.ndarray, space: Space, weight: Numbers
) -> tuple[np.ndarray, bool, float]:
    """Fit a curve and the size by turns. They are nearly independent, so few turns are needed.

    At a given size, the likeliest curve is that of least squares on the deviance residuals.
    The result is its parameters, whether the search converged, and the size.
    """

    def residuals(x: np.ndarray) -> np.ndarray:
        return deviance_residuals(new, expected(x), size * weight)

    size = TYPICAL_SIZE
    x = start
    with np.errstate(all="ignore"):
        for _ in range(MOST_TURNS):
            x, _, _, converged = search(residuals, np.zeros(len(new)), x, space)
            size_before = size
            size = best_size(new, expected(x), weight)
            if abs(np.log(size / size_before)) < SETTLED:
                break
    return x, converged, size
