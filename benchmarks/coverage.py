"""How often the logistic fit's 95% intervals hold the truth, on simulated outbreaks."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import missed, target
from epi_helpers.fitting import bootstrap_logistic, fit_logistic
from epi_helpers.models.logistic import Logistic

OUTBREAKS = {
    "small, finished": (Logistic(5, 0.2, 200), 40),
    "like Guangdong": (Logistic(28, 0.3, 1300), 29),
    "like Hubei, past its peak": (Logistic(770, 0.21, 79_000), 29),
}
RUNS = 400
rng = np.random.default_rng(0)

for name, (truth, days) in OUTBREAKS.items():
    mean = np.diff(truth(np.arange(days)), prepend=0)
    for noise in ("Poisson", "negative binomial"):
        held = []
        for seed in range(RUNS):
            new = (
                rng.poisson(mean)
                if noise == "Poisson"
                else rng.negative_binomial(10, 10 / (10 + mean))
            )
            fit = fit_logistic(pd.Series(new.cumsum(), pd.date_range("2020-01-01", periods=days)))
            spread = bootstrap_logistic(fit, seed=seed)
            (low, high), (slow, fast) = spread.interval("nmax"), spread.interval("r0")
            textbook = fit.result.params["nmax"]
            margin = stats.t.ppf(0.975, fit.result.nfree) * (textbook.stderr or np.inf)
            plain = abs(textbook.value - truth.nmax) <= margin
            held.append([low <= truth.nmax <= high, slow <= truth.r0 <= fast, plain])
        nmax, r0, plain = np.mean(held, axis=0)
        target(f"{name}, {noise}: Nmax (plain least squares: {plain:.2f})", nmax, low=0.88)
        target(f"{name}, {noise}: r0", r0, low=0.88)
sys.exit(bool(missed))
