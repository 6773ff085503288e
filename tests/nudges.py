"""Run before a notebook, this rounds every fit as another processor might.

Each search gets another start and a slightly different surface. Each logistic fit also ends a
little away from its best values, which moves the means that the bootstrap draws around.
"""

import numpy as np

from epi_helpers.fitting import least_squares, search

rng = np.random.default_rng(SEED)  # noqa: F821 (the test passes it in)
minimize = least_squares.lmfit.minimize
best = search.Search.best
polish = least_squares.polish


def nudged(values, share):
    return values * (1 + share * rng.uniform(-1, 1, np.shape(values)))


def nudged_minimize(residual, parameters, **options):
    for parameter in parameters.values():
        if parameter.vary:
            parameter.value = nudged(parameter.value, 1e-9)
    weights = nudged(np.ones(len(residual(parameters, *options.get("args", ())))), 1e-13)
    return minimize(lambda *given: weights * residual(*given), parameters, **options)


def nudged_best(self, curve, y):
    start = np.clip(nudged(self.start, 1e-9), *self.bounds)
    weights = nudged(np.ones(len(y)), 1e-13)
    return best(search.Search(start, self.bounds), lambda x: weights * curve(x), y)


def nudged_polish(linearised, y, x, free):
    found = polish(linearised, y, x, free)
    return np.where(free, nudged(found, 1e-11), found)


least_squares.lmfit.minimize = nudged_minimize
search.Search.best = nudged_best
least_squares.polish = nudged_polish
