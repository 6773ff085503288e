"""Run before a notebook, this rounds every fit as another processor might.

Each search gets another start and a slightly different surface. Each logistic fit also ends a
little away from its best values, which moves the means that the bootstrap draws around.
"""

import lmfit
import numpy as np

from epi_helpers.fitting import least_squares

rng = np.random.default_rng(SEED)  # noqa: F821 (the test passes it in)
minimize = lmfit.minimize
polish = least_squares._polish


def nudged(values, share):
    return values * (1 + share * rng.uniform(-1, 1, np.shape(values)))


def nudged_minimize(residual, parameters, **options):
    for parameter in parameters.values():
        if parameter.vary:
            parameter.value = nudged(parameter.value, 1e-9)
    weights = nudged(np.ones(len(residual(parameters, *options.get("args", ())))), 1e-13)
    return minimize(lambda *given: weights * residual(*given), parameters, **options)


def nudged_polish(t, y, x, free):
    best = polish(t, y, x, free)
    return np.where(free, nudged(best, 1e-11), best)


lmfit.minimize = nudged_minimize
least_squares._polish = nudged_polish
