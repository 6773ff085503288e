"""Least-squares logistic fits of many series at once, in array operations.

All logistic fits work on x = (ln N0, r0, 1/Nmax), in units of the largest count and of the window's
length. Exponential growth is then the ordinary point 1/Nmax = 0, where Nmax itself would run off to
infinity.
"""

import numpy as np

LOG_N0, RATE, INVERSE_NMAX = range(3)  # the positions in x

MAX_STEPS = 200
COUNTS_PER_BLOCK = 30_000  # so that a block's arrays stay in the processor's cache
FIRST_DAMPING = 1e-5
LIGHT_DAMPING = 1e-4  # a step that is small only because it is damped more than this proves nothing
DAMPING_AFTER_SUCCESS = 0.2  # factors by which the damping changes after a step
DAMPING_AFTER_FAILURE = 10
STEP_TOLERANCE = 1e-7  # relative to each parameter
SMALL_PARAMETER = 0.01  # the tolerance of a parameter near zero is relative to this
ROUNDING = 1e-12  # a sum of squares that rises by no more than this share has not risen


def curve(t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Compute the logistic curve for the parameters x, which broadcast against t."""
    log_n0, rate, inverse_nmax = x
    return 1 / (inverse_nmax + (np.exp(-log_n0) - inverse_nmax) * np.exp(-rate * t))


def curve_and_jacobian(t: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Compute the curve, and its derivative by each of the three parameters."""
    log_n0, rate, inverse_nmax = x
    inverse_n0 = np.exp(-log_n0)
    decay = np.exp(-rate * t)
    n = 1 / (inverse_nmax + (inverse_n0 - inverse_nmax) * decay)
    squared = n * n
    decay *= squared  # in place, since this is the innermost loop of the bootstrap
    return n, [inverse_n0 * decay, (inverse_n0 - inverse_nmax) * t * decay, decay - squared]


def refit(t: np.ndarray, counts: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row of `counts`. Return the parameters (3 x rows), and which rows converged."""
    blocks = np.array_split(counts, min(len(counts), counts.size // COUNTS_PER_BLOCK + 1))
    with np.errstate(all="ignore"):  # a wild step gives inf or NaN, and is rejected
        results = [_levenberg_marquardt(t[:, None], block.T.copy(), start) for block in blocks]
    return np.hstack([x for x, _ in results]), np.hstack([converged for _, converged in results])


def _normal_equations(t: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Compute, for each series, the sum of squares, the three sums of J'r and the six of J'J."""
    n, (b, c, a) = curve_and_jacobian(t, x)
    r = y - n
    pairs = [(r, r), (a, r), (b, r), (c, r), (a, a), (a, b), (a, c), (b, b), (b, c), (c, c)]
    return np.array([np.einsum("ij,ij->j", left, right) for left, right in pairs])


def _sum_of_squares(sums: np.ndarray) -> np.ndarray:
    """Pick the sums of squares from the result of `_normal_equations`."""
    return sums[0]


def _step(sums: np.ndarray, x: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Solve for the damped step by elimination, so that 1/Nmax can stop at zero.

    The letters a, b and c stand for the derivatives by 1/Nmax, ln N0 and r0, and r for the
    residuals. So `ab` is an entry of J'J, and `ar` is one of J'r.
    """
    _, ar, br, cr, aa, ab, ac, bb, bc, cc = sums
    aa, bb, cc = (diagonal * (1 + damping) for diagonal in (aa, bb, cc))
    # The step in ln N0 and r0 if 1/Nmax stayed put, and how it changes as 1/Nmax moves.
    determinant = bb * cc - bc * bc
    alone = np.array([cc * br - bc * cr, bb * cr - bc * br]) / determinant
    coupling = np.array([cc * ab - bc * ac, bb * ac - bc * ab]) / determinant
    first = (ar - ab * alone[0] - ac * alone[1]) / (aa - ab * coupling[0] - ac * coupling[1])
    first = np.maximum(first, -x[INVERSE_NMAX])
    return np.vstack([alone - coupling * first, first])


def _levenberg_marquardt(
    t: np.ndarray, y: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit each column of y, and stop working on a column as soon as it has converged."""
    active = np.arange(y.shape[1])
    x = np.repeat(start[:, None], len(active), axis=1)
    result = x.copy()
    converged = np.zeros(len(active), dtype=bool)
    sums = _normal_equations(t, y, x)
    damping = np.full(len(active), FIRST_DAMPING)
    for _ in range(MAX_STEPS):
        step = _step(sums, x, damping)
        is_small = np.abs(step) <= STEP_TOLERANCE * (np.abs(x) + SMALL_PARAMETER)
        done = is_small.all(axis=0) & (damping <= LIGHT_DAMPING)
        if done.any():
            result[:, active[done]] = (x + step)[:, done]
            converged[active[done]] = True
            active, y, x, step, sums, damping = (
                array[..., ~done] for array in (active, y, x, step, sums, damping)
            )
            if not len(active):
                break
        trial = _normal_equations(t, y, x + step)
        better = _sum_of_squares(trial) <= _sum_of_squares(sums) * (1 + ROUNDING)
        x = np.where(better, x + step, x)
        sums = np.where(better, trial, sums)
        damping *= np.where(better, DAMPING_AFTER_SUCCESS, DAMPING_AFTER_FAILURE)
    result[:, active] = x
    return result, converged
