"""What the notebooks' prose quotes, and they do not compute themselves."""

from functools import cache

import numpy as np
import pandas as pd

from epi_helpers import fit_model

WORDS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]


def error(fit, counts=None):
    """The root mean square error, as a share of the last count."""
    counts = fit.counts if counts is None else counts
    return np.sqrt(((counts - fit(counts.index)) ** 2).mean()) / counts.iloc[-1]


def rmse(curve, counts):
    return np.sqrt(np.mean((curve - counts) ** 2))


def knee_up_to(plain, end):
    """Zhou's knee, for a longer sweep. `plain` is that notebook's function m."""
    zhou = plain.__globals__
    betas = np.arange(200, round(1000 * end) + 1, 5) / 1000
    return zhou["knee"](pd.Series({b: zhou["plateau"](zhou["wuhan_fit"], beta=b) for b in betas}))


@cache
def with_a_floor(plain):
    """Fit Wuhan with a floor under m(t), at which R0 is 1 for β = 0.34. Give error and plateau."""
    zhou = plain.__globals__

    def floored(t, **values):
        floor = min(1 / zhou["R0"](**values | {"beta": 0.34}), 1)
        zhou["m"] = lambda *given: floor + (1 - floor) * plain(*given)
        try:
            return zhou["confirmed"](t, **values)
        finally:
            zhou["m"] = plain

    best = zhou["wuhan_fit"].best_values
    start = {name: {"value": value, "vary": False} for name, value in best.items()}
    start |= {name: {"value": best[name], "min": 0} for name in ("L0", "c", "k")}
    fit = fit_model(floored, zhou["wuhan_counts"], **start)
    return error(fit), fit("2021-01-19")
