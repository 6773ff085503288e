"""The Richards family of growth curves: shape 1 is the logistic curve, and shape 0 Gompertz's."""

import numpy as np

from epi_helpers.common.types import Numbers

LARGEST_EXPONENT = 500  # floating point overflows at about 709
TINY = 1e-300  # stands in for a share of zero, whose logarithm is infinite


def log_share(t: Numbers, rate: Numbers, peak: Numbers, shape: float) -> np.ndarray:
    """Compute the logarithm of the share of the final size that is reached at time t.

    It is -ln(1 + shape exp(-rate (t - peak))) / shape.
    """
    exponent = -rate * (np.asarray(t) - peak)
    if shape == 0:
        return -np.exp(np.minimum(exponent, LARGEST_EXPONENT))
    return -np.logaddexp(0, np.log(shape) + exponent) / shape


def log_increments(t: np.ndarray, rate: Numbers, peak: Numbers, shape: float) -> np.ndarray:
    """Compute the logarithm of the share gained between times, accurately in both tails."""
    logs = log_share(t, rate, peak, shape)
    part_that_is_new = -np.expm1(-np.diff(logs))
    return logs[..., 1:] + np.log(np.maximum(part_that_is_new, TINY))
