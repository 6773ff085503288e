"""The one least-squares search, on MINPACK. An array `x` holds all of a curve's parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import leastsq

STEP = 1e-5  # of a numerical derivative, as a share of the parameter
ONE_SIDED_STEP = 1e-6
LOST_IN_ROUNDING = 1e-11  # a smaller change, as a share of the values, gives no derivative
NO_EFFECT = 1e-6  # a direction with less than this share of the strongest effect has none
# MINPACK ends when the sum of squares falls by less than such a share.
ROUGHLY = 1e-3
FULLY = 1e-13
STEPS_PER_PARAMETER = 200
MOST_RESTARTS = 6  # from a bound
FAR_FROM_START = 100  # times a parameter's size
NO_SLOPES = np.empty(0)
HUGE = 1e100  # stands in for a miss that is not a number
# Gauss-Newton steps, as a share of each parameter.
LARGEST_POLISH = 1e-2  # a larger one is no longer a small correction
SETTLED = 1e-6
SMALLEST_POLISH = 1e-10
NEAR_ZERO = 1e-3  # of a parameter's size

Function = Callable[[np.ndarray], np.ndarray]  # from x to some values, which are NaN where it fails


@dataclass(frozen=True, eq=False)
class Space:
    """Where a search may go: the `low` and the `high` bounds, and which parameters are `free`.

    `sizes` holds a change that is large for each parameter, even where its value is near zero.
    """

    low: np.ndarray
    high: np.ndarray
    free: np.ndarray
    sizes: np.ndarray

    def clip(self, x: np.ndarray) -> np.ndarray:
        """Bring parameters within their bounds."""
        return np.minimum(np.maximum(x, self.low), self.high)

    def is_on_a_bound(self, x: np.ndarray) -> np.ndarray:
        """Say of each parameter whether it is free, and has reached a bound."""
        return self.free & ((x == self.low) | (x == self.high))

    def slopes(
        self, function: Function, x: np.ndarray, here: np.ndarray, one_sided: bool = False
    ) -> np.ndarray:
        """Differentiate a function whose values are `here`. A held parameter's row is zero."""
        rows = np.zeros((len(x), len(here)))
        share = ONE_SIDED_STEP if one_sided else STEP
        noticeable = LOST_IN_ROUNDING**2 * (here @ here)
        for index in np.flatnonzero(self.free).tolist():
            step = share * (abs(x[index]) or self.sizes[index])
            row = self.slope(function, x, here, index, step, one_sided)
            if step < share * self.sizes[index] and step**2 * (row @ row) < noticeable:
                row = self.slope(function, x, here, index, share * self.sizes[index], one_sided)
            rows[index] = row
        return rows

    def slope(
        self,
        function: Function,
        x: np.ndarray,
        here: np.ndarray,
        index: int,
        step: float,
        one_sided: bool = False,
    ) -> np.ndarray:
        """Take one parameter's slope, on the sides that are within its bounds and give numbers."""
        points: list[tuple[float, np.ndarray]] = []
        for change in (step, -step):
            moved = x.copy()
            moved[index] += change
            if self.low[index] <= moved[index] <= self.high[index] and not (one_sided and points):
                values = function(moved)
                if math.isfinite(values.sum()) or np.isfinite(values[np.isfinite(here)]).all():
                    points.append((change, values))
        if not points:
            return np.zeros(len(here))
        (change, values), (other_change, other_values), *_ = [*points, (0, here)]
        return (values - other_values) / (change - other_change)


class Found(NamedTuple):
    """The end of a search: the parameters, the function's `values` there, and their `slopes`."""

    x: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    converged: bool


def search(function: Function, y: np.ndarray, start: np.ndarray, space: Space) -> Found:
    """Bring a function's values near to y, by least squares."""
    with np.errstate(all="ignore"):
        start = space.clip(start)
        found = _from(function, y, start, space, is_cautious=False)
        # A long first step can lead to a far valley, such as that of a curve without a ceiling.
        has_run_off = np.abs(found.x) > FAR_FROM_START * np.maximum(np.abs(start), space.sizes)
        has_run_off |= np.abs(found.x) < np.abs(start) / FAR_FROM_START**2
        has_changed_sign = (found.x * start < 0) & np.isinf(space.low)
        has_stalled = space.free & ~has_effect(found.slopes, found.values, found.x, space)
        if found.converged and not (has_run_off | has_changed_sign | has_stalled).any():
            return found
        other = _from(function, y, start, space, is_cautious=True)
        return min(found, other, key=lambda one: _squares(one.values - y))


def has_effect(slopes: np.ndarray, values: np.ndarray, x: np.ndarray, space: Space) -> np.ndarray:
    """Say of each parameter whether a large change of it moves some values noticeably."""
    effects = np.einsum("ij,ij->i", slopes, slopes) * np.maximum(np.abs(x), space.sizes) ** 2
    return effects > NO_EFFECT**2 * (values @ values)


