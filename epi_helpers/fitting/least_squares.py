"""The logistic fit's own search. The toolkit needs thousands of fits, and `search` is too slow."""

from functools import partial
from typing import NamedTuple

import lmfit
import numpy as np
from scipy.special import expit

from epi_helpers.fitting.batch import curve, curve_and_jacobian
from epi_helpers.fitting.search import polish

NAMES = ("inverse_nmax", "log_n0", "r0")
START_RATES = np.geomspace(0.5, 150, 16)  # per length of the window
START_MIDPOINTS = np.linspace(-0.5, 1.5, 33)  # in lengths of the window
MOST_ON_GRID = 2000  # counts; more would take much memory, and give no better start
HUGE_RESIDUAL = 1e6  # stands in for one that overflows, which lmfit would refuse
PATIENCE = 30  # evaluations, after which a negative 1/Nmax can only end in the exponential fit


class Solution(NamedTuple):
    """The parameters that a fit ended on, and whether it converged."""

    x: np.ndarray
    converged: bool


def sum_of_squares(t: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
    """Compute the sum of squared residuals, which is infinite where the curve overflows."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.sum((curve(t, x) - y) ** 2), nan=np.inf))


def best_on_grid(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Find the best start on a grid of rates and midpoints. Each ceiling is a linear fit."""
    every = len(t) // MOST_ON_GRID + 1
    t, y = t[::every], y[::every]
    rate, midpoint = (grid.ravel() for grid in np.meshgrid(START_RATES, START_MIDPOINTS))
    shape = expit(rate[:, None] * (t - midpoint[:, None]))
    ceiling = shape @ y / np.sum(shape**2, axis=1)
    best = np.argmin(np.sum((ceiling[:, None] * shape - y) ** 2, axis=1))
    return np.array([1 / ceiling[best], np.log(ceiling[best] * shape[best, 0]), rate[best]])


def solve(t: np.ndarray, y: np.ndarray, start: np.ndarray, free: np.ndarray) -> Solution:
    """Fit the `free` parameters with lmfit's Levenberg-Marquardt method."""
    parameters = lmfit.Parameters()
    for name, value, vary in zip(NAMES, start, free, strict=True):
        parameters.add(name, value, vary=bool(vary))

    options = {"ftol": 1e-12, "xtol": 1e-12, "max_nfev": 2000}
    with np.errstate(all="ignore"):
        try:
            result = lmfit.minimize(
                _residual,
                parameters,
                args=(t, y, free),
                Dfun=_jacobian,
                iter_cb=_has_no_ceiling,
                **options,
            )
        except ValueError:  # a start so steep that its derivatives overflow
            return Solution(start, converged=False)
        x = polish(partial(curve_and_jacobian, t), y, np.asarray(result.params), free)
    return Solution(x, bool(result.success))


def _residual(p: lmfit.Parameters, t: np.ndarray, y: np.ndarray, _free: np.ndarray) -> np.ndarray:
    """Compute the curve less the counts."""
    misses = curve(t, np.asarray(p)) - y
    return np.nan_to_num(misses, nan=HUGE_RESIDUAL, posinf=HUGE_RESIDUAL, neginf=HUGE_RESIDUAL)


def _jacobian(p: lmfit.Parameters, t: np.ndarray, _y: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Compute the derivatives of the curve by its free parameters."""
    _, derivatives = curve_and_jacobian(t, np.asarray(p))
    return np.nan_to_num(np.array(derivatives)[free].T)


def _has_no_ceiling(p: lmfit.Parameters, evaluations: int, *_: np.ndarray) -> bool:
    """Tell lmfit to stop a fit that is running off towards a negative ceiling."""
    return evaluations > PATIENCE and p["inverse_nmax"].value < 0
