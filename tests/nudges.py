"""Run before a notebook, this rounds every fit as another processor might.

Each search gets another start and a slightly different surface, and ends a little away from its
best values.
"""

import numpy as np

from epi_helpers.fitting import curve_fit, noise, search

rng = np.random.default_rng(SEED)  # noqa: F821 (the test passes it in)


def nudged(values, share):
    return values * (1 + share * rng.uniform(-1, 1, np.shape(values)))


def nudged_search(function, y, start, space):
    weights = nudged(np.ones(len(y)), 1e-13)
    start = np.where(space.free, nudged(start, 1e-9), start)
    found = search.search(lambda x: weights * function(x), y, start, space)
    moves = space.free & ~space.is_on_a_bound(found.x)
    return found._replace(x=np.where(moves, nudged(found.x, 1e-11), found.x))


curve_fit.search = noise.search = nudged_search
