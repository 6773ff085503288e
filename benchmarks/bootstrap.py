"""The batch refit against loops over lmfit and curve_fit, on 5,000 series of 28 days.

All three get the same curve, scaling and starting values. The loops call each library in its usual
way, with its own finite differences; a loop with our analytic Jacobian is timed too.
"""

import sys

import lmfit
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from benchmarks.measure import missed, target, timed
from epi_helpers.fitting import batch, fit_logistic
from epi_helpers.models.logistic import Logistic

TRUTH, DAYS, SERIES = Logistic(n0=28, r0=0.3, nmax=1300), 28, 5000
rng = np.random.default_rng(0)
mean = np.diff(TRUTH(np.arange(DAYS)), prepend=0)
counts = rng.negative_binomial(10, 10 / (10 + mean), (SERIES, DAYS)).cumsum(axis=1)
t, scaled = np.linspace(0, 1, DAYS), counts / TRUTH.nmax
start = np.array([np.log(TRUTH.n0 / TRUTH.nmax), TRUTH.r0 * (DAYS - 1), 1])


def curve(t: np.ndarray, log_n0: float, rate: float, inverse: float) -> np.ndarray:
    return batch.curve(t, (log_n0, rate, inverse))


def jacobian(t: np.ndarray, *x: float) -> np.ndarray:
    return np.array(batch.curve_and_jacobian(t, x)[1]).T


model = lmfit.Model(curve)
parameters = model.make_params(log_n0=start[0], rate=start[1], inverse=start[2])
ours, (x, converged) = timed(lambda: batch.refit(t, scaled, start), repeats=7)
by_lmfit, _ = timed(lambda: [model.fit(y, parameters, t=t).best_values for y in scaled])
by_scipy, _ = timed(lambda: [curve_fit(curve, t, y, start) for y in scaled], repeats=3)
with_jacobian, _ = timed(
    lambda: [curve_fit(curve, t, y, start, jac=jacobian) for y in scaled], repeats=3
)

print(f"Batch: {1e3 * ours:.0f} ms; {np.sum(~converged)} of {SERIES} refits did not converge")
target("times as fast as lmfit", by_lmfit / ours, low=150)
target("times as fast as curve_fit", by_scipy / ours, low=12)
print(f"       times as fast as curve_fit with the analytic Jacobian: {with_jacobian / ours:.1f}")

singles = [fit_logistic(pd.Series(y, pd.date_range("2020-01-01", periods=DAYS))) for y in counts]
gaps = [
    abs(TRUTH.nmax / inverse / fit.curve.nmax - 1)
    for inverse, fit in zip(x[batch.INVERSE_NMAX], singles, strict=True)
    if fit.identified
]
target(
    f"largest relative gap to the single fit's Nmax, over {len(gaps)} determined fits",
    max(gaps),
    high=1e-5,
)
sys.exit(bool(missed))
