"""The least-squares search that the fits share. An array `x` holds the free parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
from lmfit.minimizer import MinimizerResult
from scipy.optimize import OptimizeResult, least_squares

STEP = 1e-5  # of a numerical derivative, as a share of the parameter
LOST_IN_ROUNDING = 1e-11  # a smaller change, as a share of the curve, gives no derivative
TOLERANCE = 1e-10  # the search ends when the sum of squares falls by less than this share
STEPS_PER_PARAMETER = 200
FAR_FROM_START = 100  # times the starting value
SAME_FIT = 1e-4  # the share by which two sums of squares may differ
WIDER_STEP = 1e-3
ROUGH = 0.3  # the share by which the slopes over the two steps may differ,
NOTICEABLE = 1e-2  # unless both move the curve by less than this share of the parameter's change
LARGEST_POLISH = 1e-3  # a larger Gauss-Newton step is no longer a small correction
SMALLEST_POLISH = 1e-12
POLISH_SHRINKS = 0.8  # a step that is not this much smaller than the last is rounding noise

Curve = Callable[[np.ndarray], np.ndarray]  # from x to some values, which are NaN where it fails


@dataclass(frozen=True, eq=False)
class Search:
    """Where the free parameters `start`, and their lowest and highest `bounds`."""

    start: np.ndarray
    bounds: np.ndarray

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Give each parameter a size that is large for it, even where its value is near zero."""
        return np.maximum(np.abs(x), np.where(self.start, np.abs(self.start), 1))

    def jacobian(self, curve: Curve, x: np.ndarray, here: np.ndarray | None = None) -> np.ndarray:
        """Find a curve's derivatives, one column for each parameter.

        If its values `here` are given, we step to one side only, which halves the work.
        """
        sides = 2 if here is None else 1
        here = curve(x) if here is None else here
        columns = []
        for index, size in enumerate(self.sizes(x)):
            for step in dict.fromkeys(STEP * np.array([abs(x[index]) or size, size])):
                column = self.slope(curve, x, here, index, step, sides)
                if step * _length(column) > LOST_IN_ROUNDING * _length(here):
                    break
            columns.append(column)
        return np.column_stack(columns)

    def slope(
        self, curve: Curve, x: np.ndarray, here: np.ndarray, index: int, step: float, sides: int = 2
    ) -> np.ndarray:
        """Take one parameter's mean slope, on the sides that are within bounds and give numbers."""
        lowest, highest = self.bounds[:, index]
        slopes: list[np.ndarray] = []
        for change in (step, -step):
            moved = x.copy()
            moved[index] += change
            if lowest <= moved[index] <= highest and len(slopes) < sides:
                with np.errstate(all="ignore"):
                    slope = (curve(moved) - here) / change
                if np.isfinite(slope[np.isfinite(here)]).all():
                    slopes.append(slope)
        return np.mean(slopes, axis=0) if slopes else np.zeros(len(here))

    def best(self, curve: Curve, y: np.ndarray) -> tuple[np.ndarray, bool]:
        """Bring a curve near to y. Return the best x, and whether the search converged."""
        latest: dict[bytes, np.ndarray] = {}  # the derivatives are wanted where we have just been

        def values(x: np.ndarray) -> np.ndarray:
            if x.tobytes() not in latest:
                latest.clear()
                latest[x.tobytes()] = curve(x)
            return latest[x.tobytes()]

        # A search can run off to a far value, such as a curve without a ceiling. Steps on another
        # scale take another way, so we try those until one stays near or two agree.
        best: OptimizeResult = None
        for scale in ("jac", self.sizes(self.start), 1.0):
            with np.errstate(all="ignore"):
                found = least_squares(
                    lambda x: values(x) - y,
                    self.start,
                    lambda x: self.jacobian(curve, x, values(x)),
                    self.bounds,
                    x_scale=scale,
                    ftol=TOLERANCE,
                    xtol=1e-14,
                    gtol=1e-15,
                    max_nfev=STEPS_PER_PARAMETER * len(self.start),
                )
            agrees = best is not None and np.isclose(found.cost, best.cost, rtol=SAME_FIT)
            best = min(best or found, found, key=lambda one: (agrees and not one.success, one.cost))
            is_far = np.abs(best.x) > FAR_FROM_START * self.sizes(self.start)
            if agrees or (best.success and not (is_far | (best.x * self.start < 0)).any()):
                break
        return best.x, best.success

    def is_rough(self, curve: Curve, x: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """Say of each parameter whether a wider step gives the curve quite another slope."""
        here = curve(x)
        found = []
        for index, (value, fine) in enumerate(zip(x, jacobian.T, strict=True)):
            size = abs(value) or self.sizes(x)[index]
            # Where a fine step changes nothing, a whole day may.
            step = WIDER_STEP * size if fine.any() else min(1, size / 2)
            wide = self.slope(curve, x, here, index, step)
            gap = _length(wide - fine)
            found.append(
                gap > ROUGH * max(_length(wide), _length(fine))
                and gap * size > NOTICEABLE * _length(here)
            )
        return np.array(found)

    def polished(self, curve: Curve, y: np.ndarray, x: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Apply `polish` to the parameters that may move, within their bounds."""
        units = np.where(x, np.abs(x), 1)

        def linearised(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return curve(shares * units), self.jacobian(curve, shares * units).T * units[:, None]

        better = units * polish(linearised, y, x / units, moves)
        return better if (np.clip(better, *self.bounds) == better).all() else x


def between_steps(curve: Curve, index: int) -> Curve:
    """Join a curve's values at whole values of one parameter, so that a search can move it."""

    def joined(x: np.ndarray) -> np.ndarray:
        below, above = x.copy(), x.copy()
        below[index] = np.floor(x[index])
        above[index] = below[index] + 1
        share = x[index] - below[index]
        return (1 - share) * curve(below) + share * curve(above)

    return joined


def polish(
    linearised: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | list[np.ndarray]]],
    y: np.ndarray,
    x: np.ndarray,
    moves: np.ndarray,
) -> np.ndarray:
    """Take Gauss-Newton steps for as long as they shrink, given a curve and its derivatives.

    A search stops when the sum of squares is flat, at about six digits. Liang prints eight.
    """
    largest = LARGEST_POLISH
    step = np.zeros(len(x))
    while moves.any():
        curve, derivatives = linearised(x + step)
        if not (np.isfinite(curve).all() and np.isfinite(derivatives).all()):
            break
        x = x + step
        step[moves] = np.linalg.lstsq(np.array(derivatives)[moves].T, y - curve)[0]
        if not SMALLEST_POLISH < np.abs(step).max() < largest:
            break
        largest = POLISH_SHRINKS * np.abs(step).max()
    return x


def lmfit_result(
    misses: Callable[[dict[str, Any]], np.ndarray],
    best: dict[str, float] | lmfit.Parameters,
    held: Collection[str] = (),
    earlier: dict[str, float] | None = None,
) -> MinimizerResult:
    """Get lmfit's statistics at the best values. `earlier` adds the names of earlier releases."""
    parameters = best if isinstance(best, lmfit.Parameters) else lmfit.create_params(**best)
    for name in held:
        parameters[name].vary = False
    with np.errstate(all="ignore"):
        result = lmfit.minimize(
            lambda moved: misses(moved.valuesdict()),
            parameters,
            method="least_squares",
            nan_policy="propagate",
            diff_step=STEP,
            gtol=np.inf,  # so that it takes no step
        )
    for name, value in (earlier or {}).items():
        result.params.add(name, value, vary=False)
    return result


def _length(values: np.ndarray) -> float:
    """Measure an array by its largest finite value."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))
