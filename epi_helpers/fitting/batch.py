"""Least-squares logistic fits of many series at once, in array operations.

All logistic fits work on x = (1/Nmax, ln N0, r0), in units of the largest count and of the window's
length. Exponential growth is then the ordinary point x[0] = 0, where Nmax itself would run off to
infinity.
"""

from typing import Any

import numpy as np

MAX_STEPS = 200
BLOCK = 30_000  # counts a block: its arrays stay in the processor's cache


def curve(t: np.ndarray, x: Any) -> np.ndarray:
    """The logistic curve for the parameters x, which broadcast against t."""
    return 1 / (x[0] + (np.exp(-x[1]) - x[0]) * np.exp(-x[2] * t))


def curve_and_jacobian(t: np.ndarray, x: Any) -> tuple[np.ndarray, list[np.ndarray]]:
    """The curve, and its derivative by each of the three parameters."""
    first, decay = np.exp(-x[1]), np.exp(-x[2] * t)
    n = 1 / (x[0] + (first - x[0]) * decay)
    squared = n * n
    decay *= squared
    return n, [decay - squared, first * decay, (first - x[0]) * t * decay]


def refit(t: np.ndarray, counts: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row of `counts` from one start.

    Returns the parameters (3 x rows), and which rows converged.
    """
    blocks = np.array_split(counts, min(len(counts), counts.size // BLOCK + 1))
    with np.errstate(all="ignore"):  # a wild step gives inf or NaN, and is rejected
        results = [_levenberg_marquardt(t[:, None], block.T.copy(), start) for block in blocks]
    return np.hstack([x for x, _ in results]), np.hstack([converged for _, converged in results])


def _normal_equations(t: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Rows: the sum of squares, the three of J'r, and the six of J'J."""
    n, (a, b, c) = curve_and_jacobian(t, x)
    r = y - n
    pairs = [(r, r), (a, r), (b, r), (c, r), (a, a), (a, b), (a, c), (b, b), (b, c), (c, c)]
    return np.array([np.einsum("ij,ij->j", left, right) for left, right in pairs])


def _step(sums: np.ndarray, x: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """The damped step, solved by elimination so that 1/Nmax can stop at zero."""
    _, ga, gb, gc, aa, ab, ac, bb, bc, cc = sums
    aa, bb, cc = aa * (1 + damping), bb * (1 + damping), cc * (1 + damping)
    determinant = bb * cc - bc * bc
    free = np.array([cc * gb - bc * gc, bb * gc - bc * gb]) / determinant
    coupled = np.array([cc * ab - bc * ac, bb * ac - bc * ab]) / determinant
    first = (ga - ab * free[0] - ac * free[1]) / (aa - ab * coupled[0] - ac * coupled[1])
    first = np.maximum(first, -x[0])
    return np.vstack([first, free - coupled * first])


def _levenberg_marquardt(
    t: np.ndarray, y: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    active = np.arange(y.shape[1])
    x = np.repeat(start[:, None], len(active), axis=1)
    result, converged = x.copy(), np.zeros(len(active), dtype=bool)
    sums, damping = _normal_equations(t, y, x), np.full(len(active), 1e-5)
    for _ in range(MAX_STEPS):
        step = _step(sums, x, damping)
        # A step that is small only because it is heavily damped proves nothing.
        done = (np.abs(step) <= 1e-7 * (np.abs(x) + 0.01)).all(axis=0) & (damping <= 1e-4)
        if done.any():
            result[:, active[done]], converged[active[done]] = (x + step)[:, done], True
            active, y, x, step, sums, damping = (
                a[..., ~done] for a in (active, y, x, step, sums, damping)
            )
            if not len(active):
                break
        trial = _normal_equations(t, y, x + step)
        better = trial[0] <= sums[0] * (1 + 1e-12)
        x, sums = np.where(better, x + step, x), np.where(better, trial, sums)
        damping *= np.where(better, 0.2, 10)
    result[:, active] = x
    return result, converged