def _from(
    function: Function, y: np.ndarray, start: np.ndarray, space: Space, is_cautious: bool
) -> Found:
    """Search from one start. MINPACK goes all the way only if the polish does not settle."""
    options = {"factor": 0.1, "diag": 1 / space.sizes[space.free]} if is_cautious else {}
    found = Found(start, function(start), NO_SLOPES, False)
    if _squares(found.values) == math.inf:
        return found._replace(slopes=np.zeros((len(start), len(y))))
    for tolerance in (ROUGHLY, FULLY):
        found = _descend(function, y, found, space, options | {"ftol": tolerance})
        found, has_settled = _polished(function, y, found, space)
        if has_settled:
            break
    return found


def _squares(misses: np.ndarray) -> float:
    """Add up squared misses. Where one is no number, the sum is infinite."""
    total = float(misses @ misses)
    return total if math.isfinite(total) else math.inf


def _descend(
    function: Function, y: np.ndarray, start: Found, space: Space, options: dict[str, Any]
) -> Found:
    """Run Levenberg and Marquardt's method. A parameter that steps past a bound rests on it."""
    free = space.free
    latest = start

    def at(trial: np.ndarray) -> Found:
        """MINPACK asks for the slopes where it has just been, so that point is kept."""
        nonlocal latest
        x = start.x.copy()
        x[free] = trial
        x = space.clip(x)
        if x.tobytes() != latest.x.tobytes():
            latest = Found(x, function(x), NO_SLOPES, False)
        return latest

    def misses(trial: np.ndarray) -> np.ndarray:
        found = at(trial).values - y
        return found if _squares(found) < math.inf else np.full(len(y), HUGE)

    def slopes(trial: np.ndarray) -> np.ndarray:
        nonlocal latest
        x, values, rows, _ = at(trial)
        if not rows.size:
            rows = space.slopes(function, x, values, one_sided=options["ftol"] == ROUGHLY)
            latest = Found(x, values, rows, False)
        if not space.is_on_a_bound(x).any():
            return rows[free]
        uphill = rows @ (values - y)
        is_stopped = ((x == space.low) & (uphill > 0)) | ((x == space.high) & (uphill < 0))
        is_moving = ~is_stopped[free] & (trial == x[free])
        return rows[free] * is_moving[:, None]

    options = options | {"xtol": SMALLEST_POLISH, "maxfev": STEPS_PER_PARAMETER * free.sum()}
    trial = start.x[free]
    for _ in range(MOST_RESTARTS):
        end, *_, status = leastsq(
            misses, trial, Dfun=slopes, col_deriv=True, full_output=True, **options
        )
        trial = at(end).x[free]
        # A parameter that was stopped may be better off its bound, now that the rest have moved.
        if (trial == end).all():
            break
    return latest._replace(converged=status != 5 and _squares(latest.values - y) < math.inf)


def _polished(function: Function, y: np.ndarray, found: Found, space: Space) -> tuple[Found, bool]:
    """Take Gauss-Newton steps with exact slopes while they shrink, and say if they have settled.

    A sum of squares is flat at about six digits of the parameters, and Liang prints eight.
    """
    x, values, _, converged = found
    squares = _squares(values - y)
    largest = LARGEST_POLISH
    while True:
        slopes = space.slopes(function, x, values)
        is_on_a_bound = space.is_on_a_bound(x)
        step = influence_of(slopes * ~is_on_a_bound[:, None]) @ (y - values)
        size = np.max(np.abs(step) / (np.abs(x) + NEAR_ZERO * space.sizes))
        if not SMALLEST_POLISH < size < largest:
            break
        better = space.clip(x + step)
        better_values = function(better)
        if _squares(better_values - y) > (1 + SETTLED) * squares:
            break
        x, values = better, better_values
        # The next step would be smaller by about the share of the values that the misses are.
        if size < SETTLED and size**2 * squares < SMALLEST_POLISH**2 * _squares(values):
            break
        largest = size / 2
    return Found(x, values, slopes, converged), size < SETTLED and not is_on_a_bound.any()


def directions(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split the changes of the parameters into directions whose effects have nothing in common.

    Each parameter counts in the unit that gives it an effect of 1. The result is the size of each
    direction's effect, and a row of parameters for each. Those without slopes take no part.
    """
    products = slopes @ slopes.T
    lengths = np.sqrt(np.diag(products))
    acts = np.isfinite(lengths) & (lengths > 0)
    squares, vectors = np.linalg.eigh(
        products[acts][:, acts] / np.outer(lengths[acts], lengths[acts])
    )
    rows = np.zeros((len(squares), len(slopes)))
    rows[:, acts] = vectors.T / lengths[acts]
    return np.sqrt(np.maximum(squares, 0)), rows


def influence_of(slopes: np.ndarray) -> np.ndarray:
    """Find the derivatives of a least-squares fit's parameters by each count, in rows."""
    effects, rows = directions(slopes)
    is_seen = effects > NO_EFFECT * effects.max(initial=0)
    scaled = rows[is_seen] / effects[is_seen, None]
    return scaled.T @ (scaled @ slopes)
