"""The Richards family of growth curves: shape 1 is the logistic curve, and shape 0 Gompertz's."""

from typing import Any

import numpy as np


def log_share(t: Any, rate: float, peak: float, shape: float) -> Any:
    """ln of the share of the final size reached at time t: -ln(1 + shape e^(-rate (t - peak))) /
    shape.
    """
    lead = -rate * (np.asarray(t) - peak)
    if shape == 0:
        return -np.exp(np.minimum(lead, 500))
    return -np.logaddexp(0, np.log(shape) + lead) / shape


def log_increments(t: np.ndarray, rate: float, peak: float, shape: float) -> np.ndarray:
    """ln of the share gained between consecutive times, accurate far into both tails."""
    share = log_share(t, rate, peak, shape)
    return share[1:] + np.log(np.maximum(-np.expm1(-np.diff(share)), 1e-300))
