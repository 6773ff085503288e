"""The parameters that `fit_salir` searches for: their scale, their bounds and their start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from epi_helpers.fitting.confidence import sse_limit
from epi_helpers.fitting.search import STEP, Search
from epi_helpers.fitting.uncertainty import Noise, Spread, influence_of
from epi_helpers.models.salir import Salir

FIELDS = ("l0", "contacts", "k")  # of the model, which x sets
LOG_L0, LOG_R0, LOG_K = range(3)
SMALLEST_SEED = 1e-9
R0_BOUNDS = (0.05, 50)
SLOWEST_CONTROL = 1e-4  # per day
FASTEST_CONTROL = 5.0  # per day: transmission stops within a day, and daily counts show no faster
START_R0 = (1.1, 1.4, 1.8, 2.4, 3.2, 4.5, 6.5)
START_K = (0.01, 0.04, 0.12, 1)
TRIAL_SEED = 1e-3  # so small that the susceptible do not run short
NEAR_A_BOUND = 0.05  # on the log scale


@dataclass(frozen=True, eq=False)
class Calibration:
    """The search for x = (ln L0, ln R0, ln k) that brings a `base` model to the counts `y`.

    The fields in `held` keep their values from `base`. With `a0_per_l0`, the asymptomatic seed is
    that multiple of L0.
    """

    base: Salir
    days: np.ndarray
    y: np.ndarray
    held: frozenset[str] = frozenset()
    a0_per_l0: float | None = None

    @cached_property
    def _r0_per_contact(self) -> float:
        return replace(self.base, contacts=1).r0

    def model(self, x: np.ndarray) -> Salir:
        """Make the model that the parameters describe."""
        l0, r0, k = np.exp(x)
        values = {"l0": l0, "contacts": r0 / self._r0_per_contact, "k": k}
        changes = {name: value for name, value in values.items() if name not in self.held}
        if self.a0_per_l0 is not None:
            changes["a0"] = self.a0_per_l0 * changes.get("l0", self.base.l0)
        return replace(self.base, **changes)

    def confirmed(self, x: np.ndarray) -> np.ndarray:
        """Solve that model for its cumulative confirmed cases."""
        return self.model(x).solve(self.days).C.to_numpy()

    def sse(self, x: np.ndarray) -> float:
        """Compute the sum of the squared misses."""
        return float(np.sum((self.confirmed(x) - self.y) ** 2))

    def bounds(self) -> np.ndarray:
        """Give the lowest and the highest x. The seeds may be half of the unconfirmed people."""
        unconfirmed = self.base.population - self.y[0] - (self.base.a0 or 0)
        share_of_l0 = 1 - self.base.alpha if self.a0_per_l0 is None else 1 / (1 + self.a0_per_l0)
        seeds = (SMALLEST_SEED, unconfirmed * share_of_l0 / 2)
        return np.log([seeds, R0_BOUNDS, (SLOWEST_CONTROL, FASTEST_CONTROL)]).T

    def best_on_grid(self) -> np.ndarray:
        """Find the best start on a grid of R0 and k, each with the seed that ends on the count."""
        starts = []
        for r0 in START_R0:
            for k in START_K:
                x = np.log([TRIAL_SEED, r0, k])
                gained = max(self.confirmed(x)[-1] - self.y[0], SMALLEST_SEED)
                # Until the susceptible run short, the cases are in proportion to the seed.
                x[LOG_L0] = np.log(TRIAL_SEED * (self.y[-1] - self.y[0]) / gained)
                starts.append(np.clip(x, *self.bounds()))
        return min(starts, key=self.sse)

    def minimise(self, start: np.ndarray) -> tuple[np.ndarray, bool]:
        """Search from a start. Return the best x, and whether the search converged."""
        moves = np.array([field not in self.held for field in FIELDS])

        def whole(part: np.ndarray) -> np.ndarray:
            x = start.copy()
            x[moves] = part
            return x

        def curve(part: np.ndarray) -> np.ndarray:
            return self.confirmed(whole(part))

        bounds = self.bounds()[:, moves]
        search = Search(np.clip(start[moves], *bounds), bounds)
        part, converged = search.best(curve, self.y)
        return whole(
            search.polished(curve, self.y, part, self.is_free(whole(part))[moves])
        ), converged

    def is_free(self, x: np.ndarray) -> np.ndarray:
        """Say of each parameter whether it was fitted, and ended clear of its bounds."""
        low, high = self.bounds()
        is_fitted = [field not in self.held for field in FIELDS]
        return is_fitted & (x > low + NEAR_A_BOUND) & (x < high - NEAR_A_BOUND)

    def determines_k(self, x: np.ndarray) -> bool:
        """Test whether k is clear of its bounds, and half or twice that k fits clearly worse."""
        if not self.is_free(x)[LOG_K] or x[LOG_K] < np.log(SLOWEST_CONTROL) + 1:
            return False
        limit = sse_limit(self.sse(x), len(self.y) - len(FIELDS) + len(self.held))
        doubling = np.array([0, 0, np.log(2)])
        return min(self.sse(x + doubling), self.sse(x - doubling)) > limit

    def gradients(self, quantity: Callable[[Salir], ArrayLike], x: np.ndarray) -> np.ndarray:
        """Differentiate some values of the model, with a column for each free parameter."""
        here = np.atleast_1d(quantity(self.model(x)))
        nudged = [quantity(self.model(x + step)) for step in STEP * np.eye(len(x))[self.is_free(x)]]
        return (np.array(nudged).reshape(len(nudged), len(here)) - here).T / STEP

    def spread(self, x: np.ndarray) -> Spread:
        """Find the spread of the free parameters."""
        influence = influence_of(self.gradients(lambda model: model.solve(self.days).C, x))
        influence[:, 0] -= influence.sum(axis=1)  # the model starts from the first count
        return Noise.around(self.y, self.confirmed(x), len(influence)).spread(influence)
