"""Random draws that a rounding error hardly changes.

NumPy's own gamma and Poisson draws use as many random numbers as their parameters happen to need.
So a change in one last digit can shift every later draw. Here each draw has random numbers of its
own, and such a change can move only the draw that it belongs to. NumPy does not promise the
same random numbers in every version or on every processor, so neither do we.
"""

import numpy as np
from scipy.special import gammaincinv, ndtr

# From this mean on, a series for Poisson's quantile is right for all but two draws in a thousand,
# and those are off by one case.
LARGE_MEAN = 15
LARGEST_SMALL_COUNT = 80  # a smaller mean never gives more


def gamma(shape: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw from the gamma distribution, by the method of Marsaglia and Tsang (2000).

    Where that method would try again, we invert the distribution function, which is slow but exact.
    """
    z = rng.standard_normal(shape.shape)
    for_test, for_retry, for_shape = 1 - rng.random((3, *shape.shape))
    # The method needs a shape above one, so we add one and take it off in the last line.
    d = shape + 1 - 1 / 3
    v = (1 + z / np.sqrt(9 * d)) ** 3
    with np.errstate(invalid="ignore", divide="ignore"):  # a negative v fails the test
        is_accepted = np.log(for_test) < z * z / 2 + d * (1 - v + np.log(v))
    draws = d * v
    draws[~is_accepted] = gammaincinv(shape[~is_accepted] + 1, 1 - for_retry[~is_accepted])
    return draws * for_shape ** (1 / shape)


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw from the Poisson distribution, as the quantile that goes with a normal draw."""
    z = rng.standard_normal(mean.shape)
    is_small = mean < LARGE_MEAN
    counts = np.empty(mean.shape)
    counts[is_small] = _quantile_by_summing(mean[is_small], ndtr(z[is_small]))
    counts[~is_small] = _quantile_by_series(mean[~is_small], z[~is_small])
    return counts


def _quantile_by_series(mean: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Expand the quantile around the normal one, as Cornish and Fisher did."""
    sd = np.sqrt(mean)
    quantile = mean + sd * z + (z * z + 2) / 6 - z * (z * z + 2) / (72 * sd)
    return np.maximum(np.floor(quantile), 0)


def _quantile_by_summing(mean: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Add up the probabilities of 0, 1, 2 and so on, until they reach the given one."""
    counts = np.zeros(len(mean))
    waiting = np.arange(len(mean))
    term = np.exp(-mean)
    left = probability - term
    for count in range(1, LARGEST_SMALL_COUNT):
        goes_on = np.flatnonzero(left > 0)
        if not len(goes_on):
            break
        waiting = waiting[goes_on]
        counts[waiting] = count
        term = term[goes_on] * mean[waiting] / count
        left = left[goes_on] - term
    return counts
