"""The one rule for what counts determine, from the slopes of the curve that was fitted to them.

A value is not determined if the search did not converge, or if it rests on a parameter that ended
on a bound or has no effect. Nor is it if other values can make up for a change in it, or if its
whole effect is lost in the noise. No parameter is tried far from its best value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epi_helpers.common.types import Interval
from epi_helpers.fitting.confidence import t_95
from epi_helpers.fitting.search import NO_EFFECT, Found, Function, Space, directions, has_effect
from epi_helpers.fitting.uncertainty import around

RESTS_ON = 0.1  # a large change of a parameter moves a value by more than this share
TAKES_PART = 0.01  # a value's share of a change that leaves the curve as it is
SLIGHT_EFFECT = 1e-2  # of the strongest change
EVENLY = 0.05  # the share by which an effect may depart from what its slope suggests

NOT_CONVERGED = "the search did not converge"
ON_A_BOUND = "it ended on a bound"
WITHOUT_EFFECT = "it has no effect on the fitted counts"
TRADES_OFF = "other parameters can make up for it"
NO_LIMIT = "a far larger value fits as well"


@dataclass(frozen=True, eq=False)
class Certainty:
    """A search's end, and the `values` that follow from it, with a row of `gradients` for each.

    `expected` gives the curve that was brought near to the `observed` counts, which have these
    `errors`. `margins` gives half the 95% interval of values with some gradients.
    """

    found: Found
    space: Space
    observed: np.ndarray
    errors: np.ndarray
    values: dict[str, float]
    gradients: np.ndarray
    expected: Function
    margins: Callable[[np.ndarray], np.ndarray]
    are_positive: bool  # whether we know that of all the values, so that a log scale suits them

    @cached_property
    def fitted(self) -> list[str]:
        """The names of the values that are not held."""
        moves = np.count_nonzero(self.gradients[:, self.space.free], axis=1)
        return [name for name, is_fitted in zip(self.values, moves, strict=True) if is_fitted]

    @cached_property
    def sizes(self) -> np.ndarray:
        """A large change of each parameter."""
        return np.maximum(np.abs(self.found.x), self.space.sizes)

    @cached_property
    def slopes(self) -> np.ndarray:
        """The curve's slopes, in units of its errors. They are zero where there is no effect."""
        slopes = self.found.slopes / self.errors
        acts = has_effect(slopes, self.observed / self.errors, self.found.x, self.space)
        return slopes * acts[:, None]

    def gradient(self, name: str) -> np.ndarray:
        """Give a value's derivatives by the parameters."""
        return self.gradients[list(self.values).index(name)]

    def margin(self, name: str) -> float:
        """Find half a value's 95% interval."""
        gradient = self.gradient(name)
        unit = min(np.abs(gradient).max(), 1) or 1  # the square of a tiny gradient would be zero
        return float(unit * self.margins(gradient[None] / unit)[0])

    def doubts(self, keeps_its_estimate: Callable[[str], bool]) -> dict[str, str]:
        """Name the values that the counts do not determine, each with the reason."""
        if not self.found.converged:
            return dict.fromkeys(self.fitted, NOT_CONVERGED)
        reasons = {name: why for name in self.fitted if (why := self._doubt(name))}
        # Those that nearly make up for each other are lost only if the noise hides the difference.
        nearly = [name for name in self.fitted if self._trades_off(name, SLIGHT_EFFECT)]
        widest = 1 if self.are_positive else 0.5  # a margin of about a factor of two, either way
        lost = [name for name in nearly if self.margin(name) > widest * abs(self.values[name])]
        lost = [name for name in lost if reasons.get(name, TRADES_OFF) == TRADES_OFF]
        if len(lost) > 1:
            lost = [name for name in lost if not keeps_its_estimate(name)]
        return reasons | dict.fromkeys(lost if len(lost) > 1 else [], TRADES_OFF)

    def interval(self, name: str) -> Interval:
        """Lay a value's margin around it. If that reaches zero, the far end may be open."""
        value = self.values[name]
        margin = self.margin(name)
        if not margin >= abs(value):
            ends = np.sign(value) * np.array(around(abs(value), margin))
        elif self.are_positive:
            with np.errstate(over="ignore"):
                ends = value * np.exp([-margin / value, margin / value])
        elif self._acts_evenly(name):
            ends = np.array([value - margin, value + margin])
        else:
            ends = value * np.array([np.exp(-margin / abs(value)), np.inf])
        return ends.min(), ends.max()

    def _doubt(self, name: str) -> str:
        value = self.values[name]
        gradient = self.gradient(name)
        if not np.isfinite(value + gradient.sum()):
            return NO_LIMIT
        rests_on = self.space.free & (np.abs(gradient) * self.sizes > RESTS_ON * abs(value))
        if (rests_on & self._is_on_a_bound).any():
            return ON_A_BOUND
        if (rests_on & self._has_no_effect).any():
            return WITHOUT_EFFECT
        if self._trades_off(name, NO_EFFECT):
            return TRADES_OFF
        effect = self._doubling(name) @ self.slopes
        return NO_LIMIT if effect @ effect < self._noise and not self._acts_evenly(name) else ""

    @cached_property
    def _is_on_a_bound(self) -> np.ndarray:
        return self.space.is_on_a_bound(self.found.x)

    @cached_property
    def _has_no_effect(self) -> np.ndarray:
        return np.count_nonzero(self.slopes, axis=1) == 0

    @cached_property
    def _noise(self) -> float:
        """By how much the sum of squares may rise, and still fit as well (F test, 95%)."""
        misses = (self.found.values - self.observed) / self.errors
        dof = max(len(misses) - self.space.free.sum(), 1)
        return float(misses @ misses) * t_95(dof) ** 2 / dof

    @cached_property
    def _directions(self) -> tuple[np.ndarray, np.ndarray]:
        return directions(self.slopes)

    def _trades_off(self, name: str, least_effect: float) -> bool:
        """Say whether a value takes part in some change that leaves the curve as it is."""
        effects, rows = self._directions
        is_unseen = effects < least_effect * effects.max(initial=0)
        if not is_unseen.any():
            return False
        parts = rows @ np.nan_to_num(self.gradient(name), posinf=0, neginf=0)
        return bool(np.linalg.norm(parts[is_unseen]) > TAKES_PART * np.linalg.norm(parts))

    def _doubling(self, name: str) -> np.ndarray:
        """Find the smallest change of the parameters that, by its gradient, doubles a value."""
        gradient = self.gradient(name) * self.space.free
        way = gradient * self.sizes**2
        way /= np.abs(way).max() or 1  # as in `margin`
        return self.values[name] * way / (way @ gradient)

    def _acts_evenly(self, name: str) -> bool:
        """Say whether half a value has half its effect, as is so of an added constant."""
        x = self.found.x
        half = self.space.clip(x - self._doubling(name) / 2)
        with np.errstate(all="ignore"):
            by_slope = (half - x) @ self.found.slopes
            surprise = np.linalg.norm(self.expected(half) - self.expected(x) - by_slope)
        rounding = NO_EFFECT**2 * np.linalg.norm(self.observed)
        return bool(surprise <= EVENLY * np.linalg.norm(by_slope) + rounding)
